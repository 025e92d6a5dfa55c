"""Mends numbers that Fortran printed in columns of fixed width.

A number that fills its column touches the one before, and an exponent of three digits loses its letter. Text
is mended only after it has failed to scan, so a clean file pays nothing.
"""

import re
from functools import cache

import numpy as np

# The *form* of a text has one character for all digits, one for signs and one for an exponent's letters.
_FORM = bytes.maketrans(b"123456789-EdD", b"000000000+eee")
_NUMBER = re.compile(
    rb"""\+?(?: (?:0++\.?0*+|\.0++) e\+?0++
              | (?:0++\.0*+|\.0++) (?P<exponent>\+000(?![0.e]))?
              | 0++ | nan | inf(?:inity)? )""",
    re.IGNORECASE | re.VERBOSE,
)
_WORD = re.compile(rb"\S+")


def mended(text: bytes) -> bytes:
    """The text with its lines of numbers put right. Every other line stays as it is."""
    lines = text.translate(_FORM).splitlines(keepends=True)
    missing = np.frombuffer(b"".join(map(cache(_missing_in_line), lines)), np.uint8)
    offsets = np.flatnonzero(missing)
    return np.insert(np.frombuffer(text, np.uint8), offsets, missing[offsets]).tobytes()


def floats_in(text: str) -> list[float]:
    """The numbers of a short text, which may have decimal commas. Anything else in it is a `ValueError`."""
    text = text.replace(",", ".")
    try:
        return list(map(float, text.split()))
    except ValueError:
        return list(map(float, mended(text.encode()).lower().replace(b"d", b"e").split()))


def _missing_in_line(form: bytes) -> bytes:
    """For each character, the one that is missing before it, or zero."""
    missing = bytearray(len(form))
    for word in _WORD.finditer(form):
        if not (numbers := _by_columns(form, *word.span()) or _by_signs(form, *word.span())):
            return bytes(len(form))
        for number in numbers[1:]:
            missing[number.start()] = ord(" ")
        for number in (each for each in numbers if each["exponent"]):
            missing[number.start("exponent")] = ord("e")
    return bytes(missing)


def _by_columns(form: bytes, start: int, end: int) -> list[re.Match[bytes]]:
    """Split a word into numbers as wide as its decimal points are apart. The first may be narrower."""
    last = form.rfind(b".", start, end)
    if (before := form.rfind(b".", start, max(last, 0))) < 0:
        return []
    width = last - before
    found = [_NUMBER.fullmatch(form, max(stop - width, start), stop) for stop in range(end, start, -width)]
    numbers = [number for number in reversed(found) if number and b"." in number[0]]
    return numbers if len(numbers) == len(found) else []


def _by_signs(form: bytes, start: int, end: int) -> list[re.Match[bytes]]:
    """Split a word into numbers, of which each but the first begins with its sign."""
    numbers: list[re.Match[bytes]] = []
    while start < end:
        number = _NUMBER.match(form, start, end)
        if not number or (numbers and not number[0].startswith(b"+")):
            return []
        numbers.append(number)
        start = number.end()
    return numbers
