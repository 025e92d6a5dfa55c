"""Draw lists, which submit thousands of recorded draws again for the price of one.

They are swr's own addition to Gallium. Neighbouring draws that differ only in their buffers, constants and
textures become one job, whose chunks run across them.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, groupby
from typing import Any

from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.binding.tables import Table
from swr.gallium.draw.draw_rows import DrawRows, MergedDraws, rows_of
from swr.gallium.draw.draw_vbo import count_inputs, count_primitives, queue_draw
from swr.gallium.draw.validate import ResolvedDraw
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.cache import CompiledPipeline
from swr.gallium.resource.resources import Resource
from swr.native.records.jobs import MAX_IDS
from swr.state.checked import checked

_Recorded = DrawRows | ResolvedDraw


def _neighbours(draws: list[_Recorded]) -> Iterator[list[_Recorded]]:
    """The draws, in lists that can be one job each. A large draw stays alone, so that it can be prepared."""
    together, items, is_open = list[_Recorded](), 0, False
    for draw in draws:
        is_large = isinstance(draw, ResolvedDraw) and draw.large is not None
        own_items = draw.items if isinstance(draw, ResolvedDraw) else int(draw.items.sum())
        can_join = is_open and not is_large and draw.pipeline is together[0].pipeline
        if together and not (can_join and items + own_items < MAX_IDS):
            yield together
            together, items = [], 0
        together.append(draw)
        items, is_open = items + own_items, not is_large
    if together:
        yield together


def _job(heap: Heap, draws: list[_Recorded]) -> MergedDraws | ResolvedDraw:
    if isinstance(draws[0], ResolvedDraw) and draws[0].large:
        return draws[0]
    rows: list[DrawRows] = []
    for kind, same in groupby(draws, type):
        listed: list[Any] = list(same)
        rows += listed if kind is DrawRows else [rows_of(listed)]
    return MergedDraws(heap, rows)


def jobs_of(heap: Heap, draws: list[_Recorded]) -> list[MergedDraws | ResolvedDraw]:
    return [_job(heap, each) for each in _neighbours(draws)]


class DrawList:
    """Draws with the state that was bound for each. It reads whatever its resources hold when it is drawn."""

    def __init__(self, owner: object, heap: Heap) -> None:
        self.owner, self._heap = owner, heap
        self.recorded, self.textures = list[_Recorded](), set[Resource]()
        self.pipelines: list[CompiledPipeline] = []  # one for each job...
        self.stamp: Hashable = None  # ...in the framebuffer and under the queries that this stands for

    def add(
        self, draws: Iterable[_Recorded], tables: Iterable[Table] = (), others: Iterable[Any] = ()
    ) -> None:
        """Take in some draws, with the tables of what was bound for them, and their other resources."""
        for resource in chain(others, *(table.resources for table in tables)):
            resource.can_move = False
            if not resource.is_buffer:
                self.textures.add(resource)
        self.recorded += draws

    @cached_property
    def jobs(self) -> list[MergedDraws | ResolvedDraw]:
        """They are made when it is first drawn, so a list that only joins others costs none."""
        return jobs_of(self._heap, self.recorded)


@contextmanager
def record_draws(context: Parts) -> Iterator[DrawList]:
    """Within the block, `draw_vbo`, `draw_table` and `draw_list` add to the list instead of drawing."""
    if context.recorder:
        raise InputError("record_draws is already recording")
    context.recorder = draws = DrawList(context.token, context.queue.heap)
    try:
        yield draws
    except BaseException:
        draws.recorded.clear()
        raise
    finally:
        context.recorder = None


def _queue_merged(
    context: Parts, pipeline: CompiledPipeline, job: MergedDraws, counters: Block | None
) -> None:
    """Queue a job of many draws. Those with boxes are culled whole, unless a query counts them."""
    queue, positions, culling, passes = context.queue, pipeline.code.positions, list[Block](), 1
    if job.bounds and positions and positions.can_cull_draws and not counters and job.items < MAX_IDS // 2:
        test = queue.code_id(positions.cull_test(job.bounds.unit))
        passes, culling = job.bounds.culling(queue, test, job.items, positions.can_hide)
    queue.draw(pipeline.job, job.items * passes, job.records, job.reads, counters, culling=culling)


def draw_list(context: Parts, draws: DrawList) -> None:
    """Draw a recorded list into the framebuffer that is bound now. The bound state stays as it is."""
    if checked("draws", draws, DrawList).owner is not context.token:
        raise InputError("draws was recorded by another context")
    if context.recorder is draws or context.state.stream_targets:
        raise InputError("draws cannot be drawn while it is being recorded, or into stream output")
    if context.recorder:
        context.recorder.textures |= draws.textures
        return context.recorder.add(draws.recorded)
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
    queue_jobs(context, draws.jobs, draws.pipelines)


def queue_jobs(
    context: Parts, jobs: list[MergedDraws | ResolvedDraw], pipelines: list[CompiledPipeline]
) -> None:
    for job, pipeline in zip(jobs, pipelines):
        count_inputs(context, pipeline, job.vertices, job.items)
        counters = count_primitives(context, pipeline, job.vertices, job.items)
        if not (job.items and pipeline.code.does_anything):
            continue
        if isinstance(job, ResolvedDraw):
            queue_draw(context, pipeline, job, counters)
        else:
            _queue_merged(context, pipeline, job, counters)
