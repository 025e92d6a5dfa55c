"""Lets compiled code run Python's signal handlers, so that Ctrl-C need not wait for a long step."""

import ctypes
from collections.abc import Callable, Iterator


class SignalPoll:
    """A C function at `address` that runs signal handlers. If one raises: set `raised`, call `on_raise`."""

    def __init__(self) -> None:
        self.raised: BaseException | None = None
        self.on_raise: Callable[[], None] | None = None
        polls = self._polls()
        next(polls)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int64)(polls.__next__)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value

    def _polls(self) -> Iterator[int]:
        """Yield once a poll. A function would meet the signal before its `try`, and ctypes would hide it."""
        while True:
            try:
                yield 0
                while True:
                    yield 0
            except GeneratorExit:
                raise
            except BaseException as error:
                self.raised = error
                if self.on_raise:
                    self.on_raise()
