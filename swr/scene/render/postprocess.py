"""Passes over the whole picture: shade that comes from depth alone.

Lengths are in diagonals of the scene, so that a model looks the same at any size.
"""

import math
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.scene.render.targets import Canvas
from swr.shader import Vec, vec

_DEPTH, _OCCLUSION = range(2)  # texture units
_RGB = g.Mask.R | g.Mask.G | g.Mask.B
_MULTIPLY = g.BlendState(
    (
        g.RenderTargetBlendState(
            True, rgb_src_factor=g.BlendFactor.DST_COLOR, rgb_dst_factor=g.BlendFactor.ZERO, colormask=_RGB
        ),
    )
)
_ON_SURFACES = g.DepthStencilAlphaState(
    g.DepthState(True, writemask=False, func=g.Func.LESS)
)  # of a pass at 0
_FAR = 1e6  # how far the background counts as being

_REACH, _TAPS, _OCCLUSION_STRENGTH = 0.1, 16, 2.0
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_DOME_RINGS, _DOME_STRENGTH, _DOME_SLANT = (1, 3, 7), 3.0, 0.7


class Effects(NamedTuple):
    ambient_occlusion: bool = False
    eye_dome: bool = False


class _Relief:
    """The opaque scene's depth around a pixel. Where pixels have several samples, that of the first."""

    def __init__(self, samples: int) -> None:
        self._sample = 0 if samples > 1 else None
        self.pixel = s.floor(s.system("POSITION").xy)
        self.scale, self.widest = s.constant(1).zw  # of lines and points; the most pixels to reach
        self.distance = self.distance_at((0, 0))
        self.pixel_size = self.pixel_size_at(self.distance)

    def distance_at(self, offset: Any) -> Vec:
        depth, terms = s.fetch(_DEPTH, self.pixel + offset, self._sample).x, s.constant(0)
        above, below = terms.xz + terms.yw * depth
        return s.select(depth > 0, above / below, _FAR)

    def pixel_size_at(self, distance: Vec) -> Vec:
        return s.constant(1).x + s.constant(1).y * distance

    def towards(self, offset: Any) -> Vec:
        """From this pixel's surface to another's, with z at the eye."""
        distance = self.distance_at(offset)
        return vec(self.pixel_size_at(distance) * offset, self.distance - distance)

    def normal(self) -> Vec:
        """From whichever neighbours lie nearer in depth, so that it stays true up to a silhouette."""
        tangents = []
        for step in np.eye(2):
            ahead, behind = self.towards(step), -self.towards(-step)
            tangents.append(s.select(abs(ahead.z) < abs(behind.z), ahead, behind) / self.pixel_size)
        return s.normalize(s.cross(*tangents))


@cache
def _occlusion_shader(samples: int) -> object:
    """How much of the sky is hidden. Each pixel of a 4x4 block looks along a spiral of its own."""

    def shader() -> Vec:
        relief = _Relief(samples)
        normal, (column, row) = relief.normal(), s.to_int(relief.pixel) & 3
        turn, stretch = (column * 4 + row + 0.5) / 16, (row * 4 + column + 0.5) / 16
        heading = vec(s.cos(turn * math.tau), s.sin(turn * math.tau))
        radius = s.minimum(_REACH / relief.pixel_size, relief.widest)
        hidden = vec(0.0)
        for tap in range(_TAPS):
            cos, sin = math.cos(tap * _GOLDEN_ANGLE), math.sin(tap * _GOLDEN_ANGLE)
            share = (tap + stretch) / _TAPS
            offset = [(cos, -sin), (sin, cos)] @ heading * (1.5 + radius * share * s.sqrt(share))
            way = relief.towards(s.floor(offset + 0.5))
            length = s.length(way)
            nearness = s.clamp(2 - length / (radius * relief.pixel_size))
            hidden += s.clamp(s.dot(normal, way) / length - 0.1) * nearness
        return hidden * (_OCCLUSION_STRENGTH / _TAPS)

    return s.fragment(shader)


def _ambient_light(relief: _Relief) -> Vec:
    """The mean over a 4x4 block, which holds every spiral, of the pixels that lie on this surface."""
    hidden = weights = vec(0.0)
    for offset in product(range(-2, 2), repeat=2):
        gap = abs(relief.distance_at(offset) - relief.distance) / relief.pixel_size
        weight = s.clamp(2 - gap / 8)
        hidden, weights = hidden + weight * s.fetch(_OCCLUSION, relief.pixel + offset).x, weights + weight
    return 1 - 0.75 * hidden / weights


def _eye_dome_light(relief: _Relief) -> Vec:
    """A pixel is the darker the more steeply its neighbours rise in front of it, on its left above all."""
    shadow, rays = vec(0.0), list(product(_DOME_RINGS, np.arange(4) * math.pi / 4))
    for radius, angle in rays:
        reach = radius * relief.scale
        offset = s.floor(reach * (math.cos(angle), math.sin(angle)) + 0.5)
        distances = vec(relief.distance_at(offset), relief.distance_at(-offset))
        # Past a silhouette the surface is taken to go on as it was, or else the rim would be pale.
        slopes = s.select(distances < _FAR, relief.distance - distances, 0) / (reach * relief.pixel_size)
        slopes = s.maximum(s.select(distances < _FAR, slopes, -slopes.yx), 0)
        shadow += s.dot(slopes / (slopes + 5), 1 + _DOME_SLANT * math.cos(angle) * np.array([-1, 1]))
    return s.exp(shadow * (-_DOME_STRENGTH / len(rays)))


@cache
def _darkening_shader(samples: int, effects: Effects) -> object:
    """The share of its light that a pixel keeps."""

    def shader() -> Vec:
        relief, light = _Relief(samples), vec(1.0)
        if effects.ambient_occlusion:
            light *= _ambient_light(relief)
        if effects.eye_dome:
            light *= _eye_dome_light(relief)
        return s.select(relief.distance < _FAR, light, 1) * (1, 1, 1, 1)

    return s.fragment(shader)


def _constants(
    canvas: Canvas, projection: np.ndarray, bounds: np.ndarray | None, scale: float
) -> list[float]:
    """Distance is (a + b depth) / (c + d depth), and a pixel's size is e + f distance."""
    size = (0 if bounds is None else math.dist(*bounds)) or 1.0
    (slope, offset), pixel = projection[2, 2:], abs(2 / (canvas.size[1] * projection[1, 1]))
    if projection[3, 2]:
        terms = [offset / size, 0, slope, 1, 0, pixel]
    else:
        terms = [offset, -1, slope * size, 0, pixel / size, 0]
    return [*terms, scale, min(canvas.size) / 6]


def darken(
    canvas: Canvas, effects: Effects, projection: np.ndarray, bounds: np.ndarray | None, scale: float
) -> None:
    """Apply the effects to the samples of the opaque scene, where they lie."""
    samples, occlusion = canvas.samples, None
    depth = canvas.surface("depth", samples)
    canvas.states.set_constants(g.ShaderStage.FRAGMENT, 0, _constants(canvas, projection, bounds, scale))
    if effects.ambient_occlusion:
        canvas.bind(("occlusion",))
        canvas.cover(_occlusion_shader(samples), [depth])
        occlusion = canvas.surface("occlusion")
    canvas.bind(("color",), samples, with_depth=True)
    canvas.cover(_darkening_shader(samples, effects), [depth, occlusion], _MULTIPLY, _ON_SURFACES)
