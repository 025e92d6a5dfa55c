"""Triangulates faces with any number of corners.

A face of n corners always becomes n - 2 triangles, in the order of the faces, so a triangle's face follows
from the sizes alone.
"""

from bisect import bisect_left, bisect_right
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from swr.datasets.lists import Polygons

_CORNERS_AT_ONCE = 1 << 15  # keeps the temporaries in cache
_ALWAYS_A_FAN = 5  # every triangulation of up to five corners is a fan
_APEXES_TO_TRY = 8
_ROUNDS = 4
_FLAT = 1e-6  # a triangle with this share of its polygon's area faces neither way


def triangulate(faces: np.ndarray | Polygons, positions: np.ndarray) -> np.ndarray:
    """Return (t, 3) indices of triangles that cover each face and wind as it does."""
    if isinstance(faces, np.ndarray):
        return _triangulate_alike(faces, positions).reshape(-1, 3)
    sizes = faces.sizes
    counts = np.maximum(sizes - 2, 0)
    firsts = np.cumsum(counts) - counts
    triangles = np.empty((counts.sum(), 3), np.uint32)
    for size in (np.flatnonzero(np.bincount(sizes)[3:]) + 3).tolist():
        alike = np.flatnonzero(sizes == size)
        for batch in _batches(len(alike), size):
            chosen = alike[batch, None]
            corners = faces.corners[faces.offsets[chosen] + np.arange(size)]
            triangles[firsts[chosen] + np.arange(size - 2)] = _triangulate_alike(corners, positions)
    return triangles


def _batches(count: int, size: int) -> Iterator[slice]:
    step = max(_CORNERS_AT_ONCE // size, 1)
    return (slice(start, start + step) for start in range(0, count, step))


def _fan(size: int, apex: int) -> np.ndarray:
    second = np.arange(1, size - 1)
    return (np.column_stack([0 * second, second, second + 1]) + apex) % size


def _triangulate_alike(faces: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Cut (m, k) faces into (m, k - 2, 3) triangles: a fan where one fits, and else by ear clipping."""
    count, size = faces.shape
    triangles = np.take(faces, _fan(size, 0), axis=1)
    if size == 3:
        return triangles
    for batch in _batches(count, size):
        folded = batch.start + np.flatnonzero(_fan_folds(faces[batch], positions))
        for apex in range(1, min(size, _APEXES_TO_TRY)):
            if len(folded):
                triangles[folded] = faces[folded][:, _fan(size, apex)]
                folded = folded[_fan_folds(np.roll(faces[folded], -apex, axis=1), positions)]
        if size > _ALWAYS_A_FAN:
            for face in folded:
                triangles[face] = faces[face][_clip_ears(_flatten(positions[faces[face]]))]
    return triangles


@np.errstate(invalid="ignore")
def _fan_folds(faces: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Whether the fan from each face's first corner has a triangle that faces backwards."""
    points = np.take(positions, faces.T, axis=0).transpose(2, 0, 1).astype(np.float64, order="C")
    spokes = points[:, 1:] - points[:, :1]  # [axis, corner, face]
    (ax, ay, az), (bx, by, bz) = spokes[:, :-1], spokes[:, 1:]
    areas = np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
    normal = areas.sum(axis=1, keepdims=True)
    return ((areas * normal).sum(axis=0) < -_FLAT * (normal * normal).sum(axis=0)).any(axis=0)


def _flatten(points: np.ndarray) -> np.ndarray:
    """Project a polygon, anticlockwise, to the coordinate plane that it faces most, as complex numbers."""
    points = points.astype(np.float64) - points[0]
    normal = np.cross(points[:-1], points[1:]).sum(axis=0)
    axis = np.abs(normal).argmax()
    return points[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * points[:, (axis + 2) % 3]


def _turn(a: Any, b: Any, c: Any) -> Any:
    """Twice the signed area of a triangle: positive if it is anticlockwise."""
    ab, ac = b - a, c - a
    return ab.real * ac.imag - ab.imag * ac.real


def _ear_test(points: np.ndarray, is_left: np.ndarray) -> Callable[[int, int, int], bool]:
    """Return a test of whether three neighbouring corners make a triangle that holds no remaining corner."""
    corners = points.tolist()
    # Only a corner that is not convex can be the first to poke into an ear. They are sorted by x.
    suspects = np.flatnonzero(_turn(np.roll(points, 1), points, np.roll(points, -1)) <= 0)
    suspects = suspects[np.argsort(points.real[suspects])]
    places, xs = points[suspects], points.real[suspects].tolist()

    def is_ear(*triangle: int) -> bool:
        a, b, c = (corners[corner] for corner in triangle)
        if (area := _turn(a, b, c)) <= 0:
            return area == 0
        left, _, right = sorted((a.real, b.real, c.real))
        near = slice(bisect_left(xs, left), bisect_right(xs, right))
        others = places[near][is_left[suspects[near]]]
        inside = (_turn(a, b, others) >= 0) & (_turn(b, c, others) >= 0) & (_turn(c, a, others) >= 0)
        return all(point in (a, b, c) for point in others[inside])

    return is_ear


def _clip_ears(points: np.ndarray) -> np.ndarray:
    """Triangulate an anticlockwise polygon, which may touch itself to bridge a hole, as (n - 2, 3).

    Clipping an ear changes only whether its neighbours are ears, so only they are tried again. A polygon that
    touches itself may need another round. What is left of one that crosses itself is cut without looking.
    """
    count, is_left = len(points), np.ones(len(points), bool)
    before, after = (np.roll(np.arange(count), step).tolist() for step in (1, -1))
    triangles: list[tuple[int, int, int]] = []
    for is_ear in [_ear_test(points, is_left)] * _ROUNDS + [lambda *_: True]:
        waiting = OrderedDict.fromkeys(np.flatnonzero(is_left).tolist())
        while waiting and len(triangles) < count - 2:
            tip, _ = waiting.popitem(last=False)
            if is_ear(a := before[tip], tip, c := after[tip]):
                triangles.append((a, tip, c))
                after[a], before[c], is_left[tip] = c, a, False
                for neighbour in (a, c):  # last, so that triangles stay small
                    waiting[neighbour] = None
                    waiting.move_to_end(neighbour)
    return np.array(triangles)
