"""Chooses round tick values along a range, and formats them."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from swr.errors import InputError

_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_SUPERSCRIPTS = str.maketrans("-0123456789", _RAISED)
# A width or precision of four digits, or one that the value itself would give.
_VAST_FIELD = re.compile(r"\{[^{}]*(\d{4}|\{(?<!\{\{))|%[-+ #\d.]*\d{4}|^[^{%]*\d{4}[^{%]*%?$")
_MINUS, _TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"
_SHORT = 6  # characters: a number this long is not worth shortening
_SLACK = 1e-6  # an end of the range that float32 has rounded inwards still gets its tick
_MOST_DIGITS = 16


def linear(low: float, high: float, most: int) -> list[float]:
    """Return the multiples of the finest round step that gives at most `most` ticks, or else the two ends."""
    spacing = high / most - low / most
    if spacing > 1e-15 * max(abs(low), abs(high)):
        for factor in (1, 2, 5, 10, 20):
            step = factor * 10.0 ** math.floor(math.log10(spacing))
            multiples = range(math.ceil(low / step - _SLACK), math.floor(high / step + _SLACK) + 1)
            if 2 <= len(multiples) <= most:
                return [multiple * step for multiple in multiples]
    return sorted({low, high})


def logarithmic(low: float, high: float, most: int) -> list[float]:
    """Return powers of ten; over few decades, 1, 2 and 5 times them; over less than one, linear ticks."""
    first, last = math.ceil(math.log10(low) - _SLACK), math.floor(math.log10(high) + _SLACK)
    if last - first >= 2:
        stride = math.ceil((last - first + 1) / most)
        return [10.0**power for power in range(first, last + 1) if power % stride == 0]
    candidates = (factor * 10.0**power for power in range(first - 1, last + 1) for factor in (1, 2, 5))
    inside = [value for value in candidates if low * (1 - _SLACK) <= value <= high * (1 + _SLACK)]
    return inside if 3 <= len(inside) <= most else linear(low, high, min(most, 5))


def _typeset(number: str, is_log: bool) -> str:
    mantissa, _, power = number.partition("e")
    if power and float(mantissa):
        factor = "" if is_log and mantissa == "1" else mantissa + _TIMES
        mantissa = f"{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"
    return "0" if power and not float(number) else mantissa.replace("-", _MINUS)


def labels(values: Sequence[float], is_log: bool) -> list[str]:
    """Format the ticks with the fewest digits that place each to a hundredth of the gap between them.

    They are all plain, or all have a power of ten if that is shorter as a program would write it.
    """
    gap = min((b - a for a, b in pairwise(values)), default=abs(values[0]) / 100)

    def decimals(value: float, style: str) -> int:
        leeway = (value * min(gap / values[0], 1) if is_log else gap) / 100
        fits = (n for n in range(_MOST_DIGITS) if abs(float(f"{value:.{n}{style}}") - value) <= leeway)
        return next(fits, 2 * _MOST_DIGITS if style == "f" else _MOST_DIGITS)

    def written(style: str) -> list[str]:
        counts = [decimals(value, style) for value in values]
        counts = counts if is_log else [max(counts)] * len(counts)
        return [_typeset(f"{value:z.{n}{style}}", is_log) for value, n in zip(values, counts)]

    def length(words: list[str]) -> int:
        return max(_SHORT, *(len(word.replace(f"{_TIMES}10", "e")) for word in words))

    return min(map(written, "fe"), key=length)


def with_ends(low: float, high: float, values: Sequence[float], is_log: bool) -> list[str]:
    """Format a range's low end, its ticks and its high end. An end has the digits to place it to 1 in 200."""
    inner = labels(values, is_log)

    def end(value: float) -> str:
        leeway = min(value, high - low) / 200 if is_log else high / 200 - low / 200 or abs(value) / 1e4
        if alike := [each for tick, each in zip(values, inner) if abs(tick - value) <= leeway / 20]:
            return alike[0]
        style = "e" if any(each[-1] in _RAISED for each in inner) else "f"
        first = len(inner[0].partition(".")[2]) if style == "f" and not is_log else 0
        words = (f"{value:z.{n}{style}}" for n in range(first, 2 * _MOST_DIGITS))
        return _typeset(
            next((each for each in words if abs(float(each) - value) <= leeway), repr(value)), is_log
        )

    return [end(low), *inner, end(high)]


def single(value: float) -> str:
    """Format a value that stands alone, to four digits or to a whole number."""
    return _typeset(f"{value:z.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:z.4g}", is_log=False)


class Common(NamedTuple):
    """What the numbers along a range leave out: each stands for `offset + number * 10**power`."""

    offset: float = 0.0
    power: int = 0
    words: str = ""

    def without(self, value: float) -> float:
        return (value - self.offset) / 10.0**self.power


def common_to(low: float, high: float, most_letters: int) -> Common:
    """Nothing, unless plain numbers would be longer than this, or would be mostly zeros."""
    size, span = max(abs(low), abs(high)), high - low
    if not (0 < span < math.inf and size > 1e-300):
        return Common()
    decimals = max(1 - math.floor(math.log10(span)), 0)
    letters = (low < 0) + max(math.floor(math.log10(size)) + 1, 1) + decimals + bool(decimals)
    if letters <= most_letters and (size > 1e4 * span or 1e-3 <= size < 1e6):
        return Common()
    step = 10.0 ** math.ceil(math.log10(span) + 1)
    offset = math.floor(low / step) * step if size > 1e3 * span else 0.0
    power = math.floor(math.log10(max(abs(low - offset), abs(high - offset))))
    power = 0 if -3 < power < 5 else power
    factor = f"{_TIMES}10{str(power).translate(_SUPERSCRIPTS)}" if power else ""
    shift = ("+" * (offset > 0) + _typeset(f"{offset:.15g}", is_log=False)) if offset else ""
    return Common(offset, power, f"{factor} {shift}".strip())


def formatted(pattern: str, value: float) -> str:
    """Format a value by a pattern such as `.2f`, `{:.1f} mm` or `%.3g`."""
    try:
        if _VAST_FIELD.search(pattern):
            raise ValueError
        if "{" in pattern:
            return pattern.format(value, x=value)
        return pattern % value if "%" in pattern[:-1] else format(value, pattern)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError(
            f"number_format must be a pattern such as '.2f', '{{:.1f}} mm' or '%.3g', not {pattern!r}"
        ) from None
