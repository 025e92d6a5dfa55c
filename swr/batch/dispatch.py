"""Handing tasks to a crew or a cluster, and trying again those whose process was lost."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

from swr.batch.cluster import Cluster
from swr.batch.crew import Crew
from swr.batch.remarks import Reply, hearing
from swr.batch.steps import Step
from swr.batch.tasks import Task
from swr.errors import DeviceLost, OutOfMemory

Kind = TypeVar("Kind", bound=Task)
Result = TypeVar("Result")

_RETRIES = 2


class Dispatcher:
    """Nobody is hired until there is work."""

    def __init__(self, hire: Callable[[], Crew | Cluster]) -> None:
        self._hire = hire

    @cached_property
    def _hands(self) -> Crew | Cluster:
        return self._hire()

    @property
    def slots(self) -> int:
        return self._hands.slots

    def outcomes(self, tasks: Sequence[Kind]) -> Iterator[tuple[Kind, Any]]:
        """A retry is done alone, since the likeliest cause is that memory ran out."""
        for retries in range(_RETRIES + 1):
            lost = []
            for task, outcome in self._hands.map(tasks, alone=retries > 0) if tasks else ():
                if isinstance(outcome, DeviceLost | OutOfMemory) and retries < _RETRIES:
                    lost.append(cast(Kind, task))
                else:
                    yield cast(Kind, task), outcome
            tasks = lost

    def remarking(self, step: Step, work: Callable[[], Result]) -> Result:
        """Do some work on a step here, with its warnings told as those of a task are."""
        with hearing(remarks := list[str]()):
            result = work()
        return cast(Result, self._hands.herald.outcome(step, Reply(result, tuple(remarks))))

    def close(self) -> None:
        if "_hands" in vars(self):
            self._hands.close()
