"""An object's own, read-only copies of the caller's arrays, checked and in the types that get drawn."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from swr.datasets.lists import Polygons, faces_of
from swr.errors import InputError
from swr.scene.common import aabb, checks
from swr.scene.common.shared_arrays import shared_copy

NO_DATA: Mapping[str, np.ndarray] = MappingProxyType({})


def read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


class Colors:
    """Vertex colours with an alpha channel, and a view of the channels that were `given`."""

    def __init__(self, value: Any) -> None:
        given = checks.rows("colors", value, 3, 4)
        full = checks.channels("colors", given)
        dtype = np.float32 if full == 1 else np.uint8
        rgba = given
        if given.shape[1] == 3:
            rgba = np.full((len(given), 4), full, dtype)
            for channel in range(3):
                rgba[:, channel] = given[:, channel]
        self.rgba = shared_copy(rgba, dtype)
        self.given = self.rgba if given is rgba else self.rgba[:, :3]

    @cached_property
    def is_opaque(self) -> bool:
        full = 255 if self.rgba.dtype == np.uint8 else 1
        return self.given is not self.rgba or bool(self.rgba[:, 3].min(initial=full) >= full)


def without_unused_axes(vectors: np.ndarray) -> np.ndarray:
    """Zero each component that is NaN in all the vectors, as 2D solvers write the third."""
    if vectors.dtype.kind != "f" or not len(vectors) or not np.isnan(vectors[0]).any():
        return vectors
    is_unused = np.isnan(vectors).all(axis=0)
    return vectors if is_unused.all() else np.where(is_unused, vectors.dtype.type(0), vectors)


def normals(value: Any) -> np.ndarray:
    return shared_copy(checks.rows("normals", value, 3), np.float32)


def uvs(value: Any) -> np.ndarray:
    return shared_copy(checks.rows("uvs", value, 2), np.float32)


def ids(name: str, value: Any) -> np.ndarray:
    given = checks.numbers(name, value)
    if given.ndim > 1:
        raise InputError(f"{name} must be one number or a list of them, not an array of shape {given.shape}")
    with np.errstate(invalid="ignore"):
        copy = given.astype(np.int32)
    if (wrong := copy != given).any():
        raise InputError(f"{name} must hold whole numbers that fit 32 bits, not {given[wrong].flat[0]}")
    return read_only(copy)


def object_id(value: Any) -> int | np.ndarray:
    copy = ids("object_id", value)
    return copy if copy.ndim else int(copy)


def segments(value: Any, vertex_count: int) -> np.ndarray:
    given = checks.rows("segments", value, 2)
    check_indices("segment", given, vertex_count)
    return shared_copy(given, np.uint32)


def _are_few_sound_triangles(value: Any, vertex_count: int) -> bool:
    """Check the usual faces of a small mesh in the fewest calls."""
    return (
        type(value) is np.ndarray
        and value.shape[1:] == (3,)
        and 0 < value.size <= checks.FEW_NUMBERS
        and ((kind := value.dtype.kind) == "u" or (kind == "i" and value.item(value.argmin()) >= 0))
        and value.item(value.argmax()) < vertex_count
    )


def faces(value: Any, vertex_count: int) -> np.ndarray | Polygons:
    if _are_few_sound_triangles(value, vertex_count):
        return shared_copy(value, np.uint32)
    given = _as_faces(value)
    check_indices("face", given, vertex_count)
    if isinstance(given, Polygons):
        return Polygons(read_only(given.corners.astype(np.uint32)), given.sizes)
    return shared_copy(given, np.uint32) if given.shape[1] == 3 else read_only(given.astype(np.uint32))


def _as_faces(value: Any) -> np.ndarray | Polygons:
    if isinstance(value, Polygons):
        return value
    try:
        array = checks.numbers("faces", value)
    except InputError:
        with suppress(TypeError):
            return _ragged(np.array([len(face) for face in value], np.int64), value)
        raise
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.ndim != 2 or array.shape[1] < 3:
        raise InputError(f"faces must have shape (m, k) with k at least 3, not {array.shape}")
    return array


def _ragged(sizes: np.ndarray, faces: Any) -> np.ndarray | Polygons:
    corners = checks.numbers("faces", [corner for face in faces for corner in face])
    if corners.ndim != 1:
        raise InputError("each of the faces must be a flat list of vertex numbers")
    if (sizes < 3).any():
        raise InputError(f"face {sizes.argmin()} has {sizes.min()} corners, but needs at least 3")
    return faces_of(corners, sizes)


def check_indices(cell_name: str, cells: np.ndarray | Polygons, vertex_count: int) -> None:
    indices = cells.corners if isinstance(cells, Polygons) else cells
    if indices.dtype.kind == "b":
        raise InputError(f"{cell_name}s must hold vertex numbers, not booleans")
    whole = indices.dtype.kind != "f" or all((part == np.floor(part)).all() for part in aabb.batches(indices))
    if not indices.size or (whole and indices.min() >= 0 and indices.max() < vertex_count):
        return
    first = int(((indices >= 0) & (indices < vertex_count) & (indices == np.floor(indices))).argmin())
    cell = cells.face_of(first) if isinstance(cells, Polygons) else first // cells.shape[1]
    valid = f"the vertices are numbered 0 to {vertex_count - 1}" if vertex_count else "there are no vertices"
    raise InputError(f"{cell_name} {cell} has index {indices.flat[first]:.15g}, out of range: {valid}")


def unmasked(name: str, value: Any) -> np.ndarray:
    """Turn a masked array's masked values into NaN, without importing `numpy.ma`."""
    array, mask = checks.numbers(name, value), getattr(value, "mask", None)
    return np.where(mask, np.nan, array) if isinstance(mask, np.ndarray) and mask.any() else array


