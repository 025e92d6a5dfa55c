"""Queries, which count and time, and the render condition.

Between any two events that begin or end a query lies an *interval* with counters of its own. A query's
result is the sum over its intervals, so queries nest and overlap freely.
"""

import ctypes
import time
from collections import Counter
from collections.abc import Callable
from operator import itemgetter
from typing import Any, Literal, NamedTuple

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
        self._known = Counter[str]()  # what the API thread can count by itself

    def add(self, **counts: int) -> None:
        for name, count in counts.items():
            self._known[name] += count

    def totals(self, streams: range) -> Counter[str]:
        """Its counts for some vertex streams. Those that the API thread made belong to stream zero."""
        counters, totals = self.block.view(Counters), self._known.copy() if 0 in streams else Counter[str]()
        for name, *_ in Counters._fields_:
            count = getattr(counters, name)
            totals[name] += count if isinstance(count, int) else sum(count[stream] for stream in streams)
        return totals


def _statistics(totals: Counter[str]) -> PipelineStatistics:
    totals["c_invocations"] += totals["gs_primitives"]
    return PipelineStatistics(*(totals[name] for name in PipelineStatistics._fields))


def _stream_output(totals: Counter[str]) -> SoStatistics:
    return SoStatistics(totals["primitives_written"], totals["primitives_storage_needed"])


def _overflowed(totals: Counter[str]) -> bool:
    return totals["primitives_storage_needed"] > totals["primitives_written"]


class QueryKind(NamedTuple):
    result: Callable[[Counter[str]], Any]
    measures: Literal["fragments", "one stream", "all streams", "time", "nothing"]
    is_predicate: bool = False
    has_beginning: bool = True


_ANY_SAMPLES = QueryKind(lambda totals: totals["samples_passed"] > 0, "fragments", is_predicate=True)
KINDS = {
    QueryType.OCCLUSION_COUNTER: QueryKind(itemgetter("samples_passed"), "fragments", is_predicate=True),
    QueryType.OCCLUSION_PREDICATE: _ANY_SAMPLES,
    QueryType.OCCLUSION_PREDICATE_CONSERVATIVE: _ANY_SAMPLES,
    QueryType.TIMESTAMP: QueryKind(itemgetter("ended_ns"), "time", has_beginning=False),
    QueryType.TIMESTAMP_DISJOINT: QueryKind(lambda _: TimestampDisjoint(1_000_000_000, False), "nothing"),
    QueryType.TIME_ELAPSED: QueryKind(lambda totals: totals["ended_ns"] - totals["began_ns"], "time"),
    QueryType.PRIMITIVES_GENERATED: QueryKind(lambda of: of["generated"] + of["gs_primitives"], "one stream"),
    QueryType.PRIMITIVES_EMITTED: QueryKind(itemgetter("primitives_written"), "one stream"),
    QueryType.SO_STATISTICS: QueryKind(_stream_output, "one stream"),
    QueryType.SO_OVERFLOW_PREDICATE: QueryKind(_overflowed, "one stream", is_predicate=True),
    QueryType.SO_OVERFLOW_ANY_PREDICATE: QueryKind(_overflowed, "all streams", is_predicate=True),
    QueryType.GPU_FINISHED: QueryKind(lambda _: True, "nothing", has_beginning=False),
    QueryType.PIPELINE_STATISTICS: QueryKind(_statistics, "fragments"),
}


class Query(Destroyable):
    def __init__(self, query_type: QueryType, index: int, owner: object) -> None:
        self.type, self.kind, self.owner = query_type, KINDS[query_type], owner
        is_of_all = self.kind.measures == "all streams"
        self.streams = range(MAX_VERTEX_STREAMS) if is_of_all else range(index, index + 1)
        self.intervals: list[Interval] = []
        self.times = Counter[str]()
        self.fence: Fence | None = None  # once it has ended

    def note_time(self, queue: Queue, name: str) -> None:
        """For a timer, do the work that is in flight, and then read the clock."""
        if self.kind.measures == "time":
            queue.finish()
            self.times[name] = time.perf_counter_ns()

    def result(self, queue: Queue, wait: bool) -> Any:
        if self.fence is None:
            raise InputError("query has not ended, so it has no result")
        if not queue.wait_for_fence(self.fence, None if wait else 0):
            return None
        totals = sum((interval.totals(self.streams) for interval in self.intervals), self.times.copy())
        return self.kind.result(totals)


class QueryManager:
    """A context's active queries, the interval that counts for them, and its render condition."""

    def __init__(self) -> None:
        self.active: list[Query] = []
        self.interval: Interval | None = None
        self.counts_fragments = False  # which rules out deferred shading
        self.condition: tuple[Query, bool, bool] | None = None  # the query, what skips, and whether to wait
        self._is_paused = False

    def _next_interval(self, heap: Heap) -> None:
        counting = [each for each in self.active if each.kind.measures not in ("time", "nothing")]
        self.counts_fragments, self.interval = False, None
        if counting and not self._is_paused:
            self.counts_fragments = any(query.kind.measures == "fragments" for query in counting)
            self.interval = Interval(heap)
            for query in counting:
                query.intervals.append(self.interval)

    def begin(self, queue: Queue, query: Query) -> None:
        if query in self.active:
            raise InputError("query has already begun")
        if query.kind.has_beginning:
            query.note_time(queue, "began_ns")
            query.intervals, query.fence = [], None
            self.active.append(query)
            self._next_interval(queue.heap)

    def end(self, queue: Queue, query: Query) -> None:
        if query in self.active:
            self.active.remove(query)
            self._next_interval(queue.heap)
        elif query.kind.has_beginning:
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
