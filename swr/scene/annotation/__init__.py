"""What a figure has besides its model. It is laid out once, for our own raster and for Matplotlib."""
