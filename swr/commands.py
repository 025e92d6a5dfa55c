"""Running a user's command as if nothing stood between it and the shell."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from swr.errors import InputError

_FROM_THE_KEYBOARD = ("SIGINT", "SIGQUIT", "SIGBREAK")
_PASSED_ON = (*_FROM_THE_KEYBOARD, "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")


def start(command: Sequence[str], environment: Mapping[str, str], **options: Any) -> subprocess.Popen[bytes]:
    program = command[0]
    if sys.platform == "win32":  # which would look beside the base Python before it looks in a venv
        program = shutil.which(program) or program
    try:
        return subprocess.Popen([program, *command[1:]], env=environment, close_fds=False, **options)
    except OSError as error:
        cause = "it was not found" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"cannot run {command[0]}: {cause}") from error


def status_of(process: subprocess.Popen[bytes]) -> int:
    """Wait for it. As in a shell, a signal that ended it gives 128 and its number."""
    status = process.wait()
    if status >= 1 << 31:  # a crash on Windows, which `sys.exit` takes only as a signed number
        return status - (1 << 32)
    return status if status >= 0 else 128 - status


def _has_the_keyboard() -> bool:
    if sys.platform == "win32":  # a console signals every process that it has
        return True
    for stream in range(3):
        with suppress(OSError):
            return os.tcgetpgrp(stream) == os.getpgrp()
    return False


@contextmanager
def passing_signals(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """A terminal signals the command itself, and a second Ctrl-C would cut short its cleaning up."""

    def pass_on(number: int, _: object) -> None:
        if not (signal.Signals(number).name in _FROM_THE_KEYBOARD and _has_the_keyboard()):
            process.send_signal(number)

    may_handle = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _PASSED_ON if may_handle and hasattr(signal, name)]
    before = {number: signal.signal(number, pass_on) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
