"""The part of `Context` that checks state and remembers it. Nothing here reaches the workers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.descriptions import ConstantBuffer, FramebufferState, VertexBuffer
from swr.gallium.handles import CHECKS, DEFAULTS, Handle
from swr.gallium.pipeline import SAMPLE_POSITIONS, Parameters
from swr.gallium.queue import Queue
from swr.gallium.resources import PADDING, Resource, SamplerView, StreamOutputTarget, Surface
from swr.gallium.tables import BoundBuffer, Table
from swr.gallium.targets import attachments_of, grid_of
from swr.state import limits
from swr.state.checked import U8, U32, checked
from swr.state.enums import Bind, ShaderStage
from swr.state.formats import layout
from swr.state.pipeline import ScissorState, ViewportState
from swr.state.resources import SamplerViewTemplate, SurfaceTemplate

# The tables of a draw, in the order of `Draw`'s fields: vertex buffers, then these two for each stage.
VERTEX_TABLE, CONSTANT_TABLES, TEXTURE_TABLES = 0, 1, 1 + len(ShaderStage)
TABLE_COUNT = 1 + 2 * len(ShaderStage)


class Bound:
    """All of a context's state. What is derived from it is set to None when it goes out of date."""

    def __init__(self) -> None:
        self.objects: dict[str, Any] = dict(DEFAULTS)
        self.parameters = Parameters()
        self.framebuffer = FramebufferState()
        self.vertex_buffers: dict[int, BoundBuffer] = {}
        self.constants: list[dict[int, BoundBuffer]] = [{} for _ in ShaderStage]
        self.views: list[dict[int, SamplerView]] = [{} for _ in ShaderStage]
        self.samplers: list[dict[int, Handle]] = [{} for _ in ShaderStage]
        self.stream_targets: tuple[StreamOutputTarget | None, ...] = ()
        self.forget_derived()

    def forget_derived(self) -> None:
        self.tables: list[Table | None] = [None] * TABLE_COUNT
        self.bindings: Any = None
        self.pipelines: dict[Any, Any] = {}  # by how a draw is assembled

    def forget_table(self, index: int) -> None:
        self.tables[index] = self.bindings = None


def _state_methods(kind: str) -> tuple[Callable[..., Handle], Callable[..., None], Callable[..., None]]:
    def create(self: "Binding", state: Any) -> Handle:
        """Check a description, and return a handle to bind it by."""
        return Handle(kind, CHECKS[kind](state), self._token)

    def bind(self: "Binding", handle: Handle | None) -> None:
        """None restores the default."""
        bound, chosen = self._bound, DEFAULTS[kind] if handle is None else self._own(handle, kind)
        if bound.objects[kind] is not chosen:
            bound.objects[kind], bound.pipelines = chosen, {}
            if kind in ("vs", "gs", "fs", "vertex_elements"):
                bound.forget_derived()

    def destroy(self: "Binding", handle: Handle) -> None:
        self._own(handle, kind).is_destroyed = True

    return create, bind, destroy


def _slots(name: str, start: int, items: Sequence[Any], limit: int) -> Any:
    if not isinstance(items, Sequence):
        raise InputError(f"{name} must be a sequence, not {type(items).__name__}")
    if not (isinstance(start, int | np.integer) and 0 <= start <= limit - len(items)):
        raise InputError(
            f"{name} has slots 0 to {limit - 1}, and {len(items)} from slot {start!r} do not fit"
        )
    return enumerate(items, start)


def _update(bound: dict[int, Any], changes: dict[int, Any]) -> None:
    for slot, value in changes.items():
        if value is None:
            bound.pop(slot, None)
        else:
            bound[slot] = value


