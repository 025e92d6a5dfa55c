"""Point clouds in a job: one point size for many frames, and one cloud made of pieces."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.io.views import View
from swr.scene.camera.auto_point_size import fitting_size
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points

Sizes = Sequence[int]  # the point size of each cloud among some objects, in order
SizesByView = Mapping[str, Sequence[Sizes]]  # by a view's name: those of each piece, or of the whole
Cameras = Sequence[tuple[View, Camera | None]]  # each view's first camera, if the prepass has found it

_MOST_GATHERED = 1 << 21  # points of a model in pieces that one process holds
_UNFITTED_SIZE = 2


def clouds_in(objects: Sequence[SceneObject]) -> list[Points]:
    return [each for each in objects if isinstance(each, Points)]


def sizes_of(objects: Sequence[SceneObject], camera: Camera, size: tuple[int, int]) -> list[int]:
    return [fitting_size(cloud, camera, size) for cloud in clouds_in(objects)]


def sizes_by_view(cameras: Cameras, size: tuple[int, int], objects: list[SceneObject]) -> SizesByView:
    """The point sizes that fit a whole step in each view."""
    if not objects:
        raise InputError("it has nothing to draw")
    return {
        view.name: [sizes_of(objects, camera or view.cameras(objects)[0], size)]
        for view, camera in (cameras if clouds_in(objects) else ())
    }


def sizes_from_json(given: Any) -> SizesByView | None:
    """The point sizes in a record of the manifest, or None if they are damaged."""
    try:
        return {view: [[int(size) for size in row] for row in rows] for view, rows in given.items()}
    except (AttributeError, OverflowError, TypeError, ValueError):
        return None


def with_sizes(objects: list[SceneObject], sizes: Sequence[Sizes], piece: int = 0) -> list[SceneObject]:
    """Give these point sizes to the clouds that have none. Clouds beyond the list get its last size."""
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
    """Every `stride`-th point of a cloud in world space, plus two corners of its box if any are skipped."""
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
    """Repeat thinned clouds as instances, so that they count as many points as before thinning."""
    return [each.replace(instances=np.zeros((stride, 3))) if stride > 1 else each for each in clouds]
