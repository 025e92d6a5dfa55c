"""The part of `Context` that records draws, to submit thousands again for the price of one.

This is swr's own addition to Gallium. Neighbouring draws that differ only in their buffers, constants and
textures become one job, whose chunks run across them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.descriptions import DrawInfo
from swr.gallium.drawing import Drawing
from swr.gallium.merging import Merged
from swr.gallium.resolving import Call, Pipeline
from swr.gallium.resources import Resource
from swr.native.records.jobs import MAX_IDS
from swr.state.checked import checked


class _Job(NamedTuple):
    pipeline: Pipeline
    draws: Block
    reads: set[Block]
    vertices: int
    items: int


class DrawList:
    """Draws with the state that was bound for each. It reads whatever its resources hold when it is drawn."""

    def __init__(self, owner: object) -> None:
        self._owner = owner
        self._jobs: list[_Job | Call] = []
        self._textures: set[Resource] = set()

    def _pin(self, resource: Resource) -> None:
        resource.can_move = False
        if not resource.is_buffer:
            self._textures.add(resource)


def _groups(calls: list[Call]) -> Iterator[list[Call]]:
    group, items = list[Call](), 0
    for call in calls:
        is_apart = group and (call.pipeline is not group[0].pipeline or call.large or group[0].large)
        if is_apart or items + call.items >= MAX_IDS:
            yield group
            group, items = [], 0
        group.append(call)
        items += call.items
    if group:
        yield group


class Recording(Drawing):
    def _job(self, calls: list[Call]) -> _Job:
        """A draw with too few vertices for a primitive is left out, but queries still count its vertices."""
        merged = Merged()
        for call in calls:
            if call.items:
                merged.add(call.items, call.fields, call.reads)
        block, vertices = merged.upload(self._queue.heap), sum(call.vertices for call in calls)
        return _Job(calls[0].pipeline, block, merged.reads, vertices, merged.items)

    @contextmanager
    def record_draws(self) -> Iterator[DrawList]:
        """Within the block, `draw_vbo` adds to the list instead of drawing."""
        if self._recording:
            raise InputError("record_draws is already recording")
        draws, calls = DrawList(self._token), []

        def record(call: Call, info: DrawInfo) -> None:
            if info.primitive_restart or info.count_from_stream_output or info.indirect:
                raise InputError(
                    "DrawInfo.primitive_restart, count_from_stream_output and indirect cannot be recorded"
                )
            if call.pipeline.program.patches or call.pipeline.program.writes:
                raise InputError("patches, and shaders that store to memory, cannot be recorded")
            if isinstance(info.index, Resource):
                draws._pin(info.index)
            for table in self._bound.tables:
                for resource in table.resources:
                    draws._pin(resource)
            calls.append(call)

        self._recording = record
        try:
            yield draws
        finally:
            self._recording = None
        draws._jobs = [group[0] if group[0].large else self._job(group) for group in _groups(calls)]

    def draw_list(self, draws: DrawList) -> None:
        """Draw a recorded list into the framebuffer that is bound now. The bound state stays as it is."""
        if checked("draws", draws, DrawList)._owner is not self._token:
            raise InputError("draws was recorded by another context")
        if self._recording or self._bound.stream_targets:
            raise InputError("draws cannot be drawn while recording, or into stream output")
        self._catch_up()
        if self._is_skipped():
            return
        self._show_to_samplers(draws._textures)
        for job in draws._jobs:
            pipeline = self._pipeline_for(job.pipeline.key, job.pipeline.parameters)
            self._count_inputs(pipeline, job.vertices, job.items)
            counters = self._count_primitives(pipeline, job.vertices, job.items)
            if not (job.items and pipeline.program.does_anything):
                continue
            if isinstance(job, Call):  # a large one, which may come to be prepared
                self._queue_draw(job._replace(pipeline=pipeline), counters)
            else:
                self._queue.draw(pipeline.work, job.items, job.draws, job.reads, counters)
