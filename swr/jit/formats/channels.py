"""Converts one channel's bits to an `f32`, and back. A pure integer travels as the bits of an `f32`."""

from collections.abc import Callable, Sequence

from swr.jit.formats import srgb
from swr.native.simd.arith import clamp, maximum, minimum, rint, round_to_i32, select
from swr.native.simd.half import float_to_half, float_to_small_float, half_to_float, small_float_to_float
from swr.native.simd.value import Value, bitcast, f32, f64, i32, i64, u32, u64
from swr.state.formats import Channel, Kind

_FIXED_ONE = 1 << 16


def bit_mask(channel: Channel) -> int:
    return (1 << channel.bits) - 1


def extract(channel: Channel, words: Sequence[Value]) -> Value:
    """A channel's code: a `u32`, an `i32` if it is a signed integer, or the `u64` of a double."""
    index, shift = divmod(channel.offset_bits, 32)
    if channel.bits == 64:
        return u64(words[index]) | u64(words[index + 1]) << 32
    if channel.is_signed and channel.kind is not Kind.FLOAT:
        return i32(words[index]) << 32 - shift - channel.bits >> 32 - channel.bits
    return words[index] >> shift & bit_mask(channel)


def insert(channel: Channel, code: Value, words: list[Value]) -> None:
    """Put a code that fits the channel into words where the channel is still zero."""
    index, shift = divmod(channel.offset_bits, 32)
    if channel.bits == 64:
        words[index : index + 2] = u32(code), u32(code >> 32)
    else:
        words[index] |= (u32(code) & bit_mask(channel) if channel.is_signed else u32(code)) << shift


def _decode_scaled(channel: Channel, code: Value) -> Value:
    return f32(i32(code) if channel.bits < 32 else code)  # before AVX-512, only signed is one instruction


def _decode_normalized(channel: Channel, code: Value) -> Value:
    number, top = _decode_scaled(channel, code), channel.codes[1]
    # The reciprocal takes each narrow top code to exactly 1. Wide codes need the quotient's last bit.
    fraction = number * (1 / top) if channel.bits <= 10 else number / float(top)
    return maximum(fraction, -1.0) if channel.is_signed else fraction


def _decode_float(channel: Channel, code: Value) -> Value:
    if channel.bits < 16:
        return small_float_to_float(code, channel.bits - 5)
    if channel.bits == 16:
        return half_to_float(code)
    return f32(bitcast(code, f32 if channel.bits == 32 else f64))


def clamp_or_zero(value: Value, low: float, high: float) -> Value:
    """Clamp to a range that contains zero. NaN gives zero."""
    return clamp(select(value == value, value, 0.0) if low else value, low, high)


def _quantize(channel: Channel, value: Value, low: float, high: float, scale: float) -> Value:
    if channel.bits <= 16:
        return round_to_i32(clamp_or_zero(value, low, high) * scale)
    return u32(i64(rint(clamp_or_zero(f64(value), low, high) * scale)))


def _encode_normalized(channel: Channel, value: Value) -> Value:
    return _quantize(channel, value, -1.0 if channel.is_signed else 0.0, 1.0, channel.codes[1])


def _encode_srgb(channel: Channel, value: Value) -> Value:
    return round_to_i32(srgb.from_linear(clamp(value, 0.0, 1.0)) * channel.codes[1])


def _encode_scaled(channel: Channel, value: Value) -> Value:
    return _quantize(channel, value, *channel.codes, 1)


def _encode_fixed(channel: Channel, value: Value) -> Value:
    low, high = channel.codes
    return _quantize(channel, value, low / _FIXED_ONE, high / _FIXED_ONE, _FIXED_ONE)


def _encode_float(channel: Channel, value: Value) -> Value:
    if channel.bits >= 32:
        return bitcast(value, u32) if channel.bits == 32 else bitcast(f64(value), u64)
    if channel.bits == 16:
        return float_to_half(value)
    # The unsigned floats take negative numbers to zero, and never round a finite number to infinity.
    mantissa_bits = channel.bits - 5
    greatest = 2.0**16 - 2.0 ** (15 - mantissa_bits)
    bounded = select(value < float("inf"), clamp(value, 0.0, greatest), abs(value))
    return float_to_small_float(bounded, mantissa_bits)


def _decode_integer(channel: Channel, code: Value) -> Value:
    return bitcast(code, f32)


def _encode_integer(channel: Channel, value: Value) -> Value:
    return (
        clamp(bitcast(value, i32), *channel.codes)
        if channel.is_signed
        else minimum(bitcast(value, u32), channel.codes[1])
    )


Conversion = Callable[[Channel, Value], Value]

_CODECS: dict[Kind, tuple[Conversion, Conversion]] = {
    Kind.UNORM: (_decode_normalized, _encode_normalized),
    Kind.SNORM: (_decode_normalized, _encode_normalized),
    Kind.SRGB: (lambda channel, code: srgb.to_linear(_decode_normalized(channel, code)), _encode_srgb),
    Kind.USCALED: (_decode_scaled, _encode_scaled),
    Kind.SSCALED: (_decode_scaled, _encode_scaled),
    Kind.UINT: (_decode_integer, _encode_integer),
    Kind.SINT: (_decode_integer, _encode_integer),
    Kind.FIXED: (lambda channel, code: f32(code) * (1 / _FIXED_ONE), _encode_fixed),
    Kind.FLOAT: (_decode_float, _encode_float),
}


def decode_channel(channel: Channel, words: Sequence[Value]) -> Value:
    return _CODECS[channel.kind][0](channel, extract(channel, words))


def encode_channel(channel: Channel, value: Value) -> Value:
    """The code nearest to a value, for `insert`."""
    return _CODECS[channel.kind][1](channel, value)
