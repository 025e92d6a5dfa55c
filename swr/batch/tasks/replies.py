"""Bringing the warnings of a task, from whichever thread or process did it, to the caller of the job."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from swr.batch.job.steps import Step

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class Reply(NamedTuple):
    outcome: Any
    messages: tuple[str, ...] = ()


class _Listener:
    """Takes the place of `warnings.showwarning`, and passes on what is not from a task."""

    def __init__(self) -> None:
        self._show = warnings.showwarning

    def __call__(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if (heard := _heard.get()) is None:
            self._show(message, *details, **more)
        else:
            heard.append(str(message))


@contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Keep this thread's warnings in a list. `catch_warnings` would take those of every thread."""
    if not isinstance(warnings.showwarning, _Listener):
        warnings.showwarning = _Listener()
        warnings.simplefilter("always", UserWarning, append=True)  # the same words may be of another input
    token = _heard.set(messages)
    try:
        yield
    finally:
        _heard.reset(token)


class WarningRelay:
    """Warns once of each remark, in one line that names its input."""

    def __init__(self, folder: Path) -> None:
        self._prefix, self._told = os.path.join(folder, ""), set[str]()

    def outcome(self, step: Step, reply: Reply) -> Any:
        for remark in reply.messages:
            line = " ".join(remark.replace(self._prefix, "").splitlines())
            if not line.startswith(tuple(f"{name}:" for name in (step.name, *step.files))):
                line = f"{step.label}: {line}"
            if line not in self._told:
                self._told.add(line)
                warnings.warn(line, stacklevel=1)
        return reply.outcome
