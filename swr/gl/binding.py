"""The part of `SubContext` that binds objects and sets state."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from swr import gallium as g
from swr.gl.formats import color_code, format_of
from swr.gl.layout import Fields, ProtocolError
from swr.gl.objects import Objects, Sampler, StreamTarget, shader_kind
from swr.gl.resources import Resources
from swr.state.limits import MAX_VIEWPORTS

_APPEND = -1


class Indices(NamedTuple):
    buffer: g.Resource
    size: int
    offset: int


def _binding(kind: str) -> Callable[["Binding", int], None]:
    def bind(self: "Binding", handle: int) -> None:
        getattr(self.context, f"bind_{kind}_state")(self._optional(handle, g.Handle))

    return bind


class Binding(Objects):
    def __init__(self, context: g.Context, resources: Resources) -> None:
        super().__init__(context, resources)
        self._colors: list[g.Surface | None] = []
        self.indices: Indices | None = None
        self._vertex_buffer_count, self._has_surfaces = 0, False
        self._captures = WeakValueDictionary[int, g.StreamOutputTarget]()  # the latest of each size
        # By stage and unit
        self._samplers: dict[tuple[int, int], Sampler | None] = {}
        self._border_codes: dict[tuple[int, int], str] = {}
        # Mesa sends only changes, and takes the scissors to be empty at first.
        context.set_scissor_states(0, [g.ScissorState(0, 0, 0, 0)] * MAX_VIEWPORTS)

    bind_blend, bind_rasterizer = _binding("blend"), _binding("rasterizer")
    bind_depth_stencil_alpha = _binding("depth_stencil_alpha")
    bind_vertex_elements = _binding("vertex_elements")

    def bind_shader(self, handle: int, stage: int) -> None:
        _binding(shader_kind(stage))(self, handle)

    def set_framebuffer(self, depth_stencil: int, items: list[Fields]) -> None:
        """Bind a framebuffer. Its size is not sent: in OpenGL it is that of the smallest attachment."""
        colors = [self._surface(each["handle"]) for each in items]
        zsbuf = self._surface(depth_stencil)
        sizes = [(each.width, each.height) for each in (*colors, zsbuf) if each] or [(0, 0)]
        width, height = map(min, zip(*sizes))
        self.context.set_framebuffer_state(g.FramebufferState(width, height, tuple(colors), zsbuf))
        self._colors, self._has_surfaces = colors, any((*colors, zsbuf))

    def set_empty_framebuffer(self, **size: Any) -> None:
        """Size a framebuffer that has no surface. Mesa sends this after every `set_framebuffer`."""
        if not self._has_surfaces:
            self.context.set_framebuffer_state(g.FramebufferState(**size))

    # Buffers

    def set_vertex_buffers(self, items: list[Fields]) -> Callable[[], None]:
        buffers: list[g.VertexBuffer | None] = [
            g.VertexBuffer(self._resources.optional(each["resource"]), each["stride"], each["offset"])
            for each in items
        ]
        return partial(self._bind_vertex_buffers, buffers)

    def _bind_vertex_buffers(self, buffers: list[g.VertexBuffer | None]) -> None:
        self.context.set_vertex_buffers(0, buffers + [None] * (self._vertex_buffer_count - len(buffers)))
        self._vertex_buffer_count = len(buffers)

    def set_index_buffer(self, resource: int, items: list[Fields]) -> Callable[[], None]:
        indices = Indices(self._resources[resource].resource, **items[0]) if resource and items else None
        if indices and indices.size not in (1, 2, 4):
            raise ProtocolError(f"an index cannot have {indices.size} bytes")
        return partial(setattr, self, "indices", indices)

    def set_constants(self, stage: g.ShaderStage, slot: int, data: bytes) -> None:
        self.context.set_constant_buffer(stage, slot, np.frombuffer(data, np.uint8) if data else None)

    def set_uniform_buffer(
        self, stage: g.ShaderStage, slot: int, offset: int, size: int, resource: int
    ) -> None:
        buffer = g.ConstantBuffer(self._resources.optional(resource), offset, size)
        self.context.set_constant_buffer(stage, slot, buffer)

    def set_stream_targets(self, items: list[Fields]) -> None:
        """Bind stream output. No offsets are sent: a capture begins if any target is new, or else resumes."""
        bound = [self._optional(each["handle"], StreamTarget) for each in items]
        offset = 0 if any(each.is_new for each in bound if each) else _APPEND
        self.context.set_stream_output_targets(
            [each.target if each else None for each in bound], [offset] * len(bound)
        )
        for each in filter(None, reversed(bound)):
            each.is_new, self._captures[each.target.buffer_size] = False, each.target

    # Textures

    def _bind_samplers(self, stage: g.ShaderStage, first: int, count: int) -> None:
        places = [(stage, unit) for unit in range(first, first + count)]
        handles = [
            sampler.handle(self._border_codes.get(place, "f"))
            if (sampler := self._samplers.get(place))
            else None
            for place in places
        ]
        self.context.bind_sampler_states(stage, first, handles)

    def set_views(self, stage: g.ShaderStage, first: int, items: list[Fields]) -> None:
        views = [self._optional(each["handle"], g.SamplerView) for each in items]
        self.context.set_sampler_views(stage, first, views)
        for unit, view in enumerate(views, first):
            self._border_codes[stage, unit] = color_code(view.format) if view else "f"
        self._bind_samplers(stage, first, len(views))

    def set_samplers(self, stage: g.ShaderStage, first: int, items: list[Fields]) -> None:
        samplers = [self._optional(each["handle"], Sampler) for each in items]
        self._samplers |= {(stage, unit): each for unit, each in enumerate(samplers, first)}
        self._bind_samplers(stage, first, len(samplers))

    # Shader memory

    def set_shader_buffers(self, stage: g.ShaderStage, first: int, items: list[Fields]) -> None:
        buffers = [
            g.ShaderBuffer(self._resources[each["resource"]].resource, each["offset"], each["size"])
            if each["resource"]
            else None
            for each in items
        ]
        self.context.set_shader_buffers(stage, first, buffers)

    def _image(
        self, format: int, access: g.ImageAccess, first: int, last: int, resource: int
    ) -> g.ImageView | None:
        """A shader image. `first` and `last` are a buffer's offset and size, or the layers and the level."""
        if (viewed := self._resources.optional(resource)) is None:
            return None
        if viewed.target is g.TextureTarget.BUFFER:
            return g.ImageView(viewed, format_of(format), access, offset=first, size=last)
        return g.ImageView(viewed, format_of(format), access, last & 0xFF, first & 0xFFFF, first >> 16)

    def set_images(self, stage: g.ShaderStage, first: int, items: list[Fields]) -> None:
        self.context.set_shader_images(stage, first, [self._image(**each) for each in items])

    # Parameters

    def set_viewports(self, first: int, items: list[Fields]) -> None:
        self.context.set_viewport_states(first, [g.ViewportState(**each) for each in items])

    def set_scissors(self, first: int, items: list[Fields]) -> None:
        self.context.set_scissor_states(first, [g.ScissorState(**each) for each in items])

    def set_stencil_ref(self, front: int, back: int) -> None:
        self.context.set_stencil_ref((front, back))

    def set_blend_color(self, color: Any) -> None:
        self.context.set_blend_color(color)

    def set_polygon_stipple(self, rows: tuple[int, ...]) -> None:
        self.context.set_polygon_stipple(rows)

    def set_clip_planes(self, items: list[Fields]) -> None:
        self.context.set_clip_state([each["plane"] for each in items])

    def set_sample_mask(self, mask: int) -> None:
        self.context.set_sample_mask(mask)

    def set_min_samples(self, count: int) -> None:
        self.context.set_min_samples(count)

    def set_default_levels(self, outer: tuple[float, ...], inner: tuple[float, ...]) -> None:
        self.context.set_tess_state(outer, inner)
