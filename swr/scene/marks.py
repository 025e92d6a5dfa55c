"""Flat things that are laid over a picture. Each is a textured parallelogram, placed in pixels."""

from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.scene.canvas import REPLACE, Canvas
from swr.scene.colors import Rgba
from swr.scene.textures import Texture

Point = tuple[float, float]

_FONT = Path(__file__).with_name("fonts") / "DejaVuSans.ttf"
_SOLID = Texture(np.full((1, 1, 3), 255, np.uint8))
_CLAMP, _LINEAR = g.TexWrap.CLAMP_TO_EDGE, g.TexFilter.LINEAR
_SAMPLER = g.SamplerState(_CLAMP, _CLAMP, _CLAMP, _LINEAR, _LINEAR)
_OVER = g.BlendState(
    (
        g.RenderTargetBlendState(
            True,
            rgb_src_factor=g.BlendFactor.SRC_ALPHA,
            rgb_dst_factor=g.BlendFactor.INV_SRC_ALPHA,
            colormask=g.Mask.R | g.Mask.G | g.Mask.B,
        ),
    )
)


class Sheet(NamedTuple):
    """The picture that marks are laid out for."""

    width: int
    height: int
    unit: float  # how much larger than usual they are
    ink: Rgba

    def pixels(self, length: float) -> int:
        return max(round(length * self.unit), 1)


class Mark(NamedTuple):
    picture: Texture
    color: Rgba  # multiplies the picture
    corner: Point  # the picture's top left
    across: Point  # from there to its top right
    down: Point

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, top, right and bottom of a rectangle that holds every pixel which it touches."""
        (left, right), (top, bottom) = (
            (start + min(a, 0) + min(b, 0) - 1, start + max(a, 0) + max(b, 0) + 1)
            for start, a, b in zip(self.corner, self.across, self.down)
        )
        return left, top, right, bottom


def box(x: int, y: int, width: int, height: int, color: Rgba, picture: Texture = _SOLID) -> Mark:
    return Mark(picture, color, (x, y), (width, 0), (0, height))


def stencil(coverage: np.ndarray) -> Texture:
    """A white picture with this alpha."""
    return Texture(np.dstack([np.full((*coverage.shape, 3), 255), coverage]).astype(np.uint8))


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

    def at(self, x: float, y: float, color: Rgba, anchor: Point = (0.5, 0.5)) -> Mark:
        """`anchor` is the share of its width and height that lies left of and above the place."""
        left, top = round(x - anchor[0] * self.width), round(y - anchor[1] * self.height)
        return box(left, top, self.width, self.height, color, self._picture)

    def upwards(self, left: int, middle: float, color: Rgba) -> Mark:
        corner = left, round(middle + self.width / 2)
        return Mark(self._picture, color, corner, (0, -self.width), (self.height, 0))


@cache
def _shaders(mixes: bool) -> tuple[object, object]:
    def place() -> tuple[s.Vec, s.Vec]:
        across, down = s.system("VERTEXID") >> (0, 1) & 1
        (corner, to_clip), sides = (s.constant(0).xy, s.constant(0).zw), s.constant(1)
        pixel = corner + across * sides.xy + down * sides.zw
        return s.vec(pixel * to_clip + (-1, 1), 0, 1), s.vec(across, 1.0 - down)

    def paint(uv: s.Vec) -> s.Vec:
        ink = s.sample(0, uv.xy, lod=0) * s.constant(0)
        if not mixes:
            return ink
        paper = s.fetch(1, s.system("POSITION").xy)
        alpha = s.mix(paper.a, 1, ink.a)
        return s.vec(s.mix(paper.rgb, ink.rgb, s.clamp(ink.a / alpha)), alpha)

    return s.vertex(place), s.fragment(paint)


def draw_marks(canvas: Canvas, marks: Sequence[Mark], mixes: bool) -> None:
    """Into the bound target. No blend state lays ink on a clear picture, so there the shader `mixes` them."""
    device, (width, height) = canvas.device, canvas.size
    device.bind_targets(1, [canvas.surface("color") if mixes else None])
    for picture, color, corner, across, down in marks:
        device.bind_picture(0, device.picture(picture, mipmaps=False), _SAMPLER)
        device.set_constants(g.ShaderStage.VERTEX, 0, (*corner, 2 / width, -2 / height, *across, *down))
        device.set_constants(g.ShaderStage.FRAGMENT, 0, color)
        canvas.draw_flat(*_shaders(mixes), 4, REPLACE if mixes else _OVER)
