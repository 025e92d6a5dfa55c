"""Kernels that read words and numbers from a text.

The text is a `source.Buffer`, which always has a zero byte after its end. Every loop here stops at
a zero, so none needs to know the length.
"""

import math
from typing import Annotated, Any

from swr.io.records import Fault, Scan
from swr.native.simd.memory import Pointer, table
from swr.native.simd.value import f64, u8
from swr.native.toolchain.kernel import entry_point, kernel

Text = Annotated[Pointer, u8]
Doubles = Annotated[Pointer, f64]

TAB, LINE_FEED, RETURN, SPACE = b"\t\n\r "
HASH, PLUS, COMMA, MINUS, POINT, SLASH, ZERO, NINE, BACKSLASH, LETTER_D, LETTER_E = b"#+,-./09\\de"
QUOTE, LESS_THAN = b'"<'
LOWER_CASE = 0x20

_FULL_MANTISSA = 10**17  # one more digit still fits in 63 bits
_LARGEST_POWER = 308
_SATURATED = 10**15
_EXACT_MANTISSA, _EXACT_POWER = 2**53, 22  # what a float64 holds without rounding
_LARGEST_SPLIT_POWER = 290
_SPLITTER = 2.0**27 + 1


def packed(word: str) -> int:
    """A word of up to eight letters as a number, to compare with what `read_word` returns."""
    return int.from_bytes(word.encode())


_NAN, _INF, _INFINITY = map(packed, ("nan", "inf", "infinity"))
_WINDOWS_NAN = packed("nan(ind)")
LETTER_A, LETTER_Z, OPENING, CLOSING = b"az()"
_MINUS_SIGN, _EN_DASH = map(packed, "\N{MINUS SIGN}\N{EN DASH}")
_DASH_LEAD = _MINUS_SIGN >> 16  # the first of the three bytes of either


def _power_of_ten(exponent: Any) -> Any:
    return table(f64, [float(10**power) for power in range(_LARGEST_POWER + 1)])[exponent]


def _error_of_power(exponent: Any) -> Any:
    errors = [float(10**power - int(float(10**power))) for power in range(_LARGEST_SPLIT_POWER + 1)]
    return table(f64, errors)[exponent]


@kernel
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE


@kernel
def ends_line(byte: int) -> bool:
    return (byte == LINE_FEED) | (byte == RETURN) | (byte == 0)


@kernel
def ends_word(byte: int) -> bool:
    return (byte <= SPACE) | (byte == HASH) | (byte == BACKSLASH) | (byte == LESS_THAN)


@kernel
def skip_line(text: Text, at: int) -> int:
    while not ends_line(text[at]):
        at += 1
    return at


@kernel
def skip_space(text: Text, at: int) -> int:
    """Move to the next word, on this line or a later one."""
    while 0 < text[at] <= SPACE:
        at += 1
    return at


@kernel
def read_word(text: Text, at: int) -> tuple[int, int]:
    """A word in lower case, `packed`, and where it ends. One that is too long gives zero."""
    word, start = 0, at
    while not ends_word(text[at]):
        word = word << 8 | text[at] | LOWER_CASE
        at += 1
    return word if at - start <= 8 else 0, at


@kernel
def read_sign(text: Text, at: int) -> tuple[int, int]:
    byte = text[at]
    if byte == _DASH_LEAD and text[at + 1] != 0:
        character = _DASH_LEAD << 16 | text[at + 1] << 8 | text[at + 2]
        if (character == _MINUS_SIGN) | (character == _EN_DASH):
            return -1, at + 3
    return -1 if byte == MINUS else 1, at + ((byte == MINUS) | (byte == PLUS))


@kernel
def read_integer(text: Text, start: int) -> tuple[int, int]:
    """An integer, which saturates, and where it ends: at `start` if there is none."""
    sign, first = read_sign(text, start)
    value, at = 0, first
    while is_digit(text[at]):
        value = min(10 * value + text[at] - ZERO, _SATURATED)
        at += 1
    return sign * value, at if at > first else start


