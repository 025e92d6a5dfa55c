"""The state that is bound to a context, and the tables that are derived from it."""

import ctypes
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, TypeVar

from swr.core.heap import Block, Heap
from swr.gallium.binding.cso import DEFAULTS, DRAWING_SHADERS, Handle
from swr.gallium.binding.tables import (
    NO_TABLE,
    BoundTexture,
    Table,
    bindless_table,
    buffer_table,
    texture_table,
)
from swr.gallium.pipeline.fixed_function import Parameters
from swr.gallium.resource.descriptions import BoundBuffer, FramebufferState
from swr.gallium.resource.resources import SamplerView, StreamOutputTarget
from swr.native.records.jobs import Draw
from swr.state.enums import ShaderStage
from swr.tgsi.usage import FIRST_MADE_HANDLE, Usage, handle_of

T = TypeVar("T")
# The tables of a draw, as `Draw`'s first fields have them: vertex buffers, two for each stage, bindless.
VERTEX_TABLE, CONSTANT_TABLES, TEXTURE_TABLES = 0, 1, 1 + len(ShaderStage)
_BINDLESS_TABLE = TEXTURE_TABLES + len(ShaderStage)
_TABLES = range(_BINDLESS_TABLE + 1)
_TableOffsets = ctypes.c_uint64 * len(_TABLES)
_CHOOSING_SLOTS = (*DRAWING_SHADERS, "vertex_elements")  # these objects decide which slots a draw reads


def _fill(slots: dict[int, T], first: int, items: Sequence[T | None]) -> None:
    for slot, item in enumerate(items, first):
        if item is None:
            slots.pop(slot, None)
        else:
            slots[slot] = item


