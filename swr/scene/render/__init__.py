"""The renderer: its passes, and the Gallium draws and shaders that objects become."""
