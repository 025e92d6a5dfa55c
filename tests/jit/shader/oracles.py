"""Each arithmetic opcode on plain Python numbers. Nothing here comes from `swr`.

A result of None is one that TGSI leaves undefined; a tuple lists several that it allows.
"""

import math
import operator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

TINY = 2.0**-126
TRUE = 0xFFFFFFFF


class Oracle(NamedTuple):
    sources: str  # NumPy's letter for each: f, i or u
    result: str
    compute: object  # four numbers for each source in, four numbers out
    relative: float = 0
    absolute: float = 0


def single(x):
    return float(np.float32(x))


def each(sources, result, function, **tolerance):
    return Oracle(sources, result, lambda *vectors: list(map(function, *vectors)), **tolerance)


def once(sources, result, function, **tolerance):
    return Oracle(sources, result, lambda *vectors: [function(*vectors)] * 4, **tolerance)


def of_x(sources, function, **tolerance):
    return once(sources, "f", lambda *vectors: function(*(vector[0] for vector in vectors)), **tolerance)


def fused(a, b, c):
    if not all(map(math.isfinite, (a, b, c))) or (exact := Fraction(a) * Fraction(b) + Fraction(c)) == 0:
        return single(a * b + c)
    near = np.float32(float(exact))
    if not np.isfinite(near):
        return float(near)
    around = [near, np.nextafter(near, np.float32(np.inf)), np.nextafter(near, np.float32(-np.inf))]
    return float(min(filter(np.isfinite, around), key=lambda x: abs(Fraction(float(x)) - exact)))


def unfused(a, b, c):
    return single(single(a * b) + c)


def dot(count, a, b):
    def total(add_product):
        result = single(a[0] * b[0])
        for k in range(1, count):
            result = add_product(a[k], b[k], result)
        return result

    return total(fused), total(unfused)


def mix(t, a, b):
    rest = single(single(1 - t) * b)
    return fused(t, a, rest), unfused(t, a, rest)


def extreme(choose, a, b):
    if math.isnan(a) or math.isnan(b):
        return b if math.isnan(a) else a
    return (a, b) if a == b else choose(a, b)


def log2(x):
    return -math.inf if abs(x) < TINY else np.log2(x)


def power(base, exponent):
    if exponent == 0:
        return 1.0
    if not (0 <= base < math.inf and math.isfinite(exponent)) or 0 < base < TINY:
        return None
    return np.power(abs(base), exponent)


def angle(function, x):
    return function(x) if abs(x) < 10000 or not math.isfinite(x) else None


def lit(a):
    shine = power(np.fmax(a[1], 0), np.clip(a[3], -128, 128)) if a[0] > 0 else 0.0
    return [1.0, a[0] if a[0] > 0 else 0.0, shine, 1.0]


def log(a):
    x = abs(a[0])
    if not TINY <= x < math.inf:
        return [log2(x), None, log2(x), 1.0]
    fraction, exponent = math.frexp(x)
    return [exponent - 1, 2 * fraction, log2(x), 1.0]


def saturating(rounding, low, high, x):
    return 0 if math.isnan(x) else int(min(max(rounding(x), low), high))


def to_int(rounding):
    return each("f", "i", partial(saturating, rounding, -(2**31), 2**31 - 1))


