"""A colour bar: a framed ramp, ticks that include its two ends, and a label.

The room that it takes does not depend on its numbers or its label, so figures with one camera have one scale.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swr.scene.annotation import ticks
from swr.scene.annotation.marks import Mark, Page, Patch, Ramp, Rect, Words, outline
from swr.scene.annotation.text import measured
from swr.scene.material import colormaps, opacities
from swr.scene.material.colors import Rgba
from swr.scene.objects.scalar_range import Scale

# In pixels, at a `Page.unit` of 1.
_THICKNESS, _TICK, _GAP, _NUMBERS, _LABEL_SIZE, _LINE, _MARGIN = 20, 5, 5, 72, 19, 23, 12
_SHARE_OF_PAGE = 0.6
_MOST_TICKS, _MOST_LETTERS = 9, 7
_LEAST_FILL = 0.3  # of the thickness, so that the colours of clear values can still be read


def colors_at(scale: Scale, shares: np.ndarray) -> np.ndarray:
    return colormaps.colors_of(scale.palette, shares)


def values_at(scale: Scale, shares: np.ndarray) -> np.ndarray:
    low, high = scale.clim
    return low * (high / low) ** shares if scale.is_log else low * (1 - shares) + high * shares


def fills_at(scale: Scale, shares: np.ndarray) -> np.ndarray:
    """How much of the ramp's thickness has colour: all of it where the opacity is greatest."""
    if not scale.opacities:
        return np.ones_like(shares)
    alpha = opacities.at(scale.opacities, values_at(scale, shares))
    return _LEAST_FILL + (1 - _LEAST_FILL) * alpha / (alpha.max() or 1)


def share_of(scale: Scale, value: float) -> float:
    low, high, value = (math.log(each) if scale.is_log else each / 2 for each in (*scale.clim, value))
    return (value - low) / (high - low) if low < high else 0.5


