"""Turns marks into the quads of an overlay."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from swr.scene.annotation import text
from swr.scene.annotation.colorbar import colors_at, fills_at
from swr.scene.annotation.marks import Dot, Mark, Patch, Ramp, Rect, Stroke, Words
from swr.scene.material.colors import WHITE, Rgba
from swr.scene.material.texture import Texture
from swr.scene.objects.scalar_range import Scale
from swr.scene.render.overlay import SOLID, OverlayQuad, box, stencil

HEAD_WIDTH = 0.8  # of an arrow's head, over its length
BACKING = 0.15  # ems around words


def _inside(distances: np.ndarray) -> Texture:
    """Antialias a shape by how far inside its outline each pixel is."""
    return stencil(np.rint(255 * (distances + 0.5).clip(0, 1)))


def _filling(rect: Rect, color: Rgba, picture: Texture = SOLID) -> OverlayQuad:
    left, top, right, bottom = map(round, rect)
    return box(left, top, right - left, bottom - top, color, picture)


@lru_cache(maxsize=256)
def _lettering(words: str, size: int) -> Texture:
    return stencil(text.lettering(words, size))


def _words(words: Words) -> Iterator[OverlayQuad]:
    picture, (left, top, _, bottom) = _lettering(words.text, text.whole_size(words.size)), words.rect
    height, width, _ = picture.pixels.shape
    if words.backing:
        yield _filling(words.rect.grown(BACKING * words.size), words.backing)
    if words.is_upwards:
        yield OverlayQuad(picture, words.color, (round(left), round(bottom)), (0, -width), (height, 0))
    else:
        yield box(round(left), round(top), width, height, words.color, picture)


@lru_cache(maxsize=256)
def _arrow(length: int, head: int, width: float) -> Texture:
    """Draw one that points right, with a clear border."""
    reach = math.ceil(max(half_head := head * HEAD_WIDTH / 2, width / 2)) + 1
    x, y = np.meshgrid(np.arange(-2, length + 2) + 0.5, np.arange(-reach, reach + 1))
    shaft = width / 2 - np.hypot(x - x.clip(0, length - head), y)
    slant = ((length - x) * half_head - np.abs(y) * head) / math.hypot(half_head, head) if head else -1
    return _inside(np.maximum(shaft, np.minimum(slant, x - (length - head))))


def _along(line: Stroke, picture: Texture, thickness: float, beyond: float) -> Iterator[OverlayQuad]:
    if length := math.dist(line.start, line.end):
        heading = np.subtract(line.end, line.start) / length
        across, down = heading * (length + 2 * beyond), heading[::-1] * (-1, 1) * thickness
        corner = line.start - beyond * heading - down / 2
        yield OverlayQuad(picture, line.color, tuple(corner), tuple(across), tuple(down))


def _stroke(line: Stroke) -> Iterator[OverlayQuad]:
    picture = _arrow(round(math.dist(line.start, line.end)), round(line.head), line.width)
    return _along(line, picture, len(picture.pixels), 2)


@lru_cache(maxsize=16)
def _disc(radius: float) -> Texture:
    steps = np.arange(-math.ceil(radius) - 1, math.ceil(radius) + 2)
    return _inside(radius - np.hypot(*np.meshgrid(steps, steps)))


def _dot(dot: Dot) -> Iterator[OverlayQuad]:
    side = len((picture := _disc(dot.radius)).pixels)
    yield OverlayQuad(picture, dot.color, (dot.x - side / 2, dot.y - side / 2), (side, 0), (0, side))


@lru_cache(maxsize=16)
def _gradient(scale: Scale, length: int, thickness: int, rest: Rgba, is_upright: bool) -> Texture:
    shares = (np.arange(length) + 0.5) / length
    filled = (fills_at(scale, shares)[:, None] * thickness - np.arange(thickness)).clip(0, 1)[..., None]
    pixels = np.rint(filled * colors_at(scale, shares)[:, None] + (1 - filled) * np.multiply(rest, 255))
    return Texture((pixels if is_upright else pixels.swapaxes(0, 1))[::-1].astype(np.uint8))


def _ramp(ramp: Ramp) -> Iterator[OverlayQuad]:
    left, top, right, bottom = map(round, ramp.rect)
    sides = (bottom - top, right - left)[:: 1 if ramp.is_upright else -1]
    yield _filling(ramp.rect, WHITE, _gradient(ramp.scale, *sides, ramp.rest, ramp.is_upright))


_PAINTERS: dict[type, Callable[[Any], Iterable[OverlayQuad]]] = {
    Words: _words,
    Stroke: _stroke,
    Dot: _dot,
    Patch: lambda patch: [_filling(*patch)],
    Ramp: _ramp,
}


def overlay_of(marks: Iterable[Mark]) -> list[OverlayQuad]:
    return [quad for mark in marks for quad in _PAINTERS[type(mark)](mark)]


def underlay_of(lines: Iterable[Stroke], background: Rgba) -> list[OverlayQuad]:
    """Solid quads in the colours that some lines have on the background. Its samples antialias them."""

    def on_background(color: Rgba) -> Rgba:
        alpha = color[3] + background[3] * (1 - color[3])
        red, green, blue = (
            under + (over - under) * color[3] / alpha for over, under in zip(color, background[:3])
        )
        return red, green, blue, alpha

    solid = (line._replace(color=on_background(line.color)) for line in lines)
    return [quad for line in solid for quad in _along(line, SOLID, max(line.width, 1), 0)]