class Binding:
    _queue: Queue

    def __init__(self) -> None:
        self._bound = Bound()
        self._token = object()  # marks its handles, without keeping it alive

    def _own(self, handle: Handle, kind: str) -> Handle:
        if not (isinstance(handle, Handle) and handle.kind == kind):
            raise InputError(f"handle must come from create_{kind}_state, not be {handle!r:.80}")
        if handle.owner is not self._token:
            raise InputError(f"handle of this {kind} state belongs to another context")
        return handle.live(f"handle of this {kind} state")

    create_blend_state, bind_blend_state, destroy_blend_state = _state_methods("blend")
    create_rasterizer_state, bind_rasterizer_state, destroy_rasterizer_state = _state_methods("rasterizer")
    create_depth_stencil_alpha_state, bind_depth_stencil_alpha_state, destroy_depth_stencil_alpha_state = (
        _state_methods("depth_stencil_alpha")
    )
    create_vertex_elements_state, bind_vertex_elements_state, destroy_vertex_elements_state = _state_methods(
        "vertex_elements"
    )
    create_vs_state, bind_vs_state, destroy_vs_state = _state_methods("vs")
    create_gs_state, bind_gs_state, destroy_gs_state = _state_methods("gs")
    create_fs_state, bind_fs_state, destroy_fs_state = _state_methods("fs")
    create_sampler_state, destroy_sampler_state = _state_methods("sampler")[::2]

    # Views

    def create_surface(self, resource: Resource, template: SurfaceTemplate | None = None) -> Surface:
        resource, template = (
            checked("resource", resource, Resource),
            checked("template", template, SurfaceTemplate | None),
        )
        surface = Surface(resource.live("resource"), template or SurfaceTemplate())
        needed = Bind.DEPTH_STENCIL if layout(surface.format).is_depth_stencil else Bind.RENDER_TARGET
        if not resource.bind & needed:
            raise InputError(f"resource.bind must have {needed.name} for it to be drawn to")
        return surface

    def surface_destroy(self, surface: Surface) -> None:
        checked("surface", surface, Surface).live("surface").is_destroyed = True

    def create_sampler_view(
        self, texture: Resource, template: SamplerViewTemplate | None = None
    ) -> SamplerView:
        template = checked("template", template, SamplerViewTemplate | None) or SamplerViewTemplate()
        return SamplerView(checked("texture", texture, Resource).live("texture"), template)

    def sampler_view_destroy(self, view: SamplerView) -> None:
        checked("view", view, SamplerView).live("view").is_destroyed = True

    # Resources

    def set_framebuffer_state(self, state: FramebufferState) -> None:
        for index, surface in attachments_of(checked("state", state, FramebufferState)).items():
            surface.live(f"FramebufferState.{f'cbufs[{index}]' if index < len(state.cbufs) else 'zsbuf'}")
        grid_of(state)
        self._bound.framebuffer, self._bound.pipelines = state, {}

    def _upload(self, data: np.ndarray) -> Block:
        block = self._queue.heap.allocate(data.nbytes + PADDING)
        self._queue.heap.memory[block.offset : block.offset + data.nbytes] = data.tobytes()
        return block

    def _bound_buffer(
        self, name: str, given: VertexBuffer | ConstantBuffer, most: int | None, stride: int
    ) -> BoundBuffer | None:
        source: Resource | Block
        if given.user_buffer is not None:
            source, size = self._upload(given.user_buffer), given.user_buffer.nbytes
        elif given.buffer is not None:
            source, size = given.buffer.as_buffer(f"{name}.buffer"), given.buffer.size
        else:
            return None
        offset = min(given.buffer_offset, size)
        return BoundBuffer(
            source, offset, size - offset if most is None else min(most, size - offset), stride
        )

    def set_vertex_buffers(self, start_slot: int, buffers: Sequence[VertexBuffer | None]) -> None:
        changes = {
            slot: each
            and self._bound_buffer("VertexBuffer", checked("buffers", each, VertexBuffer), None, each.stride)
            for slot, each in _slots("buffers", start_slot, buffers, limits.MAX_VERTEX_BUFFERS)
        }
        _update(self._bound.vertex_buffers, changes)
        self._bound.forget_table(VERTEX_TABLE)

    def set_constant_buffer(
        self, shader: ShaderStage, index: int, buffer: ConstantBuffer | np.ndarray | None
    ) -> None:
        """An array alone is taken as a `user_buffer`."""
        shader = checked("shader", shader, ShaderStage)
        _slots("index", index, (buffer,), limits.MAX_CONSTANT_BUFFERS)
        if isinstance(buffer, np.ndarray):
            buffer = ConstantBuffer(user_buffer=buffer)
        given = checked("buffer", buffer, ConstantBuffer | None)
        _update(
            self._bound.constants[shader],
            {index: given and self._bound_buffer("ConstantBuffer", given, given.buffer_size, 0)},
        )
        self._bound.forget_table(CONSTANT_TABLES + shader)

    def set_sampler_views(
        self, shader: ShaderStage, start_slot: int, views: Sequence[SamplerView | None]
    ) -> None:
        slots = _slots("views", start_slot, views, limits.MAX_SAMPLERS)
        changes = {
            slot: view and checked("views", view, SamplerView).live(f"view {slot}") for slot, view in slots
        }
        self._set_textures(self._bound.views, shader, changes)

    def bind_sampler_states(
        self, shader: ShaderStage, start_slot: int, samplers: Sequence[Handle | None]
    ) -> None:
        slots = _slots("samplers", start_slot, samplers, limits.MAX_SAMPLERS)
        self._set_textures(
            self._bound.samplers, shader, {slot: each and self._own(each, "sampler") for slot, each in slots}
        )

    def _set_textures(self, stages: list[Any], shader: ShaderStage, changes: dict[int, Any]) -> None:
        _update(stages[checked("shader", shader, ShaderStage)], changes)
        self._bound.forget_table(TEXTURE_TABLES + shader)
        self._bound.pipelines = {}

    # Parameters

    def _set(self, **changes: Any) -> None:
        bound = self._bound
        parameters = bound.parameters._replace(**changes)
        if parameters != bound.parameters:
            bound.parameters, bound.pipelines = parameters, {}

    def _set_per_viewport(self, name: str, start_slot: int, states: Sequence[Any], kind: type) -> None:
        updated = list(getattr(self._bound.parameters, name))
        for slot, state in _slots(name, start_slot, states, limits.MAX_VIEWPORTS):
            updated[slot] = checked(name, state, kind)
        self._set(**{name: tuple(updated)})

    def set_viewport_states(self, start_slot: int, viewports: Sequence[ViewportState]) -> None:
        """Until it is set, a viewport covers the framebuffer, with y = -1 at row 0."""
        self._set_per_viewport("viewports", start_slot, viewports, ViewportState)

    def set_scissor_states(self, start_slot: int, scissors: Sequence[ScissorState]) -> None:
        self._set_per_viewport("scissors", start_slot, scissors, ScissorState)

    def set_blend_color(self, color: Sequence[float]) -> None:
        self._set(blend_color=checked("color", color, tuple[float, float, float, float]))

    def set_stencil_ref(self, ref_value: Sequence[int]) -> None:
        """For front faces and for back faces."""
        self._set(stencil_ref=checked("ref_value", ref_value, tuple[U8, U8]))

    def set_sample_mask(self, sample_mask: int) -> None:
        self._set(sample_mask=checked("sample_mask", sample_mask, U32))

    def set_clip_state(self, ucp: Sequence[Sequence[float]]) -> None:
        """Up to eight planes (a, b, c, d). What is kept has a dot product with its plane of zero or more."""
        planes = checked("ucp", ucp, tuple[tuple[float, float, float, float], ...])
        _slots("ucp", 0, planes, limits.MAX_CLIP_PLANES)
        self._set(clip_planes=sum(planes, ()) + (0.0,) * 4 * (limits.MAX_CLIP_PLANES - len(planes)))

    def set_polygon_stipple(self, stipple: Sequence[int]) -> None:
        """A word for each of 32 rows. Its highest bit is the first column."""
        self._set(polygon_stipple=checked("stipple", stipple, tuple[(U32,) * 32]))  # type: ignore[misc]

    def get_sample_position(self, sample_count: int, sample_index: int) -> tuple[float, float]:
        """Within the pixel, from 0 to 1."""
        positions = SAMPLE_POSITIONS.get(sample_count or 1, ())
        if not 0 <= sample_index < len(positions):
            raise InputError(f"there is no sample_index {sample_index} of sample_count {sample_count}")
        x, y = positions[sample_index]
        return 0.5 + x / 16, 0.5 + y / 16
