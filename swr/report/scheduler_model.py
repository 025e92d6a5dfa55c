"""Simulates the rules of `swr/core/scheduler.py` on measured costs, for any number of threads.

It knows nothing of memory bandwidth, caches, locks or the time that a thread takes to wake. Nor does it
open a sweep as soon as a draw's first pass ends, as the scheduler does: two passes are one long draw to it.
"""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import count
from typing import NamedTuple

from swr.native.records.bins import MAX_CLAIM
from swr.report.workload import Publish, RingWork, Serial, Wait, Workload

_SHORTEST_TASK_NS = 2000


class Limit(Enum):
    """Why a thread is idle."""

    API = "the API thread's own work"
    OPENING = "opening sweeps, which one thread does"
    TILES = "the slowest tiles of each sweep"
    CHUNKS = "too few chunks for the threads"
    WINDOW = "the size of the window of bins"
    BARRIER = "barriers between jobs"


class Rules(NamedTuple):
    threads: int  # the API thread is one of them
    chunk: int
    ring_size: int
    segments: int


class Timing(NamedTuple):
    ns: float
    idle_ns: dict[Limit, float]


class Task(NamedTuple):
    ns: float
    finish: Callable[[], None]


@dataclass
class _Claim:
    near: float
    far: float
    segments: int
    ends_job: bool
    is_sealed: bool = False


def _joined(tile_ns: Iterable[float]) -> Iterator[float]:
    """Join very short tile times into longer tasks, which makes the simulation quicker."""
    total = 0.0
    for ns in tile_ns:
        total += ns
        if total >= _SHORTEST_TASK_NS:
            yield total
            total = 0.0
    if total:
        yield total


class _Ring:
    def __init__(self, work: RingWork, rules: Rules) -> None:
        self.work, self.rules = work, rules
        self.published = self.retired = self.next_job = self.next_item = 0
        self.free = rules.segments
        self.unsealed: deque[_Claim] = deque()  # claims, from the oldest that is still running
        self.sealed: list[_Claim] = []  # finished claims before those, which wait for a sweep
        self.sealed_segments = 0
        self.swept: list[_Claim] = []
        self.tiles_left: list[float] = []
        self.tiles_unfinished = 0

    def step(self) -> Task | None:
        if self.tiles_left:
            return Task(self.tiles_left.pop(), self._finish_tile)
        can_claim = self.next_job < self.published and self.free > 0 and not self._is_at_barrier()
        is_stalled = not self.free or not (self.unsealed or can_claim)
        if self.sealed and not self.swept and (is_stalled or 2 * self.sealed_segments >= self.rules.segments):
            return self._open_sweep()
        return self._claim() if can_claim else None

    def _is_at_barrier(self) -> bool:
        return self.work.jobs[self.next_job].after > self.retired

    def _claim(self) -> Task:
        job, first, rules = self.work.jobs[self.next_job], self.next_item, self.rules
        items, end = job.items[-1], job.items[-1]
        if job.is_draw:
            chunks = min((items - first) // (2 * rules.threads * rules.chunk), MAX_CLAIM // rules.chunk)
            end = min(first + max(chunks, 1) * rules.chunk, items)
        segments = min(1 + job.extra_segments * (end - first) // max(items, 1), self.free)
        claim = _Claim(job.distance(first), job.distance(end), segments, ends_job=end == items)
        self.next_job, self.next_item = (self.next_job + 1, 0) if claim.ends_job else (self.next_job, end)
        self.free -= segments
        self.unsealed.append(claim)
        return Task(claim.far - claim.near, partial(self._seal, claim))

    def _seal(self, claim: _Claim) -> None:
        claim.is_sealed = True
        while self.unsealed and self.unsealed[0].is_sealed:
            self.sealed_segments += self.unsealed[0].segments
            self.sealed.append(self.unsealed.popleft())

    def _open_sweep(self) -> Task:
        self.swept, self.sealed, self.sealed_segments = self.sealed, [], 0
        sweep = self.work.sweep(self.swept[0].near, self.swept[-1].far)
        return Task(sweep.opening_ns, partial(self._hand_out, list(_joined(sweep.tile_ns.values()))))

    def _hand_out(self, tile_ns: list[float]) -> None:
        self.tiles_left, self.tiles_unfinished = tile_ns[::-1], len(tile_ns)
        self._close_if_done()

    def _finish_tile(self) -> None:
        self.tiles_unfinished -= 1
        self._close_if_done()

    def _close_if_done(self) -> None:
        if not self.tiles_unfinished:
            self.free += sum(claim.segments for claim in self.swept)
            self.retired += sum(claim.ends_job for claim in self.swept)
            self.swept = []

    def limit(self) -> Limit:
        """What keeps this ring from giving work to another thread."""
        if self.swept:
            return Limit.TILES if self.tiles_unfinished else Limit.OPENING
        if self.next_job == self.published:
            return Limit.CHUNKS
        return Limit.BARRIER if self._is_at_barrier() else Limit.WINDOW


class _Simulation:
    def __init__(self, workload: Workload, rules: Rules) -> None:
        self.script, self.rules = deque(workload.script), rules
        self.rings = {index: _Ring(work, rules) for index, work in workload.rings.items()}
        self.now, self.idle_workers = 0.0, rules.threads - 1
        self.api_is_free, self.api_is_serial = True, False
        self.running: list[tuple[float, int, bool, Task]] = []  # a heap, by when each ends
        self.order = count()

    def run(self) -> Timing:
        idle_ns: Counter[Limit] = Counter()
        while self._deal():
            end, _, is_apis, task = heapq.heappop(self.running)
            if idle := self.idle_workers + self.api_is_free:
                idle_ns[self._limit()] += round(idle * (end - self.now))
            self.now = end
            task.finish()
            if is_apis:
                self.api_is_free, self.api_is_serial = True, False
            else:
                self.idle_workers += 1
        return Timing(self.now, dict(idle_ns))

    def _deal(self) -> bool:
        """Give work to every free thread that can have some. Returns whether any thread has."""
        if self.api_is_free and (task := self._follow_script()):
            self.api_is_free = False
            self._start(task, is_apis=True)
        while self.idle_workers and (task := self._step()):
            self.idle_workers -= 1
            self._start(task, is_apis=False)
        return bool(self.running)

    def _start(self, task: Task, is_apis: bool) -> None:
        heapq.heappush(self.running, (self.now + task.ns, next(self.order), is_apis, task))

    def _step(self) -> Task | None:
        return next(filter(None, (ring.step() for ring in self.rings.values())), None)

    def _follow_script(self) -> Task | None:
        """The API thread's next task: its own, or a ring's while it waits."""
        while self.script:
            match self.script[0]:
                case Serial(ns) if ns:
                    self.script.popleft()
                    self.api_is_serial = True
                    return Task(ns, lambda: None)
                case Publish(index):
                    ring = self.rings[index]
                    if ring.published - ring.retired >= self.rules.ring_size:
                        return ring.step()
                    ring.published += 1
                case Wait(index, jobs) if self.rings[index].retired < jobs:
                    return self.rings[index].step()
            self.script.popleft()
        return self._step()

    def _limit(self) -> Limit:
        unclaimed = [ring for ring in self.rings.values() if ring.next_job < ring.published]
        unfinished = unclaimed or [ring for ring in self.rings.values() if ring.retired < ring.published]
        return (
            Limit.API if not unfinished or (self.api_is_serial and not unclaimed) else unfinished[0].limit()
        )


def simulate(workload: Workload, rules: Rules) -> Timing:
    return _Simulation(workload, rules).run()
