"""Finishes the rings of contexts that were dropped while busy, since the garbage collector must not wait."""

import _thread
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from swr.core import profiler


class Reaper:
    def __init__(self) -> None:
        self._chores: deque[Callable[[], None]] = deque()
        self._lock = threading.RLock()

    def add(self, chore: Callable[[], None]) -> None:
        """Run a chore on a new thread, or else at the next `catch_up`. Unlike `threading`, take no lock."""
        self._chores.append(chore)
        if not profiler.active:  # a profile would show each such thread as one of the program's own
            with suppress(RuntimeError):
                _thread.start_new_thread(self.catch_up, ())

    def catch_up(self) -> None:
        """Return once every chore so far is done, by this thread or another."""
        with self._lock:
            while self._chores:
                self._chores.popleft()()
