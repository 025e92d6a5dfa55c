"""Where the objects of a list lie. Small ones are measured hundreds at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from swr.scene.common import aabb
from swr.scene.objects.base import Y_UP, Z_UP, SceneObject
from swr.scene.objects.vertices import FEW, Vertices, measure

_MOST_VERTICES = 1 << 23  # an object with more is outlined by its box
_NOWHERE = np.full((2, 3), np.nan)


def vertices_of(objects: Iterable[SceneObject]) -> list[Vertices]:
    """List the vertices of each object, where its warp puts them."""
    return [each._vertices if each.material.warp is None else each._warped_vertices for each in objects]


def _is_small(each: SceneObject) -> bool:
    return each.instances is None and each.material.warp is None and 0 < len(each._vertices.exact) <= FEW


def _joined(small: Sequence[SceneObject]) -> Iterator[tuple[slice, aabb.Joined]]:
    """Join the vertices of small objects that all have a transform, in world space."""
    for group, joined in aabb.joined([each._vertices.exact for each in small]):
        yield group, joined.transformed(np.array([each.transform for each in small[group]]))


def stacked(boxes: Sequence[np.ndarray | None]) -> np.ndarray:
    """Return boxes as one (n, 2, 3) array, with NaN for each that is None."""
    return np.concatenate([_NOWHERE, *[_NOWHERE if box is None else box for box in boxes]]).reshape(-1, 2, 3)[
        1:
    ]


def bounds_of_each(objects: Sequence[SceneObject]) -> np.ndarray:
    """Return the `stacked` bounds of the objects."""
    measure(vertices := vertices_of(objects))
    moved = [each for each in objects if each.transform is not None and "bounds" not in each.__dict__]
    small = list(filter(_is_small, moved)) if len(moved) > 1 else []
    for group, joined in _joined(small):
        boxes = joined.boxes()
        boxes.setflags(write=False)
        for each, box, is_finite in zip(small[group], boxes, np.isfinite(boxes).all(axis=(1, 2)).tolist()):
            if is_finite:
                each.__dict__["bounds"] = box
    return stacked(
        [
            own.box if each.transform is None and each.instances is None else each.bounds
            for each, own in zip(objects, vertices)
        ]
    )


def scene_bounds(objects: Iterable[SceneObject]) -> np.ndarray | None:
    """Return the box around all objects."""
    return aabb.box_of(bounds_of_each(list(objects)).reshape(-1, 3))


def outline(objects: Iterable[SceneObject]) -> Iterator[np.ndarray]:
    """Yield batches of world-space points whose convex hull holds the objects. Some may not be finite."""
    in_place, moved = list[np.ndarray](), list[SceneObject]()
    for each in objects:
        if not _is_small(each):
            yield from each._outline(_MOST_VERTICES)
        elif each.transform is None:
            in_place.append(each._vertices.exact)
        else:
            moved.append(each)
    yield from (joined.points for _, joined in chain(aabb.joined(in_place), _joined(moved)))


def scene_up(objects: Iterable[SceneObject]) -> tuple[float, float, float]:
    """Return the up axis: Y if any object came from a format in which Y is up, and otherwise Z."""
    return Y_UP if Y_UP in [each._up for each in objects] else Z_UP


def scene_centre(objects: Iterable[SceneObject]) -> np.ndarray:
    box = scene_bounds(objects)
    return np.zeros(3) if box is None else box.mean(axis=0)
