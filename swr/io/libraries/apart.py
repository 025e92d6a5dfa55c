"""Calls a function in a helper process, which is started once and serves one call at a time.

Compiled readers print to the terminal, are not thread-safe, and crash on some damaged files. There none of
that matters, and their libraries stay out of this process.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

from swr.datasets import cell_types
from swr.errors import Error, InputError
from swr.io.source import blaming_the_file
from swr.native.toolchain.subprocesses import dependent_command

T = TypeVar("T")

# Shapes hold functions and are told apart by their identity, so they travel as numbers.
_SHAPES = [*cell_types.SHAPES.values(), *cell_types.POLY_LISTS.values(), cell_types.POLYHEDRON_FACE]
_NUMBERS = {id(shape): number for number, shape in enumerate(_SHAPES)}


class _Pickler(pickle.Pickler):
    def persistent_id(self, thing: object) -> int | None:
        return _NUMBERS.get(id(thing))


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, number: int) -> cell_types.Shape:
        return _SHAPES[number]


def _send(message: object, pipe: IO[bytes]) -> None:
    _Pickler(pipe, pickle.HIGHEST_PROTOCOL).dump(message)
    pipe.flush()


class _Helper:
    def __init__(self) -> None:
        self.lock, self._owner = threading.Lock(), os.getpid()
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self.stop)

    def ask(self, request: object) -> Any:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            pipes: dict[str, Any] = {
                "stdin": subprocess.PIPE,
                "stdout": subprocess.PIPE,
                "stderr": subprocess.DEVNULL,
            }
            self._process = subprocess.Popen(dependent_command(__name__), **pipes)
        assert self._process.stdin and self._process.stdout
        try:
            _send(request, self._process.stdin)
            return _Unpickler(self._process.stdout).load()
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            status = self._process.wait()
            how = f"signal {-status}" if status < 0 else f"status {status}"
            raise InputError(
                f"its reader crashed with {how}: the file is damaged, or too large for the memory"
            ) from None
        except BaseException:  # its answer would be taken for the next one
            self.stop()
            raise

    def stop(self) -> None:
        if self._process and self._owner == os.getpid():
            process, self._process = self._process, None
            with suppress(BrokenPipeError), process:
                process.kill()


_helpers: dict[int, _Helper] = {}  # by process: a fork cannot share its parent's


def apart(format_name: str, function: Callable[..., T], *arguments: object) -> T:
    """The result of a module's own function. Its warnings are given here, and its errors blame the file."""
    helper = _helpers.get(os.getpid()) or _helpers.setdefault(os.getpid(), _Helper())
    with helper.lock:
        outcome, messages = helper.ask((format_name, function, arguments))
    if isinstance(outcome, BaseException):
        raise outcome
    for message in messages:
        warnings.warn(message, stacklevel=1)
    return outcome


def _answer(
    format_name: str, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with blaming_the_file(format_name):
                outcome = function(*arguments)
        except SystemExit:
            outcome = InputError(f"truncated or not valid {format_name}")
        except Error as error:
            outcome = error
        except MemoryError:
            outcome = MemoryError()
    said = (" ".join(str(each.message).split()) for each in caught if each.category is UserWarning)
    return outcome, list(dict.fromkeys(said))


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    with suppress(EOFError):
        while True:
            _send(_answer(*pickle.load(requests)), answers)
    sys.exit()


if __name__ == "__main__":
    _serve()
