"""`draw_vbo`. With no state changed, a draw is little more than filling in a record."""

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.binding.tables import written_by
from swr.gallium.draw.indirect import direct_draws
from swr.gallium.draw.stream_output import stream_output_record
from swr.gallium.draw.tessellation import tessellated
from swr.gallium.draw.validate import ResolvedDraw, resolve
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.cache import CompiledPipeline
from swr.gallium.resource.descriptions import DrawInfo
from swr.gallium.resource.resources import Resource
from swr.native.records.jobs import Draw
from swr.state.checked import checked
from swr.state.topology import topology


def count_inputs(context: Parts, pipeline: CompiledPipeline, vertices: int, items: int) -> None:
    """Add a draw's vertices and primitives to the active queries."""
    if interval := context.queries.interval:
        primitives = items // topology(pipeline.key.mode, pipeline.key.patch_vertices).pieces
        interval.add(ia_vertices=vertices, vs_invocations=vertices, ia_primitives=primitives)
        interval.add(hs_invocations=items * bool(pipeline.key.tes))


def count_primitives(context: Parts, pipeline: CompiledPipeline, vertices: int, items: int) -> Block | None:
    """Add what is known after any tessellation to the active queries. Returns where workers add the rest."""
    if not (interval := context.queries.interval):
        return None
    code = pipeline.code
    interval.add(ds_invocations=vertices * bool(pipeline.key.tes))
    if code.geometry and code.geometry.has_shader:
        interval.add(gs_invocations=items * code.geometry.invocations)
    elif code.decoration:
        interval.add(gs_invocations=items, gs_primitives=items)
    else:
        interval.add(generated=items, c_invocations=items * bool(code.stages.primitives))
    return interval.block


def queue_draw(
    context: Parts, pipeline: CompiledPipeline, draw: ResolvedDraw, counters: Block | None
) -> None:
    """Queue a draw that stores nothing to memory. A large one is culled, unless a query counts it."""
    if not draw.large:
        return context.queue.draw_soon(pipeline.job, draw.items, draw.record, draw.reads, counters)
    record = Draw.from_buffer_copy(draw.record)  # a list uses its own again
    blocks, passes, culling = list[Block](), 1, list[Block]()
    if positions := pipeline.code.positions:
        blocks, passes, culling = draw.large.prepare(context.queue, positions, record, may_cull=not counters)
    context.queue.draw(
        pipeline.job, draw.items * passes, record, (*draw.reads, *blocks), counters, culling=culling
    )


def check_recordable(draw: ResolvedDraw, info: DrawInfo) -> None:
    if info.primitive_restart or info.count_from_stream_output or info.indirect:
        raise InputError(
            "DrawInfo.primitive_restart, count_from_stream_output and indirect cannot be recorded"
        )
    if draw.pipeline.code.patches or draw.pipeline.code.writes:
        raise InputError("patches, and shaders that store to memory, cannot be recorded or be in a table")


def _submit(context: Parts, draw: ResolvedDraw) -> None:
    """Queue a draw that may be counted, capture its vertices or store to memory."""
    pipeline, state, queue = draw.pipeline, context.state, context.queue
    key, code = pipeline.key, pipeline.code
    counters = count_primitives(context, pipeline, draw.vertices, draw.items)
    if not draw.items:
        return
    written = written_by(state.tables) if code.writes else []
    info = (key.gs or key.tes or key.vs).value.stream_output
    if state.stream_targets and info.output:
        capturing = pipeline
        if not code.geometry:
            key = key._replace(only_captures=True)
            capturing = context.pipelines.get(key, pipeline.parameters, context.queries.counts_fragments)
        assert capturing.code.geometry
        output = stream_output_record(context, info, capturing.code.geometry.output)
        queue.draw_ordered(capturing.job, draw.items, draw.record, draw.reads, written, counters, output)
        if capturing is pipeline:
            return
    if code.does_anything and written:
        queue.draw_ordered(pipeline.job, draw.items, draw.record, draw.reads, written, counters)
    elif code.does_anything:
        queue_draw(context, pipeline, draw, counters)


def draw_vbo(context: Parts, info: DrawInfo) -> None:
    if not isinstance(info, DrawInfo):
        checked("info", info, DrawInfo)
    catch_up(context)
    if info.indirect and not context.recorder:
        for each in direct_draws(context.queue, info, info.indirect):
            draw_vbo(context, each)
        return
    draw, queries = resolve(context, info), context.queries
    code = draw.pipeline.code
    if context.recorder:
        check_recordable(draw, info)
        context.recorder.add([draw], context.state.tables, [info.index] * isinstance(info.index, Resource))
    elif queries.condition and queries.skips(context.queue):
        pass
    elif queries.interval or context.state.stream_targets or code.patches or code.writes:
        count_inputs(context, draw.pipeline, draw.vertices, draw.items)
        for part in tessellated(context, draw) if code.patches else [draw]:
            _submit(context, part)
    elif draw.items and code.does_anything:
        queue_draw(context, draw.pipeline, draw, None)
