"""Axis-aligned bounding boxes: (2, 3) float64 arrays of the lowest and highest corner, or None if empty."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

_POINTS_AT_ONCE = 1 << 14  # stays in cache, and under the size at which BLAS starts threads
_FOLD = 256
_CORNER_SIDES = np.array(list(product((0, 1), repeat=3)))


def batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + _POINTS_AT_ONCE] for start in range(0, len(rows), _POINTS_AT_ONCE))


def box_of(points: np.ndarray) -> np.ndarray | None:
    """Return the box around those of (n, 3) points that are finite."""
    return union(map(_box_of_batch, batches(points)))


def _box_of_batch(points: np.ndarray) -> np.ndarray | None:
    box = _extremes(points)
    if np.isfinite(box).all():
        return box
    finite = points[np.isfinite(points).all(axis=1)]
    return _extremes(finite) if len(finite) else None


def _extremes(points: np.ndarray) -> np.ndarray:
    # NumPy reduces rows of three slowly, so first fold many points into each row, or else transpose.
    if points.flags.c_contiguous and len(points) % _FOLD == 0:
        folded = points.reshape(-1, 3 * _FOLD)
        points = np.array([folded.min(axis=0), folded.max(axis=0)]).reshape(-1, 3)
    columns = np.ascontiguousarray(points.T)
    return np.array([columns.min(axis=1), columns.max(axis=1)], np.float64)


def union(boxes: Iterable[np.ndarray | None]) -> np.ndarray | None:
    present = [box for box in boxes if box is not None]
    if len(present) <= 1:
        return present[0] if present else None
    return _extremes(np.concatenate(present))


def corners(box: np.ndarray) -> np.ndarray:
    return box[_CORNER_SIDES, (0, 1, 2)]


def transformed(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Apply an affine 4x4 matrix to (n, 3) points."""
    with np.errstate(invalid="ignore"):
        return (matrix[:3, :3] @ points.T + matrix[:3, 3:]).T
