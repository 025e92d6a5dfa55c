"""The facts about a list of objects that `swr info` prints, and their size."""

from collections.abc import Sequence
from typing import Any

from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import named_arrays
from swr.scene.objects.primitives import Lines, Mesh
from swr.scene.objects.scene_extent import scene_bounds


def summary(objects: Sequence[SceneObject]) -> dict[str, Any]:
    """Return counts, bounds and array names as plain data, fit for JSON."""
    box = scene_bounds(objects)
    return {
        "triangles": sum(each.triangle_count for each in objects if isinstance(each, Mesh)),
        "segments": sum(len(each.segments) for each in objects if isinstance(each, Lines)),
        "bounds": None if box is None else box.tolist(),
        "point_data": list(dict.fromkeys(name for each in objects for name in each.point_data)),
        "cell_data": list(dict.fromkeys(name for each in objects for name in each.cell_data)),
    }


def size_bytes(objects: Sequence[SceneObject]) -> int:
    """Return the memory that their arrays take."""
    arrays: list[Any] = []
    for each in objects:
        arrays += [each.vertices, each._vertices.positions, each._indices, each.normals, each.colors]
        arrays += [each.uvs, *(array for _, array in named_arrays(each).values())]
    return sum({id(array): array.nbytes for array in arrays if array is not None}.values())