def _round_values(scale: Scale, most: int) -> list[float]:
    (low, high), bands = scale.clim, scale.palette.bands
    if bands and low < high:
        strides = [stride for stride in range(1, bands + 1) if bands // stride < most]
        stride = next((each for each in strides[: strides[0] + 1] if bands % each == 0), strides[0])
        return (np.geomspace if scale.is_log else np.linspace)(low, high, bands + 1)[::stride].tolist()
    return (ticks.logarithmic if scale.is_log else ticks.linear)(low, high, most)


class Numbers(NamedTuple):
    words: dict[float, str]  # by value
    common: ticks.Common


def numbers_of(scale: Scale, pattern: str | None, length: float, extent: Callable[[str], float]) -> Numbers:
    """As many round numbers as fit between the ends of a bar, given how much of its length each takes."""
    low, high = scale.clim
    common = ticks.Common() if pattern or scale.is_log else ticks.common_to(low, high, _MOST_LETTERS)

    def apart(first: tuple[float, str], second: tuple[float, str], spread: float) -> bool:
        distance = (share_of(scale, second[0]) - share_of(scale, first[0])) * length
        return distance >= spread * (extent(first[1]) + extent(second[1])) / 2

    for most in range(_MOST_TICKS, 1, -1):
        values = _round_values(scale, most)
        if pattern:
            words = [ticks.formatted(pattern, value) for value in (low, *values, high)]
        else:
            rest = list(map(common.without, values))
            words = ticks.with_ends(common.without(low), common.without(high), rest, scale.is_log)
        first, *inner, last = zip((low, *values, high), words)
        if all(apart(*pair, 1.4) for pair in pairwise(inner)):
            break
    inner = [each for each in inner if apart(first, each, 1) and apart(each, last, 1)]
    return Numbers(dict([first, *inner, last]), common)


def _numbers_width(pattern: str | None, page: Page) -> int:
    return max(page.pixels(_NUMBERS), measured(ticks.formatted(pattern, -88.8), page.em)[0] if pattern else 0)


def room_for_bar(is_upright: bool, pattern: str | None, page: Page) -> int:
    """The width of one that is upright, or else the height."""
    numbers = _numbers_width(pattern, page) if is_upright else page.pixels(_LINE)
    return numbers + page.pixels(_THICKNESS + _TICK + 2 * _GAP * is_upright + _LINE + _MARGIN)


def _swatches(scale: Scale, ramp: Rect, is_upright: bool, page: Page) -> list[Mark]:
    """The colours that lie outside the ramp, in line with it."""
    table, gap, side = colormaps.table(scale.palette) / 255, page.pixels(_GAP), page.pixels(14)
    marks: list[Mark] = []

    def add(row: int, beyond: int) -> Rect:
        """`beyond` is how far its near side lies past the high end, or if it is negative, before the low."""
        if is_upright:
            top = ramp.top - beyond - side if beyond > 0 else ramp.bottom - beyond
            rect = ramp._replace(top=top, bottom=top + side)
        else:
            left = ramp.right + beyond if beyond > 0 else ramp.left + beyond - side
            rect = ramp._replace(left=left, right=left + side)
        marks.extend([Patch(rect, tuple(table[row])), *outline(rect, page)])
        return rect

    if scale.palette.above is not None:
        add(-2, gap)
    if has_below := scale.palette.below is not None:
        add(0, -gap)
    if scale.has_nan:
        left, top, right, bottom = add(-1, -3 * gap - (gap + side) * has_below)
        x, anchor = (right + 2 * gap, 0) if is_upright else (left - gap, 1)
        marks.append(Words("NaN", x, (top + bottom) / 2, page.em, page.ink, (anchor, 0.5)))
    return marks


def rest_of_ramp(page: Page) -> Rgba:
    red, green, blue = (0.93 * paper + 0.07 * ink for paper, ink in zip(page.paper, page.ink[:3]))
    return red, green, blue, 1.0


@lru_cache(maxsize=16)
def upright_bar(scale: Scale, label: str, pattern: str | None, page: Page, slot: Rect) -> list[Mark]:
    line, thickness, tick, gap = map(page.pixels, (1, _THICKNESS, _TICK, _GAP))
    length, room = round((slot.bottom - slot.top) * _SHARE_OF_PAGE), _numbers_width(pattern, page)
    words, common = numbers_of(scale, pattern, length, lambda _: 1.2 * page.em)
    size = min(Words(each, 0, 0, page.em, page.ink).within(room).size for each in words.values())
    width = max(measured(each, size)[0] for each in [*words.values(), *["NaN"] * scale.has_nan])
    left, top = slot.left + room - width, (slot.top + slot.bottom - length) // 2
    ramp = Rect(left, top, right := left + thickness, top + length)
    marks: list[Mark] = [Ramp(ramp, scale, True, rest_of_ramp(page)), *outline(ramp, page)]
    for value, number in words.items():
        row = top - line + round((length + line) * (1 - share_of(scale, value)))
        marks.append(Patch(Rect(right, row, right + line + tick, row + line), page.ink))
        marks.append(Words(number, right + tick + gap, row + line / 2, size, page.ink, (0, 0.5)))
    marks += _swatches(scale, ramp, True, page)
    caption = Words(
        label, right + tick + 2 * gap + width, top + length / 2, _LABEL_SIZE * page.unit, page.ink
    )
    if common.words:
        above = top - page.pixels(12 + 12 * (scale.palette.above is not None))
        marks.append(Words(common.words, left, above, page.em, page.ink, (0, 1)).within(caption.x - left))
    upwards = caption._replace(anchor=(0, 0.5), is_upwards=True).within(0.94 * (slot.bottom - slot.top))
    return [*marks, upwards] if label else marks


@lru_cache(maxsize=16)
def level_bar(scale: Scale, label: str, pattern: str | None, page: Page, slot: Rect) -> list[Mark]:
    line, thickness, tick, gap = map(page.pixels, (1, _THICKNESS, _TICK, _GAP))
    length = round((slot.right - slot.left) * _SHARE_OF_PAGE)
    words, common = numbers_of(
        scale, pattern, length, lambda each: measured(each, page.em)[0] + 0.4 * page.em
    )
    left, top = (slot.left + slot.right - length) // 2, slot.top + gap
    ramp = Rect(left, top, left + length, bottom := top + thickness)
    marks: list[Mark] = [Ramp(ramp, scale, False, rest_of_ramp(page)), *outline(ramp, page)]
    for value, number in words.items():
        column = left - line + round((length + line) * share_of(scale, value))
        marks.append(Patch(Rect(column, bottom, column + line, bottom + line + tick), page.ink))
        below = Words(number, column + line / 2, bottom + line + tick, page.em, page.ink, (0.5, 0))
        marks.append(below.within(0.6 * length))
    marks += _swatches(scale, ramp, False, page)
    if common.words:
        after = ramp.right + page.pixels(8 + 20 * (scale.palette.above is not None))
        beside = Words(common.words, after, top + thickness / 2, page.em, page.ink, (0, 0.5))
        marks.append(beside.within(slot.right - after))
    caption = Words(
        label, left + length / 2, bottom + page.pixels(_TICK + _LINE), _LABEL_SIZE * page.unit, page.ink
    )
    return (
        [*marks, caption._replace(anchor=(0.5, 0)).within(0.94 * (slot.right - slot.left))]
        if label
        else marks
    )
