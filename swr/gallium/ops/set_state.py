"""The methods of `Context` that check state and bind it. Nothing here reaches the workers."""

import ctypes
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Annotated, Any, TypeVar

import numpy as np

from swr.errors import InputError
from swr.gallium.binding.cso import CHECKS, DEFAULTS, Handle
from swr.gallium.binding.tracker import CONSTANT_TABLES, VERTEX_TABLE
from swr.gallium.parts import Parts
from swr.gallium.queue.framebuffer import grid_of
from swr.gallium.resource.descriptions import (
    BoundBuffer,
    ConstantBuffer,
    FramebufferState,
    ShaderBuffer,
    VertexBuffer,
    within,
)
from swr.gallium.resource.resources import (
    Resource,
    SamplerView,
    StreamOutputTarget,
    Surface,
    alive,
    drawing_bind,
    upload_array,
)
from swr.state import limits
from swr.state.checked import U8, U32, Exact, checked
from swr.state.enums import ShaderStage
from swr.state.pipeline import SAMPLE_POSITIONS, ScissorState, ViewportState
from swr.state.resources import SamplerViewTemplate, SurfaceTemplate

T = TypeVar("T")
_Vector = tuple[float, float, float, float]
_STIPPLE_ROWS = 32
_APPEND = -1
_Offsets = tuple[Annotated[int, range(_APPEND, 1 << 32)], ...]


def own_handle(context: Parts, handle: Handle, kind: str) -> Handle:
    """An argument, if it is a live handle of this kind and of this context."""
    if not (isinstance(handle, Handle) and handle.kind == kind):
        raise InputError(f"handle must come from create_{kind}_state, not be {handle!r:.80}")
    if handle.owner is not context.token:
        raise InputError(f"handle of this {kind} state belongs to another context")
    return handle.live("handle")


def cso_methods(kind: str) -> tuple[Callable[..., Handle], Callable[..., None], Callable[..., None]]:
    """The three methods for one kind of constant state object."""

    def create(context: Parts, state: Any) -> Handle:
        """Check a description, and return a handle to bind it by."""
        return Handle(kind, CHECKS[kind](state), context.token)

    def bind(context: Parts, handle: Handle | None) -> None:
        """Bind a handle, or with None restore the default."""
        context.state.bind(kind, DEFAULTS.get(kind) if handle is None else own_handle(context, handle, kind))

    def destroy(context: Parts, handle: Handle) -> None:
        own_handle(context, handle, kind).is_destroyed = True

    return create, bind, destroy


def first_slot(name: str, start: int, items: Sequence[object], limit: int) -> int:
    if not isinstance(items, (list, tuple)):
        raise InputError(f"{name} must be a list or a tuple, not {type(items).__name__}")
    if not (isinstance(start, (int, np.integer)) and 0 <= start <= limit - len(items)):
        raise InputError(f"{name} has slots 0 to {limit - 1}, and {len(items)} from {start!r} on do not fit")
    return int(start)


# Surfaces


def create_surface(context: Parts, resource: Resource, template: SurfaceTemplate | None = None) -> Surface:
    template = checked("template", template, SurfaceTemplate | None) or SurfaceTemplate()
    surface = Surface(alive("resource", resource, Resource).as_texture("resource"), template)
    if (needed := drawing_bind(surface.format)) not in resource.bind:
        raise InputError(f"resource.bind must have {needed.name} for it to be drawn to")
    return surface


def surface_destroy(context: Parts, surface: Surface) -> None:
    alive("surface", surface, Surface).is_destroyed = True


def set_framebuffer_state(context: Parts, state: FramebufferState) -> None:
    for name, surface in checked("state", state, FramebufferState).surfaces().items():
        surface.live(name)
    grid_of(state)  # it refuses one with too many tiles
    context.state.set_framebuffer(state)


# Buffers


def bound_range(
    context: Parts, given: VertexBuffer | ConstantBuffer | ShaderBuffer, size: int | None, stride: int = 0
) -> BoundBuffer | None:
    """The bytes that a description refers to. An array in it is copied."""
    if not isinstance(given, ShaderBuffer) and (data := given.user_buffer) is not None:
        return within(upload_array(context.queue.heap, data), data.nbytes, given.buffer_offset, size, stride)
    buffer = given.buffer and given.buffer.as_buffer(f"{type(given).__name__}.buffer")
    return within(buffer, buffer.size, given.buffer_offset, size, stride) if buffer else None


