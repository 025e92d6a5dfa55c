"""Flattens a thread's nested spans into consecutive pieces, each with one innermost span."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from swr.profile.model import Span, Thread
from swr.report.activities import IDLE, Activity, activity_of, is_part_of_wait

_BETWEEN_SPANS = {True: "APICaller", False: IDLE}


class Piece(NamedTuple):
    """An interval of a thread's timeline in which no span begins or ends."""

    start_ns: int
    end_ns: int
    spans: tuple[Span, ...]  # the spans that enclose it, the innermost last

    @property
    def span(self) -> Span:
        return self.spans[-1]

    @property
    def activity(self) -> Activity:
        return activity_of(self.spans[-1].name)

    def is_in(self, bucket: str) -> bool:
        return any(span.name == bucket for span in self.spans)


def flatten(thread: Thread, until_ns: int, keeps_idling: bool = False) -> Iterator[Piece]:
    """Yield a thread's pieces from its first span on. Between spans, a worker idles or the program runs.

    Idling inside a wait counts as that wait, unless it `keeps_idling`.
    """
    if not thread.spans:
        return
    spans = sorted(thread.spans, key=lambda span: (-span.start_ns, span.end_ns))[::-1]  # outer ones first
    now = spans[0].start_ns
    stack: tuple[Span, ...] = (Span(_BETWEEN_SPANS[thread.role == "API"], now, until_ns),)
    for span in [*spans, Span("", until_ns, until_ns)]:
        parent = next((outer for outer in stack[:0:-1] if outer.end_ns > span.start_ns), None)
        if parent and not keeps_idling and is_part_of_wait(span.name, parent.name):
            continue
        while True:
            is_over = len(stack) > 1 and stack[-1].end_ns <= span.start_ns
            end_ns = stack[-1].end_ns if is_over else span.start_ns
            if end_ns > now:
                yield Piece(now, end_ns, stack)
                now = end_ns
            if not is_over:
                break
            stack = stack[:-1]
        stack += (span,)


class Intervals:
    """Sorted, disjoint intervals of time, whose overlap with any other interval is quick to measure."""

    def __init__(self, intervals: Iterable[tuple[int, int]]) -> None:
        self._intervals = list(intervals)
        self._starts = [start for start, _ in self._intervals]
        self._sums = list(accumulate(end - start for start, end in self._intervals))

    def _before(self, time: int) -> int:
        last = bisect_right(self._starts, time) - 1
        return self._sums[last] - max(self._intervals[last][1] - time, 0) if last >= 0 else 0

    def overlap(self, start: int, end: int) -> int:
        return self._before(end) - self._before(start)
