"""Elementary functions of `f32` values, as minimax polynomials: no lane ever calls the C library."""

import math
from collections.abc import Sequence

from swr.native.simd.arith import floor, mad, maximum, minimum, rint, select
from swr.native.simd.value import Operand, Value, bitcast, f32, i32

_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_SMALLEST_NORMAL = 2.0**-126
_SQRT_HALF_BITS = 0x3F3504F3

# Coefficients, lowest power first.
_EXP2 = (1.0, 0.6931513, 0.24016444, 0.05579994, 0.009016997, 0.0018671459)  # 2^x on [0, 1)
_LOG2 = (2.88539, 0.96179885, 0.5767142, 0.43174088)  # log2((1 + z) / (1 - z)) / z, in z^2, for |z| < 0.172
_SINE = (-0.1666666, 0.008333064, -0.00019809438, 2.6064e-06)  # (sin x - x) / x^3, in x^2, to pi / 2

# These add up to pi. The first two are short, so their products with a few thousand half turns are exact.
_PI_PARTS = (3.140625, 0.0009675025939941406, 1.5099579897537296e-07)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    total = mad(x, coefficients[-1], coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        total = mad(total, x, coefficient)
    return total


def _clamp_keeping_nan(x: Value, low: float, high: float) -> Value:
    return minimum(high, maximum(low, x))


def exp2(x: Value) -> Value:
    """2^x, exact for whole numbers and otherwise within 2e-7 of the result. Below 2^-126 it gives zero."""
    x = _clamp_keeping_nan(x, -127.0, 128.0)  # the exponents that encode zero and infinity
    whole = floor(x)
    scale = bitcast((i32(whole) + _EXPONENT_BIAS) << _MANTISSA_BITS, f32)
    return _polynomial(x - whole, _EXP2) * scale


def log2(x: Value) -> Value:
    """The base-2 logarithm: exact for powers of two, else within 3e-7 of the result. Denormals are zero."""
    bits = bitcast(x, i32)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = bitcast(bits - (exponent << _MANTISSA_BITS), f32)  # from sqrt(1/2) to sqrt(2)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    result = mad(z, _polynomial(z * z, _LOG2), f32(exponent))
    result = select(x < _SMALLEST_NORMAL, select(x <= -_SMALLEST_NORMAL, math.nan, -math.inf), result)
    return select(x < math.inf, result, x)


def pow(base: Value, exponent: Operand) -> Value:
    """`exp2(exponent * log2(base))`, so a negative base gives NaN. Anything to the power of zero is one."""
    exponent = f32(exponent)
    return select(exponent == 0.0, 1.0, exp2(log2(base) * exponent))


def _reduced_sine(x: Value, half_turns: Value, flips: Value) -> Value:
    """`sin(x - half_turns * pi)`, negated where `flips` is odd."""
    for part in _PI_PARTS:
        x = mad(half_turns, -part, x)
    square = x * x
    sine = _clamp_keeping_nan(mad(x * square, _polynomial(square, _SINE), x), -1.0, 1.0)
    return bitcast(bitcast(sine, i32) ^ (i32(flips) << 31), f32)


def sin(x: Value) -> Value:
    """The sine, within 2e-7 for thousands of turns, and never outside [-1, 1]."""
    half_turns = rint(x * (1.0 / math.pi))
    return _reduced_sine(x, half_turns, half_turns)


def cos(x: Value) -> Value:
    """The cosine, within 2e-7 for thousands of turns, and never outside [-1, 1]."""
    next_half_turn = floor(x * (1.0 / math.pi)) + 1.0
    return _reduced_sine(x, next_half_turn - 0.5, next_half_turn)
