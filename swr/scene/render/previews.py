"""Outputs other than colour, as pictures to glance at. Their background is clear."""

import numpy as np

_HUES = np.array([0.618, 0.414, 0.732])  # irrational steps, so that neighbouring ids look unlike


def _depth(depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Paint depths in greys, of which the nearer are the lighter."""
    is_drawn = np.isfinite(depth)
    near, far = (depth[is_drawn].min(), depth[is_drawn].max()) if is_drawn.any() else (0, 0)
    return 0.9 - 0.8 * (depth.clip(near, far) - near) / (far - near or 1), is_drawn


def _ids(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return 0.15 + 0.8 * ((ids + 1.0) * _HUES % 1), ids != -1


# From an output of shape (h, w, n) to its colours, and to where something was drawn.
_PAINTERS = {
    "depth": _depth,
    "mask": lambda mask: (0.5 * mask, mask),
    "object_id": _ids,
    "face_id": _ids,
    "vertex_ids": _ids,
    "normal": lambda normal: ((normal + 1) / 2, normal != 0),
    "barycentric": lambda weights: (weights, weights != 0),
}


def preview(name: str, array: np.ndarray) -> np.ndarray:
    """Return a picture of an output, as (h, w, 4) uint8."""
    colors, is_drawn = _PAINTERS[name](np.atleast_3d(array))
    rgba = np.dstack([np.broadcast_to(colors, (*array.shape[:2], 3)), is_drawn.any(axis=2)])
    return np.rint(255 * rgba).astype(np.uint8)
