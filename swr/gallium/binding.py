"""The part of `Context` that checks state and remembers it. Nothing here reaches the workers."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.bound import CONSTANT_TABLES, HANDLE_TABLE, TEXTURE_TABLES, VERTEX_TABLE, Bound
from swr.gallium.descriptions import ConstantBuffer, FramebufferState, VertexBuffer
from swr.gallium.handles import CHECKS, DEFAULTS, DRAWING_SHADERS, Handle
from swr.gallium.queue import Queue
from swr.gallium.resources import PADDING, Resource, SamplerView, Surface, alive, drawing_bind
from swr.gallium.tables import BoundBuffer, within
from swr.gallium.targets import grid_of
from swr.state import limits
from swr.state.checked import U8, U32, Exact, checked
from swr.state.enums import ShaderStage
from swr.state.pipeline import SAMPLE_POSITIONS, ScissorState, ViewportState
from swr.state.resources import SamplerViewTemplate, SurfaceTemplate

T = TypeVar("T")
_Vector = tuple[float, float, float, float]
_STIPPLE_ROWS = 32
_SHAPE_TABLES = (*DRAWING_SHADERS, "vertex_elements")  # these decide which slots a draw reads


def _state_methods(kind: str) -> tuple[Callable[..., Handle], Callable[..., None], Callable[..., None]]:
    def create(self: "Binding", state: Any) -> Handle:
        """Check a description, and return a handle to bind it by."""
        return Handle(kind, CHECKS[kind](state), self._token)

    def bind(self: "Binding", handle: Handle | None) -> None:
        """None restores the default."""
        bound, chosen = self._bound, DEFAULTS[kind] if handle is None else self._own(handle, kind)
        if bound.objects[kind] is not chosen:
            bound.objects[kind] = chosen
            bound.forget_derived() if kind in _SHAPE_TABLES else bound.forget_objects()

    def destroy(self: "Binding", handle: Handle) -> None:
        self._own(handle, kind).is_destroyed = True

    return create, bind, destroy


def first_slot(name: str, start: int, items: Sequence[object], limit: int) -> int:
    if not isinstance(items, (list, tuple)):
        raise InputError(f"{name} must be a list or a tuple, not {type(items).__name__}")
    if not (isinstance(start, (int, np.integer)) and 0 <= start <= limit - len(items)):
        raise InputError(f"{name} has slots 0 to {limit - 1}, and {len(items)} from {start!r} on do not fit")
    return int(start)


def fill_slots(slots: dict[int, T], first: int, items: Sequence[T | None]) -> None:
    for slot, item in enumerate(items, first):
        if item is None:
            slots.pop(slot, None)
        else:
            slots[slot] = item


class Binding:
    _queue: Queue

    def __init__(self) -> None:
        self._bound = Bound()
        self._token = object()  # marks its handles, without keeping it alive

    # State objects

    def _own(self, handle: Handle, kind: str) -> Handle:
        if not (isinstance(handle, Handle) and handle.kind == kind):
            raise InputError(f"handle must come from create_{kind}_state, not be {handle!r:.80}")
        if handle.owner is not self._token:
            raise InputError(f"handle of this {kind} state belongs to another context")
        return handle.live("handle")

    create_blend_state, bind_blend_state, destroy_blend_state = _state_methods("blend")
    create_rasterizer_state, bind_rasterizer_state, destroy_rasterizer_state = _state_methods("rasterizer")
    create_depth_stencil_alpha_state, bind_depth_stencil_alpha_state, destroy_depth_stencil_alpha_state = (
        _state_methods("depth_stencil_alpha")
    )
    create_vertex_elements_state, bind_vertex_elements_state, destroy_vertex_elements_state = _state_methods(
        "vertex_elements"
    )
    create_vs_state, bind_vs_state, destroy_vs_state = _state_methods("vs")
    create_tcs_state, bind_tcs_state, destroy_tcs_state = _state_methods("tcs")
    create_tes_state, bind_tes_state, destroy_tes_state = _state_methods("tes")
    create_compute_state, bind_compute_state, destroy_compute_state = _state_methods("compute")
    create_gs_state, bind_gs_state, destroy_gs_state = _state_methods("gs")
    create_fs_state, bind_fs_state, destroy_fs_state = _state_methods("fs")
    create_sampler_state, destroy_sampler_state = _state_methods("sampler")[::2]

    # Surfaces

    def create_surface(self, resource: Resource, template: SurfaceTemplate | None = None) -> Surface:
        template = checked("template", template, SurfaceTemplate | None) or SurfaceTemplate()
        surface = Surface(alive("resource", resource, Resource).as_texture("resource"), template)
        if (needed := drawing_bind(surface.format)) not in resource.bind:
            raise InputError(f"resource.bind must have {needed.name} for it to be drawn to")
        return surface

    def surface_destroy(self, surface: Surface) -> None:
        alive("surface", surface, Surface).is_destroyed = True

    def set_framebuffer_state(self, state: FramebufferState) -> None:
        for name, surface in checked("state", state, FramebufferState).surfaces().items():
            surface.live(name)
        grid_of(state)  # it refuses one with too many tiles
        self._bound.framebuffer, self._bound.pipelines = state, {}

    # Buffers

    def _upload(self, data: np.ndarray) -> Block:
        heap = self._queue.heap
        block = heap.allocate(data.nbytes + PADDING)
        heap.memory[block.offset : block.offset + data.nbytes] = data.tobytes()
        return block

    def _bound_buffer(
        self, name: str, given: VertexBuffer | ConstantBuffer, most_bytes: int | None, stride: int
    ) -> BoundBuffer | None:
        source: Resource | Block
        if given.user_buffer is not None:
            source, end = self._upload(given.user_buffer), given.user_buffer.nbytes
        elif given.buffer is not None:
            source, end = given.buffer.as_buffer(name), given.buffer.size
        else:
            return None
        return within(source, end, given.buffer_offset, most_bytes, stride)

    def _vertex_buffer(self, given: VertexBuffer | None) -> BoundBuffer | None:
        if not isinstance(given, VertexBuffer):
            return checked("each of buffers", given, VertexBuffer | None)
        if given.buffer and (bound := given._bound):
            given.buffer.as_buffer("VertexBuffer.buffer")
            return bound
        return self._bound_buffer("VertexBuffer.buffer", given, None, given.stride)

    def _constant_buffer(self, given: ConstantBuffer | np.ndarray | None) -> BoundBuffer | None:
        if given is None:
            return None
        if isinstance(given, np.ndarray):
            given = ConstantBuffer(user_buffer=given)
        checked("buffer", given, ConstantBuffer)
        return self._bound_buffer("ConstantBuffer.buffer", given, given.buffer_size, 0)

    def set_vertex_buffers(self, start_slot: int, buffers: Sequence[VertexBuffer | None]) -> None:
        first = first_slot("buffers", start_slot, buffers, limits.MAX_VERTEX_BUFFERS)
        fill_slots(self._bound.vertex_buffers, first, list(map(self._vertex_buffer, buffers)))
        self._bound.forget_table(VERTEX_TABLE)

    def set_constant_buffer(
        self, shader: ShaderStage, index: int, buffer: ConstantBuffer | np.ndarray | None
    ) -> None:
        """An array alone is taken as a `user_buffer`."""
        stage = checked("shader", shader, ShaderStage)
        slot = first_slot("index", index, (buffer,), limits.MAX_CONSTANT_BUFFERS)
        fill_slots(self._bound.constants[stage], slot, (self._constant_buffer(buffer),))
        self._bound.forget_table(CONSTANT_TABLES + stage)

    # Textures

    def create_sampler_view(
        self, texture: Resource, template: SamplerViewTemplate | None = None
    ) -> SamplerView:
        template = checked("template", template, SamplerViewTemplate | None) or SamplerViewTemplate()
        return SamplerView(alive("texture", texture, Resource), template)

    def sampler_view_destroy(self, view: SamplerView) -> None:
        alive("view", view, SamplerView).is_destroyed = True

    def _set_units(
        self, stages: list[dict[int, T]], shader: ShaderStage, first: int, items: list[T | None]
    ) -> None:
        stage = checked("shader", shader, ShaderStage)
        fill_slots(stages[stage], first, items)
        self._bound.forget_table(TEXTURE_TABLES + stage)
        self._bound.forget_table(HANDLE_TABLE)
        self._bound.pipelines = {}

    def set_sampler_views(
        self, shader: ShaderStage, start_slot: int, views: Sequence[SamplerView | None]
    ) -> None:
        first = first_slot("views", start_slot, views, limits.MAX_SAMPLERS)
        items = [None if each is None else alive("each of views", each, SamplerView) for each in views]
        self._set_units(self._bound.views, shader, first, items)

    def bind_sampler_states(
        self, shader: ShaderStage, start_slot: int, samplers: Sequence[Handle | None]
    ) -> None:
        first = first_slot("samplers", start_slot, samplers, limits.MAX_SAMPLERS)
        items = [None if each is None else self._own(each, "sampler") for each in samplers]
        self._set_units(self._bound.samplers, shader, first, items)

    # Parameters

    def _set(self, **changes: Any) -> None:
        bound = self._bound
        parameters = bound.parameters._replace(**changes)
        if parameters != bound.parameters:
            bound.parameters, bound.pipelines = parameters, {}

    def _set_per_viewport(self, name: str, start_slot: int, states: Sequence[T], kind: type[T]) -> None:
        first = first_slot(name, start_slot, states, limits.MAX_VIEWPORTS)
        updated = list(getattr(self._bound.parameters, name))
        updated[first : first + len(states)] = (checked(f"each of {name}", each, kind) for each in states)
        self._set(**{name: tuple(updated)})

    def set_viewport_states(self, start_slot: int, viewports: Sequence[ViewportState]) -> None:
        """Until it is set, a viewport covers the framebuffer, with y = -1 at row 0."""
        self._set_per_viewport("viewports", start_slot, viewports, ViewportState)

    def set_scissor_states(self, start_slot: int, scissors: Sequence[ScissorState]) -> None:
        self._set_per_viewport("scissors", start_slot, scissors, ScissorState)

    def set_blend_color(self, color: Sequence[float]) -> None:
        self._set(blend_color=checked("color", color, _Vector))

    def set_stencil_ref(self, ref_value: Sequence[int]) -> None:
        """For front faces and for back faces."""
        self._set(stencil_ref=checked("ref_value", ref_value, tuple[U8, U8]))

    def set_sample_mask(self, sample_mask: int) -> None:
        self._set(sample_mask=checked("sample_mask", sample_mask, U32))

    def set_min_samples(self, min_samples: int) -> None:
        """With more than one, every sample is shaded by itself."""
        self._set(min_samples=checked("min_samples", min_samples, U32))

    def set_sample_locations(self, locations: Sequence[Sequence[float]] | None) -> None:
        """An (x, y) within the pixel for each sample, rounded down to sixteenths. None is the usual."""
        given = checked("locations", locations, tuple[tuple[float, float], ...] | None) or ()
        first_slot("locations", 0, given, limits.MAX_SAMPLES)
        if not all(0 <= each < 1 for pair in given for each in pair):
            raise InputError(f"locations must lie from 0 up to 1, and these are {given}")
        self._set(sample_locations=tuple((int(16 * x) - 8, int(16 * y) - 8) for x, y in given))

    def set_window_rectangles(self, include: bool, rectangles: Sequence[ScissorState]) -> None:
        """Draw only inside them, or only outside. Clears take no notice."""
        given = checked("rectangles", rectangles, tuple[ScissorState, ...])
        first_slot("rectangles", 0, given, limits.MAX_WINDOW_RECTANGLES)
        self._set(keeps_inside=checked("include", include, bool), window_rectangles=given)

    def set_tess_state(
        self, default_outer_level: Sequence[float], default_inner_level: Sequence[float]
    ) -> None:
        """The four and the two levels that hold while no control shader is bound."""
        outer = checked("default_outer_level", default_outer_level, tuple[Exact, Exact, Exact, Exact])
        self._set(
            default_levels=outer + checked("default_inner_level", default_inner_level, tuple[Exact, Exact])
        )

    def set_clip_state(self, ucp: Sequence[Sequence[float]]) -> None:
        """Up to eight planes (a, b, c, d). What is kept has a dot product with its plane of zero or more."""
        planes = checked("ucp", ucp, tuple[_Vector, ...])
        first_slot("ucp", 0, planes, limits.MAX_CLIP_PLANES)
        self._set(clip_planes=sum(planes, ()) + (0.0,) * 4 * (limits.MAX_CLIP_PLANES - len(planes)))

    def set_polygon_stipple(self, stipple: Sequence[int]) -> None:
        """A word for each of 32 rows. Its highest bit is the first column."""
        rows = checked("stipple", stipple, tuple[U32, ...])
        if len(rows) != _STIPPLE_ROWS:
            raise InputError(f"stipple must have {_STIPPLE_ROWS} rows, not {len(rows)}")
        self._set(polygon_stipple=rows)

    @staticmethod
    def get_sample_position(sample_count: int, sample_index: int) -> tuple[float, float]:
        """Within the pixel, from 0 to 1."""
        positions = SAMPLE_POSITIONS.get(checked("sample_count", sample_count, U32) or 1, ())
        if checked("sample_index", sample_index, U32) >= len(positions):
            raise InputError(f"there is no sample_index {sample_index} of sample_count {sample_count}")
        x, y = positions[sample_index]
        return 0.5 + x / 16, 0.5 + y / 16
