"""Lays out words as overlay quads, and describes the page that a figure is laid out on."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.scene.material.colors import Rgba
from swr.scene.material.texture import Texture
from swr.scene.render.overlay import OverlayQuad, Point, box, stencil

_FONT = Path(__file__).with_name("fonts") / "DejaVuSans.ttf"


class Page(NamedTuple):
    """The size, scale and text colour of the picture that an overlay is laid out for."""

    width: int
    height: int
    unit: float  # the factor on the usual size of text, bars and axes
    ink: Rgba

    def pixels(self, length: float) -> int:
        return max(round(length * self.unit), 1)


@lru_cache(maxsize=16)
def _font(size: int) -> Any:
    from PIL import ImageFont

    return ImageFont.truetype(_FONT, size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=256)
def _lettering(words: str, size: int) -> Texture:
    from PIL import Image, ImageDraw

    font, lines = _font(size), words.splitlines() or [""]
    widths, line_height = [round(font.getlength(line)) for line in lines], sum(font.getmetrics())
    image = Image.new("L", (max(widths) + 2, line_height * len(lines)))
    for row, (line, width) in enumerate(zip(lines, widths)):
        ImageDraw.Draw(image).text(((image.width - width) // 2, row * line_height), line, 255, font)
    return stencil(np.asarray(image))


class Text:
    """Words at `size` pixels to the em, or smaller if they would be longer than `room`."""

    def __init__(self, words: str, size: float, room: float = 1e4) -> None:
        points = max(round(size), 1)
        length = max((_font(points).getlength(line) for line in words.splitlines()), default=0)
        self._picture = _lettering(words, points if length <= room else max(int(points * room / length), 1))
        self.height, self.width, _ = self._picture.pixels.shape

    def at(self, x: float, y: float, color: Rgba, anchor: Point = (0.5, 0.5)) -> OverlayQuad:
        """Place the text so that `anchor`, in shares of its width and height, lies at (x, y)."""
        left, top = round(x - anchor[0] * self.width), round(y - anchor[1] * self.height)
        return box(left, top, self.width, self.height, color, self._picture)

    def upwards(self, left: int, middle: float, color: Rgba) -> OverlayQuad:
        corner = left, round(middle + self.width / 2)
        return OverlayQuad(self._picture, color, corner, (0, -self.width), (self.height, 0))
