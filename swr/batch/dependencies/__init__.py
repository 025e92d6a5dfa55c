"""The files that a frame depends on: finding out which they are, and telling whether they have changed."""
