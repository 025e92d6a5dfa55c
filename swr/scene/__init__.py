"""Objects, cameras and materials, and the renderer that draws them through the public Gallium API."""
