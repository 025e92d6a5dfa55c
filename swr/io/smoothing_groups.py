"""The normals that OBJ's smoothing groups stand for."""

import numpy as np

from swr.datasets.lists import faces_of
from swr.io.corners import split_vertices
from swr.scene.common.aabb import batches
from swr.scene.objects.adjacency import vertex_normals
from swr.scene.objects.triangulate import triangulate


def group_normals(
    positions: np.ndarray, corners: np.ndarray, sizes: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Compute normals, and each corner's index into them. `groups` has each face's group; 0 is flat.

    Faces of one group share a normal at each vertex that they share. Where they cancel, as two faces do that
    lie back to back, each side gets a normal of its own.
    """
    keys = np.where(groups != 0, groups, -1 - np.arange(len(groups), dtype=np.int32))
    positions, corners = _split(positions, corners, keys.repeat(sizes))
    triangles = triangulate(faces_of(corners, sizes), positions)
    normals, is_torn = vertex_normals(positions, triangles), np.zeros(len(positions), bool)
    for batch in batches(triangles):
        areas = _areas(positions, batch)
        agreement = np.einsum("tka,ta->tk", normals.take(batch, axis=0), areas)
        is_torn[batch[(agreement <= 0) & areas.any(axis=1, keepdims=True)]] = True
    if not is_torn.any():
        return normals, corners

    # A corner's side is told by comparing its face with one of those at its vertex.
    torn, counts = np.flatnonzero(is_torn[corners] & (sizes >= 3).repeat(sizes)), np.maximum(sizes - 2, 0)
    faces = np.searchsorted(np.cumsum(sizes), torn, side="right")
    areas = _areas(positions, triangles[(np.cumsum(counts) - counts)[faces]])
    references, is_behind = np.zeros((len(positions), 3)), np.zeros(len(corners), bool)
    references[corners[torn]] = areas
    is_behind[torn] = np.einsum("ij,ij->i", areas, references[corners[torn]]) < 0
    positions, corners = _split(positions, corners, is_behind)
    return vertex_normals(positions, triangulate(faces_of(corners, sizes), positions)), corners


def _split(positions: np.ndarray, corners: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corners, originals, _ = split_vertices(corners, keys, len(positions))
    return positions if originals is None else positions.take(originals, axis=0), corners


def _areas(positions: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = positions.take(triangles.T, axis=0).astype(np.float64)
    return np.cross(b - a, c - a)
