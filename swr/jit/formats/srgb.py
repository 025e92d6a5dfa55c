"""The sRGB curve, in both directions, to within 3e-6.

Each power is taken as a polynomial in a root, which is smooth enough for six terms and needs no table
lookup. The polynomials are least-squares fits about 1, so white stays exactly white.
"""

from collections.abc import Sequence

from swr.native.simd.arith import mad, select, sqrt
from swr.native.simd.value import Value, f32

_SLOPE = 12.92  # of the straight part near black
_KNEE = 0.04045  # the encoded value at which it ends
_SCALE = 1.055

# Coefficients of (x - 1), (x - 1)**2 and so on.
_POWER_4_5 = (0.79989882, -0.082584004, 0.010421259, -0.097420226, -0.12712682, -0.1047701)
_POWER_5_3 = (1.6667544, 0.55760949, -0.046008838, 0.073891435, 0.075248973, 0.060068962)


def _about_one(x: Value, coefficients: Sequence[float]) -> Value:
    distance, total = x - 1.0, f32(coefficients[-1])
    for coefficient in reversed((1.0, *coefficients[:-1])):
        total = mad(total, distance, coefficient)
    return total


def to_linear(encoded: Value) -> Value:
    base = mad(encoded - 1.0, 1 / _SCALE, 1.0)
    curved = base * base * _about_one(sqrt(base), _POWER_4_5)  # base ** 2.4
    return select(encoded <= _KNEE, encoded * (1 / _SLOPE), curved)


def from_linear(linear: Value) -> Value:
    power = _about_one(sqrt(sqrt(linear)), _POWER_5_3)  # linear ** (1 / 2.4)
    return select(linear <= _KNEE / _SLOPE, linear * _SLOPE, mad(power - 1.0, _SCALE, 1.0))
