"""The part of `SubContext` that makes objects and finds them by handle."""

import struct
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from swr import gallium as g
from swr.gl import dialect, protocol
from swr.gl.formats import color_of, format_of
from swr.gl.layout import Fields, ProtocolError
from swr.gl.resources import Resources, StagedResource
from swr.state.formats import layout

T = TypeVar("T")
_SHADER_KINDS = dict(zip(g.ShaderStage, ("vs", "fs", "gs", "tcs", "tes", "compute")))
_MOST_SHADER_BYTES = 1 << 24
_NO_SURFACE = object()


def shader_kind(stage: int) -> str:
    if stage not in _SHADER_KINDS:
        raise ProtocolError(f"shader stage {stage} is not one that swr offers")
    return _SHADER_KINDS[g.ShaderStage(stage)]


class ShaderText(NamedTuple):
    """A shader that is still arriving. A long one takes several commands."""

    size: int
    stream_output: g.StreamOutputInfo
    text: bytes = b""


class Sampler:
    """A sampler. The view decides how its border colour's words are read, so it has a state for each way."""

    def __init__(self, context: g.Context, state: g.SamplerState, border: tuple[int, ...]) -> None:
        self._context, self._state, self._border = context, state, border
        self._handles: dict[str, g.Handle] = {}

    def handle(self, code: str) -> g.Handle:
        if code not in self._handles:
            state = replace(self._state, border_color=color_of(self._border, code))  # type: ignore[arg-type]
            self._handles[code] = self._context.create_sampler_state(state)
        return self._handles[code]


class Query(NamedTuple):
    query: g.Query
    resource: int  # the handle that the client waits on...
    mailbox: StagedResource  # ...and then reads the result from
    offset: int


class StreamTarget:
    def __init__(self, target: g.StreamOutputTarget) -> None:
        self.target, self.is_new = target, True


def _target_blend(blend_enable: int, colormask: int, **equation: Any) -> g.RenderTargetBlendState:
    """The blending of one colour buffer. If it is off, Mesa sends factors of zero, which are not valid."""
    return g.RenderTargetBlendState(
        bool(blend_enable), colormask=g.Mask(colormask), **equation if blend_enable else {}
    )


def _stream_output(count: int, data: bytes) -> tuple[g.StreamOutputInfo, bytes]:
    """Split a shader's data into its stream output and its text."""
    if not count:
        return g.StreamOutputInfo(), data
    strides, first = protocol.STREAM_STRIDES.first(data), protocol.STREAM_STRIDES.size
    end = first + count * protocol.STREAM_OUTPUT.size
    outputs = tuple(g.StreamOutput(**each) for each in protocol.STREAM_OUTPUT.each(data[first:end]))
    return g.StreamOutputInfo(outputs, **strides), data[end:]


