"""One axis of a lookup: from a coordinate to texel indices, by the axis's wrap mode."""

from typing import NamedTuple

from swr.native.simd.arith import clamp, floor, minimum, select
from swr.native.simd.value import Value, f32, i32, u32
from swr.state.enums import TexWrap

_FARTHEST = float(1 << 22)  # in texels; an f32 still holds the halves
_ALMOST_ONE = 1 - 2.0**-24

_PERIODS = {TexWrap.REPEAT: 1, TexWrap.MIRROR_REPEAT: 2}  # in image sizes
_MIRRORED_ONCE = {
    TexWrap.MIRROR_CLAMP: TexWrap.CLAMP,
    TexWrap.MIRROR_CLAMP_TO_EDGE: TexWrap.CLAMP_TO_EDGE,
    TexWrap.MIRROR_CLAMP_TO_BORDER: TexWrap.CLAMP_TO_BORDER,
}


class Axis(NamedTuple):
    """One axis of a filter, which mixes texel `low` with `fraction` of the next. Either may lie outside."""

    mode: TexWrap
    size: Value
    low: Value
    fraction: Value

    def wrapped(self, step: Value | int) -> Value:
        """Texel `low + step`, wrapped. Whatever the coordinate was, this is inside the image."""
        index = self.low + step
        if self.mode not in _PERIODS:
            return clamp(index, 0, self.size - 1)
        period = self.size * _PERIODS[self.mode]
        index = select(u32(index) < u32(period), index, 0)
        return index if self.mode is TexWrap.REPEAT else minimum(index, period - 1 - index)

    @property
    def has_border(self) -> bool:
        return self.mode in (TexWrap.CLAMP, TexWrap.CLAMP_TO_BORDER)

    def is_outside(self, step: Value | int) -> Value:
        return u32(self.low + step) >= u32(self.size)


def locate(
    mode: TexWrap, coordinate: Value, is_normalized: bool, size: Value, offset: Value | None, linear: Value
) -> Axis:
    """Find the texels around a coordinate. Lanes that are not `linear` get the nearest, and no fraction."""
    extent, period = f32(size), _PERIODS.get(mode, 0)
    if is_normalized and period:
        coordinate = clamp(coordinate - floor(coordinate / period) * period, 0.0, _ALMOST_ONE * period)
    texels = coordinate * extent if is_normalized else coordinate
    if offset is not None:
        texels += f32(offset)
    if mode in _MIRRORED_ONCE:
        mode, texels = _MIRRORED_ONCE[mode], abs(texels)

    is_in_first_period = is_normalized and period and offset is None
    if mode is TexWrap.CLAMP:  # a linear filter reaches half way into the border, a nearest one never does
        texels = clamp(texels, 0.0, select(linear, extent, extent - 0.5))
    elif not is_in_first_period:
        texels = clamp(texels, -_FARTHEST, _FARTHEST)
    texels -= select(linear, 0.5, 0.0)
    below = floor(texels)

    low = i32(below)
    if is_in_first_period:  # or half a texel before it; this spares the usual lookup a division
        low = select(low < 0, size * period - 1, low)
    elif period:
        low -= i32(floor(below / (extent * period))) * size * period
    return Axis(mode, size, low, select(linear, texels - below, 0.0))
