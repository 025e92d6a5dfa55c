"""Which objects a camera sees from so close that their vertices must be transformed in double precision.

Vertices are drawn as float32 offsets from their object's middle, which is far quicker. That moves them by a
share of the object's width, and shows only in detail that is very much nearer than the object is wide.
"""

import math
from collections.abc import Iterator

import numpy as np

from swr.scene.common import aabb
from swr.scene.objects.base import SceneObject
from swr.scene.objects.vertices import Vertices

_ROUNDING = 2.0**-22  # of an object's reach: in storing a vertex, and in the steps of its transformation
_TOLERANCE_PIXELS = 0.1
_FEW_SITES = 1 << 12
_GRID = 64  # cells along each side of an object's box


def _occupied(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres of a few equal boxes that hold all the finite points, and their half size."""
    box = aabb.box_of(points)
    if box is None or len(points) <= _FEW_SITES:
        return points[np.isfinite(points).all(axis=1)], np.zeros(3)
    step, grid = (box[1] - box[0]) / _GRID, np.zeros((_GRID,) * 3, bool)
    for batch in aabb.batches(points):
        cells = (batch[np.isfinite(batch).all(axis=1)] - box[0]) / np.where(step > 0, step, 1)
        grid[tuple(np.minimum(cells.astype(np.intp), _GRID - 1).T)] = True
    return box[0] + (np.argwhere(grid) + 0.5) * step, step / 2


def _sites(vertices: Vertices, instances: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the `_occupied` boxes of an object's vertices in all its instances, before its `transform`."""
    if instances is None or vertices.box is None:
        return _occupied(vertices.exact)
    middle, half_size = vertices.box.mean(axis=0), np.ptp(vertices.box, axis=0) / 2
    if instances.ndim == 2:
        centres, half_cell = _occupied(instances + middle)
        return centres, half_cell + half_size
    centres, half_cell = _occupied(instances[:, :3] @ (*middle, 1))
    return centres, half_cell + (np.abs(instances[:, :3, :3]) @ half_size).max(axis=0)


def _clearance(each: SceneObject, eye: np.ndarray) -> float:
    """Return a close lower bound on the distance from the eye to an object's nearest vertex."""
    centres, half_size = each._derived(_sites, each._warped_vertices, each.instances)
    linear, shift = np.hsplit((np.eye(4) if each.transform is None else each.transform)[:3], [3])
    gaps = np.maximum(np.abs(centres - np.linalg.pinv(linear) @ (eye - shift.ravel())) - half_size, 0)
    return math.sqrt((gaps * gaps @ (linear * linear).sum(axis=0)).min())


class CloseUps:
    """Finds those of a list of objects that need double precision. It depends on the camera alone."""

    def __init__(self, objects: list[SceneObject], boxes: np.ndarray) -> None:
        # Only doubles have digits that float32 loses, and any vertex once an instance has moved it.
        can_gain = [each.instances is not None or each._vertices.exact.itemsize == 8 for each in objects]
        chosen = np.flatnonzero(can_gain & ~np.isnan(boxes[:, 0, 0]))
        self._objects, self._boxes = [objects[number] for number in chosen.tolist()], boxes[chosen]
        self._errors = _ROUNDING * np.ptp(self._boxes, axis=1).sum(axis=1) / 2
        self._whole, self._most_error = aabb.box_of(self._boxes.reshape(-1, 3)), self._errors.max(initial=0)

    def seen_by(self, view: np.ndarray, projection: np.ndarray, size: tuple[int, int]) -> set[SceneObject]:
        return set(self._close(view, projection, size)) if self._objects else set()

    def _close(
        self, view: np.ndarray, projection: np.ndarray, size: tuple[int, int]
    ) -> Iterator[SceneObject]:
        zooms = np.abs(projection[[0, 1], [0, 1]])
        pixels_per_unit = (zooms * size).max() / 2  # at a distance of one
        if not projection[3, 2]:
            is_close = self._errors * pixels_per_unit * math.hypot(*view[2, :3]) > _TOLERANCE_PIXELS
            yield from (self._objects[index] for index in np.flatnonzero(is_close))
            return
        in_corner = (
            1 + (((1 + np.abs(projection[:2, 2])) / zooms) ** 2).sum()
        )  # perspective stretches more there
        reach, eye = (
            pixels_per_unit * in_corner / _TOLERANCE_PIXELS,
            np.linalg.solve(view[:3, :3], -view[:3, 3]),
        )
        if self._whole is None or math.dist(eye, eye.clip(*self._whole)) >= self._most_error * reach:
            return
        least_distances = self._errors * reach
        gaps = np.linalg.norm(eye - eye.clip(self._boxes[:, 0], self._boxes[:, 1]), axis=1)
        for index in np.flatnonzero(gaps < least_distances):
            if _clearance(self._objects[index], eye) < least_distances[index]:
                yield self._objects[index]
