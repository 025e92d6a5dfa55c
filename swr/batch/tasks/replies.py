"""What a task sends back from its thread or process: its result or error, and its warnings."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from swr.errors import Error, OutOfMemory

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class Reply(NamedTuple):
    outcome: Any  # the result, or an `Error`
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
def collecting_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in a list. `catch_warnings` would take those of every thread."""
    if not isinstance(warnings.showwarning, _Listener):
        warnings.showwarning = _Listener()
        warnings.simplefilter("always", UserWarning, append=True)  # the same words may be of another input
    token = _heard.set(messages := list[str]())
    try:
        yield messages
    finally:
        _heard.reset(token)


def reply_of(work: Callable[..., Any], *arguments: Any) -> Reply:
    """Call `work`. An error is returned without its traceback, which would hold on to the model."""
    with collecting_warnings() as messages:
        try:
            outcome = work(*arguments)
        except Error as error:
            outcome = type(error)(str(error))
        except MemoryError as error:
            outcome = OutOfMemory(str(error) or "out of memory")
        except BaseException as error:  # a bug that one input meets must not end the whole job
            outcome = Error(f"{type(error).__name__}: {error}")
    return Reply(outcome, tuple(dict.fromkeys(messages)))
