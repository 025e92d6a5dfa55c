"""Argument checks, bounding boxes and shared arrays, which every part of a scene uses."""
