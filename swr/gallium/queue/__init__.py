"""A context's queue of jobs, and what goes with it: fences, queries, and the hot tiles that jobs draw to."""
