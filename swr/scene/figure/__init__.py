"""Finished figures and films: the layout, the colour bar, the axes and text."""
