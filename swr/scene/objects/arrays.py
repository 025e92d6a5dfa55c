"""An object's own, read-only copies of the caller's arrays, checked and in the types that get drawn."""

import copy
from collections.abc import Mapping, Sequence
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
_SAMPLE, _STRAY = 32, 100


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


_ZERO = read_only(np.zeros(3))


def _middle(points: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Return the box's centre, or the points' median if a few outliers (a scanner's zeros) lie far off."""
    if len(points) >= _SAMPLE:
        sample = np.sort(points[:: len(points) // _SAMPLE | 1], axis=0).astype(np.float64)
        low, middle, high = (sample[len(sample) * quarter // 4] for quarter in (1, 2, 3))
        if np.isfinite([low, high]).all() and _STRAY * (high - low).max() < (box[1] - box[0]).max():
            return middle.copy()
    return box.mean(axis=0)


class Vertices:
    """Holds float32 `positions` relative to a float64 `origin`, and the `exact` coordinates as given."""

    def __init__(self, value: Any) -> None:
        given = checks.rows("vertices", value, 3)
        if np.can_cast(given.dtype, np.float32):
            self.origin = _ZERO
            self.positions = self.exact = shared_copy(given, np.float32)
            return
        self.box = aabb.box_of(given)
        self.origin = _ZERO if self.box is None else read_only(_middle(given, self.box))
        # The temporary is gone before the larger exact copy is made, so it does not raise the peak.
        self.positions = shared_copy(
            np.subtract(given, self.origin, out=np.empty(given.shape, np.float32)), np.float32
        )
        self.exact = read_only(np.array(given, np.float64, order="C"))

    @cached_property
    def box(self) -> np.ndarray | None:
        return aabb.box_of(self.positions)

    def as_part_of(self, box: np.ndarray | None, origin: Sequence[float]) -> "Vertices":
        """Return these vertices with a larger model's box and origin, so that they round as its own do."""
        if np.all(self.box == box) and tuple(self.origin) == tuple(origin):
            return self
        part = copy.copy(self)
        part.box, part.origin = box, read_only(np.array(origin))
        part.exact = read_only(self.exact.astype(np.float64, copy=False))
        part.positions = shared_copy(part.exact - part.origin, np.float32)
        return part

    @cached_property
    def doubles(self) -> np.ndarray:
        """The exact positions in a buffer, for a camera that is too close for float32."""
        return shared_copy(self.exact, np.float64)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.exact, dtype, copy=copy)


def vertices(value: Any) -> Vertices:
    """Wrap positions in `Vertices`. Readers pass one, so that a file's faces and lines share one copy."""
    return value if isinstance(value, Vertices) else Vertices(value)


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


def faces(value: Any, vertex_count: int) -> np.ndarray | Polygons:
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


def _unmasked(name: str, value: Any) -> np.ndarray:
    """Turn a masked array's masked values into NaN, without importing `numpy.ma`."""
    array, mask = checks.numbers(name, value), getattr(value, "mask", None)
    return np.where(mask, np.nan, array) if isinstance(mask, np.ndarray) and mask.any() else array


def named_data(keyword: str, value: Any) -> Mapping[str, np.ndarray]:
    if value is None:
        return NO_DATA
    if not (isinstance(value, Mapping) and all(isinstance(name, str) for name in value)):
        raise InputError(f"{keyword} must be a dictionary from names to arrays")
    arrays = {name: _unmasked(f"{keyword}[{name!r}]", array) for name, array in value.items()}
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
        _check_affine("instances", given)
    dtype = np.float32 if np.can_cast(given.dtype, np.float32) else np.float64
    return read_only(np.array(given, dtype, order="C"))


def _check_affine(name: str, matrices: np.ndarray) -> None:
    if not np.isfinite(matrices).all():
        raise InputError(f"{name} must be finite")
    if (np.abs(matrices[..., 3, :] - (0, 0, 0, 1)) > 1e-6).any():
        raise InputError(f"the last row of {name} must be 0, 0, 0, 1: a translation goes in the last column")
