"""A renderer's render targets, and the way from them to a frame's arrays."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.scene.material.colors import Rgba
from swr.scene.render.state_cache import StateCache
from swr.state.formats import layout


class _Target(NamedTuple):
    format: g.Format
    channels: int | slice = 0  # those that a frame keeps
    blank: float = 0.0


_TARGETS = {
    "color": _Target(g.Format.R8G8B8A8_UNORM, slice(4)),
    "depth": _Target(g.Format.Z32_FLOAT),
    "object_id": _Target(g.Format.R32_SINT, blank=-1.0),
    "face_id": _Target(g.Format.R32_SINT, blank=-1.0),
    "normal": _Target(g.Format.R32G32B32A32_FLOAT, slice(3)),
    "vertex_ids": _Target(g.Format.R32G32B32A32_SINT, slice(3), blank=-1.0),
    "barycentric": _Target(g.Format.R32G32B32A32_FLOAT, slice(3)),
    # On the way to a picture
    "layer": _Target(g.Format.R32_FLOAT),
    "occlusion": _Target(g.Format.R32G32_FLOAT),
}
_FLAT = {
    "vertex_elements": (),
    "rasterizer": g.RasterizerState(multisample=True),
}
_NO_TESTS = g.DepthStencilAlphaState()
REPLACE = g.BlendState()


@cache
def _cleared_with(index: int) -> g.Clear:
    """The buffers that are cleared along with a colour buffer: depth goes with the first."""
    return g.Clear.COLOR0 << index | (g.Clear(0) if index else g.Clear.DEPTH)


@cache
def whole_picture() -> object:
    return s.vertex(lambda: s.vec((s.system("VERTEXID") & (1, 2)) * (4, 2) - 1, 0, 1))


class Canvas:
    """The render targets of one size. Each is made when it is first needed."""

    def __init__(self, states: StateCache, size: tuple[int, int], samples: int, background: Rgba) -> None:
        self.states, self.size, self.samples, self.background = states, size, samples, background
        self._surfaces: dict[tuple[str, int], g.Surface] = {}
        self._framebuffers: dict[tuple[tuple[str, ...], int, bool], g.FramebufferState] = {}
        self._picture: g.Surface | None = None  # from which the last frame's colour was taken
        x, y = size[0] / 2, size[1] / 2
        states.context.set_viewport_states(0, [g.ViewportState((x, -y, 1), (x, y, 0))])

    def surface(self, name: str, samples: int = 1) -> g.Surface:
        if (name, samples) not in self._surfaces:
            bind = g.Bind.DEPTH_STENCIL if name == "depth" else g.Bind.RENDER_TARGET
            template = g.ResourceTemplate(
                g.TextureTarget.TEXTURE_2D, _TARGETS[name].format, *self.size, nr_samples=samples, bind=bind
            )
            resource = self.states.screen.resource_create(template)
            self._surfaces[name, samples] = self.states.context.create_surface(resource)
        return self._surfaces[name, samples]

    def bind(self, names: tuple[str, ...], samples: int = 1, with_depth: bool = False) -> None:
        if (key := (names, samples, with_depth)) not in self._framebuffers:
            colors = tuple(self.surface(name, samples) for name in names)
            depth = self.surface("depth", samples) if with_depth else None
            self._framebuffers[key] = g.FramebufferState(*self.size, colors, depth)
        self.states.bind_framebuffer(self._framebuffers[key])

    def begin(self, names: tuple[str, ...], samples: int = 1) -> None:
        """Bind some targets and depth, and clear them. Depth is reversed, so 0 is the farthest."""
        self.bind(names, samples, with_depth=True)
        for index, name in enumerate(names or ("depth",)):
            blank = self.background if name == "color" else (_TARGETS[name].blank,) * 4
            self.states.context.clear(_cleared_with(index), blank, depth=0.0)

    def draw_flat(
        self,
        vs: object,
        fs: object,
        vertices: int,
        blend: g.BlendState = REPLACE,
        tests: g.DepthStencilAlphaState = _NO_TESTS,
    ) -> None:
        """Draw a strip of triangles that have no attributes."""
        self.states.bind(vs=vs, fs=fs, blend=blend, depth_stencil_alpha=tests, **_FLAT)
        self.states.context.draw_vbo(g.DrawInfo(g.Prim.TRIANGLE_STRIP, count=vertices))

    def cover(
        self,
        fs: object,
        inputs: Sequence[g.Surface | None],
        blend: g.BlendState = REPLACE,
        tests: g.DepthStencilAlphaState = _NO_TESTS,
    ) -> None:
        """Run a fragment shader at every pixel."""
        self.states.bind_targets(0, inputs)
        self.draw_flat(whole_picture(), fs, 3, blend, tests)

    def resolve(self, name: str = "color") -> None:
        if self.samples > 1:
            resolved, drawn = (g.BlitImage(self.surface(name, n).texture) for n in (1, self.samples))
            self.states.context.blit(
                g.BlitInfo(resolved, drawn, g.Mask.RGBA | g.Mask.Z, straight_alpha=self.background[3] < 1)
            )

    def end_frame(self, with_color: bool) -> None:
        """Tell profiles and traces that a frame has ended."""
        shown = self._picture.texture if with_color and self._picture else None
        self.states.screen.flush_frontbuffer(self.states.context, shown)

    def snapshot(self, name: str, samples: int = 1) -> g.Snapshot:
        """Queue a copy of a target, with its samples resolved. Nothing waits for it."""
        surface = self.surface(name, samples)
        if name == "color":
            self._picture = surface
        return self.states.context.snapshot(surface, self.background[3] < 1)

    def read(self, name: str) -> np.ndarray:
        """Wait for a target, and return a copy of it."""
        return self.wait_for(name, self.snapshot(name))

    def wait_for(self, name: str, snapshot: g.Snapshot) -> np.ndarray:
        """Wait for the snapshot of a target, and return the channels that a frame keeps of it."""
        self.states.screen.fence_finish(self.states.context, snapshot)
        return np.ascontiguousarray(snapshot.data[0, ..., _TARGETS[name].channels])


def frame_bytes(size: tuple[int, int], names: Iterable[str]) -> int:
    """Return the memory that the snapshots of these targets take."""
    return size[0] * size[1] * sum(layout(_TARGETS[name].format).block_bytes for name in names)


def distances(depth: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """Turn the depths that `projection` made into distances along the view axis."""
    slope, offset = projection[2, 2:]
    with np.errstate(divide="ignore"):
        if projection[3, 2]:
            distance = np.float32(offset) / (depth + np.float32(slope))
        else:
            distance = ((offset - depth.astype(np.float64)) / slope).astype(np.float32)
    distance[depth == 0] = np.inf
    return distance
