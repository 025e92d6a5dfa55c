"""Running tasks on this machine, in as many processes as its budget allows."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from swr.batch.executors.budget import Budget
from swr.batch.executors.executor import Executor
from swr.batch.executors.task_process import DONE, ENDED, ChildProcess, Event, OwnProcess, TaskProcess
from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.replies import Reply
from swr.batch.tasks.session import Allowance
from swr.batch.tasks.tasks import CompositeFrame, Task
from swr.core.pool import process_pool
from swr.errors import Error
from swr.knobs import read_knobs

_FALSE_STARTS = 3  # that are tolerated for each process
_SHARE_FOR_PIECES = 0.25  # of the memory
_LONGEST_WAIT_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


class LocalExecutor(Executor):
    """The calling process runs tasks too, unless a loader's crash or a model's size might kill it."""

    def __init__(self, settings: RenderSettings, budget: Budget) -> None:
        super().__init__(settings)
        self._budget = budget
        self._events, self._processes, self._false_starts = SimpleQueue[Event](), list[TaskProcess](), 0
        self._threads, self._only_waits = 0, True  # the threads of each process, and whether all are children
        self._had_workers: bool | None = None

    def slots(self) -> int:
        return self._budget.cores

    def _replies(self, tasks: Sequence[Task], alone: bool) -> Iterator[tuple[Task, Reply]]:
        frames = [task.step for task in tasks if isinstance(task, CompositeFrame)]
        keep_bytes = _SHARE_FOR_PIECES * self._budget.memory * (len(set(frames)) < len(frames) and not alone)
        for count, group in [(1, list(tasks))] if alone else self._budget.rounds(tasks):
            share, waiting = self._budget.share(count, keep_bytes), deque(group)
            if alone:
                share = share._replace(ahead_bytes=0)
            only_waits = alone or bool(self._settings.loader) or not all(map(self._budget.room_for, group))
            if (share.threads, only_waits) != (self._threads, self._only_waits):
                self.close()
                self._threads, self._only_waits = share.threads, only_waits
            self._start(count)
            while waiting or any(process.tasks for process in self._processes):
                for process in self._processes:
                    # A second task in its queue keeps a process from idling, except near the end.
                    while (
                        waiting
                        and process.is_ready
                        and len(process.tasks) < 1 + (len(waiting) > 2 * (count - 1))
                    ):
                        process.send(share, waiting.popleft())
                yield from self._next_event(waiting)

    def on_each(self, count: int, share: Allowance, task: Task) -> list[Any]:
        """The outcomes of one task, begun in `count` child processes at once."""
        self._start(max(count, len(self._processes)))
        while not all(process.is_ready for process in self._processes):
            list(self._next_event(deque()))
        for process in self._processes[:count]:
            process.send(share, task)
        outcomes = []
        while any(process.tasks for process in self._processes):
            for _, reply in self._next_event(deque()):
                self.warn(task.step, reply.messages)
                outcomes.append(reply.outcome)
        return outcomes

    def _start(self, count: int) -> None:
        if self._had_workers is None:  # the code that every process needs is compiled here, and so only once
            self._had_workers = bool(process_pool().worker_count)
        self._stop_all_but(count)
        while len(self._processes) < count:
            kind = ChildProcess if self._processes or self._only_waits else OwnProcess
            self._processes.append(kind(self._settings, self._events))

    def _await_event(self) -> Event:
        while True:
            with suppress(Empty):
                return self._events.get(timeout=_LONGEST_WAIT_SECONDS)

    def _next_event(self, waiting: deque[Task]) -> Iterator[tuple[Task, Reply]]:
        process, kind, reply = self._await_event()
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
            yield process.tasks.popleft(), reply

    def _stop_all_but(self, keeping: int) -> None:
        self._processes, spare = self._processes[:keeping], self._processes[keeping:]
        for process in spare:
            process.stop()
        for process in spare:
            process.join()

    def close(self) -> None:
        """Stop the processes. If this one drew, put its pool of workers back as it was."""
        drew_here = bool(self._processes) and not self._only_waits
        self._stop_all_but(0)
        if drew_here:
            process_pool().configure(read_knobs({} if self._had_workers else {"SINGLE_THREADED": True}))
