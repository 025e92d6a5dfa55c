"""Each opcode of doubles and 64-bit integers, on one of its two numbers. Nothing here comes from `swr`."""

import math
import operator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from tests.jit.shader.oracles import TRUE, extreme, sign, truncated


class Wide(NamedTuple):
    sources: str  # NumPy's name for the type of each
    result: str
    compute: object
    narrow_channels: tuple = (0, 1)  # where the two numbers lie in an operand of 32 bits


def fused(a, b, c):
    if not all(map(math.isfinite, (a, b))):
        return a * b + c
    if not math.isfinite(c):
        return c
    exact = Fraction(a) * Fraction(b) + Fraction(c)
    if abs(exact) >= 2**1024 - 2**970:
        return math.inf * sign(exact)
    return float(exact) if exact else a * b + c


def integer(dtype, x):
    """Convert to an integer type. A number out of range gives the nearest in range."""
    limits = np.iinfo(dtype)
    return 0 if math.isnan(x) else math.trunc(min(max(x, limits.min), limits.max))


def nearest_single(number):
    """The float32 nearest to an integer, rounded only once."""
    unit = 2 ** max(abs(number).bit_length() - 24, 0)
    return float(round(Fraction(number, unit)) * unit)


def same(dtype, count, function):
    return Wide(" ".join([dtype] * count), dtype, function)


def truth(dtype, compare):
    return Wide(f"{dtype} {dtype}", "u4", lambda a, b: TRUE * compare(a, b), (0, 2))


def to_integer(source, result):
    return Wide(source, result, partial(integer, result))


WIDE_ORACLES = {
    "DABS": same("f8", 1, abs),
    "DNEG": same("f8", 1, operator.neg),
    "DFRAC": same("f8", 1, lambda a: a - np.floor(a)),
    "DTRUNC": same("f8", 1, np.trunc),
    "DCEIL": same("f8", 1, np.ceil),
    "DFLR": same("f8", 1, np.floor),
    "DROUND": same("f8", 1, np.rint),
    "DSSG": same("f8", 1, sign),
    "DRCP": same("f8", 1, lambda a: np.divide(1, a)),
    "DSQRT": same("f8", 1, np.sqrt),
    "DRSQ": same("f8", 1, lambda a: 1 / np.sqrt(a)),
    "DADD": same("f8", 2, operator.add),
    "DMUL": same("f8", 2, operator.mul),
    "DDIV": same("f8", 2, np.divide),
    "DMIN": same("f8", 2, partial(extreme, min)),
    "DMAX": same("f8", 2, partial(extreme, max)),
    "DMAD": same("f8", 3, lambda a, b, c: (fused(a, b, c), a * b + c)),
    "DFMA": same("f8", 3, fused),
    "DLDEXP": Wide("f8 i4", "f8", np.ldexp, (0, 2)),
    "DSEQ": truth("f8", operator.eq),
    "DSNE": truth("f8", operator.ne),
    "DSLT": truth("f8", operator.lt),
    "DSGE": truth("f8", operator.ge),
    "I64ABS": same("i8", 1, abs),
    "I64NEG": same("i8", 1, operator.neg),
    "I64SSG": same("i8", 1, sign),
    "I64MIN": same("i8", 2, min),
    "I64MAX": same("i8", 2, max),
    "I64DIV": same("i8", 2, lambda a, b: truncated(a, b) if b else 0),
    "I64MOD": same("i8", 2, lambda a, b: sign(a) * (abs(a) % abs(b)) if b else -1),
    "U64ADD": same("u8", 2, operator.add),
    "U64MUL": same("u8", 2, operator.mul),
    "U64MIN": same("u8", 2, min),
    "U64MAX": same("u8", 2, max),
    "U64DIV": same("u8", 2, lambda a, b: a // b if b else -1),
    "U64MOD": same("u8", 2, lambda a, b: a % b if b else -1),
    "U64SEQ": truth("u8", operator.eq),
    "U64SNE": truth("u8", operator.ne),
    "U64SLT": truth("u8", operator.lt),
    "U64SGE": truth("u8", operator.ge),
    "I64SLT": truth("i8", operator.lt),
    "I64SGE": truth("i8", operator.ge),
    "U64SHL": Wide("u8 u4", "u8", lambda a, b: a * 2 ** (b % 64)),
    "U64SHR": Wide("u8 u4", "u8", lambda a, b: a // 2 ** (b % 64)),
    "I64SHR": Wide("i8 u4", "i8", lambda a, b: a // 2 ** (b % 64)),
    "F2D": Wide("f4", "f8", float),
    "I2D": Wide("i4", "f8", float),
    "U2D": Wide("u4", "f8", float),
    "I642D": Wide("i8", "f8", float),
    "U642D": Wide("u8", "f8", float),
    "D2F": Wide("f8", "f4", float),
    "I642F": Wide("i8", "f4", nearest_single),
    "U642F": Wide("u8", "f4", nearest_single),
    "I2I64": Wide("i4", "i8", int),
    "U2I64": Wide("u4", "i8", int),
    "D2I": to_integer("f8", "i4"),
    "D2U": to_integer("f8", "u4"),
    "D2I64": to_integer("f8", "i8"),
    "D2U64": to_integer("f8", "u8"),
    "F2I64": to_integer("f4", "i8"),
    "F2U64": to_integer("f4", "u8"),
}
