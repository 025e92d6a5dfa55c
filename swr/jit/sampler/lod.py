"""The level of detail: from a pixel's footprint in the texture to the mip levels that serve it."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

from swr.jit.sampler.texture import Texture
from swr.native.simd.arith import ceil, clamp, maximum, minimum, select, sqrt
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import shuffle
from swr.native.simd.transcendental import log2
from swr.native.simd.value import Value, f32, lane_count, splat
from swr.state.enums import TexMipFilter
from swr.state.limits import MAX_ANISOTROPY, MAX_LOD_BIAS

_RATIO_SLACK = 1 / 64  # so that rounding does not give a round footprint a second tap


class Streak(NamedTuple):
    """The long axis of an anisotropic footprint, in texture coordinates, and how many taps cover it."""

    span: list[Value]
    taps: Value


def quad_gradients(values: Sequence[Value]) -> list[list[Value]]:
    """The x and y derivatives of the values. The four lanes of a quad get the same answer."""

    def corner(value: Value, which: int) -> Value:
        return shuffle(value, [lane - lane % 4 + which for lane in range(lane_count())])

    return [[corner(value, neighbour) - corner(value, 0) for value in values] for neighbour in (1, 2)]


def from_gradients(texture: Texture, gradients: Sequence[Sequence[Value]]) -> tuple[Value, Streak | None]:
    """The LOD before any bias, and the streak to cover if the sampler is anisotropic."""

    def squared_texels(gradient: Sequence[Value]) -> Value:
        if texture.is_normalized:
            gradient = [part * f32(extent) for part, extent in zip(gradient, texture.base.size)]
        return reduce(add, [part * part for part in gradient])

    across, down = map(squared_texels, gradients)
    longest = maximum(across, down)
    if not texture.key.is_anisotropic:
        return log2(longest) * 0.5, None

    with prologue():
        most_taps = clamp(texture.sampler.max_anisotropy, 1.0, float(MAX_ANISOTROPY))
    width = maximum(minimum(across, down), 1.0)  # taps closer together than a texel would only blur
    taps = clamp(ceil(sqrt(longest / width) - _RATIO_SLACK), 1.0, most_taps)
    span = [select(taps > 1.0, select(across > down, *parts), 0.0) for parts in zip(*gradients)]
    return log2(longest / (taps * taps)) * 0.5, Streak(span, taps)


def biased(texture: Texture, lod: Value, shader_bias: Value | float = 0.0) -> Value:
    with prologue():
        sampler_bias = texture.sampler.lod_bias
    return splat(lod + clamp(sampler_bias + shader_bias, -MAX_LOD_BIAS, MAX_LOD_BIAS))


def clamped(texture: Texture, lod: Value) -> Value:
    with prologue():
        low, high = texture.sampler.min_lod, texture.sampler.max_lod
    return clamp(lod, low, high)


def mip_position(texture: Texture, lod: Value) -> Value:
    """The level that a clamped LOD selects. It has a fraction only if two levels are to be mixed."""
    if texture.key.mip_filter is TexMipFilter.NONE:
        return splat(f32(0.0))
    if texture.key.mip_filter is TexMipFilter.NEAREST:
        lod = ceil(lod - 0.5)
    return clamp(lod, 0.0, f32(texture.levels - 1))
