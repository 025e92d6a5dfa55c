"""Clearing up before SIGTERM or SIGHUP ends the process."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def cleaning_up(clean: Callable[[], object]) -> Iterator[None]:
    """Call `clean` after the block, even if a signal asks the process to end. It then ends by that signal.

    A signal that the program ignores or handles is left alone, and only the main thread can handle one.
    """
    received: list[int] = []
    is_cleaning = False

    def leave_the_block(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1 and not is_cleaning:  # `timeout` and a closing terminal both signal twice
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDING if is_main and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, leave_the_block)
        yield
    finally:
        is_cleaning = True
        try:
            clean()
        finally:
            for number in taken:
                signal.signal(number, signal.SIG_DFL)
            if received:
                signal.raise_signal(received[0])
                raise SystemExit(128 + received[0])  # a container's first process outlives its own signal
