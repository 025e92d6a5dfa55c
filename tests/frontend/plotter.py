"""A rig that draws at exact window positions, down either path, and reads back every sample."""

import numpy as np
import pytest

from swr import gallium as g
from tests import rig
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

PATHS = ("deferred", "forward")
LISTS = {1: g.Prim.POINTS, 2: g.Prim.LINES, 3: g.Prim.TRIANGLES, 4: g.Prim.QUADS}

_FETCH_SAMPLE = """FRAG
DCL IN[0], POSITION, LINEAR
DCL IN[1], GENERIC[0], CONSTANT
DCL OUT[0], COLOR
DCL SAMP[0]
DCL SVIEW[0], 2D_MSAA, FLOAT
DCL TEMP[0]
F2I TEMP[0].xy, IN[0]
F2I TEMP[0].zw, IN[1]
TXF OUT[0], TEMP[0], SAMP[0], 2D_MSAA
END"""

# With a blend colour of zero it changes nothing, but a draw that blends cannot be deferred.
_REPLACE_BY_BLENDING = g.BlendState(
    (g.RenderTargetBlendState(True, alpha_dst_factor=g.BlendFactor.CONST_ALPHA),)
)

on_both_paths = pytest.mark.parametrize("path", PATHS)
with_each_tie_rule = pytest.mark.parametrize("bottom_edge_rule", [False, True])


def with_output(semantic):
    """A vertex shader that also copies a third attribute to an output."""
    declarations = f"DCL IN[2]\nDCL OUT[2], {semantic}\nMOV OUT[2], IN[2]\nMOV OUT[0]"
    return rig.PASS_THROUGH.replace("MOV OUT[0]", declarations)


def in_x(numbers):
    """An attribute with these numbers as its first channel."""
    return np.pad(np.reshape(numbers, (-1, 1)), [(0, 0), (0, 3)])


def numbered(count, corners):
    """An attribute that numbers primitives from 1."""
    return in_x(np.repeat(np.arange(1, count + 1), corners))


def scattered(rng, count, corners, size, extent, step=1):
    """Primitives up to `extent` pixels across, in and around a target. A coarse `step` makes ties."""
    centres = rng.integers(-2 * PIXEL, (np.array(size) + 2) * PIXEL, (count, 1, 2))
    reach = round(extent * PIXEL / 2)
    return (centres + rng.integers(-reach, reach + 1, (count, corners, 2))) // step * step


class Plotter(rig.Rig):
    """Window positions are in 256ths of a pixel. They are exact: the viewport's scale is a power of two."""

    def __init__(self, width=64, height=64, samples=1, workers=0, knobs=(), **formats):
        self.bound = {}
        super().__init__(width, height, samples=samples, knobs=rig.workers(workers) | dict(knobs), **formats)
        color, depth = (each and self.context.create_surface(each) for each in (self.color, self.depth))
        self.framebuffer = g.FramebufferState(width, height, (color,), depth)
        self.context.set_framebuffer_state(self.framebuffer)
        self.samples, self.reach = samples, 2 << max(width, height).bit_length()
        self.set_viewport((self.reach, self.reach, 0.5), (0, 0, 0.5))
        self.bind(fs=rig.FLAT)
        self.rasterize()

    def bind(self, **descriptions):
        """Leaves alone what is bound already, so that neighbouring draws can share a pipeline."""
        changes = {kind: each for kind, each in descriptions.items() if self.bound.get(kind) != each}
        self.bound |= changes
        super().bind(**changes)

    def set_viewport(self, scale, translate):
        self.viewport = g.ViewportState(scale, translate)
        self.context.set_viewport_states(0, [self.viewport])

    def rasterize(self, **fields):
        self.rules = g.RasterizerState(**fields)
        self.bind(rasterizer=self.rules)

    @property
    def grid(self):
        rules = self.rules
        conventions = rules.multisample, rules.half_pixel_center, rules.bottom_edge_rule
        return coverage.grid(*self.size, self.samples, *conventions)

    def place(self, window, z=0.0, w=1.0):
        """Clip positions. `z` and `w` broadcast against all but the last axis of `window`."""
        xy = (np.array(window) / PIXEL - self.viewport.translate[:2]) / self.viewport.scale[:2]
        z, w = (np.broadcast_to(each, xy.shape[:-1])[..., None] for each in (z, w))
        return (np.concatenate([xy, z, np.ones_like(z)], axis=-1) * w).reshape(-1, 4)

    def take(self, path, func=g.Func.LEQUAL):
        """Bind a depth test, with state that sends draws down this path."""
        blend = _REPLACE_BY_BLENDING if path == "forward" else None
        self.bind(depth_stencil_alpha=rig.depth_test(func), blend=blend)

    def owners(self, path, primitives, *attributes):
        """For each sample, the number of the last primitive that covers it. Each is nearer than the last."""
        count, corners, _ = np.shape(primitives)
        self.take(path, g.Func.LESS)
        self.context.clear()
        positions = self.place(primitives, -np.arange(count)[:, None] / 65536)
        self.draw(positions, numbered(count, corners), *attributes, mode=LISTS[corners])
        return self.read_samples()[..., 0]

    def counts(self, positions, *attributes, **fields):
        """How many fragments each sample gets."""
        self.bind(depth_stencil_alpha=None, blend=rig.ADDITIVE)
        self.context.clear()
        self.draw(positions, (1, 1, 1, 1), *attributes, **fields)
        return self.read_samples()[..., 0]

    def read_samples(self, resource=None):
        """The colour buffer or another resource, as (sample, y, x, channel)."""
        resource = resource or self.color
        if self.samples == 1:
            return self.read(resource)[None]
        context, bound = self.context, dict(self.bound)
        copy = self.texture(g.Format.R32G32B32A32_FLOAT, bind=g.Bind.RENDER_TARGET)
        context.set_framebuffer_state(g.FramebufferState(*self.size, (context.create_surface(copy),)))
        context.set_viewport_states(0, [g.ViewportState((self.reach, self.reach, 0), (0, 0, 0))])
        context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [context.create_sampler_view(resource)])
        self.bind(**dict.fromkeys(bound) | {"vs": rig.PASS_THROUGH, "fs": _FETCH_SAMPLE})
        planes = []
        for sample in range(self.samples):
            self.draw(rig.COVERING_TRIANGLE, (0, 0, 0, sample))
            planes.append(self.read(copy))

        self.bind(**bound)
        context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [None])
        context.set_viewport_states(0, [self.viewport])
        context.set_framebuffer_state(self.framebuffer)
        return np.array(planes)

    def read_depths(self):
        return self.read_samples(self.depth)[..., 0]
