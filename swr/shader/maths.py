"""Functions of a shader's values. They take Python's numbers and tuples too, and work on each component."""

import math
from typing import Any

from swr.errors import ShaderError
from swr.shader.tracing import FRAGMENT, MATERIAL, only_in
from swr.shader.values import Vec, by_kind, dot, each_channel, instruction, promoted, to_float

_TINY = 1e-37


def minimum(a: Any, b: Any) -> Vec:
    """The lesser of two values. If one is NaN, the result is the other."""
    return by_kind("MIN", "IMIN")(a, b)


def maximum(a: Any, b: Any) -> Vec:
    """The greater of two values. If one is NaN, the result is the other."""
    return by_kind("MAX", "IMAX")(a, b)


def clamp(x: Any, low: Any = 0, high: Any = 1) -> Vec:
    """Limit `x` to the range from `low` to `high`. NaN becomes `low`."""
    return minimum(maximum(x, low), high)


def mix(a: Any, b: Any, share: Any) -> Vec:
    """Interpolate linearly, from `a` at a share of 0 to `b` at 1."""
    return instruction("LRP", *promoted(share, b, a, least=float))


def smoothstep(low: Any, high: Any, x: Any) -> Vec:
    share = clamp((to_float(x) - low) / (to_float(high) - low))
    return share * share * (3 - 2 * share)


def floor(x: Any) -> Vec:
    return instruction("FLR", to_float(x))


def ceil(x: Any) -> Vec:
    return instruction("CEIL", to_float(x))


def fract(x: Any) -> Vec:
    return instruction("FRC", to_float(x))


def sign(x: Any) -> Vec:
    return instruction("SSG", to_float(x))


def sqrt(x: Any) -> Vec:
    return each_channel("SQRT", x)


def exp(x: Any) -> Vec:
    return each_channel("EX2", to_float(x) * math.log2(math.e))


def log(x: Any) -> Vec:
    return each_channel("LG2", x) * math.log(2)


def sin(x: Any) -> Vec:
    return each_channel("SIN", x)


def cos(x: Any) -> Vec:
    return each_channel("COS", x)


def length(v: Any) -> Vec:
    return sqrt(dot(v, v))


def normalize(v: Any) -> Vec:
    """Scale a vector to unit length. A zero vector stays zero."""
    return v * each_channel("RSQ", maximum(dot(v, v), _TINY))


def cross(a: Any, b: Any) -> Vec:
    a, b = promoted(a, b, least=float)
    if not a.size == b.size == 3:
        raise ShaderError(f"cross takes values of 3 components, not of {a.size} and {b.size}")
    return a.yzx * b.zxy - a.zxy * b.yzx


def ddx(x: Any) -> Vec:
    """The change in `x` from one pixel to the next in a row."""
    only_in("ddx", FRAGMENT, MATERIAL)
    return instruction("DDX", to_float(x))


def ddy(x: Any) -> Vec:
    """The change in `x` from one row of pixels to the next."""
    only_in("ddy", FRAGMENT, MATERIAL)
    return instruction("DDY", to_float(x))
