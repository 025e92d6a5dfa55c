"""A volume's values, in the texture that rays read. It is the only copy, and keeps 8 and 16 bits as they are.

Large arrays are worked through a slab at a time, on every core, in the order in which they lie in memory.
"""

import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from swr import gallium as g
from swr.core.threads import in_slabs
from swr.errors import InputError
from swr.scene.common.shared_arrays import shared_screen
from swr.scene.objects.arrays import finite_span
from swr.state.limits import MAX_VOLUME_SIZE, MAX_VOLUME_TEXELS

T = TypeVar("T")

_FORMATS = {
    "u1": g.Format.R8_UINT,
    "i1": g.Format.R8_SINT,
    "u2": g.Format.R16_UINT,
    "i2": g.Format.R16_SINT,
    "f4": g.Format.R32_FLOAT,
}
_LEAST_DETAIL = 1e-3  # float32 holds a range that is this share of its greatest value to one part in 10,000
_FACE_SAMPLES = 64  # along each side


class Texels(np.ndarray):
    """All of a texture's memory, and the `base` of the values in it."""

    texture: g.Resource
    box: g.Box
    is_transposed: bool
    process: int


class _Layout(NamedTuple):
    in_memory: np.ndarray  # with its slowest axis first
    is_transposed: bool  # whether that is the volume's x


def _layout(values: np.ndarray) -> _Layout:
    is_transposed = abs(values.strides[0]) > abs(values.strides[2])
    return _Layout(values if is_transposed else values.swapaxes(0, 2), is_transposed)


def _each_slab(work: Callable[[slice], T], in_memory: np.ndarray) -> list[T]:
    return in_slabs(np.errstate(all="ignore")(work), in_memory.shape, in_memory.nbytes // 8)


def check_size(shape: tuple[int, ...]) -> None:
    size = " x ".join(map(str, shape[:3]))
    if len(shape) < 3 or min(shape[:3]) < 2:
        raise InputError(f"a volume needs at least 2 values along each of three axes, not {size or 'one'}")
    if max(shape[:3]) > MAX_VOLUME_SIZE or math.prod(side + 3 for side in shape[:3]) > MAX_VOLUME_TEXELS:
        raise InputError(
            f"a volume may have {MAX_VOLUME_SIZE:,} values a side and 4 billion in all, not {size}: "
            "take every second one, as in values[::2, ::2, ::2]"
        )


def by_slabs(reduce: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Make one number of each voxel's components, with a function of (n, components) rows."""
    source, is_transposed = _layout(values)
    result = np.empty(source.shape[:3], np.result_type(values.dtype, np.float32))

    def fill(slab: slice) -> None:
        result[slab].reshape(-1)[:] = reduce(source[slab].reshape(-1, math.prod(source.shape[3:])))

    _each_slab(fill, source)
    return result if is_transposed else result.T


def span_of(values: np.ndarray, above: float = -math.inf) -> tuple[float, float] | None:
    """The lowest and the highest of the finite values above a limit, or None if there is none."""
    source = _layout(values).in_memory
    spans = _each_slab(lambda slab: finite_span(source[slab], above), source)
    found = [end for span in spans for end in span or ()]
    return (min(found), max(found)) if found else None


def is_kept(dtype: np.dtype[Any]) -> bool:
    """Whether a texture holds every value of this type exactly."""
    return np.can_cast(dtype, np.float32)


def keeps_detail(dtype: np.dtype[Any], low: float, high: float) -> bool:
    """Whether values in this range lose nothing that could be seen when they are stored as they are."""
    size = max(abs(low), abs(high))
    return is_kept(dtype) or not size or (1e-30 < size < 1e36 and not 0 < high - low < _LEAST_DETAIL * size)


def texels_of(values: np.ndarray) -> Texels | None:
    """The texture that an array is all the values of, if this process's workers can read it."""
    base = values.base
    if not isinstance(base, Texels) or base.process != os.getpid() or values.flags.writeable:
        return None
    own = _values_in(base)
    return base if values.__array_interface__ == own.__array_interface__ else None


def _values_in(texels: Texels) -> np.ndarray:
    shape, strides = texels.box.size[::-1], texels.strides
    order = slice(None, None, 1 if texels.is_transposed else -1)
    values = np.ndarray(shape[order], texels.dtype, texels, sum(strides), strides[order])
    values.setflags(write=False)
    return values


def stored(values: np.ndarray, offset: float = 0.0, scale: float = 1.0) -> np.ndarray:
    """A read-only copy of `(values - offset) * scale` in a texture, unless it is in one already."""
    is_plain = (offset, scale) == (0, 1)
    if is_plain and texels_of(values) is not None:
        return values
    source, is_transposed = _layout(values)
    code = values.dtype.str[1:].replace("b", "u")
    code = code if code in _FORMATS and is_plain else "f4"
    # The border repeats the outermost voxels. Odd sides keep rows out of one another's cache sets.
    depth, height, width = source.shape
    sizes = (width + 2) | 1, (height + 2) | 1, depth + 2
    use: dict[str, Any] = {
        "usage": g.Usage.IMMUTABLE,
        "bind": g.Bind.VOLUME,
        "flags": g.ResourceFlag.MAP_PERSISTENT,
    }
    texture = shared_screen().resource_create(
        g.ResourceTemplate(g.TextureTarget.TEXTURE_3D, _FORMATS[code], *sizes, **use)
    )
    whole = shared_screen().resource_memory(texture).view(code).reshape(sizes[::-1])

    def fill(slab: slice) -> None:
        part = whole[slab.start + 1 : slab.stop + 1]
        part[:, 1 : height + 1, 1 : width + 1] = (
            source[slab] if is_plain else (source[slab].astype(float) - offset) * scale
        )
        part[:, :, 0], part[:, :, width + 1] = part[:, :, 1], part[:, :, width]
        part[:, 0], part[:, height + 1] = part[:, 1], part[:, height]

    _each_slab(fill, source)
    whole[0], whole[-1] = whole[1], whole[-2]
    texels = whole.view(Texels).view(Texels)  # NumPy passes over a base that is a view of a plain array
    texels.texture, texels.box = texture, g.Box(1, 1, 1, width, height, depth)
    texels.is_transposed, texels.process = is_transposed, os.getpid()
    return _values_in(texels)


def background_of(values: np.ndarray) -> float:
    """The median on a volume's sides: the air around a scan, or the far field of a flow. It may be NaN."""
    sparse = values[tuple(slice(None, None, max((side - 1) // _FACE_SAMPLES, 1)) for side in values.shape)]
    sides = np.concatenate([sparse.take([0, -1], axis).ravel() for axis in range(3)])
    sides = sides[np.isfinite(sides)]
    return float(np.median(sides)) if len(sides) else math.nan
