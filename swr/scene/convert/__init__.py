"""Scene objects from data sets, from other libraries and from points as glyphs."""
