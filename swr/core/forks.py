"""Forked children read the parent's blocks in place, so those must stay as they are while any child lives.

A child holds one end of a pipe, as do its own forks. It closes when all have ended or called exec.
"""

import math
import os
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

Span = tuple[int, int]  # a block's offset and capacity


@dataclass(eq=False)
class _Child:
    pipe: int
    age: float = math.inf  # it can see blocks that were born before this; while it is being forked, all

    def is_alive(self) -> bool:
        with suppress(BlockingIOError):
            return bool(os.read(self.pipe, 1))
        return True


class Forks:
    def __init__(self) -> None:
        self.age = 0  # how many forks there have been
        self.children: list[_Child] = []
        self._held: deque[tuple[Span, list[_Child]]] = deque()
        self._forking = threading.local()

    def begin(self) -> None:
        with suppress(OSError):  # with no descriptor left, it must fork unprotected
            reader, writer = os.pipe()
            os.set_blocking(reader, False)
            self.children.append(child := _Child(reader))
            self._forking.now = child, writer

    def end_in_parent(self) -> None:
        self.age += 1
        if forking := vars(self._forking).pop("now", None):
            child, writer = forking
            child.age = self.age
            os.close(writer)

    def end_in_child(self) -> None:
        for child in self.children:
            os.close(child.pipe)
        self.children = []

    def holds(self, span: Span, born: int) -> bool:
        """Hold back a freed block if a child can see it, and return whether one can. It takes no lock."""
        if readers := [child for child in self.children[:] if born < child.age]:
            self._held.append((span, readers))
        return bool(readers)

    def release(self) -> list[Span]:
        """The blocks whose last reader has gone since the last call. One thread at a time may ask."""
        ended = [child for child in self.children[:] if not child.is_alive()]
        for child in ended:
            self.children.remove(child)
            os.close(child.pipe)
        released = []
        for _ in range(len(self._held) if ended or not self.children else 0):
            span, readers = entry = self._held.popleft()
            if any(child in self.children for child in readers):
                self._held.append(entry)
            else:
                released.append(span)
        return released
