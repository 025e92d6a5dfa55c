"""The blitter, which does a blit as ordinary draws, one for each layer of the destination."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from swr.gallium.binding.cso import Handle
from swr.gallium.binding.tracker import StateTracker
from swr.gallium.draw.draw_vbo import draw_vbo
from swr.gallium.ops import set_state
from swr.gallium.ops.blitter_shaders import BlitShader, fragment_shader, vertex_shader
from swr.gallium.parts import Parts
from swr.gallium.queue.framebuffer import framebuffer_of
from swr.gallium.queue.queries import QueryManager
from swr.gallium.resource.descriptions import BlitInfo, DrawInfo, VertexBuffer
from swr.gallium.resource.resources import Resource, SamplerView, Surface
from swr.state.enums import BlendFactor, Func, Mask, ShaderStage, StencilOp, TexFilter, TexWrap
from swr.state.formats import Format, layout
from swr.state.limits import MAX_TARGET_SIZE
from swr.state.pipeline import (
    BlendState,
    DepthState,
    DepthStencilAlphaState,
    RasterizerState,
    RenderTargetBlendState,
    SamplerState,
    ScissorState,
    StencilState,
)
from swr.state.resources import STENCIL_VIEWS, Box, SamplerViewTemplate, SurfaceTemplate
from swr.state.vertices import VertexElement

_EDGES = (TexWrap.CLAMP_TO_EDGE,) * 3
_SAMPLER = Handle("sampler", SamplerState(*_EDGES, TexFilter.LINEAR, TexFilter.LINEAR))
_RASTERIZER = Handle("rasterizer", RasterizerState(scissor=True, multisample=True))
_ELEMENTS = Handle("vertex_elements", (VertexElement(),))
_TRIANGLE = VertexBuffer(
    stride=16, user_buffer=np.array([(-1, -1, 0, 1), (3, -1, 0, 1), (-1, 3, 0, 1)], "f4")
)
_ATTACHED_AS = {view: combined for combined, view in STENCIL_VIEWS.items()}


class BlitSide(NamedTuple):
    """A `BlitImage`, checked and with nothing left out."""

    resource: Resource
    level: int
    box: Box
    format: Format

    @property
    def layers(self) -> range:
        """The layers under the box, as far as the resource has them."""
        first, end = sorted((self.box.z, self.box.z + self.box.depth))
        return range(max(first, 0), min(end, self.resource.whole(self.level).depth))

    @property
    def is_inside(self) -> bool:
        return self.resource.has(self.level, self.box)

    @property
    def is_whole_layers(self) -> bool:
        return self.box == replace(self.resource.whole(self.level), z=self.box.z, depth=len(self.layers))

    def surface(self, layer: int) -> Surface:
        format = _ATTACHED_AS.get(self.format, self.format)
        return Surface(self.resource, SurfaceTemplate(format, self.level, layer))

    def view(self, aspect: Mask) -> SamplerView:
        format = STENCIL_VIEWS.get(self.format, self.format) if aspect is Mask.S else self.format
        template = SamplerViewTemplate(format, first_level=self.level, last_level=self.level)
        return SamplerView(self.resource, template)


@cache
def _output_merge(mask: Mask, blends: bool) -> tuple[Handle, Handle]:
    color = RenderTargetBlendState(
        blends,
        rgb_src_factor=BlendFactor.SRC_ALPHA,
        rgb_dst_factor=BlendFactor.INV_SRC_ALPHA,
        alpha_dst_factor=BlendFactor.INV_SRC_ALPHA,
        colormask=mask & Mask.RGBA,
    )
    depth = DepthState(Mask.Z in mask, func=Func.ALWAYS)
    stencil = StencilState(Mask.S in mask, zpass_op=StencilOp.REPLACE), StencilState()
    tests = DepthStencilAlphaState(depth, stencil)
    return Handle("blend", BlendState((color,))), Handle("depth_stencil_alpha", tests)


def _shader(info: BlitInfo, dst: BlitSide, src: BlitSide, mask: Mask) -> BlitShader:
    source, is_multisampled = layout(src.format), src.resource.samples > 1
    is_scaled = any(abs(old) != abs(new) for old, new in zip(src.box.size, dst.box.size))
    can_filter = not (is_multisampled or source.is_pure_integer or source.is_depth_stencil)
    return BlitShader(
        aspects=tuple(aspect for aspect in (Mask.RGBA, Mask.Z, Mask.S) if aspect & mask),
        target="2D_ARRAY_MSAA" if is_multisampled else "3D" if src.resource.is_volume else "2D_ARRAY",
        filters=info.filter is TexFilter.LINEAR and is_scaled and can_filter,
        kinds=(source.kind, layout(dst.format).kind),
    )


def _scissor(info: BlitInfo, box: Box) -> ScissorState:
    (x0, x1), (y0, y1) = sorted((box.x, box.x + box.width)), sorted((box.y, box.y + box.height))
    limit = info.scissor if info.scissor_enable else ScissorState()
    sides = max(x0, limit.minx), max(y0, limit.miny), min(x1, limit.maxx), min(y1, limit.maxy)
    return ScissorState(*(min(max(side, 0), MAX_TARGET_SIZE) for side in sides))


def _constants(dst: BlitSide, src: BlitSide, layer: int) -> np.ndarray:
    """The constants of the fragment shader, for one layer of the destination."""
    scale, size = np.divide(src.box.size, dst.box.size), np.array(src.resource.whole(src.level).size)
    origin = src.box.start + np.subtract((0, 0, layer + 0.5), dst.box.start) * scale
    to_coordinates = 1 / size
    if not src.resource.is_volume:
        origin[2], to_coordinates[2] = np.floor(origin[2]), 1
    constants = np.zeros((4, 4), np.float32)
    constants[:, :3] = scale * (1, 1, 0), origin, size - 1, to_coordinates
    return constants


def draw_blit(context: Parts, info: BlitInfo, dst: BlitSide, src: BlitSide, mask: Mask) -> None:
    """Draw with state of its own, unseen by queries, the render condition, draw lists and stream output."""
    state, shader, stage = StateTracker(), _shader(info, dst, src, mask), ShaderStage.FRAGMENT
    blitter = SimpleNamespace(
        state=state, queries=QueryManager(), recorder=None, queue=context.queue, pipelines=context.pipelines
    )
    shaders = vertex_shader(), fragment_shader(shader)
    for handle in (*shaders, _ELEMENTS, _RASTERIZER, *_output_merge(mask, info.alpha_blend)):
        state.bind(handle.kind, handle)
    state.set_units(stage, 0, list(map(src.view, shader.aspects)), [_SAMPLER] * len(shader.aspects))
    set_state.set_vertex_buffers(blitter, 0, [_TRIANGLE])
    set_state.set_scissor_states(blitter, 0, [_scissor(info, dst.box)])
    set_state.set_window_rectangles(blitter, info.window_rectangle_include, info.window_rectangles)
    for layer in dst.layers:
        set_state.set_constant_buffer(blitter, stage, 0, _constants(dst, src, layer))
        set_state.set_framebuffer_state(blitter, framebuffer_of(dst.surface(layer)))
        draw_vbo(blitter, DrawInfo(count=3))
