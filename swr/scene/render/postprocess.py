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

_RGB = g.Mask.R | g.Mask.G | g.Mask.B
_MULTIPLY = g.BlendState(
    (
        g.RenderTargetBlendState(
            True, rgb_src_factor=g.BlendFactor.DST_COLOR, rgb_dst_factor=g.BlendFactor.ZERO, colormask=_RGB
        ),
    )
)
# A pass lies at depth 0, as the background does.
_ON_SURFACES = g.DepthStencilAlphaState(g.DepthState(True, writemask=False, func=g.Func.LESS))
_FAR = 1e6  # how far the background counts as being

_REACH, _TAPS, _OCCLUSION_STRENGTH = 0.1, 16, 2.0
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_DOME_RINGS, _DOME_STRENGTH, _DOME_SLANT = (1, 3, 7), 3.0, 0.7


class Effects(NamedTuple):
    ambient_occlusion: bool = False
    eye_dome: bool = False


class _Relief:
    """Reads the opaque scene's distances around a pixel, from depth or from the occlusion pass's copy."""

    def __init__(self, is_kept: bool) -> None:
        self._is_kept, self.pixel = is_kept, s.to_int(s.system("POSITION").xy)
        self.scale, self.widest = s.constant(1).zw  # of lines and points; the most pixels to reach
        self.distance = self.distance_at((0, 0))
        self.pixel_size = self.pixel_size_at(self.distance)

    def texel(self, offset: Any) -> Vec:
        return s.fetch(0, self.pixel + s.to_int(offset))

    def distance_at(self, offset: Any) -> Vec:
        value, terms = self.texel(offset).x, s.constant(0)
        above, below = terms.xz + terms.yw * value
        return s.select(value > 0, value if self._is_kept else above / below, _FAR)

    def pixel_size_at(self, distance: Vec) -> Vec:
        return s.constant(1).x + s.constant(1).y * distance

    def towards(self, offset: Any) -> Vec:
        """Return the vector from this pixel's surface to another's, with z pointing at the eye."""
        distance = self.distance_at(offset)
        return vec(self.pixel_size_at(distance) * offset, self.distance - distance)

    def normal(self) -> Vec:
        """Estimate the normal from the neighbours closest in depth, so that it holds up to a silhouette."""
        tangents = []
        for step in np.eye(2):
            ahead, behind = self.towards(step), -self.towards(-step)
            tangents.append(s.select(abs(ahead.z) < abs(behind.z), ahead, behind) / self.pixel_size)
        return s.normalize(s.cross(*tangents))


@cache
def _occlusion_shader() -> object:
    """Make the shader that writes distance and occlusion. Each pixel of a 4x4 block has its own spiral."""

    def shader() -> Vec:
        relief = _Relief(is_kept=False)
        normal, (column, row) = relief.normal(), relief.pixel & 3
        turn, stretch = (column * 4 + row + 0.5) / 16, (row * 4 + column + 0.5) / 16
        heading = vec(s.cos(turn * math.tau), s.sin(turn * math.tau))
        radius = s.minimum(_REACH / relief.pixel_size, relief.widest)
        hidden, falloff = vec(0.0), 1 / (radius * relief.pixel_size)
        for tap in range(_TAPS):
            cos, sin = math.cos(tap * _GOLDEN_ANGLE), math.sin(tap * _GOLDEN_ANGLE)
            share = (tap + stretch) / _TAPS
            offset = [(cos, -sin), (sin, cos)] @ heading * (1.5 + radius * share * s.sqrt(share))
            way = relief.towards(s.floor(offset + 0.5))
            length = s.length(way)
            nearness = s.clamp(2 - length * falloff)
            hidden += s.clamp(s.dot(normal, way) / length - 0.1) * nearness
        return vec(relief.distance, s.clamp(hidden * (_OCCLUSION_STRENGTH / _TAPS)))

    return s.fragment(shader)


def _ambient_light(relief: _Relief) -> Vec:
    """Return the light that occlusion leaves, averaged over this surface's pixels in a 4x4 block."""
    hidden, weights, falloff = vec(0.0), vec(0.0), 0.125 / relief.pixel_size
    for offset in product(range(-2, 2), repeat=2):
        distance, share = relief.texel(offset).xy
        weight = s.select(distance > 0, s.clamp(2 - abs(distance - relief.distance) * falloff), 0)
        hidden, weights = hidden + weight * share, weights + weight
    return 1 - 0.75 * hidden / weights


def _eye_dome_light(relief: _Relief) -> Vec:
    """Return a pixel's light, which is the less the more steeply its neighbours rise in front of it."""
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
def _darkening_shader(effects: Effects) -> object:
    """Make the shader that writes the share of its light that a pixel keeps."""

    def shader() -> Vec:
        relief, light = _Relief(is_kept=effects.ambient_occlusion), vec(1.0)
        if effects.ambient_occlusion:
            light *= _ambient_light(relief)
        if effects.eye_dome:
            light *= _eye_dome_light(relief)
        return s.select(relief.distance < _FAR, light, 1) * (1, 1, 1, 1)

    return s.fragment(shader)


def _constants(
    canvas: Canvas, projection: np.ndarray, bounds: np.ndarray | None, scale: float
) -> list[float]:
    """List the shaders' constants: distance is (a + b depth) / (c + d depth), and a pixel e + f distance."""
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
    """Apply the effects to the samples of the opaque scene. A pixel's depth is that of its first sample."""
    canvas.resolve("depth")
    relief = canvas.surface("depth")
    canvas.states.set_constants(g.ShaderStage.FRAGMENT, 0, _constants(canvas, projection, bounds, scale))
    if effects.ambient_occlusion:
        canvas.bind(("occlusion",), with_depth=True)
        canvas.states.context.clear(g.Clear.COLOR0, (0, 0, 0, 0))
        canvas.cover(_occlusion_shader(), [relief], tests=_ON_SURFACES)
        relief = canvas.surface("occlusion")
    canvas.bind(("color",), canvas.samples, with_depth=True)
    canvas.cover(_darkening_shader(effects), [relief], _MULTIPLY, _ON_SURFACES)
