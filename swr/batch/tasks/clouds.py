"""Point clouds in a job: one point size for many frames, and one cloud made of pieces."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from swr.scene.camera.auto_point_size import fitting_size
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points

Sizes = Sequence[int]  # of the clouds among some objects, in order
SizesByView = Mapping[str, Sequence[Sizes]]  # by a view's name: those of each piece, or of the whole

_MOST_GATHERED = 1 << 21  # points of a model in pieces that one process holds
_UNFITTED_SIZE = 2


def clouds_in(objects: Sequence[SceneObject]) -> list[Points]:
    return [each for each in objects if isinstance(each, Points)]


def sizes_of(objects: Sequence[SceneObject], camera: Camera, size: tuple[int, int]) -> list[int]:
    return [fitting_size(cloud, camera, size) for cloud in clouds_in(objects)]


def sizes_from_json(given: Any) -> SizesByView | None:
    """None if it is no such thing."""
    try:
        return {view: [[int(size) for size in row] for row in rows] for view, rows in given.items()}
    except (AttributeError, OverflowError, TypeError, ValueError):
        return None


def with_sizes(objects: list[SceneObject], sizes: Sequence[Sizes], piece: int = 0) -> list[SceneObject]:
    """The objects, with these sizes for clouds that have none. Any further cloud is like the last one."""
    last = next((row[-1] for row in reversed(sizes) if row), _UNFITTED_SIZE)
    row = iter(sizes[piece] if piece < len(sizes) else sizes[-1] if sizes else ())

    def sized(each: SceneObject) -> SceneObject:
        if not isinstance(each, Points):
            return each
        size = next(row, last)
        if each.material.point_size is not None:
            return each
        return each.replace(material=dataclasses.replace(each.material, point_size=size))

    return list(map(sized, objects))


def stride_for(point_count: int) -> int:
    return math.ceil(point_count / _MOST_GATHERED) or 1


def thinned(cloud: Points, stride: int) -> np.ndarray:
    """Every so many of a cloud's points in the world, with two corners of its box if some are left out."""
    parts = [batch[::stride] for batch in cloud._outline(len(cloud.vertices) * cloud._copies)]
    corners = [cloud.bounds] if stride > 1 and cloud.bounds is not None else []
    return np.concatenate([np.empty((0, 3), cloud.vertices.dtype), *parts, *corners])


def gathered(pieces: Sequence[Sequence[np.ndarray]], is_split: bool) -> list[list[SceneObject]]:
    """The clouds of each piece, from their points. Pieces that are parts of the same clouds are joined."""
    if is_split:
        pieces = [
            [np.concatenate([each for each in parts if each is not None]) for parts in zip_longest(*pieces)]
        ]
    return [[Points(points) for points in piece] for piece in pieces]


def at_full_density(clouds: Sequence[SceneObject], stride: int) -> list[SceneObject]:
    """Thinned clouds that count as many points as they stand for."""
    return [each.replace(instances=np.zeros((stride, 3))) if stride > 1 else each for each in clouds]