def pack(count, low, scale):
    def word(a):
        codes = [saturating(np.rint, low * scale, scale, single(x * scale)) for x in a[:count]]
        return int.from_bytes(
            b"".join(c.to_bytes(4 // count, "little", signed=low < 0) for c in codes), "little"
        )

    return once("f", "u", word)


def pack_halves(a):
    return None if np.isnan(a[:2]).any() else int(np.array(a[:2], "f2").view("u4")[0])


def unpack(dtype, decode):
    return Oracle(
        "u", "f", lambda a: [decode(x) for x in np.resize(np.array(a[:1], "u4").view(dtype), 4).tolist()]
    )


def truncated(a, b):
    return math.trunc(Fraction(a, b))


def digits(value):
    """The bits of a word, lowest first."""
    return f"{value & TRUE:032b}"[::-1]


def fits(offset, width):
    return offset >= 0 and width >= 0 and offset + width <= 32


def extract(signed, value, offset, width):
    if not fits(offset, width):
        return None
    field = digits(value)[offset : offset + width]
    return int(field.ljust(32, field[-1] if signed and field else "0")[::-1], 2)


def insert(base, value, offset, width):
    if not fits(offset, width):
        return None
    return int((digits(base)[:offset] + digits(value)[:width] + digits(base)[offset + width :])[::-1], 2)


def sign(x):
    return (x > 0) - (x < 0)


def truth(sources, compare):
    return each(sources, "u", lambda a, b: TRUE * compare(a, b))


ORACLES = {
    "MOV": each("u", "u", lambda a: a),  # not one bit may change, even of a NaN
    "ADD": each("ff", "f", operator.add),
    "MUL": each("ff", "f", operator.mul),
    "DIV": each("ff", "f", np.divide),
    "MAD": each("fff", "f", lambda *abc: (fused(*abc), unfused(*abc))),
    "FMA": each("fff", "f", fused),
    "LRP": each("fff", "f", mix),
    "DP2": once("ff", "f", partial(dot, 2)),
    "DP3": once("ff", "f", partial(dot, 3)),
    "DP4": once("ff", "f", partial(dot, 4)),
    "DST": Oracle("ff", "f", lambda a, b: [1.0, a[1] * b[1], a[2], b[3]]),
    "MIN": each("ff", "f", partial(extreme, min)),
    "MAX": each("ff", "f", partial(extreme, max)),
    "FRC": each("f", "f", lambda a: a - np.floor(a)),
    "FLR": each("f", "f", np.floor),
    "CEIL": each("f", "f", np.ceil),
    "TRUNC": each("f", "f", np.trunc),
    "ROUND": each("f", "f", np.rint),
    "SSG": each("f", "f", sign),
    "CMP": each("fuu", "u", lambda a, b, c: b if a < 0 else c),
    "UCMP": each("uuu", "u", lambda a, b, c: b if a else c),
    "LDEXP": each("fi", "f", lambda a, b: np.ldexp(np.float64(a), b)),
    "RCP": of_x("f", lambda a: np.divide(1, a)),
    "RSQ": of_x("f", lambda a: 1 / np.sqrt(a), relative=2e-7),
    "SQRT": of_x("f", np.sqrt),
    "EX2": of_x("f", np.exp2, relative=3e-7, absolute=TINY),
    "LG2": of_x("f", log2, relative=3e-7),
    "POW": of_x("ff", power, relative=3e-5, absolute=TINY),
    "SIN": of_x("f", partial(angle, np.sin), absolute=3e-7),
    "COS": of_x("f", partial(angle, np.cos), absolute=3e-7),
    "EXP": Oracle(
        "f", "f", lambda a: [np.exp2(np.floor(a[0])), a[0] - np.floor(a[0]), np.exp2(a[0]), 1], 3e-7, TINY
    ),
    "LOG": Oracle("f", "f", log, relative=3e-7),
    "LIT": Oracle("f", "f", lit, relative=3e-5, absolute=TINY),
    "SLT": each("ff", "f", operator.lt),
    "SLE": each("ff", "f", operator.le),
    "SGT": each("ff", "f", operator.gt),
    "SGE": each("ff", "f", operator.ge),
    "SEQ": each("ff", "f", operator.eq),
    "SNE": each("ff", "f", operator.ne),
    "FSLT": truth("ff", operator.lt),
    "FSGE": truth("ff", operator.ge),
    "FSEQ": truth("ff", operator.eq),
    "FSNE": truth("ff", operator.ne),
    "ISLT": truth("ii", operator.lt),
    "ISGE": truth("ii", operator.ge),
    "USLT": truth("uu", operator.lt),
    "USGE": truth("uu", operator.ge),
    "USEQ": truth("uu", operator.eq),
    "USNE": truth("uu", operator.ne),
    "F2I": to_int(np.trunc),
    "ARL": to_int(np.floor),
    "ARR": to_int(np.rint),
    "F2U": each("f", "u", partial(saturating, np.trunc, 0, TRUE)),
    "I2F": each("i", "f", float),
    "U2F": each("u", "f", float),
    "UARL": each("i", "i", lambda a: a),
    "PK2H": once("f", "u", pack_halves),
    "PK2US": pack(2, 0, 65535),
    "PK4B": pack(4, -1, 127),
    "PK4UB": pack(4, 0, 255),
    "UP2H": unpack("f2", float),
    "UP2US": unpack("u2", lambda code: code / 65535),
    "UP4B": unpack("i1", lambda code: max(code, -127) / 127),
    "UP4UB": unpack("u1", lambda code: code / 255),
    "UADD": each("uu", "u", operator.add),
    "UMUL": each("uu", "u", operator.mul),
    "UMAD": each("uuu", "u", lambda a, b, c: a * b + c),
    "IMUL_HI": each("ii", "i", lambda a, b: a * b // 2**32),
    "UMUL_HI": each("uu", "u", lambda a, b: a * b // 2**32),
    "IDIV": each("ii", "i", lambda a, b: truncated(a, b) if b else 0),
    "MOD": each("ii", "i", lambda a, b: sign(a) * (abs(a) % abs(b)) if b else TRUE),
    "UDIV": each("uu", "u", lambda a, b: a // b if b else TRUE),
    "UMOD": each("uu", "u", lambda a, b: a % b if b else TRUE),
    "INEG": each("i", "i", operator.neg),
    "IABS": each("i", "i", abs),
    "ISSG": each("i", "i", sign),
    "IMIN": each("ii", "i", min),
    "IMAX": each("ii", "i", max),
    "UMIN": each("uu", "u", min),
    "UMAX": each("uu", "u", max),
    "NOT": each("u", "u", lambda a: TRUE - a),
    "AND": each("uu", "u", operator.and_),
    "OR": each("uu", "u", operator.or_),
    "XOR": each("uu", "u", operator.xor),
    "SHL": each("uu", "u", lambda a, b: a * 2 ** (b % 32)),
    "ISHR": each("iu", "i", lambda a, b: a // 2 ** (b % 32)),
    "USHR": each("uu", "u", lambda a, b: a // 2 ** (b % 32)),
    "IBFE": each("iii", "i", partial(extract, True)),
    "UBFE": each("uii", "u", partial(extract, False)),
    "BFI": each("uuii", "u", insert),
    "BREV": each("u", "u", lambda a: int(digits(a), 2)),
    "POPC": each("u", "u", lambda a: digits(a).count("1")),
    "LSB": each("u", "i", lambda a: digits(a).find("1")),
    "UMSB": each("u", "i", lambda a: digits(a).rfind("1")),
    "IMSB": each("i", "i", lambda a: digits(a).rfind("0" if a < 0 else "1")),
}