def _vertex_buffer(context: Parts, given: VertexBuffer | None) -> BoundBuffer | None:
    if not isinstance(given, VertexBuffer):
        return checked("each of buffers", given, VertexBuffer | None)
    if given.buffer and (bound := given._bound):
        given.buffer.as_buffer("VertexBuffer.buffer")
        return bound
    return bound_range(context, given, None, given.stride)


def set_vertex_buffers(context: Parts, start_slot: int, buffers: Sequence[VertexBuffer | None]) -> None:
    first = first_slot("buffers", start_slot, buffers, limits.MAX_VERTEX_BUFFERS)
    context.state.set_buffers(VERTEX_TABLE, first, list(map(_vertex_buffer, repeat(context), buffers)))


def set_constant_buffer(
    context: Parts, shader: ShaderStage, index: int, buffer: ConstantBuffer | np.ndarray | None
) -> None:
    """Bind a constant buffer. An array alone is taken as a `user_buffer`."""
    stage = checked("shader", shader, ShaderStage)
    slot = first_slot("index", index, (buffer,), limits.MAX_CONSTANT_BUFFERS)
    given = ConstantBuffer(user_buffer=buffer) if isinstance(buffer, np.ndarray) else buffer
    size = None if given is None else checked("buffer", given, ConstantBuffer).buffer_size
    bound = bound_range(context, given, size) if given else None
    context.state.set_buffers(CONSTANT_TABLES + stage, slot, (bound,))


# Stream output


def create_stream_output_target(
    context: Parts, resource: Resource, buffer_offset: int = 0, buffer_size: int | None = None
) -> StreamOutputTarget:
    buffer = checked("resource", resource, Resource).as_buffer("resource")
    offset = checked("buffer_offset", buffer_offset, U32)
    size = checked("buffer_size", buffer_size, U32 | None)
    return StreamOutputTarget(buffer, offset, max(buffer.size - offset, 0) if size is None else size)


def stream_output_target_destroy(context: Parts, target: StreamOutputTarget) -> None:
    alive("target", target, StreamOutputTarget).is_destroyed = True


def set_stream_output_targets(
    context: Parts, targets: Sequence[StreamOutputTarget | None], offsets: Sequence[int] | None = None
) -> None:
    """Bind targets. Each offset is where one goes on from, in bytes, or -1 to append; the default is 0."""
    targets = checked("targets", targets, tuple[StreamOutputTarget | None, ...])
    offsets = (0,) * len(targets) if offsets is None else checked("offsets", offsets, _Offsets)
    if len(targets) > limits.MAX_STREAM_OUTPUT_BUFFERS or len(offsets) != len(targets):
        raise InputError(
            f"targets can be up to {limits.MAX_STREAM_OUTPUT_BUFFERS}, with one of offsets for each"
        )
    given = [(target.live("target"), offset) for target, offset in zip(targets, offsets) if target]
    restarted = [(target, offset) for target, offset in given if offset != _APPEND]
    if any(offset % 4 for _, offset in restarted):
        raise InputError(f"offsets must be multiples of 4, not {offsets}")
    for target, offset in restarted:  # in a new block, since jobs in flight count in the old one
        target.filled = context.queue.heap.upload(ctypes.c_int64(offset))
    context.state.set_stream_targets(targets)


# Textures


def create_sampler_view(
    context: Parts, texture: Resource, template: SamplerViewTemplate | None = None
) -> SamplerView:
    template = checked("template", template, SamplerViewTemplate | None) or SamplerViewTemplate()
    return SamplerView(alive("texture", texture, Resource), template)


def sampler_view_destroy(context: Parts, view: SamplerView) -> None:
    alive("view", view, SamplerView).is_destroyed = True


def set_sampler_views(
    context: Parts, shader: ShaderStage, start_slot: int, views: Sequence[SamplerView | None]
) -> None:
    first = first_slot("views", start_slot, views, limits.MAX_SAMPLERS)
    items = [None if each is None else alive("each of views", each, SamplerView) for each in views]
    context.state.set_units(checked("shader", shader, ShaderStage), first, views=items)


def bind_sampler_states(
    context: Parts, shader: ShaderStage, start_slot: int, samplers: Sequence[Handle | None]
) -> None:
    first = first_slot("samplers", start_slot, samplers, limits.MAX_SAMPLERS)
    items = [None if each is None else own_handle(context, each, "sampler") for each in samplers]
    context.state.set_units(checked("shader", shader, ShaderStage), first, samplers=items)


# Parameters


