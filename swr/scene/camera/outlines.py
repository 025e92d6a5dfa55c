"""The few vertices of a model that decide its fitted cameras, so that a long series can be framed."""

import math
from collections.abc import Sequence
from itertools import chain, product

import numpy as np

from swr.scene.camera import framing, views
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Lines, Points
from swr.scene.objects.scene_extent import outline

_DIRECTIONS = np.array([each for each in product((-1.0, 0, 1), repeat=3) if each > (0, 0, 0)])
_SLOPES = (-0.12, 0, 0.12)  # of the picture's sides, seen from further off than the model's own camera
_ROWS_AT_ONCE = 4  # under the size at which BLAS starts threads


def stand_in(points: np.ndarray, up: tuple[float, float, float]) -> list[SceneObject]:
    """Objects that a camera frames as it would these points. They are lines, so none counts as a stray."""
    points = np.unique(points, axis=0)
    ends = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    return [(Lines(points, ends) if len(ends) else Points(points))._with_up(up)]


def furthest_out(
    objects: list[SceneObject], box: np.ndarray, eyes: Sequence[Camera], axes: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """The vertices that decide some cameras and turntables about a box, and bound it for cameras nearby."""
    sides = (camera._view[:2, :3] + slope * camera._view[2, :3] for camera in eyes for slope in _SLOPES)
    directions = [_DIRECTIONS, *sides]
    rows = np.array_split(joined := np.concatenate(directions), math.ceil(len(joined) / _ROWS_AT_ONCE))

    def extremes(points: np.ndarray) -> np.ndarray:
        points = points if np.isfinite(points).all() else points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return points
        columns = np.ascontiguousarray(points.T, np.float64)
        measures = chain((each @ columns for each in rows), (_projected(camera, columns) for camera in eyes))
        chosen = [ends for each in measures for ends in (each.argmin(axis=1), each.argmax(axis=1))]
        chosen += [_widest(columns, box, axis) for axis in axes]
        return points[np.unique(np.concatenate(chosen))]

    return extremes(np.concatenate([np.empty((0, 3)), *map(extremes, outline(objects))]))


def _projected(camera: Camera, columns: np.ndarray) -> np.ndarray:
    """Where a camera sees points, along the directions that `framing.window_around` measures."""
    seen = camera._view[:3, :3] @ columns + camera._view[:3, 3:]
    across = framing._WITH_DIAGONAL[:, :2] @ seen[:2]
    return across if camera._orthographic else across / -seen[2]


def _widest(columns: np.ndarray, box: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Which points are the widest, the lowest and the highest of each slice of `framing.swept`."""
    x, y, height = views.facing(axis, axis) @ (columns - box.mean(axis=0)[:, None])
    count, reach = framing._SLICES, math.dist(*box) / 2 or 1.0
    slices, chosen = ((height / reach + 1) * (count / 2)).astype(np.intp).clip(0, count - 1), []
    for measure in (x * x + y * y, height, -height):
        np.maximum.at(most := np.full(count, -np.inf), slices, measure)
        furthest = np.flatnonzero(measure == most[slices])
        chosen.append(furthest[np.unique(slices[furthest], return_index=True)[1]])
    return np.concatenate(chosen)
