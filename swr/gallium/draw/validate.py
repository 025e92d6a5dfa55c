"""Draw validation: from the bound state and a `DrawInfo` to a pipeline and a `Draw` record."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.binding.tracker import TEXTURE_TABLES
from swr.gallium.culling.large_draws import LEAST_PRIMITIVES, LargeDraw
from swr.gallium.draw.primitive_restart import restart_table
from swr.gallium.draw.stream_output import captured_vertices
from swr.gallium.draw.uniform_values import UniformValues
from swr.gallium.parts import Parts
from swr.gallium.pipeline.cache import CompiledPipeline
from swr.gallium.pipeline.code import PipelineKey
from swr.gallium.pipeline.opacity import UNKNOWABLE
from swr.gallium.resource.descriptions import DrawInfo
from swr.gallium.resource.resources import Resource, upload_array
from swr.native.records.jobs import MAX_IDS, Draw
from swr.state.enums import Prim
from swr.state.topology import topology


@dataclass(slots=True)
class ResolvedDraw:
    """A draw that has been checked, with all that its job needs."""

    pipeline: CompiledPipeline
    record: Draw
    reads: tuple[Block, ...]
    vertices: int  # in all its instances
    items: int
    large: LargeDraw | None = None


def _follow_state(context: Parts) -> None:
    """Attach the bound framebuffer, and turn the pipeline cache to the bound state."""
    state, queue = context.state, context.queue
    if state.objects["vs"] is None:
        raise InputError("no vertex shader is bound: call bind_vs_state before drawing")
    queue.attach(state.framebuffer)
    stamp = state.version, queue.attached.version, context.queries.counts_fragments
    sampled = [texture for table in state.tables[TEXTURE_TABLES:] for texture in table.resources]
    # A texture may stay attached while it is sampled, as depth does. Then every draw must come by here.
    is_feedback = sampled and queue.show_to_samplers(sampled)
    context.pipelines.restart(None if is_feedback else stamp, state.objects)


def _find_pipeline(context: Parts, variant: tuple[Any, ...]) -> CompiledPipeline:
    """`variant` has the fields of `PipelineKey` that come from the `DrawInfo`."""
    state = context.state
    textures = tuple([table.keys for table in state.tables[TEXTURE_TABLES:]])
    key = PipelineKey(textures, *variant, **state.objects)
    return context.pipelines.get(key, state.parameters, context.queries.counts_fragments, variant)


def _indices(context: Parts, info: DrawInfo, index: Any) -> Block:
    if isinstance(index, Resource):
        block, size = index.as_buffer("DrawInfo.index").storage, index.size
    else:
        block, size = upload_array(context.queue.heap, index), index.nbytes
    if info.start + info.count > (present := size // info.index_size):
        raise InputError(f"DrawInfo.start {info.start} and count {info.count} run past {present} indices")
    return block


def resolve(context: Parts, info: DrawInfo, rows: Iterable[UniformValues] = ()) -> ResolvedDraw:
    """If it stands for the `rows` of a table, it is opaque only if all of those are."""
    state, queue, pipelines = context.state, context.queue, context.pipelines
    if state.stale:
        state.derive_tables(queue.heap)
    if pipelines.stamp != (state.version, queue.attached.version, context.queries.counts_fragments):
        _follow_state(context)
    record, reads, mode, count = Draw.from_buffer_copy(state.record), state.reads, info.mode, info.count
    if target := info.count_from_stream_output:
        count = captured_vertices(context, target.live("DrawInfo.count_from_stream_output"))
    patch_vertices = info.vertices_per_patch if mode is Prim.PATCHES else 0
    primitives, restarts = topology(mode, patch_vertices).primitives(count), None
    if info.index is not None:
        block = _indices(context, info, info.index)
        reads, record.indices = (*reads, block), block.offset
        if info.primitive_restart:
            restarts, record.run_count, primitives = restart_table(queue, info, block)
            if restarts:
                reads, record.runs = (*reads, restarts), restarts.offset
    if (items := primitives * info.instance_count) >= MAX_IDS:
        raise InputError(f"DrawInfo.count and instance_count make {items:,} primitives, which is too many")
    record.primitives, record.start, record.count = primitives, info.start, count
    record.index_bias = info.index_bias
    record.start_instance, record.draw_id = info.start_instance, info.drawid

    is_opaque = False
    if pipelines.opacity is not UNKNOWABLE and not context.recorder:
        is_opaque = all(
            pipelines.opacity.passes(each.value) for each in rows or [UniformValues(state, queue, info)]
        )
    variant = mode, info.index_size, restarts is not None, is_opaque, patch_vertices
    pipeline = pipelines.current.get(variant) or _find_pipeline(context, variant)
    draw = ResolvedDraw(pipeline, record, reads, count * info.instance_count, items)
    if items >= LEAST_PRIMITIVES and pipeline.code.positions:
        draw.large = LargeDraw(info, primitives, pipeline.code.corners, dict(state.vertex_buffers))
    return draw
