"""Finished figures and films, as pixels or through Matplotlib."""
