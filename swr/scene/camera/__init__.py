"""Cameras: their projections, and fitting one to a scene."""
