"""Running any command with profiling switched on, and collecting what its processes leave."""

import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from swr.errors import InputError
from swr.profile import files
from swr.profile.merge import merge
from swr.profile.model import Profile

_EVERY_FRAME = {"KNOB_BUCKETS_START_FRAME": "0", "KNOB_BUCKETS_END_FRAME": str(2**32 - 1)}
_SWITCHES = {"KNOB_ENABLE_RDTSC": "1", "KNOB_BUCKETS_ENABLE_THREADVIZ": "1"}
_FROM_THE_KEYBOARD = ("SIGINT", "SIGQUIT")
_PASSED_ON = (*_FROM_THE_KEYBOARD, "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")


class Outcome(NamedTuple):
    status: int  # as a shell gives it: 128 and the number of a signal that ended the command
    profile: Profile | None


def environment(folder: str | Path) -> dict[str, str]:
    """The variables that make each process save its profile under `folder`."""
    frames = {name: os.environ.get(name) or default for name, default in _EVERY_FRAME.items()}
    return frames | _SWITCHES | {"SWR_PROFILE_DIR": str(folder)}


def collect(folder: str | Path) -> Profile | None:
    paths = sorted(Path(folder).glob(f"*/{files.RDTSC}"))
    return merge([files.load(path) for path in paths]) if paths else None


def run(command: Sequence[str]) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="swr-profile-", ignore_cleanup_errors=True) as folder:
        try:
            process = subprocess.Popen(command, env=os.environ | environment(folder), close_fds=False)
        except OSError as error:
            cause = "it was not found" if isinstance(error, FileNotFoundError) else error.strerror
            raise InputError(f"cannot run {command[0]}: {cause}") from error
        with _passing_signals(process):
            status = process.wait()
        return Outcome(status if status >= 0 else 128 - status, collect(folder))


def _has_the_keyboard() -> bool:
    for stream in range(3):
        with suppress(OSError, AttributeError):
            return os.tcgetpgrp(stream) == os.getpgrp()
    return False


@contextmanager
def _passing_signals(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """A terminal signals the command itself, and a second Ctrl-C would stop it from saving its profile."""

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