def named_data(keyword: str, value: Any) -> Mapping[str, np.ndarray]:
    if value is None:
        return NO_DATA
    if not (isinstance(value, Mapping) and all(isinstance(name, str) for name in value)):
        raise InputError(f"{keyword} must be a dictionary from names to arrays")
    arrays = {name: unmasked(f"{keyword}[{name!r}]", array) for name, array in value.items()}
    return MappingProxyType({name: read_only(np.array(array, order="C")) for name, array in arrays.items()})


def transform(value: Any, name: str = "transform") -> np.ndarray:
    matrix = checks.matrix(name, value, 4)
    _check_affine(name, matrix)
    return read_only(matrix)


def instances(value: Any) -> np.ndarray:
    given = checks.numbers("instances", value)
    if given.shape[1:] not in ((3,), (4, 4)):
        raise InputError(f"instances must have shape (k, 3) or (k, 4, 4), not {given.shape}")
    if given.ndim == 3:
        checks.finite("instances", given)
        _check_affine("instances", given)
    dtype = np.float32 if np.can_cast(given.dtype, np.float32) else np.float64
    return read_only(np.array(given, dtype, order="C"))


def _check_affine(name: str, matrices: np.ndarray) -> None:
    is_exact = matrices.ndim == 2 and matrices[3].tolist() == [0, 0, 0, 1]
    if not is_exact and (np.abs(matrices[..., 3, :] - (0, 0, 0, 1)) > 1e-6).any():
        raise InputError(f"the last row of {name} must be 0, 0, 0, 1: a translation goes in the last column")


def finite_span(values: np.ndarray, above: float = -np.inf) -> tuple[float, float] | None:
    """Return the lowest and highest of the finite values above a limit, or None if there is none."""
    if values.size and above < (low := float(values.min())) <= (high := float(values.max())) < np.inf:
        return low, high
    values = values[(values > above) & (values < np.inf)]
    return (float(values.min()), float(values.max())) if values.size else None
