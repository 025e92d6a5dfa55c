"""The state that is bound to a context, and the tables that are derived from it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from swr.core.heap import Block, Heap
from swr.gallium.descriptions import FramebufferState
from swr.gallium.handles import DEFAULTS, DRAWING_SHADERS, Handle
from swr.gallium.opacity import Conditions
from swr.gallium.pipeline import Parameters
from swr.gallium.resources import SamplerView, StreamOutputTarget
from swr.gallium.tables import (
    NO_TABLE,
    BoundBuffer,
    BoundTexture,
    Table,
    buffer_table,
    handle_table,
    texture_table,
)
from swr.state.enums import Prim, ShaderStage
from swr.tgsi.usage import Usage, handle_of

if TYPE_CHECKING:
    from swr.gallium.resolving import Pipeline

# The tables of a draw, in the order of `Draw`'s fields: vertex buffers, two for each stage, and handles.
VERTEX_TABLE, CONSTANT_TABLES, TEXTURE_TABLES = 0, 1, 1 + len(ShaderStage)
HANDLE_TABLE = TEXTURE_TABLES + len(ShaderStage)
_TABLE_COUNT = HANDLE_TABLE + 1


class Variant(NamedTuple):
    """What a draw's own description adds to the state that shapes its code."""

    mode: Prim
    index_size: int
    restarts: bool
    is_opaque: bool
    patch_vertices: int


# The first fields of a `Draw`, and all that they lead to.
Bindings = tuple[tuple[int, ...], tuple[Block, ...]]


class Bound:
    """Whoever changes the state forgets what was derived from it. The next draw derives that again."""

    def __init__(self) -> None:
        self.objects: dict[str, Handle | None] = dict(DEFAULTS)
        self.parameters = Parameters()
        self.framebuffer = FramebufferState()
        self.vertex_buffers: dict[int, BoundBuffer] = {}
        # By stage, and then by the slots of `tgsi.usage`: so with shader buffers, and with images.
        self.constants: list[dict[int, BoundBuffer]] = [{} for _ in ShaderStage]
        self.views: list[dict[int, SamplerView]] = [{} for _ in ShaderStage]
        self.samplers: list[dict[int, Handle]] = [{} for _ in ShaderStage]
        self.handles: dict[int, BoundTexture] = {}  # all that have been made...
        self.resident: dict[int, BoundTexture] = {}  # ...and those that shaders may use
        self.stream_targets: tuple[StreamOutputTarget | None, ...] = ()
        self.forget_derived()

    def forget_derived(self) -> None:
        self.tables = [NO_TABLE] * _TABLE_COUNT
        self._offsets, self._blocks = [0] * _TABLE_COUNT, [NO_TABLE.blocks] * _TABLE_COUNT
        self._stale = set(range(_TABLE_COUNT))
        self._usages: dict[int, Usage] | None = None  # of the shaders that draw, by stage
        self._vertex_slots: set[int] = set()  # that the vertex elements read; found along with the usages
        self.bindings: Bindings | None = None
        self.forget_objects()

    def forget_objects(self) -> None:
        self.conditions: Conditions | None = None
        self.pipelines: dict[tuple[Any, ...], Pipeline] = {}  # by `Variant`

    def forget_table(self, index: int) -> None:
        self._stale.add(index)
        self.bindings = None

    def _textures(self, stage: int, slots: Mapping[int, tuple[int, int]]) -> dict[int, BoundTexture]:
        views, samplers = self.views[stage], self.samplers[stage]
        return {
            slot: BoundTexture(views[view], samplers[sampler].value if sampler in samplers else None)
            for slot, (view, sampler) in slots.items()
            if view in views
        }

    def _handle_table(self, heap: Heap, usages: Mapping[int, Usage]) -> Table:
        if not any(usage.needs_handles for usage in usages.values()):
            return NO_TABLE
        bound = dict(self.resident) if any(usage.takes_handles for usage in usages.values()) else {}
        for stage, usage in usages.items():
            textures = self._textures(stage, {slot: (slot, slot) for slot in usage.by_handle})
            bound |= {handle_of(stage, slot): each for slot, each in textures.items()}
        return handle_table(heap, bound, any(usage.writes_by_handle for usage in usages.values()))

    def _table(self, heap: Heap, index: int, usages: Mapping[int, Usage]) -> Table:
        if index == VERTEX_TABLE:
            return buffer_table(heap, self.vertex_buffers, self._vertex_slots)
        if index == HANDLE_TABLE:
            return self._handle_table(heap, usages)
        if (usage := usages.get(stage := (index - CONSTANT_TABLES) % len(self.views))) is None:
            return NO_TABLE
        if index < TEXTURE_TABLES:
            return buffer_table(heap, self.constants[stage], usage.buffers, usage.written_buffers)
        if not usage.textures:
            return NO_TABLE
        return texture_table(
            heap, self._textures(stage, usage.textures), max(usage.textures) + 1, usage.written_images
        )

    def derive_bindings(self, heap: Heap) -> Bindings:
        if self._usages is None:
            shaders = ((stage, self.objects[kind]) for kind, stage in DRAWING_SHADERS.items())
            self._usages = {stage: shader.value.tokens.usage for stage, shader in shaders if shader}
            elements = self.objects["vertex_elements"]
            self._vertex_slots = {each.vertex_buffer_index for each in elements.value} if elements else set()
        for index in self._stale:
            table = self.tables[index] = self._table(heap, index, self._usages)
            self._offsets[index], self._blocks[index] = table.offset, table.blocks
        self._stale.clear()
        self.bindings = bindings = tuple(self._offsets), sum(self._blocks, ())
        return bindings

    def compute_tables(self, heap: Heap, usage: Usage) -> list[Table]:
        usages = {int(ShaderStage.COMPUTE): usage}
        return [
            NO_TABLE,
            *(self._table(heap, index, usages) for index in range(CONSTANT_TABLES, _TABLE_COUNT)),
        ]
