"""Flat things that are laid over a picture. Each is a textured parallelogram, placed in pixels."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.scene.material.colors import Rgba
from swr.scene.material.texture import Texture
from swr.scene.render.targets import REPLACE, Canvas

Point = tuple[float, float]

SOLID = Texture(np.full((1, 1, 3), 255, np.uint8))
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

_ON_BACKGROUND = g.DepthStencilAlphaState(g.DepthState(True, writemask=False, func=g.Func.EQUAL))


class OverlayQuad(NamedTuple):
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


def box(x: int, y: int, width: int, height: int, color: Rgba, picture: Texture = SOLID) -> OverlayQuad:
    return OverlayQuad(picture, color, (x, y), (width, 0), (0, height))


def stencil(coverage: np.ndarray) -> Texture:
    """Return a white picture whose alpha is this coverage."""
    return Texture(np.dstack([np.full((*coverage.shape, 3), 255), coverage]).astype(np.uint8))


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


def _draw(canvas: Canvas, quads: Sequence[OverlayQuad], mixes: bool, *state: Any) -> None:
    states, (width, height) = canvas.states, canvas.size
    states.bind_targets(1, [canvas.surface("color") if mixes else None])
    for picture, color, corner, across, down in quads:
        states.bind_picture(0, states.picture(picture, mipmaps=False), _SAMPLER)
        states.set_constants(g.ShaderStage.VERTEX, 0, (*corner, 2 / width, -2 / height, *across, *down))
        states.set_constants(g.ShaderStage.FRAGMENT, 0, color)
        canvas.draw_flat(*_shaders(mixes), 4, *state)


def draw_overlay(canvas: Canvas, overlay: Sequence[OverlayQuad], mixes: bool) -> None:
    """Draw quads into the bound target. On a clear picture no blend state will do, so a shader `mixes`."""
    _draw(canvas, overlay, mixes, REPLACE if mixes else _OVER)


def draw_underlay(canvas: Canvas, underlay: Sequence[OverlayQuad]) -> None:
    """Put solid quads in place of the background, wherever nothing opaque has been drawn."""
    canvas.bind(("color",), canvas.samples, with_depth=True)
    _draw(canvas, underlay, False, REPLACE, _ON_BACKGROUND)