class StateTracker:
    """Holds what is bound, and marks the tables that a change makes stale, for the next draw to derive."""

    def __init__(self) -> None:
        self.version = object()  # replaced whenever state that shapes a pipeline changes
        self.epoch: int | None = None  # `Resource.epoch`, when it last caught up
        self.objects: dict[str, Any] = dict.fromkeys(DRAWING_SHADERS) | DEFAULTS  # all that a draw uses
        self.compute_shader: Handle | None = None
        self.parameters, self.framebuffer = Parameters(), FramebufferState()
        self._buffers: list[dict[int, BoundBuffer]] = [{} for _ in range(TEXTURE_TABLES)]
        # By stage, and then by the slots of `tgsi.usage`: so with shader buffers, and with images.
        self.vertex_buffers, *self.constants = self._buffers
        self.views: list[dict[int, SamplerView]] = [{} for _ in ShaderStage]
        self.samplers: list[dict[int, Handle]] = [{} for _ in ShaderStage]
        self.bindless: dict[int, BoundTexture] = {}  # all handles that have been made...
        self.resident: dict[int, BoundTexture] = {}  # ...and those that shaders may use
        self.stream_targets: tuple[StreamOutputTarget | None, ...] = ()
        # Derived
        self.tables, self._blocks = [NO_TABLE] * len(_TABLES), [NO_TABLE.blocks] * len(_TABLES)
        self.stale = set(_TABLES)
        self.record = Draw()  # with only its tables set
        self.reads: tuple[Block, ...] = ()  # all that those lead to
        self._offsets = _TableOffsets.from_buffer(self.record)
        self._usages: dict[int, Usage] | None = None  # of the shaders that draw, by stage
        self._vertex_slots: set[int] = set()  # that the vertex elements read; found along with the usages

    def bind(self, kind: str, handle: Handle | None) -> None:
        if kind == "compute":
            self.compute_shader = handle
        elif self.objects[kind] is not handle:
            self.objects[kind], self.version = handle, object()
            if kind in _CHOOSING_SLOTS:
                self.stale, self._usages = set(_TABLES), None

    def set_parameters(self, **changes: Any) -> None:
        if (parameters := self.parameters._replace(**changes)) != self.parameters:
            self.parameters, self.version = parameters, object()

    def set_framebuffer(self, framebuffer: FramebufferState) -> None:
        self.framebuffer, self.version = framebuffer, object()

    def set_stream_targets(self, targets: tuple[StreamOutputTarget | None, ...]) -> None:
        self.stream_targets = targets if any(targets) else ()

    def set_buffers(self, table: int, first: int, buffers: Sequence[BoundBuffer | None]) -> None:
        _fill(self._buffers[table], first, buffers)
        self.stale.add(table)

    def set_units(
        self, stage: int, first: int, views: Sequence[Any] = (), samplers: Sequence[Any] = ()
    ) -> None:
        """Bind sampler views, images or samplers."""
        _fill(self.views[stage], first, views)
        _fill(self.samplers[stage], first, samplers)
        self.stale |= {TEXTURE_TABLES + stage, _BINDLESS_TABLE}
        self.version = object()

    def add_bindless(self, texture: BoundTexture) -> int:
        handle = next(number for number in count(FIRST_MADE_HANDLE) if number not in self.bindless)
        self.bindless[handle] = texture
        return handle

    def set_resident(self, handle: int, texture: BoundTexture | None) -> None:
        _fill(self.resident, handle, [texture])
        self.stale.add(_BINDLESS_TABLE)
        self.version = object()

    def delete_bindless(self, handle: int) -> None:
        self.set_resident(handle, None)
        del self.bindless[handle]

    def catch_up(self, epoch: int) -> None:
        """Mark the tables that point at storage which a resource has since left."""
        self.epoch = epoch
        for index, table in enumerate(self.tables):
            if table.resources and not {each.storage for each in table.resources}.issubset(table.blocks):
                self.stale.add(index)

    def _textures(self, stage: int, slots: Mapping[int, tuple[int, int]]) -> dict[int, BoundTexture]:
        views, samplers = self.views[stage], self.samplers[stage]
        return {
            slot: BoundTexture(views[view], samplers[sampler].value if sampler in samplers else None)
            for slot, (view, sampler) in slots.items()
            if view in views
        }

    def _bindless_table(self, heap: Heap, usages: Mapping[int, Usage]) -> Table:
        if not any(usage.needs_handles for usage in usages.values()):
            return NO_TABLE
        bound = dict(self.resident) if any(usage.takes_handles for usage in usages.values()) else {}
        for stage, usage in usages.items():
            textures = self._textures(stage, {slot: (slot, slot) for slot in usage.by_handle})
            bound |= {handle_of(stage, slot): each for slot, each in textures.items()}
        return bindless_table(heap, bound, any(usage.writes_by_handle for usage in usages.values()))

    def _table(self, heap: Heap, index: int, usages: Mapping[int, Usage]) -> Table:
        if index == VERTEX_TABLE:
            return buffer_table(heap, self.vertex_buffers, self._vertex_slots)
        if index == _BINDLESS_TABLE:
            return self._bindless_table(heap, usages)
        if (usage := usages.get(stage := (index - CONSTANT_TABLES) % len(self.views))) is None:
            return NO_TABLE
        if index < TEXTURE_TABLES:
            return buffer_table(heap, self.constants[stage], usage.buffers, usage.written_buffers)
        if not usage.textures:
            return NO_TABLE
        textures = self._textures(stage, usage.textures)
        return texture_table(heap, textures, max(usage.textures) + 1, usage.written_images)

    def derive_tables(self, heap: Heap) -> None:
        """Write the stale tables of a draw anew, and bring `record` and `reads` up to date."""
        if self._usages is None:
            shaders = ((stage, self.objects[kind]) for kind, stage in DRAWING_SHADERS.items())
            self._usages = {stage: shader.value.tokens.usage for stage, shader in shaders if shader}
            self._vertex_slots = {each.vertex_buffer_index for each in self.objects["vertex_elements"].value}
        for index in self.stale:
            table = self.tables[index] = self._table(heap, index, self._usages)
            self._offsets[index], self._blocks[index] = table.offset, table.blocks
        self.reads = sum(self._blocks, ())
        self.stale.clear()

    def grid_tables(
        self, heap: Heap, usage: Usage, inputs: dict[int, BoundBuffer]
    ) -> tuple[Draw, list[Table]]:
        """The record and the tables of a compute grid, which has some `inputs` beside the bound buffers."""
        record, tables, stage = Draw(), [NO_TABLE] * len(_TABLES), int(ShaderStage.COMPUTE)
        buffers = self.constants[stage] | inputs
        tables[CONSTANT_TABLES + stage] = buffer_table(heap, buffers, usage.buffers, usage.written_buffers)
        for index in (TEXTURE_TABLES + stage, _BINDLESS_TABLE):
            tables[index] = self._table(heap, index, {stage: usage})
        _TableOffsets.from_buffer(record)[:] = [table.offset for table in tables]
        return record, tables