def _set_per_viewport(context: Parts, name: str, start_slot: int, states: Sequence[T], kind: type[T]) -> None:
    first = first_slot(name, start_slot, states, limits.MAX_VIEWPORTS)
    updated = list(getattr(context.state.parameters, name))
    updated[first : first + len(states)] = (checked(f"each of {name}", each, kind) for each in states)
    context.state.set_parameters(**{name: tuple(updated)})


def set_viewport_states(context: Parts, start_slot: int, viewports: Sequence[ViewportState]) -> None:
    """Set viewports. Until it is set, a viewport covers the framebuffer, with y = -1 at row 0."""
    _set_per_viewport(context, "viewports", start_slot, viewports, ViewportState)


def set_scissor_states(context: Parts, start_slot: int, scissors: Sequence[ScissorState]) -> None:
    _set_per_viewport(context, "scissors", start_slot, scissors, ScissorState)


def set_blend_color(context: Parts, color: Sequence[float]) -> None:
    context.state.set_parameters(blend_color=checked("color", color, _Vector))


def set_stencil_ref(context: Parts, ref_value: Sequence[int]) -> None:
    """Set the stencil reference for front faces and for back faces."""
    context.state.set_parameters(stencil_ref=checked("ref_value", ref_value, tuple[U8, U8]))


def set_sample_mask(context: Parts, sample_mask: int) -> None:
    context.state.set_parameters(sample_mask=checked("sample_mask", sample_mask, U32))


def set_min_samples(context: Parts, min_samples: int) -> None:
    """With `min_samples` above one, every sample is shaded by itself."""
    context.state.set_parameters(min_samples=checked("min_samples", min_samples, U32))


def set_sample_locations(context: Parts, locations: Sequence[Sequence[float]] | None) -> None:
    """Give each sample an (x, y) in the pixel, rounded down to sixteenths. None restores the usual ones."""
    given = checked("locations", locations, tuple[tuple[float, float], ...] | None) or ()
    first_slot("locations", 0, given, limits.MAX_SAMPLES)
    if not all(0 <= each < 1 for pair in given for each in pair):
        raise InputError(f"locations must lie from 0 up to 1, and these are {given}")
    context.state.set_parameters(sample_locations=tuple((int(16 * x) - 8, int(16 * y) - 8) for x, y in given))


def set_window_rectangles(context: Parts, include: bool, rectangles: Sequence[ScissorState]) -> None:
    """Draw only inside the rectangles, or only outside them. Clears take no notice."""
    given = checked("rectangles", rectangles, tuple[ScissorState, ...])
    first_slot("rectangles", 0, given, limits.MAX_WINDOW_RECTANGLES)
    context.state.set_parameters(keeps_inside=checked("include", include, bool), window_rectangles=given)


def set_tess_state(
    context: Parts, default_outer_level: Sequence[float], default_inner_level: Sequence[float]
) -> None:
    """Set the four outer and two inner levels that hold while no control shader is bound."""
    outer = checked("default_outer_level", default_outer_level, tuple[Exact, Exact, Exact, Exact])
    inner = checked("default_inner_level", default_inner_level, tuple[Exact, Exact])
    context.state.set_parameters(default_levels=outer + inner)


def set_clip_state(context: Parts, ucp: Sequence[Sequence[float]]) -> None:
    """Set up to eight clip planes (a, b, c, d). What has a negative dot product with one is cut off."""
    planes = checked("ucp", ucp, tuple[_Vector, ...])
    first_slot("ucp", 0, planes, limits.MAX_CLIP_PLANES)
    unused = (0.0,) * 4 * (limits.MAX_CLIP_PLANES - len(planes))
    context.state.set_parameters(clip_planes=sum(planes, ()) + unused)


def set_polygon_stipple(context: Parts, stipple: Sequence[int]) -> None:
    """Set the stipple, as a word for each of 32 rows. The highest bit is the first column."""
    rows = checked("stipple", stipple, tuple[U32, ...])
    if len(rows) != _STIPPLE_ROWS:
        raise InputError(f"stipple must have {_STIPPLE_ROWS} rows, not {len(rows)}")
    context.state.set_parameters(polygon_stipple=rows)


def get_sample_position(sample_count: int, sample_index: int) -> tuple[float, float]:
    """Where a sample lies within its pixel, from 0 to 1."""
    positions = SAMPLE_POSITIONS.get(checked("sample_count", sample_count, U32) or 1, ())
    if checked("sample_index", sample_index, U32) >= len(positions):
        raise InputError(f"there is no sample_index {sample_index} of sample_count {sample_count}")
    x, y = positions[sample_index]
    return 0.5 + x / 16, 0.5 + y / 16
