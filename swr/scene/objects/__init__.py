"""Meshes, lines and points, and what is derived from their arrays."""
