"""Vertex attributes as files hold them, made fit to draw."""

import numpy as np

from swr.scene.bounds import box_of
from swr.scene.objects import SceneObject

# Up to this many sizes from the origin, float32 resolves a millionth of a model.
_NEAR_THE_ORIGIN = 16
_FLOAT32_SIZES = (1e-30, 1e30)


def narrowed(vertices: np.ndarray) -> np.ndarray:
    """Coordinates that were read as text: float32, unless the model needs more, as one on a map grid does."""
    box = box_of(vertices)
    if box is not None:
        size = (box[1] - box[0]).max()
        if np.abs(box).max() > _NEAR_THE_ORIGIN * size or not _FLOAT32_SIZES[0] < size < _FLOAT32_SIZES[1]:
            return vertices
    return vertices.astype(np.float32)


def scaled_colors(channels: np.ndarray) -> np.ndarray:
    """RGB or RGBA as uint8 or as floats 0-1, from whichever scale the values suggest."""
    if channels.shape[1] == 4 and not channels[:, 3].any():  # scanners fill a channel that they do not use
        channels = channels[:, :3]
    if channels.dtype == np.int8:
        channels = channels.view(np.uint8)
    if channels.dtype == np.uint8:
        return channels
    channels, is_float = np.nan_to_num(channels), channels.dtype.kind == "f"
    brightest = channels.max(initial=0)
    full = 1 if is_float and brightest < 2 else 255 if brightest < 256 else 65535
    return np.clip(channels / full, 0, 1).astype(np.float32)


def with_normals(shape: SceneObject, normals: np.ndarray | None) -> SceneObject:
    """The object with a file's normals. Those that are zero or not finite are rebuilt from the faces."""
    if normals is None or not (usable := _has_direction(normals)).any():
        return shape
    if not usable.all():
        normals = np.where(usable[:, None], normals, _from_faces(shape, ~usable))
    return shape.replace(normals=normals)


def _has_direction(normals: np.ndarray) -> np.ndarray:
    squared_lengths = np.einsum("ij,ij->i", normals, normals, dtype=np.float64)
    return (squared_lengths > 0) & (squared_lengths < np.inf)


@np.errstate(invalid="ignore", divide="ignore")
def _from_faces(shape: SceneObject, wanted: np.ndarray) -> np.ndarray:
    """Unit normals for the wanted vertices, weighted by area. One with no face gets +Z."""
    sums = np.zeros((len(wanted), 3))
    triangles = shape._geometry.indices
    if triangles is not None and triangles.shape[1] == 3:
        triangles = triangles[wanted[triangles].any(axis=1)]
        a, b, c = shape._geometry.positions[triangles.T].astype(np.float64)
        np.add.at(sums, triangles, np.cross(b - a, c - a)[:, None])
    sums[~_has_direction(sums)] = 0, 0, 1
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
