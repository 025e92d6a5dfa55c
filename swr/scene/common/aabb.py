"""Axis-aligned bounding boxes: (2, 3) float64 arrays of the lowest and highest corner, or None if empty."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product, starmap
from typing import NamedTuple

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


class Joined(NamedTuple):
    """The points of several small objects, end to end."""

    points: np.ndarray
    starts: np.ndarray
    counts: np.ndarray

    def boxes(self) -> np.ndarray:
        """Return the (n, 2, 3) box around each object's points. It is not finite unless they all are."""
        columns = np.ascontiguousarray(self.points.T)
        ends = [extreme.reduceat(columns, self.starts, axis=1) for extreme in (np.minimum, np.maximum)]
        return np.ascontiguousarray(np.transpose(ends, (2, 0, 1)), np.float64)

    @np.errstate(invalid="ignore")
    def transformed(self, matrices: np.ndarray) -> "Joined":
        """Apply an affine 4x4 matrix to each object's points."""
        columns = matrices[:, :3].transpose(2, 1, 0).repeat(self.counts, axis=2)
        return self._replace(points=((columns[:3] * self.points.T[:, None]).sum(axis=0) + columns[3]).T)


def joined(arrays: list[np.ndarray]) -> Iterator[tuple[slice, Joined]]:
    """Join small arrays of points, none of them empty, into batches. Each comes with its part of the list."""
    counts = np.array(list(map(len, arrays)), np.intp)
    starts = counts.cumsum() - counts
    firsts = np.flatnonzero(np.diff(starts // _POINTS_AT_ONCE, prepend=-1)).tolist()
    for group in starmap(slice, pairwise([*firsts, len(arrays)])):
        yield group, Joined(np.concatenate(arrays[group]), starts[group] - starts[group.start], counts[group])
