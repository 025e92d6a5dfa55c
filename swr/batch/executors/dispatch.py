"""Handing tasks to a crew or a cluster, and trying again those whose process was lost."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

from swr.batch.executors.dask_executor import DaskExecutor
from swr.batch.executors.local_executor import LocalExecutor
from swr.batch.job.steps import Step
from swr.batch.tasks.replies import Reply, collecting_warnings
from swr.batch.tasks.tasks import Task
from swr.errors import DeviceLost, OutOfMemory

Kind = TypeVar("Kind", bound=Task)
Result = TypeVar("Result")

_RETRIES = 2


class Dispatcher:
    """Nobody is hired until there is work."""

    def __init__(self, open_executor: Callable[[], LocalExecutor | DaskExecutor]) -> None:
        self._open_executor = open_executor

    @cached_property
    def _executor(self) -> LocalExecutor | DaskExecutor:
        return self._open_executor()

    @property
    def slots(self) -> int:
        return self._executor.slots

    def outcomes(self, tasks: Sequence[Kind]) -> Iterator[tuple[Kind, Any]]:
        """A retry is done alone, since the likeliest cause is that memory ran out."""
        for retries in range(_RETRIES + 1):
            lost = []
            for task, outcome in self._executor.map(tasks, alone=retries > 0) if tasks else ():
                if isinstance(outcome, DeviceLost | OutOfMemory) and retries < _RETRIES:
                    lost.append(cast(Kind, task))
                else:
                    yield cast(Kind, task), outcome
            tasks = lost

    def remarking(self, step: Step, work: Callable[[], Result]) -> Result:
        """Do some work on a step here, with its warnings told as those of a task are."""
        with collecting_warnings(messages := list[str]()):
            result = work()
        return cast(Result, self._executor.relay.outcome(step, Reply(result, tuple(messages))))

    def close(self) -> None:
        if "_executor" in vars(self):
            self._executor.close()
