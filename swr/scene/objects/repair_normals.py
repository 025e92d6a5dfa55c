"""Repairs the normals that files hold."""

from functools import reduce

import numpy as np

from swr.scene.objects.base import SceneObject


def with_normals(shape: SceneObject, normals: np.ndarray | None) -> SceneObject:
    """Give the object a file's normals, rebuilding from the faces those that are zero or not finite."""
    if normals is None or not (usable := _has_direction(normals)).any():
        return shape
    if not usable.all():
        normals = np.where(usable[:, None], normals, _from_faces(shape, ~usable))
    return shape.replace(normals=normals)


@np.errstate(over="ignore")
def _has_direction(normals: np.ndarray) -> np.ndarray:
    largest = reduce(np.maximum, np.abs(normals, dtype=np.float32, casting="unsafe").T)
    return (largest > 0) & (largest < np.inf)


@np.errstate(invalid="ignore", divide="ignore")
def _from_faces(shape: SceneObject, wanted: np.ndarray) -> np.ndarray:
    """Compute area-weighted unit normals for the wanted vertices. One with no face gets +Z."""
    sums = np.zeros((len(wanted), 3))
    triangles = shape._indices
    if triangles is not None and triangles.shape[1] == 3:
        triangles = triangles[wanted[triangles].any(axis=1)]
        a, b, c = shape._vertices.positions[triangles.T].astype(np.float64)
        np.add.at(sums, triangles, np.cross(b - a, c - a)[:, None])
    sums /= np.abs(sums).max(axis=1, keepdims=True)
    sums[~_has_direction(sums)] = 0, 0, 1
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
