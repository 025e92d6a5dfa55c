"""Files to scene objects, with one module for each format."""