class Objects:
    def __init__(self, context: g.Context, resources: Resources) -> None:
        self.context, self._resources = context, resources
        self._objects: dict[int, object] = {}

    def _object(self, handle: int, kind: type[T]) -> T:
        if not isinstance(found := self._objects.get(handle), kind):
            raise ProtocolError(f"there is no {kind.__name__} with handle {handle}")
        return found

    def _optional(self, handle: int, kind: type[T]) -> T | None:
        return self._object(handle, kind) if handle else None

    def destroy_object(self, handle: int) -> None:
        """Forget a handle. Gallium frees the object once it is no longer bound or in flight."""
        if isinstance(gone := self._objects.pop(handle, None), Query):
            self.context.destroy_query(gone.query)

    def create_blend(self, handle: int, items: list[Fields], **state: Any) -> None:
        targets = items if state["independent_blend_enable"] else items[:1]
        if not state["logicop_enable"]:
            del state["logicop_func"]
        blend = g.BlendState(tuple(_target_blend(**each) for each in targets), **state)
        self._objects[handle] = self.context.create_blend_state(blend)

    def create_rasterizer(self, handle: int, **state: Any) -> None:
        self._objects[handle] = self.context.create_rasterizer_state(g.RasterizerState(**state))

    def create_depth_stencil_alpha(
        self,
        handle: int,
        depth: bool,
        writes: bool,
        func: g.Func,
        alpha: bool,
        alpha_func: g.Func,
        faces: tuple[int, int],
        alpha_ref: float,
    ) -> None:
        front, back = (g.StencilState(**each) for each in protocol.STENCIL.each(struct.pack("2I", *faces)))
        state = g.DepthStencilAlphaState(
            g.DepthState(depth, writes, func), (front, back), g.AlphaState(alpha, alpha_func, alpha_ref)
        )
        self._objects[handle] = self.context.create_depth_stencil_alpha_state(state)

    def create_shader(
        self, handle: int, stage: int, place: int, continues: int, output_count: int, data: bytes
    ) -> None:
        """Take a piece of a shader. `place` is the whole size in the first piece, and then the offset.

        A compute shader has the bytes of its shared memory in place of `output_count`.
        """
        is_compute = stage == g.ShaderStage.COMPUTE
        stream_output, piece = _stream_output(0 if is_compute else output_count, data)
        shader = self._object(handle, ShaderText) if continues else ShaderText(place, stream_output)
        if shader.size > _MOST_SHADER_BYTES:
            raise ProtocolError(f"a shader may have {_MOST_SHADER_BYTES:,} bytes, not {shader.size:,}")
        self._objects[handle] = shader = shader._replace(text=shader.text + piece)
        if len(shader.text) >= shader.size:
            program = dialect.parse(shader.text.partition(b"\0")[0].decode("latin-1"))
            create = getattr(self.context, f"create_{shader_kind(stage)}_state")
            self._objects[handle] = create(
                g.ComputeState(program, output_count)
                if is_compute
                else g.ShaderState(program, shader.stream_output)
            )

    def create_vertex_elements(self, handle: int, items: list[Fields]) -> None:
        elements = [g.VertexElement(format_of(each.pop("src_format")), **each) for each in items]
        self._objects[handle] = self.context.create_vertex_elements_state(elements)

    def create_view(
        self, handle: int, resource: int, format: int, first: int, last: int, **swizzle: Any
    ) -> None:
        """Make a sampler view. `first` and `last` are a buffer's texels, or hold the layers and levels."""
        viewed, seen_as = self._resources[resource].resource, format_of(format)
        if viewed.target is g.TextureTarget.BUFFER:
            size = layout(seen_as).block_bytes
            part: dict[str, Any] = {"offset": first * size, "size": (last + 1 - first) % (1 << 32) * size}
        else:
            part = {"first_level": last & 0xFF, "last_level": min(last >> 8 & 0xFF, viewed.last_level)}
            if viewed.array_size > 1:
                part |= {"first_layer": first & 0xFFFF, "last_layer": min(first >> 16, viewed.array_size - 1)}
        template = g.SamplerViewTemplate(seen_as, **swizzle, **part)
        self._objects[handle] = self.context.create_sampler_view(viewed, template)

    def create_sampler(self, handle: int, border: tuple[int, ...], **state: Any) -> None:
        self._objects[handle] = Sampler(self.context, g.SamplerState(**state), border)

    def create_surface(self, handle: int, resource: int, format: int, **part: Any) -> None:
        """Make a surface. Mesa also asks for one of a texture that is attached but cannot be drawn to."""
        texture = self._resources[resource].resource
        template = g.SurfaceTemplate(format_of(format), **part)
        self._objects[handle] = (
            self.context.create_surface(texture, template) if texture.bind else _NO_SURFACE
        )

    def _surface(self, handle: int) -> g.Surface | None:
        return None if self._objects.get(handle) is _NO_SURFACE else self._optional(handle, g.Surface)

    def create_query(self, handle: int, type: int, index: int, offset: int, resource: int) -> None:
        if type not in protocol.QUERY_TYPES:
            raise ProtocolError(f"query type {type} is not one that swr offers")
        query = self.context.create_query(protocol.QUERY_TYPES[type], index)
        self._objects[handle] = Query(query, resource, self._resources[resource], offset)

    def create_stream_target(self, handle: int, resource: int, offset: int, size: int) -> None:
        buffer = self._resources[resource].resource
        size = min(size, max(buffer.width0 - offset, 0))
        self._objects[handle] = StreamTarget(self.context.create_stream_output_target(buffer, offset, size))
