"""What each arithmetic opcode computes.

A row takes the channels to compute and the sources, already swizzled and of the types in the opcode's
signature, and returns a value for each of those channels. The emitter does saturation and masks.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from swr.native.simd import arith, transcendental
from swr.native.simd.arith import clamp, floor, maximum, minimum, rint, select
from swr.native.simd.half import float_to_half, half_to_float
from swr.native.simd.lanes import shuffle
from swr.native.simd.value import (
    Operand,
    Scalar,
    Value,
    bitcast,
    constant,
    f32,
    f64,
    i32,
    i64,
    lane_count,
    u32,
    u64,
)


class Vec4(NamedTuple):
    x: Value
    y: Value
    z: Value
    w: Value


Formula = Callable[..., Value]
Row = Callable[..., list[Value]]
Factors = Callable[[Value, Value], tuple[Value, Value]]


def per_channel(formula: Formula) -> Row:
    return lambda channels, *sources: [formula(*(each[k] for each in sources)) for k in channels]


def replicated(formula: Formula) -> Row:
    return lambda channels, *sources: [formula(*sources)] * len(channels)


def scalar(formula: Formula) -> Row:
    return replicated(lambda *sources: formula(*(each.x for each in sources)))


def separately(*formulas: Formula) -> Row:
    return lambda channels, *sources: [formulas[k](*sources) for k in channels]


def all_ones(condition: Value) -> Value:
    """Turn a condition into TGSI's integer boolean: all ones, or zero."""
    return -i32(condition)


def _float_test(compare: Formula) -> Row:
    return per_channel(lambda a, b: select(compare(a, b), 1.0, 0.0))


def bit_test(compare: Formula) -> Row:
    return per_channel(lambda a, b: all_ones(compare(a, b)))


def _one(*sources: Vec4) -> Value:
    return constant(1.0, f32, lane_count())


def _ignoring_nan(extreme: Formula) -> Row:
    return per_channel(lambda a, b: select(b != b, a, extreme(a, b)))


def _specular(a: Vec4) -> Value:
    return select(a.x > 0.0, transcendental.pow(maximum(a.y, 0.0), clamp(a.w, -128.0, 128.0)), 0.0)


def _exponent(x: Value) -> Value:
    """floor(log2 |x|), from the bits: rounding in `log2` would be one too high just below a power of two."""
    field = bitcast(abs(x), i32) >> 23
    return select((field == 0) | (field == 255), transcendental.log2(abs(x)), f32(field - 127))


def _significand(x: Value) -> Value:
    return bitcast(bitcast(x, u32) & 0x007FFFFF | 0x3F800000, f32)


def _ldexp(x: Value, exponent: Value) -> Value:
    """`x * 2**exponent`, in double precision, where one factor can span all of `f32`'s range."""
    return f32(f64(x) * bitcast(i64(clamp(exponent, -300, 300) + 1023) << 52, f64))


def _quad_difference(step: int) -> Row:
    """A derivative within a quad: the lane with bit `step` set in its index, less the lane without it."""

    def difference(value: Value) -> Value:
        lanes = range(value.lanes)
        return shuffle(value, [k | step for k in lanes]) - shuffle(value, [k & ~step for k in lanes])

    return per_channel(difference)


def _to_signed(x: Value) -> Value:
    """Convert floats to `i32`. TGSI leaves overflow open: here it saturates, and NaN gives zero."""
    return select(x >= 2.0**31, 2**31 - 1, i32(maximum(select(x == x, x, 0.0), -(2.0**31))))


def _to_unsigned(x: Value) -> Value:
    return select(x >= 2.0**32, 2**32 - 1, u32(maximum(x, 0.0)))


