"""What all executors do alike: retry the tasks whose process was lost, and pass on their warnings."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from swr.batch.dependencies.fingerprints import shortened
from swr.batch.job.render_settings import RenderSettings
from swr.batch.job.steps import Step
from swr.batch.tasks.replies import Reply
from swr.batch.tasks.tasks import Task
from swr.errors import DeviceLost, OutOfMemory, ShaderTimeout

_RETRIES = 2


class Executor(ABC):
    """Runs tasks. It starts no process and makes no connection until there is work."""

    def __init__(self, settings: RenderSettings) -> None:
        self._settings, self._warned = settings, set[str]()

    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def _replies(self, tasks: Sequence[Task], alone: bool) -> Iterator[tuple[Task, Reply]]:
        """Each task with its reply, as they end. With `alone`, only one runs at a time."""

    @abstractmethod
    def close(self) -> None: ...

    def outcomes(self, tasks: Sequence[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task with its result or error. A retry runs alone, since memory has probably run out."""
        for retries in range(_RETRIES + 1):
            lost = []
            for task, reply in self._replies(tasks, alone=retries > 0) if tasks else ():
                self.warn(task.step, reply.messages)
                may_pass = isinstance(reply.outcome, DeviceLost | OutOfMemory)
                if may_pass and not isinstance(reply.outcome, ShaderTimeout) and retries < _RETRIES:
                    lost.append(task)
                else:
                    yield task, reply.outcome
            tasks = lost

    def warn(self, step: Step, messages: Sequence[str]) -> None:
        """Give each of a step's warnings once, as one line that names its input."""
        for message in messages:
            line = " ".join(shortened(self._settings.folder, message).splitlines())
            if not line.startswith(tuple(f"{name}:" for name in (step.name, *step.files))):
                line = f"{step.label}: {line}"
            if line not in self._warned:
                self._warned.add(line)
                warnings.warn(line, stacklevel=1)
