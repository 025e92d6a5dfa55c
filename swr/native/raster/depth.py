"""The depth of a sample. Every path computes it here, so none can disagree with another."""

from typing import Any, NamedTuple

from swr.native.simd.arith import clamp, mad, round_to_i32
from swr.native.simd.lanes import interleaved, shuffle
from swr.native.simd.value import Operand, Value, bitcast, f32, i64, splat, u32


class DepthPlane(NamedTuple):
    """Window depth through the point (x, y, z), with slopes per subpixel.

    It is clamped to the range of the primitive's corners, which a sliver's plane can leave within a subpixel.
    """

    x: Any
    y: Any
    z: Any
    dzdx: Any
    dzdy: Any
    low: Any
    high: Any


def unclamped_depth(plane: DepthPlane, x: Value, y: Value) -> Value:
    return mad(plane.dzdx, f32(x) - plane.x, mad(plane.dzdy, f32(y) - plane.y, plane.z))


def depth_at(plane: DepthPlane, x: Value, y: Value) -> Value:
    return clamp(unclamped_depth(plane, x, y), plane.low, plane.high)


def float_key(depth: Value) -> Value:
    """The key of a float depth: its bits, which sort as it does, less the sign, so that -0 equals 0."""
    return bitcast(depth, u32) & 0x7FFFFFFF


def unorm_key(depth: Value, scale: Operand) -> Value:
    """The key of a normalized depth of up to 24 bits."""
    return u32(round_to_i32(depth * scale))


def depth_key(depth: Value, scale: Value) -> Value:
    """The key of a depth in either format, for kernels, which learn it from `Pipeline.depth_scale`."""
    return float_key(depth) & -u32(scale == 0.0) | unorm_key(depth, scale)


def pack_visibility(ids: Any, keys: Any, flip: Any) -> Value:
    """Each lane's key << 32 | id, flipped so that the least wins the depth test of a deferred draw."""
    return bitcast(interleaved([splat(u32(ids)), splat(u32(keys))]), i64) ^ flip


def unpack_visibility(visibility: Value, flip: Value) -> tuple[Value, ...]:
    words = bitcast(visibility ^ flip, u32)
    return tuple(shuffle(words, range(half, words.lanes, 2)) for half in range(2))


def nearness(high_words: Value) -> Value:
    """A Hi-Z value from a visibility entry's high word. The greater is nearer, and zero hides nothing."""
    return u32(0x7FFFFFFF - high_words)