def _pack(bits: int, encode: Formula) -> Row:
    def pack(a: Vec4) -> Value:
        fields = [(u32(encode(a[k])) & (1 << bits) - 1) << bits * k for k in range(32 // bits)]
        return reduce(operator.or_, fields)

    return replicated(pack)


def _unpack(bits: int, element: Scalar, decode: Formula) -> Row:
    def field(word: Value, channel: int) -> Value:
        return element(word) << (32 - bits - bits * channel % 32) >> (32 - bits)

    return lambda channels, a: [decode(field(a.x, k)) for k in channels]


def _normalized(low: float, scale: float) -> Formula:
    return lambda x: i32(rint(clamp(select(x == x, x, 0.0), low, 1.0) * scale))


def _quotient(a: Value, b: Value) -> Value:
    """Divide integers as doubles, for lack of a vector opcode. It is exact, and zero gives bits, no trap."""
    quotient = a.type(f64(a) / f64(b))
    return select(b == -1, -a, quotient) if a.type == i32 else quotient


def division(formula: Formula, by_zero: int) -> Row:
    return per_channel(lambda a, b: select(b == 0, by_zero, formula(a, b)))


def _remainder(a: Value, b: Value) -> Value:
    return a - _quotient(a, b) * b


def _extract(value: Value, offset: Value, bits: Value) -> Value:
    return select(bits == 0, 0, value << (32 - offset - bits & 31) >> (32 - bits & 31))


def _insert(base: Value, insert: Value, offset: Value, bits: Value) -> Value:
    window = select(bits >= 32, -1, (1 << (bits & 31)) - 1) << (offset & 31)
    return insert << (offset & 31) & window | base & ~window


def _highest_bit(a: Value) -> Value:
    return 31 - arith.leading_zeros(a)


def _products(factors: Factors) -> dict[str, Row]:
    """The opcodes that multiply floats. Each pair of factors passes through `factors` first."""

    def mul(a: Value, b: Value) -> Value:
        return operator.mul(*factors(a, b))

    def mad(a: Value, b: Value, c: Operand) -> Value:
        return arith.mad(*factors(a, b), c)

    def dot(a: Sequence[Value], b: Sequence[Value]) -> Value:
        return mad(a[-1], b[-1], dot(a[:-1], b[:-1])) if len(a) > 1 else mul(a[0], b[0])

    return {
        "MUL": per_channel(mul),
        "MAD": per_channel(mad),
        "FMA": per_channel(lambda a, b, c: arith.fma(*factors(a, b), c)),
        "LRP": per_channel(lambda t, a, b: mad(t, a, mul(1.0 - t, b))),
        "DP2": replicated(lambda a, b: dot(a[:2], b[:2])),
        "DP3": replicated(lambda a, b: dot(a[:3], b[:3])),
        "DP4": replicated(dot),
        "DST": separately(_one, lambda a, b: mul(a.y, b.y), lambda a, b: a.z, lambda a, b: b.w),
    }


FORMULAS: dict[str, Row] = _products(lambda a, b: (a, b)) | {
    # Floats
    "MOV": per_channel(lambda a: a),
    "ADD": per_channel(operator.add),
    "DIV": per_channel(operator.truediv),
    "MIN": _ignoring_nan(minimum),
    "MAX": _ignoring_nan(maximum),
    "FRC": per_channel(lambda a: a - floor(a)),
    "FLR": per_channel(floor),
    "CEIL": per_channel(arith.ceil),
    "TRUNC": per_channel(arith.trunc),
    "ROUND": per_channel(rint),
    "SSG": per_channel(lambda a: select(a > 0.0, 1.0, select(a < 0.0, -1.0, 0.0))),
    "CMP": per_channel(lambda test, a, b: select(test < 0.0, a, b)),
    "LDEXP": per_channel(_ldexp),
    "RCP": scalar(lambda a: 1.0 / a),
    "RSQ": scalar(lambda a: 1.0 / arith.sqrt(a)),
    "SQRT": scalar(arith.sqrt),
    "EX2": scalar(transcendental.exp2),
    "LG2": scalar(transcendental.log2),
    "POW": scalar(transcendental.pow),
    "SIN": scalar(transcendental.sin),
    "COS": scalar(transcendental.cos),
    "EXP": separately(
        lambda a: transcendental.exp2(floor(a.x)),
        lambda a: a.x - floor(a.x),
        lambda a: transcendental.exp2(a.x),
        _one,
    ),
    "LOG": separately(
        lambda a: _exponent(a.x), lambda a: _significand(a.x), lambda a: transcendental.log2(abs(a.x)), _one
    ),
    "LIT": separately(_one, lambda a: maximum(a.x, 0.0), _specular, _one),
    "DDX": _quad_difference(1),
    "DDY": _quad_difference(2),
    "DDX_FINE": _quad_difference(1),
    "DDY_FINE": _quad_difference(2),
    # Comparisons
    "SLT": _float_test(operator.lt),
    "SLE": _float_test(operator.le),
    "SGT": _float_test(operator.gt),
    "SGE": _float_test(operator.ge),
    "SEQ": _float_test(operator.eq),
    "SNE": _float_test(operator.ne),
    **dict.fromkeys(["FSLT", "ISLT", "USLT"], bit_test(operator.lt)),
    **dict.fromkeys(["FSGE", "ISGE", "USGE"], bit_test(operator.ge)),
    **dict.fromkeys(["FSEQ", "USEQ"], bit_test(operator.eq)),
    **dict.fromkeys(["FSNE", "USNE"], bit_test(operator.ne)),
    "UCMP": per_channel(lambda test, a, b: select(test != 0, a, b)),
    # Conversions and packing
    "F2I": per_channel(_to_signed),
    "F2U": per_channel(_to_unsigned),
    "I2F": per_channel(f32),
    "U2F": per_channel(f32),
    "ARL": per_channel(lambda a: _to_signed(floor(a))),
    "ARR": per_channel(lambda a: _to_signed(rint(a))),
    "UARL": per_channel(lambda a: a),
    "PK2H": _pack(16, float_to_half),
    "PK2US": _pack(16, _normalized(0.0, 65535.0)),
    "PK4B": _pack(8, _normalized(-1.0, 127.0)),
    "PK4UB": _pack(8, _normalized(0.0, 255.0)),
    "UP2H": _unpack(16, u32, half_to_float),
    "UP2US": _unpack(16, u32, lambda field: f32(field) / 65535.0),
    "UP4B": _unpack(8, i32, lambda field: maximum(f32(field) / 127.0, -1.0)),
    "UP4UB": _unpack(8, u32, lambda field: f32(field) / 255.0),
    # Integers
    "UADD": per_channel(operator.add),
    "UMUL": per_channel(operator.mul),
    "UMAD": per_channel(lambda a, b, c: a * b + c),
    "IMUL_HI": per_channel(lambda a, b: i32(i64(a) * i64(b) >> 32)),
    "UMUL_HI": per_channel(lambda a, b: u32(u64(a) * u64(b) >> 32)),
    "IDIV": division(_quotient, by_zero=0),
    "UDIV": division(_quotient, by_zero=-1),
    "MOD": division(_remainder, by_zero=-1),
    "UMOD": division(_remainder, by_zero=-1),
    "INEG": per_channel(operator.neg),
    "IABS": per_channel(abs),
    "ISSG": per_channel(lambda a: clamp(a, -1, 1)),
    **dict.fromkeys(["IMIN", "UMIN"], per_channel(minimum)),
    **dict.fromkeys(["IMAX", "UMAX"], per_channel(maximum)),
    # Bits
    "NOT": per_channel(operator.invert),
    "AND": per_channel(operator.and_),
    "OR": per_channel(operator.or_),
    "XOR": per_channel(operator.xor),
    "SHL": per_channel(lambda a, b: a << (b & 31)),
    **dict.fromkeys(["ISHR", "USHR"], per_channel(lambda a, b: a >> (b & 31))),
    **dict.fromkeys(["IBFE", "UBFE"], per_channel(_extract)),
    "BFI": per_channel(_insert),
    "BREV": per_channel(arith.reverse_bits),
    "POPC": per_channel(arith.popcount),
    "LSB": per_channel(lambda a: select(a == 0, -1, arith.trailing_zeros(a))),
    "UMSB": per_channel(_highest_bit),
    "IMSB": per_channel(lambda a: _highest_bit(a ^ a >> 31)),
}

# Under MUL_ZERO_WINS, zero times anything is zero, even times infinity or NaN.
ZERO_WINS_FORMULAS = FORMULAS | _products(lambda a, b: (select(b == 0.0, 0.0, a), select(a == 0.0, 0.0, b)))
