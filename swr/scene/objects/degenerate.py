"""Finds degenerate cells: those that are collapsed, or have a corner at NaN or infinity."""

import numpy as np

from swr.datasets.lists import Polygons
from swr.gallium import Prim
from swr.scene.common import aabb
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Mesh


def _face_of_triangles(faces: np.ndarray | Polygons | None) -> np.ndarray | None:
    if faces is None or (isinstance(faces, np.ndarray) and faces.shape[1] == 3):
        return None
    counts = np.maximum(faces.sizes - 2, 0) if isinstance(faces, Polygons) else faces.shape[1] - 2
    return np.repeat(np.arange(len(faces), dtype=np.int32), counts)


def faces_of(each: SceneObject) -> np.ndarray | None:
    """Return the face of each triangle, or None if each primitive is a cell of its own."""
    return each._derived(_face_of_triangles, each.faces) if isinstance(each, Mesh) else None


def _without_broken_faces(positions: np.ndarray, triangles: np.ndarray, faces: np.ndarray) -> np.ndarray:
    is_broken = ~np.isfinite(positions).all(axis=1)[triangles].all(axis=1)
    return shared_copy(np.where(np.isin(faces, faces[is_broken])[:, None], 0, triangles), np.uint32)


def indices_of(each: SceneObject) -> np.ndarray | None:
    """Return the indices to draw, collapsing each face with a non-finite corner so that all of it goes."""
    if isinstance(each, Mesh) and each._indices is not each.faces and not each._warped_vertices.is_finite:
        positions = each._warped_vertices.positions
        return each._derived(_without_broken_faces, positions, each._indices, faces_of(each))
    return each._indices


@np.errstate(invalid="ignore")
def _in_sound_cells(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    cells = np.arange(len(positions)).reshape(-1, 3) if indices is None else indices
    is_used = np.zeros(len(positions), bool)
    for batch in aabb.batches(cells):
        first, *others = np.take(positions, batch.T, axis=0).transpose(0, 2, 1)
        u, *v = (np.subtract(other, first, dtype=np.float64, order="C") for other in others)
        extent = [u[j] * v[0][k] - u[k] * v[0][j] for j, k in ((1, 2), (2, 0), (0, 1))] if v else u
        size = np.abs(extent).sum(axis=0)
        is_sound = (size > 0) & (size < np.inf)
        is_used[(batch if is_sound.all() else batch[is_sound]).astype(np.intp)] = True
    return is_used


def used_vertices(each: SceneObject) -> np.ndarray | None:
    """Flag the vertices that belong to a cell that is not degenerate, or return None if all do."""
    if each._mode is Prim.POINTS:
        return None
    is_used = each._derived(_in_sound_cells, each._warped_vertices.exact, indices_of(each))
    return None if is_used.all() else is_used
