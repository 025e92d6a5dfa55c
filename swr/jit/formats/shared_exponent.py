"""R9G9B9E5: three mantissas with no hidden bit, and one exponent."""

from collections.abc import Sequence

from swr.native.simd.arith import clamp, maximum
from swr.native.simd.value import Value, bitcast, f32, i32

_MANTISSA_BITS = 9
_BIAS = 15 + _MANTISSA_BITS  # a channel is mantissa * 2 ** (exponent - _BIAS)
_GREATEST = ((1 << _MANTISSA_BITS) - 1) * 2.0 ** (31 - _BIAS)


def _power_of_two(exponent: Value) -> Value:
    return bitcast((exponent + 127) << 23, f32)


def decode(codes: Sequence[Value]) -> list[Value]:
    """Red, green and blue, from their mantissas followed by the exponent."""
    *mantissas, exponent = map(i32, codes)
    step = _power_of_two(exponent - _BIAS)
    return [f32(mantissa) * step for mantissa in mantissas]


def encode(rgb: Sequence[Value]) -> list[Value]:
    red, green, blue = (clamp(value, 0.0, _GREATEST) for value in rgb)
    brightest = maximum(maximum(red, green), blue)

    def mantissa(value: Value, exponent: Value) -> Value:
        halves = i32(value * _power_of_two(_BIAS + 1 - exponent))
        return (halves + 1) >> 1

    whole_bits = (bitcast(brightest, i32) >> 23) - 126
    exponent = maximum(whole_bits + (_BIAS - _MANTISSA_BITS), 0)
    exponent += mantissa(brightest, exponent) >> _MANTISSA_BITS  # rounding may carry into a tenth bit
    return [*(mantissa(value, exponent) for value in (red, green, blue)), exponent]
