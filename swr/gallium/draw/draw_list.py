"""Draw lists, which submit thousands of recorded draws again for the price of one.

They are swr's own addition to Gallium. Neighbouring draws that differ only in their buffers, constants and
textures become one job, whose chunks run across them.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.draw.draw_vbo import count_inputs, count_primitives, queue_draw
from swr.gallium.draw.validate import ResolvedDraw
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.cache import CompiledPipeline
from swr.gallium.queue.multi_draw import MultiDraw
from swr.gallium.resource.descriptions import DrawInfo
from swr.gallium.resource.resources import Resource
from swr.native.records.jobs import MAX_IDS
from swr.state.checked import checked


class _MergedDraws(NamedTuple):
    pipeline: CompiledPipeline
    records: Block
    reads: set[Block]
    vertices: int
    items: int


class DrawList:
    """Draws with the state that was bound for each. It reads whatever its resources hold when it is drawn."""

    def __init__(self, owner: object) -> None:
        self.owner, self.textures = owner, set[Resource]()
        self.jobs: list[_MergedDraws | ResolvedDraw] = []
        self.pipelines: list[CompiledPipeline] = []  # one for each job...
        self.stamp: Hashable = None  # ...in the framebuffer and under the queries that this stands for


def _neighbours(draws: list[ResolvedDraw]) -> Iterator[list[ResolvedDraw]]:
    """The draws, in lists that can be one job each. A large draw stays alone, so that it can be prepared."""
    together, items = list[ResolvedDraw](), 0
    for draw in draws:
        is_apart = together and (draw.pipeline is not together[0].pipeline or draw.large or together[0].large)
        if is_apart or items + draw.items >= MAX_IDS:
            yield together
            together, items = [], 0
        together.append(draw)
        items += draw.items
    if together:
        yield together


def _job(heap: Heap, draws: list[ResolvedDraw]) -> _MergedDraws | ResolvedDraw:
    """Merge draws. One with too few vertices for a primitive is left out, but queries still count those."""
    if draws[0].large:
        return draws[0]
    merged, vertices = MultiDraw(), sum(draw.vertices for draw in draws)
    for draw in draws:
        if draw.items:
            merged.add(draw.items, draw.record, draw.reads)
    return _MergedDraws(draws[0].pipeline, merged.upload(heap), merged.reads, vertices, merged.items)


@contextmanager
def record_draws(context: Parts) -> Iterator[DrawList]:
    """Within the block, `draw_vbo` adds to the list instead of drawing."""
    if context.recorder:
        raise InputError("record_draws is already recording")
    draws, recorded = DrawList(context.token), list[ResolvedDraw]()

    def record(draw: ResolvedDraw, info: DrawInfo) -> None:
        if info.primitive_restart or info.count_from_stream_output or info.indirect:
            raise InputError(
                "DrawInfo.primitive_restart, count_from_stream_output and indirect cannot be recorded"
            )
        if draw.pipeline.code.patches or draw.pipeline.code.writes:
            raise InputError("patches, and shaders that store to memory, cannot be recorded")
        if isinstance(info.index, Resource):
            info.index.can_move = False
        for table in context.state.tables:
            for resource in table.resources:
                resource.can_move = False
                if not resource.is_buffer:
                    draws.textures.add(resource)
        recorded.append(draw)

    context.recorder = record
    try:
        yield draws
    finally:
        context.recorder = None
    draws.jobs = [_job(context.queue.heap, each) for each in _neighbours(recorded)]


def draw_list(context: Parts, draws: DrawList) -> None:
    """Draw a recorded list into the framebuffer that is bound now. The bound state stays as it is."""
    if checked("draws", draws, DrawList).owner is not context.token:
        raise InputError("draws was recorded by another context")
    if context.recorder or context.state.stream_targets:
        raise InputError("draws cannot be drawn while recording, or into stream output")
    catch_up(context)
    queue, queries = context.queue, context.queries
    if queries.skips(queue):
        return
    stamp = queue.attach(context.state.framebuffer).version, queries.counts_fragments
    if draws.textures:
        queue.show_to_samplers(draws.textures)
    if draws.stamp != stamp:
        recorded = (job.pipeline for job in draws.jobs)
        draws.pipelines = [context.pipelines.get(each.key, each.parameters, stamp[1]) for each in recorded]
        draws.stamp = stamp
    for job, pipeline in zip(draws.jobs, draws.pipelines):
        count_inputs(context, pipeline, job.vertices, job.items)
        counters = count_primitives(context, pipeline, job.vertices, job.items)
        if not (job.items and pipeline.code.does_anything):
            continue
        if isinstance(job, ResolvedDraw):
            queue_draw(context, pipeline, job, counters)
        else:
            queue.draw(pipeline.job, job.items, job.records, job.reads, counters)
