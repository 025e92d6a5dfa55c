"""List scheduling: runs a graph of tasks on some cores, each of which takes the next task that is ready.

Waking a thread and taking a task have costs. They are typical of a large server, and are not measured.
"""

import heapq
from collections import Counter, defaultdict
from itertools import count
from typing import NamedTuple

from swr.native.records.bins import CLAIMS_A_THREAD
from swr.report.task_graph import Graph
from swr.report.tasks import Cause, Task


class Costs(NamedTuple):
    spin_ns: float  # how long an idle thread stays awake
    wake_ns: float = 50_000  # from the call that wakes a thread until it runs
    fan_out: int = 4  # how many sleepers a thread wakes. They wake the rest
    handover_ns: float = 100  # of a cache line, from one core to another


# How many handovers a task makes, which no other task can make meanwhile. Holding the ring's lock counts as
# three. A claim takes it to begin, to seal its segment and to free it, and a tile only counts down a queue.
_HANDOVERS = {Cause.CLAIM: 9, Cause.OPENING: 3, Cause.TURN: 1, Cause.STRIP: 1}


class Timing(NamedTuple):
    ns: float
    idle_ns: Counter[Cause]  # over all cores, by what the run was waiting for


def _shares(graph: Graph, cores: int) -> dict[Task, int]:
    """Into how many parts each task is cut. With more threads, claims shrink, down to single chunks."""
    claims = {task: task.span for task in graph.tasks if task.span and task.kind is Cause.CLAIM}
    items = Counter[tuple[int, int]]()
    for span in set(claims.values()):
        items[span.ring, span.a] += span.c
    shares = dict.fromkeys(graph.tasks, 1)
    for task, span in claims.items() if cores > graph.threads else ():
        usual = max(items[span.ring, span.a] / (CLAIMS_A_THREAD * cores), span.links.chunk, 1)
        shares[task] = max(round(span.c / usual), 1)
    return shares


class _Simulation:
    def __init__(self, graph: Graph, cores: int, costs: Costs) -> None:
        self.costs, self.now, self.lock_free_ns = costs, 0.0, 0.0
        self.shares = _shares(graph, cores)
        self.unfinished = dict(self.shares)
        self.unmet = {task: len(task.needs) for task in graph.tasks}
        self.needed_by: dict[Task, list[Task]] = defaultdict(list)
        for task in graph.tasks:
            for need in task.needs:
                self.needed_by[need].append(task)
        self.idle_since = [0.0] * cores  # of each idle core; the latest is last
        self.waking: list[float] = []  # a heap, of when each thread that is being woken will run
        self.ready: list[tuple[bool, int, int, Task]] = []  # the API thread first, and then as recorded
        self.running: list[tuple[float, int, Task]] = []  # a heap, by when each ends
        self.tickets = count()
        # For blame: the cores' idle time so far, and how much of it passed while each task was unfinished.
        self.idle_ns, self.lost_ns = 0.0, Counter[Cause]()
        self.idle_during: dict[Task, float] = {}
        self.released_by: dict[Task, Task] = {}
        self._release([task for task in graph.tasks if not task.needs])

    def run(self) -> Timing:
        last = None
        while self.ready or self.running:
            while self.ready and self.idle_since:
                self._start(heapq.heappop(self.ready)[-1])
            end_ns, _, last = heapq.heappop(self.running)
            self.idle_ns += len(self.idle_since) * (end_ns - self.now)
            self.now = end_ns
            self.idle_since.append(end_ns)
            self.unfinished[last] -= 1
            if not self.unfinished[last]:
                self.idle_during[last] += self.idle_ns
                self._release(self._freed_by(last))
        while last:  # idling is blamed on the chain of tasks that ended last
            if last.kind:
                self.lost_ns[last.kind] += round(self.idle_during[last])
            last = self.released_by.get(last)
        return Timing(self.now, +self.lost_ns)

    def _freed_by(self, task: Task) -> list[Task]:
        freed = []
        for other in self.needed_by[task]:
            self.unmet[other] -= 1
            if not self.unmet[other]:
                self.released_by[other] = task
                freed.append(other)
        return freed

    def _release(self, tasks: list[Task]) -> None:
        while tasks:
            if not (task := tasks.pop()).kind:
                tasks += self._freed_by(task)
                continue
            self.idle_during[task] = -self.idle_ns
            for _ in range(self.shares[task]):
                heapq.heappush(
                    self.ready, (task.kind is not Cause.API, task.start_ns, next(self.tickets), task)
                )

    def _start(self, task: Task) -> None:
        awake_ns = start_ns = self.now + self._time_to_wake(self.idle_since.pop())
        if handovers := _HANDOVERS.get(task.kind or Cause.API):
            self.lock_free_ns = max(self.lock_free_ns, self.now) + handovers * self.costs.handover_ns
            start_ns += self.lock_free_ns - self.now
        self.lost_ns[Cause.WAKING] += round(awake_ns - self.now)
        self.lost_ns[Cause.LOCKS] += round(start_ns - awake_ns)
        end_ns = start_ns + (task.ns + task.overhead_ns) / self.shares[task]
        heapq.heappush(self.running, (end_ns, next(self.tickets), task))

    def _time_to_wake(self, idle_since_ns: float) -> float:
        """Sleepers wake in rounds, and each round is `fan_out` times the size of the last."""
        if self.now - idle_since_ns <= self.costs.spin_ns:
            return 0
        while self.waking and self.waking[0] <= self.now:
            heapq.heappop(self.waking)
        rounds, reached = 1, self.costs.fan_out
        while reached <= len(self.waking):
            rounds, reached = rounds + 1, (reached + 1) * self.costs.fan_out
        heapq.heappush(self.waking, self.now + rounds * self.costs.wake_ns)
        return rounds * self.costs.wake_ns


def simulate(graph: Graph, cores: int, costs: Costs) -> Timing:
    """One core does only the work: it has nobody to wake or to share with."""
    return Timing(graph.work_ns, Counter()) if cores == 1 else _Simulation(graph, cores, costs).run()
