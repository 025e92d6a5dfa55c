"""Buffers and textures, their views, and the descriptions that refer to them."""
