"""The numbers in the names of files, read by value: `5e-05` is less than `0.0002`, and `t_-1` than `t_0`.

One name cannot tell `step-1` from a negative time, nor `3e8` from hexadecimal, so names are read together.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

_WHOLE = r"\d+"
_DECIMAL = r"\d+\.\d+[de][-+]\d{1,3}(?!\d)|\d+\.?e[-+]\d{1,3}(?![0-9a-f])|\d+(?:\.\d+)?"  # d is Fortran's
_WITH_BARE_EXPONENT = rf"[1-9](?:\.\d+)?e\d{{1,3}}(?!\d)|{_DECIMAL}"
_BEFORE_A_MINUS = tuple("/_=-.([ ")


class ParsedName(NamedTuple):
    words: tuple[str, ...]  # before, between and after the numbers
    numbers: tuple[Decimal, ...]


def _split(number: str, names: Sequence[str]) -> list[list[str]]:
    """Split each name into alternating words and numbers."""
    return [re.split(f"({number})", name.casefold(), flags=re.ASCII) for name in names]


def _with_signs(split: list[list[str]]) -> list[ParsedName]:
    """A dash is a minus if it follows another separator, or if another name has no dash in its place."""
    unsigned = {
        (at, word.removesuffix("+"))
        for parts in split
        for at, word in enumerate(parts[:-1:2])
        if not word.endswith("-")
    }

    def signed(parts: list[str]) -> ParsedName:
        words, numbers = parts[::2], [Decimal(each.replace("d", "e")) for each in parts[1::2]]
        for at, word in enumerate(words[:-1]):
            before, sign = word[:-1], word[-1:]
            is_apart = before.endswith(_BEFORE_A_MINUS) if before else at == 0
            if sign in ("+", "-") and (is_apart or (at, before) in unsigned):
                words[at], numbers[at] = before, numbers[at].copy_negate() if sign == "-" else numbers[at]
        return ParsedName(tuple(words), tuple(numbers))

    return list(map(signed, split))


def _counts_after_the_point(split: list[list[str]]) -> bool:
    """Whether the digits after a point count up, as in a.8, a.9 and a.10, and so are not decimals."""
    numbers = {number for parts in split for number in parts[1::2]}
    fractions = {number.partition(".")[2] for number in numbers} - {"", "0"}
    if any("e" in each or "d" in each for each in numbers) or any(each[0] == "0" for each in fractions):
        return False
    return (
        any(each[-1] == "0" for each in fractions)
        and len({len(each.partition(".")[2]) for each in numbers} - {0}) > 1
    )


def _read(names: Sequence[str]) -> list[ParsedName]:
    split = _split(_WITH_BARE_EXPONENT, names)
    if len({name.words for name in _with_signs(split)}) > 1:
        split = _split(_DECIMAL, names)
    return _with_signs(_split(_WHOLE, names) if _counts_after_the_point(split) else split)


def in_natural_order(names: Sequence[str]) -> list[str]:
    def key(read: ParsedName) -> list[object]:
        return [*(part for pair in zip(read.words, read.numbers) for part in pair), read.words[-1]]

    return [name for _, name in sorted(zip(map(key, _read(names)), names))]


def patterns(names: Sequence[str]) -> list[tuple[str, ...]]:
    """What is left of each name without its numbers."""
    return [name.words for name in _read(names)]


def number_named(name: str) -> float | None:
    """The value of a name that is only a number."""
    return float(name) if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d{1,2})?", name, re.ASCII) else None
