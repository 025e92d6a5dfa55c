"""Lays out the orientation axes: three arrows in the bottom left corner, along the world's axes."""

import math
from functools import lru_cache

import numpy as np

from swr.scene.figure.text import Page, Text
from swr.scene.material.texture import Texture
from swr.scene.render.overlay import OverlayQuad, stencil

# In pixels, at a `Page.unit` of 1.
_ARM, _SHAFT, _HEAD, _LETTER_SIZE, _LETTER_GAP = 48, 2.4, 12, 17, 11
REACH = 72  # from its middle to the edges of the picture

_COLORS = {"X": (0.84, 0.19, 0.19, 1.0), "Y": (0.16, 0.60, 0.22, 1.0), "Z": (0.20, 0.42, 0.90, 1.0)}


@lru_cache(maxsize=256)
def _arrow(length: int, head: int, unit: float) -> Texture:
    """Draw an arrow that points right, antialiased by distance to its outline, with a clear border."""
    half_head = _HEAD * unit * 0.4
    x, y = np.meshgrid(np.arange(-2, length + 2) + 0.5, np.arange(-math.ceil(half_head) - 1, half_head + 2))
    shaft = _SHAFT * unit / 2 - np.hypot(x - x.clip(0, length - head), y)
    slant = ((length - x) * half_head - np.abs(y) * head) / math.hypot(half_head, head)
    inside = np.maximum(shaft, np.minimum(slant, x - (length - head)))
    return stencil(np.rint(255 * (inside + 0.5).clip(0, 1)))


def axes_marker(view: np.ndarray, page: Page) -> list[OverlayQuad]:
    """Return the arrows and letters as quads, back to front. An axis seen end-on is only a letter."""
    directions = dict(zip(_COLORS, view[:3, :3].T / math.hypot(*view[2, :3])))
    middle, overlay = np.array([REACH * page.unit, page.height - REACH * page.unit]), []
    for letter, (x, y, _) in sorted(directions.items(), key=lambda item: item[1][2]):
        shortening = math.hypot(x, y)
        length, heading = round(_ARM * page.unit * shortening), np.array([-0.7, 0.7])
        if length >= 2:
            heading = np.array([x, -y]) / shortening
            picture = _arrow(length, page.pixels(_HEAD * shortening), page.unit)
            across, down = heading * picture.pixels.shape[1], heading[::-1] * (-1, 1) * len(picture.pixels)
            corner = middle - 2 * heading - down / 2
            overlay.append(OverlayQuad(picture, _COLORS[letter], tuple(corner), tuple(across), tuple(down)))
        x, y = middle + heading * (length + _LETTER_GAP * page.unit)
        overlay.append(Text(letter, _LETTER_SIZE * page.unit).at(x, y, _COLORS[letter]))
    return overlay
