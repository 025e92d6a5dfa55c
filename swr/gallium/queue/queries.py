"""Queries, which count and time, and the render condition.

Between any two events that begin or end a query lies an *interval* with counters of its own. A query's
result is the sum over its intervals, so queries nest and overlap freely.
"""

import ctypes
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from swr.core.heap import Heap
from swr.errors import InputError
from swr.gallium.queue.fences import Fence
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.resources import Destroyable
from swr.native.records.jobs import Counters
from swr.state.enums import QueryType
from swr.state.limits import MAX_VERTEX_STREAMS


class PipelineStatistics(NamedTuple):
    ia_vertices: int
    ia_primitives: int
    vs_invocations: int
    gs_invocations: int
    gs_primitives: int
    c_invocations: int
    c_primitives: int
    ps_invocations: int
    hs_invocations: int
    ds_invocations: int
    cs_invocations: int


class SoStatistics(NamedTuple):
    num_primitives_written: int
    primitives_storage_needed: int


class TimestampDisjoint(NamedTuple):
    frequency: int
    disjoint: bool


class Interval:
    def __init__(self, heap: Heap) -> None:
        self.block = heap.allocate(ctypes.sizeof(Counters), zeroed=True)
        self.known = Counter[str]()  # what the API thread can count by itself

    def totals(self, streams: range) -> Counter[str]:
        """Its counts for some vertex streams. Those that the API thread made belong to stream zero."""
        counters, totals = self.block.view(Counters), self.known.copy() if 0 in streams else Counter[str]()
        for name, *_ in Counters._fields_:
            count = getattr(counters, name)
            totals[name] += count if isinstance(count, int) else sum(count[stream] for stream in streams)
        return totals


def _statistics(totals: Counter[str]) -> PipelineStatistics:
    totals["c_invocations"] += totals["gs_primitives"]
    return PipelineStatistics(*(totals[name] for name in PipelineStatistics._fields))


def _overflowed(totals: Counter[str]) -> bool:
    return totals["primitives_storage_needed"] > totals["primitives_written"]


RESULTS: dict[QueryType, Callable[[Counter[str]], Any]] = {
    QueryType.OCCLUSION_COUNTER: lambda totals: totals["samples_passed"],
    QueryType.OCCLUSION_PREDICATE: lambda totals: totals["samples_passed"] > 0,
    QueryType.OCCLUSION_PREDICATE_CONSERVATIVE: lambda totals: totals["samples_passed"] > 0,
    QueryType.TIMESTAMP: lambda totals: totals["ended_ns"],
    QueryType.TIMESTAMP_DISJOINT: lambda totals: TimestampDisjoint(1_000_000_000, False),
    QueryType.TIME_ELAPSED: lambda totals: totals["ended_ns"] - totals["began_ns"],
    QueryType.PRIMITIVES_GENERATED: lambda totals: totals["generated"] + totals["gs_primitives"],
    QueryType.PRIMITIVES_EMITTED: lambda totals: totals["primitives_written"],
    QueryType.SO_STATISTICS: lambda totals: SoStatistics(
        totals["primitives_written"], totals["primitives_storage_needed"]
    ),
    QueryType.SO_OVERFLOW_PREDICATE: _overflowed,
    QueryType.SO_OVERFLOW_ANY_PREDICATE: _overflowed,
    QueryType.GPU_FINISHED: lambda totals: True,
    QueryType.PIPELINE_STATISTICS: _statistics,
}
_OCCLUSION = (
    QueryType.OCCLUSION_COUNTER,
    QueryType.OCCLUSION_PREDICATE,
    QueryType.OCCLUSION_PREDICATE_CONSERVATIVE,
)
PREDICATES = (*_OCCLUSION, QueryType.SO_OVERFLOW_PREDICATE, QueryType.SO_OVERFLOW_ANY_PREDICATE)
_OF_FRAGMENTS = (*_OCCLUSION, QueryType.PIPELINE_STATISTICS)
OF_A_STREAM = (
    QueryType.PRIMITIVES_GENERATED,
    QueryType.PRIMITIVES_EMITTED,
    QueryType.SO_STATISTICS,
    QueryType.SO_OVERFLOW_PREDICATE,
)
_TIMERS = (QueryType.TIMESTAMP, QueryType.TIME_ELAPSED)
_WITHOUT_BEGINNING = (QueryType.TIMESTAMP, QueryType.GPU_FINISHED)
_WITHOUT_COUNTERS = (*_TIMERS, *_WITHOUT_BEGINNING, QueryType.TIMESTAMP_DISJOINT)


class Query(Destroyable):
    def __init__(self, query_type: QueryType, index: int, owner: object) -> None:
        self.type, self.owner = query_type, owner
        is_of_all = query_type is QueryType.SO_OVERFLOW_ANY_PREDICATE
        self.streams = range(MAX_VERTEX_STREAMS) if is_of_all else range(index, index + 1)
        self.intervals: list[Interval] = []
        self.times = Counter[str]()
        self.fence: Fence | None = None  # once it has ended

    def note_time(self, queue: Queue, name: str) -> None:
        """For a timer, do the work that is in flight, and then read the clock."""
        if self.type in _TIMERS:
            queue.finish()
            self.times[name] = time.monotonic_ns()

    def result(self, queue: Queue, wait: bool) -> Any:
        if self.fence is None:
            raise InputError("query has not ended, so it has no result")
        if not queue.wait_for_fence(self.fence, None if wait else 0):
            return None
        totals = sum((interval.totals(self.streams) for interval in self.intervals), self.times.copy())
        return RESULTS[self.type](totals)


class QueryManager:
    """A context's active queries, the interval that counts for them, and its render condition."""

    def __init__(self) -> None:
        self.active: list[Query] = []
        self.interval: Interval | None = None
        self.counts_fragments = False  # which rules out deferred shading
        self.condition: tuple[Query, bool, bool] | None = None  # the query, what skips, and whether to wait
        self._is_paused = False

    def _next_interval(self, heap: Heap) -> None:
        counting = (
            [] if self._is_paused else [each for each in self.active if each.type not in _WITHOUT_COUNTERS]
        )
        self.counts_fragments, self.interval = any(query.type in _OF_FRAGMENTS for query in counting), None
        if counting:
            self.interval = Interval(heap)
            for query in counting:
                query.intervals.append(self.interval)

    def begin(self, queue: Queue, query: Query) -> None:
        if query in self.active:
            raise InputError("query has already begun")
        if query.type not in _WITHOUT_BEGINNING:
            query.note_time(queue, "began_ns")
            query.intervals, query.fence = [], None
            self.active.append(query)
            self._next_interval(queue.heap)

    def end(self, queue: Queue, query: Query) -> None:
        if query in self.active:
            self.active.remove(query)
            self._next_interval(queue.heap)
        elif query.type not in _WITHOUT_BEGINNING:
            raise InputError("query has not begun")
        query.note_time(queue, "ended_ns")
        query.fence = queue.fence()

    def pause(self, heap: Heap, is_paused: bool) -> None:
        self._is_paused = is_paused
        self._next_interval(heap)

    def set_condition(self, query: Query | None, skips_on: bool, waits: bool) -> None:
        self.condition = (query, skips_on, waits) if query else None

    def skips(self, queue: Queue) -> bool:
        """Whether the render condition says to skip the next call."""
        if self.condition is None or self.condition[0].fence is None:
            return False
        query, skips_on, waits = self.condition
        result = query.result(queue, waits)
        return result is not None and bool(result) == skips_on
