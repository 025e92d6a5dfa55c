"""Lays out a colour bar as overlay quads: a framed ramp, numbered ticks and a label that reads upwards."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swr.scene.figure import ticks
from swr.scene.figure.text import Page, Text
from swr.scene.material import colormaps
from swr.scene.material.colors import WHITE
from swr.scene.material.texture import Texture
from swr.scene.objects.scalar_range import Scale
from swr.scene.render.overlay import OverlayQuad, box

# In pixels, at a `Page.unit` of 1.
_WIDTH, _TICK, _GAP, _NUMBER_SIZE, _LABEL_SIZE = 22, 5, 5, 17, 19
_SHARE_OF_HEIGHT = 0.62
_MOST_TICKS = 9


class Bar(NamedTuple):
    """A colour bar's overlay quads, with its left edge at x = 0, and its width."""

    overlay: list[OverlayQuad]
    width: int

    def at(self, left: int) -> list[OverlayQuad]:
        return [quad._replace(corner=(quad.corner[0] + left, quad.corner[1])) for quad in self.overlay]


def _tick_values(scale: Scale, most: int) -> list[float]:
    (low, high), bands = scale.clim, scale.palette.bands
    if bands and low < high:
        strides = [stride for stride in range(1, bands + 1) if bands // stride < most]
        stride = next((each for each in strides[: strides[0] + 1] if bands % each == 0), strides[0])
        return (np.geomspace if scale.is_log else np.linspace)(low, high, bands + 1)[::stride].tolist()
    return (ticks.logarithmic if scale.is_log else ticks.linear)(low, high, min(most, _MOST_TICKS))


def _share(scale: Scale, value: float) -> float:
    low, high, value = (math.log(each) if scale.is_log else each / 2 for each in (*scale.clim, value))
    return (value - low) / (high - low) if low < high else 0.5


def _framed(page: Page, top: int, colors: np.ndarray) -> list[OverlayQuad]:
    """Return the quads of an outlined box that has one of `colors` in each row of pixels."""
    line, width, height = page.pixels(1), page.pixels(_WIDTH), len(colors)
    across = [box(0, y, width, line, page.ink) for y in (top - line, top + height)]
    upright = [box(x, top, line, height, page.ink) for x in (0, width - line)]
    return [box(0, top, width, height, WHITE, Texture(colors[:, None])), *across, *upright]


@lru_cache(maxsize=16)
def color_bar(scale: Scale, label: str, number_format: str | None, page: Page) -> Bar:
    table, palette, size = colormaps.table(scale.palette), scale.palette, _NUMBER_SIZE * page.unit
    line, width, tick, gap = map(page.pixels, (1, _WIDTH, _TICK, _GAP))
    height = round(page.height * _SHARE_OF_HEIGHT)
    top, steps = (page.height - height) // 2, table[1:-2]
    overlay = _framed(page, top, steps[((np.arange(height)[::-1] + 0.5) / height * len(steps)).astype(int)])

    values = _tick_values(scale, max(int(height / (1.7 * size)), 2))
    if number_format is None:
        words = ticks.labels(values, scale.is_log)
    else:
        words = [ticks.formatted(number_format, value) for value in values]
    rows = [top - line + round((height + line) * (1 - _share(scale, value))) for value in values]
    overlay += [box(width, row, tick, line, page.ink) for row in rows]
    numbers = [(Text(word, size), row + line / 2) for word, row in zip(words, rows)]

    # Swatches, for the colours that lie outside the ramp.
    side, bottom = page.pixels(_NUMBER_SIZE - 3), top + height
    if palette.above is not None:
        overlay += _framed(page, top - gap - side, table[[-2] * side])
    if palette.below is not None:
        overlay += _framed(page, bottom + gap, table[[0] * side])
        bottom += gap + side
    if scale.has_nan:
        overlay += _framed(page, bottom + 3 * gap, table[[-1] * side])
        numbers.append((Text("NaN", size), bottom + 3 * gap + side / 2))

    overlay += [text.at(width + tick + gap, y, page.ink, anchor=(0, 0.5)) for text, y in numbers]
    width += tick + gap + max(text.width for text, _ in numbers)
    if not label:
        return Bar(overlay, width)
    caption = Text(label, _LABEL_SIZE * page.unit, room=0.94 * page.height)
    overlay.append(caption.upwards(width + gap, page.height / 2, page.ink))
    return Bar(overlay, width + gap + caption.height)
