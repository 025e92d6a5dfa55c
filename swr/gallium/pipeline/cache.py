"""A context's cache of all that is worked out from state alone: pipelines, opacity tests and clears."""

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

from swr.gallium.pipeline.clear_values import clear_operation
from swr.gallium.pipeline.code import PipelineCode, PipelineKey
from swr.gallium.pipeline.fixed_function import Parameters, pipeline_record
from swr.gallium.pipeline.opacity import UNKNOWABLE, opacity_test
from swr.gallium.queue.framebuffer import TargetLayout, TileGrid
from swr.gallium.queue.jobs import JobTemplate, Queue
from swr.native.records.bins import MAX_CLAIM
from swr.native.records.front import BATCH

_cached = lru_cache(1024)
_SLOW_CLAIM = 4 * BATCH  # primitives, where each takes long or leaves much in its segment
_CLAIM = 1 << 16  # otherwise: enough to reuse the vertices of a wide grid


class CompiledPipeline(NamedTuple):
    key: PipelineKey  # without the framebuffer and the queries, which a draw list may change
    parameters: Parameters
    code: PipelineCode
    job: JobTemplate


def _compile(queue: Queue, listeners: list[Callable[[str], None]], key: PipelineKey) -> PipelineCode:
    code = PipelineCode(queue, key)
    vertices = "are stored" if code.geometry else "are shaded as they are needed"
    pixels = "visible pixels are" if code.shade.is_deferred else "every fragment is"
    for tell in listeners:
        tell(f"new pipeline for {key.mode.name}: vertices {vertices}, and {pixels} shaded")
    return code


def _build(
    queue: Queue,
    code_for: Callable[[PipelineKey], PipelineCode],
    key: PipelineKey,
    parameters: Parameters,
    target: TargetLayout,
    grid: TileGrid,
    counts_fragments: bool,
) -> CompiledPipeline:
    whole_key = key._replace(
        target=target,
        masks_samples=grid.samples > 1 and ~parameters.sample_mask & (1 << grid.samples) - 1 != 0,
        counts=counts_fragments,
        forces_samples=parameters.min_samples > 1,
        window=(len(parameters.window_rectangles), parameters.keeps_inside),
    )
    code = code_for(whole_key)
    record = pipeline_record(whole_key, code, parameters, (grid.width, grid.height))
    is_slow = code.geometry or record.lines.stipple_repeat or not record.is_deferred
    chunk = MAX_CLAIM if queue.knobs.DISABLE_SPLIT_DRAW else min(queue.knobs.MAX_PRIMS_PER_DRAW, MAX_CLAIM)
    most_chunks = max(min(_SLOW_CLAIM if is_slow else _CLAIM, MAX_CLAIM) // chunk, 1)
    block = queue.heap.upload(record)
    is_deferred = bool(record.is_deferred and not record.is_sorted)
    job = JobTemplate(
        code.front_end, block, chunk, most_chunks, is_deferred, record.attachments, code.sorting
    )
    return CompiledPipeline(key, parameters, code, job)


class PipelineCache:
    """Nothing resets it from outside: a draw compares `stamp` with the versions of the other parts.

    While those stay the same, its pipeline is in `current`, and no large key has to be built or hashed.
    """

    def __init__(self, queue: Queue) -> None:
        self._queue, self._listeners = queue, list[Callable[[str], None]]()
        self._pipelines = _cached(partial(_build, queue, _cached(partial(_compile, queue, self._listeners))))
        self._opacity_tests = _cached(opacity_test)
        self.clear_operation = _cached(partial(clear_operation, queue))
        self.stamp: Hashable = None
        self.current: dict[Hashable, CompiledPipeline] = {}  # by what a `DrawInfo` adds to the state
        self.opacity = UNKNOWABLE

    def report_to(self, callback: Callable[[str], None] | None) -> None:
        self._listeners[:] = [callback] if callback else []

    def restart(self, stamp: Hashable, objects: Mapping[str, Any]) -> None:
        """Begin `current` anew, for other bound state."""
        self.stamp, self.current, self.opacity = stamp, {}, self._opacity_tests(**objects)

    def get(
        self, key: PipelineKey, parameters: Parameters, counts_fragments: bool, current_as: Hashable = None
    ) -> CompiledPipeline:
        """The pipeline for the framebuffer that is attached. With `current_as`, it also joins `current`."""
        attached = self._queue.attached
        pipeline = self._pipelines(key, parameters, attached.layout, attached.grid, counts_fragments)
        if current_as:
            self.current[current_as] = pipeline
        return pipeline
