"""Stalls: places where a thread took far longer over some work than it did in the frames around.

The cycle counter runs on while the system gives a thread's core to another program, so that is how a busy
machine shows on a timeline.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from statistics import median_high
from typing import NamedTuple

from swr.report.activities import Activity
from swr.report.pieces import Piece
from swr.report.steady import SteadyState

_SHORTEST_NS = 1_000_000  # operating systems switch programs less often than this
_TIMES_THE_USUAL = 3

_Work = tuple[str, int, int]  # a bucket, with the column and row if it is a tile


class Stall(NamedTuple):
    piece: Piece
    ns: int  # how much longer than usual the piece took
    frame: int  # counted from 1, among those of its process


def find_stalls(state: SteadyState) -> Iterator[Stall]:
    """Compare the longest piece of each kind of work in a frame with those of two frames on either side."""
    longest: list[dict[_Work, tuple[int, Piece]]] = [{} for _ in state.period_edges_ns[1:]]
    totals = [Counter[Activity]() for _ in longest]
    for pieces in (state.api, *state.workers):
        for period, piece, ns in state.by_period(pieces):
            span = piece.span
            work = (span.name, span.b, span.c) if piece.activity is Activity.BACK else (span.name, 0, 0)
            totals[period][piece.activity] += ns
            if piece.activity is not Activity.WAITING and ns > longest[period].get(work, (0,))[0]:
                longest[period][work] = ns, piece

    for period, works in enumerate(longest):
        around = [
            each for each in range(period - 2, period + 3) if each != period and 0 <= each < len(longest)
        ]
        for work, (ns, piece) in works.items():
            if not around or ns < _SHORTEST_NS:
                continue
            usual = median_high(longest[each].get(work, (0,))[0] for each in around)
            # Work that has only moved to another tile adds nothing to its frame.
            added = totals[period][piece.activity] - min(totals[each][piece.activity] for each in around)
            if ns > _TIMES_THE_USUAL * usual and added >= (ns - usual) / 2 and ns - usual >= _SHORTEST_NS:
                yield Stall(piece, ns - usual, bisect_right(state.frame_ends_ns, piece.start_ns) + 2)
