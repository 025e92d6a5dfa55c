"""A tile-based multiprocess CPU renderer for very heavy geometry."""
