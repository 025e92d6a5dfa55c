"""Texture filtering: within a level, between two levels, and along an anisotropic footprint's long axis.

Levels and taps are loops in the generated code. They run as often as any lane needs, and the extra
turns leave the other lanes exactly as they were.
"""

from swr.jit.sampler.footprint import Footprint, Lookup
from swr.jit.sampler.lod import Streak, mip_position
from swr.jit.sampler.texture import Level, Texel, Texture
from swr.native.simd import flow
from swr.native.simd.arith import floor, mad, select
from swr.native.simd.lanes import any_lane, highest
from swr.native.simd.value import Value, boolean, f32, i32, splat
from swr.state.enums import TexFilter, TexMipFilter


def _mix(texture: Texture, first: Texel, second: Texel, fraction: Value) -> Texel:
    """Interpolate between two texels, exactly where the fraction is zero or the two are equal."""
    if not texture.layout.is_float:
        return [mad(b - a, fraction, a) for a, b in zip(first, second)]
    # The short form would turn an infinite texel into NaN, even one that has no weight.
    rest, is_first = 1.0 - fraction, fraction == 0.0
    return [select(is_first | (a == b), a, mad(b, fraction, a * rest)) for a, b in zip(first, second)]


def _in_level(texture: Texture, lookup: Lookup, level: Level, lod: Value | None) -> Texel:
    minify, magnify = (each is TexFilter.LINEAR for each in (texture.key.min_filter, texture.key.mag_filter))
    if lod is None or minify == magnify:
        linear = splat(boolean(magnify))
    else:
        linear = lod > 0.0 if minify else lod <= 0.0
    footprint = Footprint(texture, lookup, level, linear)
    if not (minify or magnify):
        return footprint.nearest()
    texels = footprint.corners()
    for axis in footprint.axes:
        texels = [_mix(texture, *pair, axis.fraction) for pair in zip(texels[::2], texels[1::2])]
    return texels[0]


def _accumulator(texture: Texture) -> list[flow.Variable]:
    return [flow.Variable(splat(f32(0.0))) for _ in range(texture.channel_count)]


def isotropic(texture: Texture, lookup: Lookup, lod: Value | None) -> Texel:
    """The filtered texel at a clamped LOD, which may be None if the key needs none."""
    if lod is None or texture.key.mip_filter is TexMipFilter.NONE:
        return _in_level(texture, lookup, texture.base, lod)
    position = mip_position(texture, lod)
    if texture.key.mip_filter is TexMipFilter.NEAREST:
        return _in_level(texture, lookup, texture.level(i32(position)), lod)

    fraction, result = position - floor(position), _accumulator(texture)
    with flow.counting(0, 1 + i32(any_lane(fraction > 0.0))) as step:
        texel = _in_level(texture, lookup, texture.level(i32(position) + i32(step)), lod)
        mixed = _mix(texture, [channel.value for channel in result], texel, fraction)
        for channel, finer, both in zip(result, texel, mixed):
            channel.value = select(step == 0, finer, both)
    return [channel.value for channel in result]


def anisotropic(texture: Texture, lookup: Lookup, lod: Value, streak: Streak) -> Texel:
    """The mean of lookups that are evenly spaced along the streak."""
    total = _accumulator(texture)
    with flow.counting(0, highest(i32(streak.taps))) as index:
        tap = f32(index)
        along = (tap + 1.0) / (streak.taps + 1.0) - 0.5
        coordinates = [mad(span, along, middle) for span, middle in zip(streak.span, lookup.coordinates)]
        texel = isotropic(texture, lookup._replace(coordinates=coordinates), lod)
        for channel, value in zip(total, texel):
            channel.value = select(tap < streak.taps, channel.value + value, channel.value)
    return [channel.value / streak.taps for channel in total]