@kernel
def _read_digits(text: Text, at: int, mantissa: int) -> tuple[int, int, int]:
    """The mantissa with more digits appended, how many of them fitted, and where they end."""
    fitted = 0
    while is_digit(text[at]):
        if mantissa < _FULL_MANTISSA:
            mantissa = 10 * mantissa + text[at] - ZERO
            fitted += 1
        at += 1
    return mantissa, fitted, at


@kernel
def _halves(value: float) -> tuple[float, float]:
    """Two numbers of 26 bits that add up to the value, so that their products are exact."""
    spread = _SPLITTER * value
    high = spread - (spread - value)
    return high, value - high


@kernel
def _long_quotient(mantissa: int, exponent: int) -> float:
    """The mantissa over a power of ten, corrected by the remainder, which Dekker's product gives exactly."""
    rounded, power = float(mantissa), _power_of_ten(exponent)
    quotient = rounded / power
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    remainder = (rounded - product) - (a * c - product + a * d + b * c + b * d)
    remainder += (mantissa - int(rounded)) - quotient * _error_of_power(exponent)
    return quotient + remainder / power


@kernel
def _scaled(mantissa: int, exponent: int) -> float:
    """mantissa x 10^exponent. Any printed float64 from 1e-270 to 1e18 is exact; others within a few ulps."""
    if -_EXACT_POWER <= exponent <= 0 and mantissa <= _EXACT_MANTISSA:
        return mantissa / _power_of_ten(-exponent) if exponent else float(mantissa)
    if -_LARGEST_SPLIT_POWER <= exponent < 0:
        return _long_quotient(mantissa, -exponent)
    first = min(abs(exponent), _LARGEST_POWER)
    power, rest = _power_of_ten(first), _power_of_ten(min(abs(exponent) - first, _LARGEST_POWER))
    return mantissa * power * rest if exponent >= 0 else mantissa / power / rest


@kernel
def _read_named(text: Text, start: int, first: int) -> tuple[float, int]:
    """Infinity or NaN, and where its name ends: at `start` if this is neither."""
    word, at = 0, first
    while at - first < 8 and (
        LETTER_A <= text[at] | LOWER_CASE <= LETTER_Z or OPENING <= text[at] <= CLOSING
    ):
        word, at = word << 8 | text[at] | LOWER_CASE, at + 1
    if (word == _INF) | (word == _INFINITY):
        return math.inf, at
    return math.nan, at if (word == _NAN) | (word == _WINDOWS_NAN) else start


@kernel
def read_decimal(text: Text, start: int, takes_comma: bool) -> tuple[float, int, int]:
    """Read a number. Return it, where it ends (at `start` if there is none), and its decimal mark."""
    sign, first = read_sign(text, start)
    mantissa, fitted, at = _read_digits(text, first, 0)
    digits, mark = at - first, 0
    exponent = digits - fitted
    if text[at] == POINT or (text[at] == COMMA and takes_comma and is_digit(text[at + 1])):
        mark = text[at]
        mantissa, fitted, after = _read_digits(text, at + 1, mantissa)
        digits, exponent, at = digits + after - at - 1, exponent - fitted, after
    if digits == 0:
        value, at = _read_named(text, start, first)
        return sign * value, at, 0
    if LETTER_D <= text[at] | LOWER_CASE <= LETTER_E:  # Fortran writes a double as 1.0D+00
        power, after = read_integer(text, at + 1)
        if after > at + 1:
            exponent, at = exponent + power, after
    return sign * _scaled(mantissa, exponent), at, mark


@kernel
def read_number(text: Text, start: int) -> tuple[float, int]:
    """A word that is a number, and where it ends: at `start` if the word is anything else.

    An exporter that follows its user's locale writes decimal commas.
    """
    value, at, _ = read_decimal(text, start, True)
    return value, at if ends_word(text[at]) else start


@entry_point
def scan_numbers(scan: Scan, text: Text, numbers: Doubles) -> int:
    """Read nothing but numbers, up to the end or `scan.most` of them."""
    at, count = skip_space(text, scan.at), 0
    while at < scan.end and count < scan.most:
        value, after = read_number(text, at)
        if after == at:
            scan.at = at
            return Fault.NOT_A_NUMBER.value
        numbers[count] = value
        at, count = skip_space(text, after), count + 1
    scan.at, scan.count = at, count
    return Fault.NONE.value
