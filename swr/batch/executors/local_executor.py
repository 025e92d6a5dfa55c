"""Doing tasks on this machine, on as many lanes as its budget allows."""

from collections import deque
from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import Any

from swr.batch.executors.budget import Budget
from swr.batch.executors.task_process import DONE, ENDED, ChildProcess, Event, OwnProcess, TaskProcess
from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.replies import WarningRelay
from swr.batch.tasks.session import Allowance
from swr.batch.tasks.tasks import CompositeFrame, Task
from swr.core.pool import process_pool
from swr.errors import Error
from swr.knobs import read_knobs

_FALSE_STARTS = 3  # for each lane
_SHARE_FOR_PIECES = 0.25  # of the memory


class LocalExecutor:
    """This process is one of the lanes, unless a task might kill it: by a loader's crash, or by its size."""

    def __init__(self, settings: RenderSettings, budget: Budget) -> None:
        self.slots = budget.cores
        self._settings, self._budget, self.relay = settings, budget, WarningRelay(settings.folder)
        self._events, self._processes, self._false_starts = SimpleQueue[Event](), list[TaskProcess](), 0
        self._threads, self._only_waits = 0, True  # the threads of each lane, and whether all are helpers
        self._had_workers: bool | None = None

    def map(self, tasks: Sequence[Task], alone: bool = False) -> Iterator[tuple[Task, Any]]:
        """Each task with its outcome, as they end. A task that is done `alone` has all the memory."""
        frames = [task.step for task in tasks if isinstance(task, CompositeFrame)]
        keep_bytes = _SHARE_FOR_PIECES * self._budget.memory * (len(set(frames)) < len(frames) and not alone)
        for processes, group in [(1, list(tasks))] if alone else self._budget.rounds(tasks):
            share, waiting = self._budget.share(processes, keep_bytes), deque(group)
            only_waits = alone or bool(self._settings.loader) or not all(map(self._budget.room_for, group))
            if (share.threads, only_waits) != (self._threads, self._only_waits):
                self.close()
                self._threads, self._only_waits = share.threads, only_waits
            self._start(processes)
            while waiting or any(process.tasks for process in self._processes):
                for process in self._processes:
                    # One more than it can do spares a lane the wait for this thread, but not near the end.
                    while (
                        waiting
                        and process.is_ready
                        and len(process.tasks) < 1 + (len(waiting) > 2 * processes)
                    ):
                        process.send(share, waiting.popleft())
                yield from self._next_event(waiting)

    def on_each(self, processes: int, share: Allowance, task: Task) -> list[Any]:
        """The outcomes of one task, begun on that many helpers at once."""
        self._start(max(processes, len(self._processes)))
        while not all(process.is_ready for process in self._processes):
            list(self._next_event(deque()))
        for process in self._processes[:processes]:
            process.send(share, task)
        outcomes = []
        while any(process.tasks for process in self._processes):
            outcomes += [outcome for _, outcome in self._next_event(deque())]
        return outcomes

    def _start(self, processes: int) -> None:
        if self._had_workers is None:  # what every lane needs is compiled here, and so only once
            self._had_workers = bool(process_pool().worker_pids)
        self._stop_all_but(processes)
        while len(self._processes) < processes:
            kind = ChildProcess if self._processes or self._only_waits else OwnProcess
            self._processes.append(kind(self._settings, self._events))

    def _next_event(self, waiting: deque[Task]) -> Iterator[tuple[Task, Any]]:
        process, kind, reply = self._events.get()
        if process not in self._processes:
            return
        if kind == ENDED:
            self._false_starts += not process.is_ready
            if self._false_starts > _FALSE_STARTS * len(self._processes):
                raise Error(f"helper processes do not start: {reply.outcome}")
            process.join()
            self._processes[self._processes.index(process)] = ChildProcess(self._settings, self._events)
            waiting.extendleft(list(process.tasks)[1:])
        process.is_ready = True
        if kind in (DONE, ENDED) and process.tasks:
            task = process.tasks.popleft()
            yield task, self.relay.outcome(task.step, reply)

    def _stop_all_but(self, keeping: int) -> None:
        self._processes, spare = self._processes[:keeping], self._processes[keeping:]
        for process in spare:
            process.stop()
        for process in spare:
            process.join()

    def close(self) -> None:
        """The process's own workers follow its newest context, so they are put back as they were."""
        drew_here = bool(self._processes) and not self._only_waits
        self._stop_all_but(0)
        if drew_here:
            process_pool().configure(read_knobs({} if self._had_workers else {"SINGLE_THREADED": True}))
