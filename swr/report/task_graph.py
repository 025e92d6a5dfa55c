"""Joins the tasks of a recorded run by what each had to wait for, and measures their work and span.

The *work* is the CPU time of all tasks. The *span* is that of the longest chain of tasks that need one
another, so no number of cores can do the work in less. Waits for a thread or for a free segment of the bin
window are not needs: a larger machine has more of both. The scheduler's own time between tasks is in
neither; the simulation charges for it.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple

from swr.profile.model import Span
from swr.report.stalls import Stall
from swr.report.steady import SteadyState
from swr.report.tasks import PUBLISH, WAITS, Cause, Task, tasks_of

_first = itemgetter(0)
_Keyed = list[tuple[int, Task]]  # sorted by the numbers
_Parts = dict[Span, list[Task]]  # the tasks that each span was cut into


class Graph(NamedTuple):
    tasks: list[Task]  # each after all that it needs
    threads: int  # of the recorded run

    @property
    def work_ns(self) -> int:
        return sum(task.ns for task in self.tasks)

    def longest_chain(self) -> list[Task]:
        """The tasks of the span, in order."""
        end_ns: dict[Task, int] = {}
        for task in self.tasks:
            end_ns[task] = max(map(end_ns.__getitem__, task.needs), default=0) + task.ns
        backwards, candidates = [], self.tasks
        while candidates:
            backwards.append(max(candidates, key=end_ns.__getitem__))
            candidates = backwards[-1].needs
        return [task for task in reversed(backwards) if task.kind]

    def span_by_cause(self) -> Counter[Cause]:
        """The nanoseconds of the span, by the kind of task."""
        causes: Counter[Cause] = Counter()
        for task in self.longest_chain():
            causes[task.kind or Cause.API] += task.ns
        return causes


def _in_sequence(tasks: Iterable[Task]) -> None:
    for before, after in pairwise(tasks):
        after.needs.append(before)


def _gathered(keyed: Iterable[tuple[int, Task]]) -> _Keyed:
    """For each key, make a task that needs all those with that key or a lower one."""
    joins: _Keyed = []
    for key, task in sorted(keyed, key=_first):
        if not joins or joins[-1][0] != key:
            joins.append((key, Task(None, needs=[before for _, before in joins[-1:]])))
        joins[-1][1].needs.append(task)
    return joins


def _up_to(keyed: _Keyed, key: int) -> list[Task]:
    """The task with the highest key that is not above this one, if there is any."""
    end = bisect_right(keyed, key, key=_first)
    return [keyed[end - 1][1]] if end else []


def _chain_turns(turns: _Parts, openings: _Keyed) -> None:
    """A turn follows the opening of its sweep, and its bin's turn before."""
    bins: dict[int, list[Task]] = defaultdict(list)
    for span, parts in turns.items():
        parts[0].needs += _up_to(openings, span.links.horizon)
        bins[span.links.bin] += parts
    for parts in bins.values():
        _in_sequence(parts)


def _fork_strips(strips: _Parts, turns: _Parts) -> None:
    """A strip lies between the two parts of its owner's turn that were recorded before and after it."""
    gaps: dict[int, list[tuple[Task, Task]]] = defaultdict(list)
    for span, parts in turns.items():
        gaps[span.links.owner] += pairwise(parts)
    for span, (strip, *_) in strips.items():
        owners, middle_ns = gaps[span.links.owner], (span.start_ns + span.end_ns) // 2
        index = bisect_left(owners, middle_ns, key=lambda gap: gap[1].start_ns)
        if index < len(owners) and owners[index][0].start_ns <= middle_ns:
            before, after = owners[index]
            strip.needs.append(before)
            after.needs.append(strip)


