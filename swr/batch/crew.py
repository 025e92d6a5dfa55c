"""Doing tasks on this machine, on as many lanes as its budget allows."""

from collections import deque
from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import Any

from swr.batch.budget import Budget
from swr.batch.lanes import DONE, ENDED, Event, Helper, Lane, OwnLane
from swr.batch.look import Look
from swr.batch.remarks import Herald
from swr.batch.studio import Share
from swr.batch.tasks import Compositing, Task
from swr.core.pool import process_pool
from swr.errors import Error
from swr.knobs import read_knobs

_FALSE_STARTS = 3  # for each lane
_SHARE_FOR_PIECES = 0.25  # of the memory


class Crew:
    """This process is one of the lanes, unless a task might kill it: by a loader's crash, or by its size."""

    def __init__(self, look: Look, budget: Budget) -> None:
        self.slots = budget.cores
        self._look, self._budget, self.herald = look, budget, Herald(look.folder)
        self._events, self._lanes, self._false_starts = SimpleQueue[Event](), list[Lane](), 0
        self._threads, self._only_waits = 0, True  # the threads of each lane, and whether all are helpers
        self._had_workers: bool | None = None

    def map(self, tasks: Sequence[Task], alone: bool = False) -> Iterator[tuple[Task, Any]]:
        """Each task with its outcome, as they end. A task that is done `alone` has all the memory."""
        frames = [task.step for task in tasks if isinstance(task, Compositing)]
        keep_bytes = _SHARE_FOR_PIECES * self._budget.memory * (len(set(frames)) < len(frames) and not alone)
        for lanes, group in [(1, list(tasks))] if alone else self._budget.rounds(tasks):
            share, waiting = self._budget.share(lanes, keep_bytes), deque(group)
            only_waits = alone or bool(self._look.loader) or not all(map(self._budget.room_for, group))
            if (share.threads, only_waits) != (self._threads, self._only_waits):
                self.close()
                self._threads, self._only_waits = share.threads, only_waits
            self._muster(lanes)
            while waiting or any(lane.tasks for lane in self._lanes):
                for lane in self._lanes:
                    # One more than it can do spares a lane the wait for this thread, but not near the end.
                    while waiting and lane.is_ready and len(lane.tasks) < 1 + (len(waiting) > 2 * lanes):
                        lane.send(share, waiting.popleft())
                yield from self._next_event(waiting)

    def on_each(self, lanes: int, share: Share, task: Task) -> list[Any]:
        """The outcomes of one task, begun on that many helpers at once."""
        self._muster(max(lanes, len(self._lanes)))
        while not all(lane.is_ready for lane in self._lanes):
            list(self._next_event(deque()))
        for lane in self._lanes[:lanes]:
            lane.send(share, task)
        outcomes = []
        while any(lane.tasks for lane in self._lanes):
            outcomes += [outcome for _, outcome in self._next_event(deque())]
        return outcomes

    def _muster(self, lanes: int) -> None:
        if self._had_workers is None:  # what every lane needs is compiled here, and so only once
            self._had_workers = bool(process_pool().worker_pids)
        self._dismiss(lanes)
        while len(self._lanes) < lanes:
            kind = Helper if self._lanes or self._only_waits else OwnLane
            self._lanes.append(kind(self._look, self._events))

    def _next_event(self, waiting: deque[Task]) -> Iterator[tuple[Task, Any]]:
        lane, kind, reply = self._events.get()
        if lane not in self._lanes:
            return
        if kind == ENDED:
            self._false_starts += not lane.is_ready
            if self._false_starts > _FALSE_STARTS * len(self._lanes):
                raise Error(f"helper processes do not start: {reply.outcome}")
            lane.join()
            self._lanes[self._lanes.index(lane)] = Helper(self._look, self._events)
            waiting.extendleft(list(lane.tasks)[1:])
        lane.is_ready = True
        if kind in (DONE, ENDED) and lane.tasks:
            task = lane.tasks.popleft()
            yield task, self.herald.outcome(task.step, reply)

    def _dismiss(self, keeping: int) -> None:
        self._lanes, spare = self._lanes[:keeping], self._lanes[keeping:]
        for lane in spare:
            lane.stop()
        for lane in spare:
            lane.join()

    def close(self) -> None:
        """The process's own workers follow its newest context, so they are put back as they were."""
        had_own_lane = bool(self._lanes) and not self._only_waits
        self._dismiss(0)
        if had_own_lane:
            process_pool().configure(read_knobs({} if self._had_workers else {"SINGLE_THREADED": True}))
