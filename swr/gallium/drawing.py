"""The part of `Context` that draws. With no state changed, a draw is two `pack_into` calls and a publish."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.binding import CONSTANT_TABLES, TEXTURE_TABLES, VERTEX_TABLE
from swr.gallium.descriptions import DrawInfo
from swr.gallium.pipeline import Parameters, pipeline_record
from swr.gallium.programs import Program, ProgramKey, compile_program
from swr.gallium.queue import Uses, Work
from swr.gallium.resources import Resource
from swr.gallium.restart import find_runs
from swr.gallium.streaming import Streaming
from swr.gallium.synchronizing import Flushes
from swr.gallium.tables import NO_TABLE, Table, buffer_table, texture_table
from swr.knobs import Knobs
from swr.native.records.bins import MAX_CLAIM
from swr.native.records.front import BATCH
from swr.native.records.jobs import MAX_IDS
from swr.state.checked import checked
from swr.state.topology import TOPOLOGIES

_SHADERS = ("vs", "fs", "gs")  # by `ShaderStage`
_REMEMBERED = 1024
_CLAIM = 1 << 15  # primitives: about what fills a segment, and enough to reuse the vertices of a wide grid


class Pipeline(NamedTuple):
    key: ProgramKey
    parameters: Parameters
    program: Program
    work: Work


class Bindings(NamedTuple):
    offsets: tuple[int, ...]  # the first fields of a `Draw`
    blocks: tuple[Block, ...]
    tables: tuple[Table, ...]


class Call(NamedTuple):
    """A draw, checked and resolved."""

    pipeline: Pipeline
    bindings: Bindings
    fields: tuple[int, ...]  # of its `Draw`
    reads: tuple[Block, ...]
    vertices: int  # in all its instances
    items: int


class Drawing(Streaming):
    def __init__(self, knobs: Knobs, flushes: Flushes) -> None:
        super().__init__(knobs, flushes)
        self._recent: OrderedDict[Hashable, Any] = OrderedDict()
        self._recording: Callable[[Call, DrawInfo], None] | None = None

    def _remembered(self, key: Hashable, make: Callable[[], Any]) -> Any:
        recent = self._recent
        value = recent[key] = recent.pop(key, None) or make()
        if len(recent) > _REMEMBERED:
            recent.popitem(last=False)
        return value

    def _table(self, index: int) -> Table:
        bound, heap = self._bound, self._queue.heap
        if index == VERTEX_TABLE:
            elements = bound.objects["vertex_elements"].value
            return buffer_table(heap, bound.vertex_buffers, [each.vertex_buffer_index for each in elements])
        stage = (index - CONSTANT_TABLES) % len(_SHADERS)
        if (shader := bound.objects[_SHADERS[stage]]) is None:
            return NO_TABLE
        if index < TEXTURE_TABLES:
            return buffer_table(heap, bound.constants[stage], shader.value.tokens.constant_slots)
        return texture_table(
            heap, bound.views[stage], bound.samplers[stage], list(shader.value.tokens.texture_units)
        )

    def _bind_tables(self) -> Bindings:
        bound = self._bound
        bound.tables = tables = [table or self._table(index) for index, table in enumerate(bound.tables)]
        offsets, blocks, *_ = zip(*tables)
        bound.bindings = Bindings(offsets, sum(blocks, ()), tuple(tables))
        return bound.bindings

    def _pipeline_for(self, key: ProgramKey, parameters: Parameters) -> Pipeline:
        """For the framebuffer and the queries of the moment."""
        queue = self._queue
        targets = queue.use_framebuffer(self._bound.framebuffer)
        samples, size = targets.grid.samples, targets.grid[:2]
        key = key._replace(
            target=targets.layout,
            masks_samples=samples > 1 and ~parameters.sample_mask & (1 << samples) - 1 != 0,
            counts=bool(self._interval and self._interval.counts_fragments),
        )

        def make() -> Pipeline:
            program = self._remembered(key, lambda: compile_program(queue, key))
            record = pipeline_record(key, program, parameters, size)
            is_long = program.geometry or record.lines.stipple_repeat or not record.is_deferred
            most = min(max(BATCH * 4 if is_long else _CLAIM, queue.knobs.MAX_PRIMS_PER_DRAW), MAX_CLAIM)
            work = Work(
                program.front_end,
                queue.heap.upload(record),
                bool(record.is_deferred),
                record.attachments,
                most,
            )
            return Pipeline(key, parameters, program, work)

        return self._remembered((key, parameters, size), make)

    def _bind_pipeline(self, assembly: tuple[Any, ...], bindings: Bindings) -> Pipeline:
        bound = self._bound
        if bound.objects["vs"] is None:
            raise InputError("no vertex shader is bound: call bind_vs_state before drawing")
        textures = tuple(table.keys for table in bindings.tables[TEXTURE_TABLES:])
        mode, index_size, restarts = assembly
        key = ProgramKey(
            **bound.objects, textures=textures, mode=mode, index_size=index_size, restarts=restarts
        )
        bound.pipelines[assembly] = pipeline = self._pipeline_for(key, bound.parameters)
        return pipeline

    def _indices(self, info: DrawInfo) -> Block:
        index = info.index
        if isinstance(index, Resource):
            block, size = index.as_buffer("DrawInfo.index").storage, index.size
        else:
            block, size = self._upload(index), index.nbytes
        if (info.start + info.count) * info.index_size > size:
            raise InputError(
                f"DrawInfo.start {info.start} and count {info.count} run past the {size // info.index_size} indices"
            )
        return block

    def _resolve(self, info: DrawInfo) -> Call:
        bound, count = self._bound, info.count
        bindings = bound.bindings or self._bind_tables()
        restarts = info.primitive_restart and info.index_size != 0
        assembly = info.mode, info.index_size, restarts
        pipeline = bound.pipelines.get(assembly) or self._bind_pipeline(assembly, bindings)
        if info.count_from_stream_output:
            count = self._captured_vertices(
                info.count_from_stream_output.live("DrawInfo.count_from_stream_output")
            )

        primitives, reads, indices, runs, run_count = (
            TOPOLOGIES[info.mode].primitives(count),
            bindings.blocks,
            0,
            0,
            0,
        )
        if info.index_size:
            block = self._indices(info)
            reads, indices = (*reads, block), block.offset
            if restarts:
                table, run_count, primitives = self._runs(info, block)
                reads, runs = (*reads, table), table.offset
        items = primitives * info.instance_count
        if items >= MAX_IDS:
            raise InputError(
                f"DrawInfo.count and instance_count make {items:,} primitives; one draw can have {MAX_IDS - 1:,}"
            )
        fields = (
            *bindings.offsets,
            indices,
            runs,
            run_count,
            0,
            primitives,
            info.start,
            count,
            info.index_bias,
            info.start_instance,
            info.drawid,
        )
        return Call(pipeline, bindings, fields, reads, count * info.instance_count, items)

    def _runs(self, info: DrawInfo, block: Block) -> Any:
        index = info.index
        if not (
            isinstance(index, Resource) and index.can_move
        ):  # else it may be written with no call to tell us
            return find_runs(self._queue, info, block)
        key = (
            index.serial,
            index.version,
            info.mode,
            info.index_size,
            info.start,
            info.count,
            info.restart_index,
        )
        return self._remembered(key, lambda: find_runs(self._queue, info, block))

    def _count(self, pipeline: Pipeline, vertices: int, items: int) -> int:
        """Add what is known without drawing to the open queries. Returns where the workers add the rest."""
        if not (interval := self._interval):
            return 0
        key, geometry = pipeline.key, pipeline.program.geometry
        interval.known.update(
            ia_vertices=vertices, vs_invocations=vertices, ia_primitives=items // TOPOLOGIES[key.mode].pieces
        )
        if geometry:
            interval.known.update(gs_invocations=items * geometry.invocations)
        else:
            interval.known.update(
                generated=items, c_invocations=items * bool(pipeline.program.code.primitives)
            )
        return interval.block.offset

    def _capture(self, call: Call, counters: int) -> bool:
        """Queue the job that does a draw's stream output. Returns whether that job also rasterizes."""
        key, queue = call.pipeline.key, self._queue
        info = (key.gs or key.vs).value.stream_output
        if not info.output:
            return False
        pipeline = (
            call.pipeline
            if key.gs
            else self._pipeline_for(key._replace(only_captures=True), call.pipeline.parameters)
        )
        record, written = self._stream_output(info, pipeline.program.geometry.output)  # type: ignore[union-attr]
        queue.barrier()
        uses = Uses(call.reads, written, (record, self._interval))
        queue.draw(pipeline.work, call.items, call.fields, uses, counters, record.offset)
        queue.barrier()
        return bool(key.gs)

    def draw_vbo(self, info: DrawInfo) -> None:
        if not isinstance(info, DrawInfo):
            checked("info", info, DrawInfo)
        self._catch_up()
        call = self._resolve(info)
        if self._recording:
            self._recording(call, info)
            return
        if self._condition and self._is_skipped():
            return
        pipeline, _, fields, reads, vertices, items = call
        counters = self._count(pipeline, vertices, items) if self._interval else 0
        if not items or (self._bound.stream_targets and self._capture(call, counters)):
            return
        if pipeline.program.does_anything:
            self._queue.draw(pipeline.work, items, fields, Uses(reads, (), self._interval), counters)