class _Ring:
    """The tasks that some publications on one ring led to."""

    def __init__(self, published: dict[int, Task], recorded: _Parts) -> None:
        by_kind: dict[Cause | None, _Parts] = defaultdict(dict)
        for span in sorted(recorded, key=lambda span: span.start_ns):
            by_kind[recorded[span][0].kind][span] = recorded[span]
        in_order = sorted(by_kind[Cause.CLAIM], key=lambda span: span.links.order)
        claims = {span: recorded[span] for span in in_order if span.a in published}
        segments = [each for span, parts in claims.items() for each in enumerate(parts, span.links.order)]
        first, last = (segments[0][0], segments[-1][0]) if segments else (1, -1)
        turns = {
            span: parts
            for span, parts in by_kind[Cause.TURN].items()
            if span.links.horizon >= first and span.links.oldest <= last
        }
        horizon = max((span.links.horizon for span in turns), default=last)
        openings = [
            (span.links.horizon, parts[0])
            for span, parts in by_kind[Cause.OPENING].items()
            if first <= span.links.horizon <= horizon
        ]
        self.tasks = [*(task for _, task in (*segments, *openings)), *chain.from_iterable(turns.values())]
        self._first_job = min(published)
        self._finished = _gathered([*segments, *((span.links.oldest, turns[span][-1]) for span in turns)])
        self._retiring = [
            (span.links.retires, span.links.order + len(parts) - 1)
            for span, parts in claims.items()
            if span.links.retires
        ]

        self._gate_claims(claims, published)
        delivered = _gathered(segments)
        _in_sequence(task for _, task in openings)
        for horizon, task in openings:
            task.needs += _up_to(delivered, horizon)
        _chain_turns(turns, openings)
        _fork_strips(by_kind[Cause.STRIP], turns)

    def _gate_claims(self, claims: _Parts, published: dict[int, Task]) -> None:
        """Claims are made in order, so what holds one back holds the rest."""
        gate, job = Task(None), None
        for span, parts in claims.items():
            if span.a != job:
                job, publication = span.a, published[span.a]
                after = publication.span.b if publication.span else 0
                gate = Task(None, needs=[gate, publication, *self.retirement_of(after)])
            if span.links.awaits_tiles:
                gate = Task(None, needs=[gate, *_up_to(self._finished, span.links.order - 1)])
            _in_sequence([gate, *parts])

    def retirement_of(self, jobs: int) -> list[Task]:
        """What must end for that many jobs to retire."""
        index = bisect_left(self._retiring, jobs, key=_first)
        if jobs <= self._first_job or index == len(self._retiring):
            return []
        return _up_to(self._finished, self._retiring[index][1])


def graph_of(state: SteadyState, start_ns: int, end_ns: int, stalls: Sequence[Stall] = ()) -> Graph:
    """The graph of what the API thread did in an interval, and of all the work that it published then.

    It is empty if the recorded links contradict one another.
    """
    own: list[Task] = []
    rings: dict[int, _Parts] = defaultdict(lambda: defaultdict(list))
    for thread in state.threads:
        calls = []
        for task in tasks_of(thread, state, stalls):
            if task.kind is Cause.API:
                calls += [task] * (start_ns <= task.start_ns < end_ns)
            elif task.span and task.span.links:
                rings[task.span.ring][task.span].append(task)
        _in_sequence(calls)
        own += calls

    published: dict[int, dict[int, Task]] = defaultdict(dict)
    for task in own:
        if task.span and task.span.name == PUBLISH:
            published[task.span.ring][task.span.a] = task
    linked = {ring: _Ring(jobs, rings[ring]) for ring, jobs in published.items()}
    for task in own:
        if task.span and task.span.name in WAITS and task.span.ring in linked:
            task.needs += linked[task.span.ring].retirement_of(task.span.a)
    return Graph(
        _in_order([*own, *(task for ring in linked.values() for task in ring.tasks)]), len(state.threads)
    )


def _in_order(tasks: list[Task]) -> list[Task]:
    needs: dict[Task, list[Task]] = {}
    while tasks:
        if (task := tasks.pop()) not in needs:
            needs[task] = task.needs
            tasks += task.needs
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError:
        return []
