"""What the opcodes of doubles and 64-bit integers compute.

A wide source has its first number in x and y, and its second in z and w. A wide result is asked for by
its first channel, 0 or 2.
"""

import operator

from swr.jit.shader.formulas import FORMULAS, Formula, Row, bit_test, division, per_channel
from swr.native.simd.arith import clamp, select, sqrt, to_integer
from swr.native.simd.value import Value, bitcast, f32, f64, i32, i64, u32, u64

_BIAS, _MANTISSA_BITS = 1023, 52
_SAME_AS = {
    "ADD": "DADD U64ADD",
    "MUL": "DMUL U64MUL",
    "DIV": "DDIV",
    "MIN": "DMIN",
    "MAX": "DMAX",
    "MAD": "DMAD",
    "FMA": "DFMA",
    "FRC": "DFRAC",
    "FLR": "DFLR",
    "CEIL": "DCEIL",
    "TRUNC": "DTRUNC",
    "ROUND": "DROUND",
    "IABS": "DABS I64ABS",
    "INEG": "DNEG I64NEG",
    "ISSG": "I64SSG",
    "IMIN": "I64MIN U64MIN",
    "IMAX": "I64MAX U64MAX",
}


def _widening(convert: Formula) -> Row:
    return lambda channels, a: [convert(a[k // 2]) for k in channels]


def _narrowing(convert: Formula) -> Row:
    return lambda channels, a: [convert(a[k % 2 * 2]) for k in channels]


def _shift(shifted: Formula) -> Row:
    return lambda channels, a, b: [shifted(a[k], a[k].type(b[k // 2] & 63)) for k in channels]


def _quotient(a: Value, b: Value) -> Value:
    """Divide 64-bit integers, avoiding the CPU's traps: a zero divisor, and the least number over -1."""
    negates = (b == -1) & (a.type == i64)
    return select(negates, -a, a // select(negates | (b == 0), 1, b))


def _power_of_two(exponent: Value) -> Value:
    return bitcast(i64(exponent + _BIAS) << _MANTISSA_BITS, f64)


def _ldexp(x: Value, exponent: Value) -> Value:
    """`x * 2**exponent` in three steps, the smallest first, so that only the last can round."""
    exponent = clamp(exponent, 3 * (1 - _BIAS), 3 * _BIAS)
    last = clamp(exponent, 1 - _BIAS, _BIAS)
    middle = clamp(exponent - last, 1 - _BIAS, _BIAS)
    return x * _power_of_two(exponent - last - middle) * _power_of_two(middle) * _power_of_two(last)


def frexp(x: Value) -> tuple[Value, Value]:
    """Split doubles into a significand in [0.5, 1) and an exponent. Zero, infinity and NaN get exponent 0."""
    is_denormal, is_plain = abs(x) < 2.0 ** (1 - _BIAS), (x != 0.0) & (abs(x) < float("inf"))
    bits = bitcast(select(is_denormal, x * 2.0**64, x), i64)
    exponent = (bits >> _MANTISSA_BITS & 0x7FF) - (_BIAS - 1)
    significand = bitcast(bits - (exponent << _MANTISSA_BITS), f64)
    return select(is_plain, significand, x), select(is_plain, i32(exponent) - 64 * i32(is_denormal), 0)


WIDE_FORMULAS: dict[str, Row] = {
    **{name: FORMULAS[narrow] for narrow, names in _SAME_AS.items() for name in names.split()},
    "DSSG": per_channel(lambda a: f64(i32(a > 0.0) - i32(a < 0.0))),
    "DRCP": per_channel(lambda a: 1.0 / a),
    "DSQRT": per_channel(sqrt),
    "DRSQ": per_channel(lambda a: 1.0 / sqrt(a)),
    "DLDEXP": per_channel(_ldexp),
    **dict.fromkeys(["DSLT", "I64SLT", "U64SLT"], bit_test(operator.lt)),
    **dict.fromkeys(["DSGE", "I64SGE", "U64SGE"], bit_test(operator.ge)),
    **dict.fromkeys(["DSEQ", "U64SEQ"], bit_test(operator.eq)),
    **dict.fromkeys(["DSNE", "U64SNE"], bit_test(operator.ne)),
    "U64SHL": _shift(operator.lshift),
    **dict.fromkeys(["I64SHR", "U64SHR"], _shift(operator.rshift)),
    "I64DIV": division(_quotient, by_zero=0),
    "U64DIV": division(_quotient, by_zero=-1),
    **dict.fromkeys(["I64MOD", "U64MOD"], division(lambda a, b: a - _quotient(a, b) * b, by_zero=-1)),
    # Conversions
    **dict.fromkeys(["F2D", "I2D", "U2D"], _widening(f64)),
    **dict.fromkeys(["I2I64", "U2I64"], _widening(i64)),
    "F2I64": _widening(lambda a: to_integer(a, i64)),
    "F2U64": _widening(lambda a: to_integer(a, u64)),
    **dict.fromkeys(["D2F", "I642F", "U642F"], _narrowing(f32)),
    "D2I": _narrowing(lambda a: to_integer(a, i32)),
    "D2U": _narrowing(lambda a: to_integer(a, u32)),
    "D2I64": per_channel(lambda a: to_integer(a, i64)),
    "D2U64": per_channel(lambda a: to_integer(a, u64)),
    **dict.fromkeys(["I642D", "U642D"], per_channel(f64)),
}
