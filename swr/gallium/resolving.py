"""The part of `Context` that turns bound state and a `DrawInfo` into what a job is made of."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.bound import TEXTURE_TABLES, Variant
from swr.gallium.descriptions import DrawInfo
from swr.gallium.evidence import Evidence
from swr.gallium.large_meshes import LEAST_PRIMITIVES, Crowd, PrimitiveList
from swr.gallium.opacity import UNKNOWABLE, Conditions, conditions_of
from swr.gallium.pipeline import Parameters, pipeline_record
from swr.gallium.programs import Program, ProgramKey, compile_program
from swr.gallium.queue import Work
from swr.gallium.resources import Resource
from swr.gallium.restart import Runs, find_runs
from swr.gallium.streaming import Streaming
from swr.native.records.front import BATCH
from swr.native.records.jobs import MAX_IDS
from swr.state.enums import Prim
from swr.state.topology import topology

_PREPARED = ("meshlets", "culling", "instances")  # the last fields of a `Draw`
_CLAIM = 1 << 16  # primitives: enough to reuse the vertices of a wide grid
_SLOW_CLAIM = 4 * BATCH  # where each primitive takes long, or leaves much in its segment


class Pipeline(NamedTuple):
    key: ProgramKey
    parameters: Parameters
    program: Program
    work: Work


class Call(NamedTuple):
    """A draw, checked and resolved."""

    pipeline: Pipeline
    fields: tuple[int, ...]  # of its `Draw`
    reads: tuple[Block, ...]
    vertices: int  # in all its instances
    items: int
    large: tuple[PrimitiveList | Crowd, ...] = ()  # what may come to be prepared

    def pointing(self, field: str, blocks: Sequence[Block]) -> "Call":
        """With one of `_PREPARED` set to the first of the blocks, if there are any."""
        if not blocks:
            return self
        fields = list(self.fields)
        fields[_PREPARED.index(field) - len(_PREPARED)] = blocks[0].offset
        return self._replace(fields=tuple(fields), reads=(*self.reads, *blocks))


class Resolving(Streaming):
    _recording: Callable[[Call, DrawInfo], None] | None = None  # while set, it is given the draws instead
    _debug_callback: Callable[[str], None] | None = None

    # State

    def set_debug_callback(self, callback: Callable[[str], None] | None) -> None:
        """It is told of each new combination of state that needs code, and of the path that this takes."""
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function or None, not {type(callback).__name__}")
        self._debug_callback = callback

    def _compile(self, key: ProgramKey) -> Program:
        program = compile_program(self._queue, key)
        if self._debug_callback:
            vertices = "are stored" if program.geometry else "are shaded as they are needed"
            pixels = "visible pixels are" if program.shade.is_deferred else "every fragment is"
            self._debug_callback(
                f"new pipeline for {key.mode.name}: vertices {vertices}, and {pixels} shaded"
            )
        return program

    def _make_pipeline(self, key: ProgramKey, parameters: Parameters, size: tuple[int, int]) -> Pipeline:
        queue = self._queue
        program = self._remembered(key, lambda: self._compile(key))
        record = pipeline_record(key, program, parameters, size)
        is_slow = program.geometry or record.lines.stipple_repeat or not record.is_deferred
        claims = Work.claims(queue.knobs, _SLOW_CLAIM if is_slow else _CLAIM)
        block = queue.heap.upload(record)
        work = Work(program.front_end, block, bool(record.is_deferred), record.attachments, *claims)
        return Pipeline(key, parameters, program, work)

    def _pipeline_for(self, key: ProgramKey, parameters: Parameters) -> Pipeline:
        """For the framebuffer and the queries of the moment."""
        targets = self._attach(self._bound.framebuffer)
        width, height, _, samples = targets.grid
        key = key._replace(
            target=targets.layout,
            masks_samples=samples > 1 and ~parameters.sample_mask & (1 << samples) - 1 != 0,
            counts=bool(self._interval and self._interval.counts_fragments),
            forces_samples=parameters.min_samples > 1,
            window=(len(parameters.window_rectangles), parameters.keeps_inside),
        )
        state = key, parameters, (width, height)
        return self._remembered(state, lambda: self._make_pipeline(*state))

    def _show_to_samplers(self, textures: set[Resource]) -> None:
        """A texture may stay attached while it is sampled, as depth does while it is only tested."""
        if attached := sum(map(self._queue.targets.holding, textures)):
            self._store(attached)
            self._queue.barrier()

    def _bind_pipeline(self, variant: tuple[Any, ...]) -> Pipeline:
        bound = self._bound
        if bound.objects["vs"] is None:
            raise InputError("no vertex shader is bound: call bind_vs_state before drawing")
        tables = bound.tables[TEXTURE_TABLES:]
        fields: dict[str, Any] = bound.objects | Variant(*variant)._asdict()
        del fields["compute"]
        textures = tuple(table.keys for table in tables)
        key = ProgramKey(**fields, textures=textures)
        pipeline = self._pipeline_for(key, bound.parameters)
        self._show_to_samplers({texture for table in tables for texture in table.resources})
        bound.pipelines[variant] = pipeline
        return pipeline

    def _bind_conditions(self) -> Conditions:
        objects = self._bound.objects
        conditions = self._bound.conditions = self._remembered(
            tuple(objects.values()), lambda: conditions_of(objects)
        )
        return conditions

    def _is_opaque(self, conditions: Conditions, info: DrawInfo) -> bool:
        return conditions.hold(Evidence(self._bound, self._queue, info).value)

    # Indices

    def _indices(self, info: DrawInfo, index: Any) -> Block:
        if isinstance(index, Resource):
            block, size = index.as_buffer("DrawInfo.index").storage, index.size
        else:
            block, size = self._upload(index), index.nbytes
        if info.start + info.count > (present := size // info.index_size):
            raise InputError(f"DrawInfo.start {info.start} and count {info.count} run past {present} indices")
        return block

    def _runs(self, info: DrawInfo, block: Block) -> Runs:
        index = info.index
        if not isinstance(index, Resource) or index.is_persistent:  # no call tells us when these change
            return find_runs(self._queue, info, block)
        key = info.start, info.count, info.mode, info.vertices_per_patch, info.index_size, info.restart_index
        return index.remembered(key, lambda: find_runs(self._queue, info, block))

    def _large(self, info: DrawInfo, program: Program, primitives: int) -> Iterator[PrimitiveList | Crowd]:
        places, index, buffers = program.places, info.index, self._bound.vertex_buffers
        if not places:
            return
        if (
            primitives < LEAST_PRIMITIVES
            and places.instances
            and (rows := buffers.get(places.instances.slot))
        ):
            yield Crowd(rows, places.instances, info.start_instance, info.instance_count)
        if not isinstance(index, np.ndarray) and (rows := buffers.get(places.element.vertex_buffer_index)):
            yield PrimitiveList(
                index, rows, places.element, info.start, primitives, program.corners, info.index_bias
            )

    def _resolve(self, info: DrawInfo) -> Call:
        bound, mode, count, instances = self._bound, info.mode, info.count, info.instance_count
        tables, reads = bound.bindings or bound.derive_bindings(self._queue.heap)
        if target := info.count_from_stream_output:
            count = self._captured_vertices(target.live("DrawInfo.count_from_stream_output"))
        patch_vertices = info.vertices_per_patch if mode is Prim.PATCHES else 0
        shape = topology(mode, patch_vertices)
        primitives, indices, runs, run_count = shape.primitives(count), 0, 0, 0
        if info.index is not None:
            block = self._indices(info, info.index)
            reads, indices = (*reads, block), block.offset
            if info.primitive_restart:
                table, run_count, primitives = self._runs(info, block)
                if table:
                    reads, runs = (*reads, table), table.offset

        conditions = bound.conditions or self._bind_conditions()
        is_opaque = conditions is not UNKNOWABLE and not self._recording and self._is_opaque(conditions, info)
        variant = mode, info.index_size, runs != 0, is_opaque, patch_vertices
        pipeline = bound.pipelines.get(variant) or self._bind_pipeline(variant)
        if (items := primitives * instances) >= MAX_IDS:
            raise InputError(
                f"DrawInfo.count and instance_count make {items:,} primitives, which is too many"
            )
        fields = (
            *tables, indices, runs, 0, run_count, 0, primitives,
            info.start, count, info.index_bias, info.start_instance, info.drawid, 0, 0, 0,
        )  # fmt: skip
        large = tuple(self._large(info, pipeline.program, primitives)) if items >= LEAST_PRIMITIVES else ()
        return Call(pipeline, fields, reads, count * instances, items, large)
