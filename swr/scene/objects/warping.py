"""Displaces points by a vector array, and rotates their normals to match."""

from collections.abc import Mapping

import numpy as np

from swr.errors import InputError
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects import adjacency
from swr.scene.objects.arrays import without_unused_axes
from swr.scene.objects.vertices import Vertices


def _is_vectors(array: np.ndarray) -> bool:
    return array.shape[1:] in ((2,), (3,))


def vectors(name: str, point_data: Mapping[str, np.ndarray], use: str = "warp") -> np.ndarray:
    if name in point_data and _is_vectors(point_data[name]):
        return point_data[name]
    usable = ", ".join(repr(name) for name, array in point_data.items() if _is_vectors(array))
    fault = f"array {name!r} is not of vectors" if name in point_data else f"unknown point array {name!r}"
    hint = f"for {use}, choose from {usable}" if usable else f"{use} needs vector point data"
    raise InputError(f"{fault}; {hint}")


@np.errstate(invalid="ignore", over="ignore")
def moved(vertices: Vertices, vectors: np.ndarray, scale: float) -> Vertices:
    points = vertices.exact.copy()
    points[:, : vectors.shape[1]] += scale * without_unused_axes(vectors)
    return Vertices(points)


def turned_normals(
    normals: np.ndarray, indices: np.ndarray | None, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """Rotate each normal as the faces around its vertex have rotated from `before` to `after`."""
    start, end = (adjacency.vertex_normals(positions, indices) for positions in (before, after))
    # The shortest rotation from one direction to another is two reflections.
    for mirror in (adjacency.unit(start + end), end):
        normals = normals - 2 * mirror * np.einsum("ij,ij->i", normals, mirror)[:, None]
    return shared_copy(normals, np.float32)
