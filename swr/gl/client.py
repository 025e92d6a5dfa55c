"""All that one connection holds: its resources and its contexts. It decodes their commands."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from swr.errors import Error, InputError
from swr.gallium import Screen, TextureTarget
from swr.gl.draw_tables import Tabulator
from swr.gl.hot_commands import DRAW_NUMBER, HOT_NUMBERS, HotRun
from swr.gl.layout import ProtocolError
from swr.gl.protocol import CLIENT_COMMANDS, CONTEXT_COMMANDS, PREPARED, TO_SERVER
from swr.gl.resources import Resources, StagedBox, copy_box
from swr.gl.subcontext import SubContext

_COMMANDS = CLIENT_COMMANDS | CONTEXT_COMMANDS
_HEADER = struct.Struct("=HH")  # a command's number and length
_PREPARED_NUMBERS = {number for number, row in _COMMANDS.items() if row.name in PREPARED}
_MOST_PREPARED = 1 << 17
_LEAST_ROWS = 16  # a table costs as much as this many draws


class Client:
    def __init__(self) -> None:
        self.screen, self.resources = Screen(), Resources()
        self._contexts: dict[int, SubContext] = {}
        self._selected = 0
        # The action of a `PREPARED` command. It holds the current context and resources, so goes with them.
        self._prepared = lru_cache(_MOST_PREPARED)(self._carry_out)
        self._tabulator, self._streak = Tabulator(self.screen, self.resources), 0

    @property
    def current(self) -> SubContext:
        """The selected context. Context 0 is made only when it is used, since few clients use it."""
        if self._selected not in self._contexts:
            self.create_context(self._selected)
        return self._contexts[self._selected]

    def submit(self, commands: bytes) -> None:
        """Carry out some commands. After a streak of draws with only hot commands, tables are tried."""
        words, end, tried = memoryview(commands).cast("I"), 0, 0
        try:
            while end < len(words):
                start, end = end, end + 1 + ((header := words[end]) >> 16)
                self._act_on(commands[4 * start : 4 * end], header & 0xFFFF)
                if header & 0xFFFF not in HOT_NUMBERS:
                    self._streak = 0
                elif header & 0xFFFF == DRAW_NUMBER:
                    self._streak += 1
                    if self._streak >= _LEAST_ROWS and end >= tried:
                        end, tried = self._draw_table(commands, end)
        except Error as error:
            row = _COMMANDS.get(header & 0xFFFF)
            raise type(error)(f"{row.name}: {error}" if row else str(error)) from None

    def _draw_table(self, commands: bytes, start: int) -> tuple[int, int]:
        """Draw the run from a word on as a table. Returns up to which word it has drawn, and has tried.

        A run that is short, or that has anything amiss, is left to be carried out command by command. That
        sets all the state again, and names the fault.
        """
        run, current = HotRun(np.frombuffer(commands, np.uint32), start), self.current
        if run.count >= _LEAST_ROWS:
            with suppress(InputError):
                for command in run.last_commands[:-1]:
                    self._act_on(command, command[0])
                current.context.draw_table(self._tabulator.table(run, current.context, current.indices))
                return run.end, run.end
        return start, run.end

    def _act_on(self, command: bytes, number: int) -> None:
        if number in _PREPARED_NUMBERS:
            self._prepared(command)()
        else:
            self._carry_out(command)

    def _forget_prepared(self) -> None:
        self._prepared.cache_clear()
        self._tabulator.forget()

    def _carry_out(self, command: bytes) -> Any:
        number, length = _HEADER.unpack_from(command)
        if not (row := _COMMANDS.get(number)):
            raise ProtocolError(f"command {number & 0xFF} of object {number >> 8} is not one that swr offers")
        if len(command) <= 4 * length:
            raise ProtocolError("it runs past the end of its message")
        fields = row.layout.decode(command[4:])
        return getattr(self if number in CLIENT_COMMANDS else self.current, row.name)(**fields)

    def skip(self) -> None:
        pass

    # Contexts

    def create_context(self, number: int) -> None:
        if number not in self._contexts:
            self._contexts[number] = SubContext(self.screen.context_create(), self.resources)

    def select_context(self, number: int) -> None:
        """Switch contexts. The last one is flushed, so that its work comes before the next one's."""
        if number and number not in self._contexts:
            raise ProtocolError(f"there is no context {number}")
        if number != self._selected and self._selected in self._contexts:
            self.current.context.flush()
            self._forget_prepared()
        self._selected = number

    def destroy_context(self, number: int) -> None:
        if gone := self._contexts.pop(number, None):
            gone.context.destroy()
            self._forget_prepared()
        if number == self._selected:
            self._selected = 0

    def close(self) -> None:
        for number in list(self._contexts):
            self.destroy_context(number)
        self.resources.clear()
        self._forget_prepared()

    # Resources

    def release(self, handle: int) -> None:
        if self.resources.pop(handle, None):
            self._forget_prepared()
        for each in self._contexts.values():
            each.awaited.pop(handle, None)

    def transfer(self, handle: int, level: int, box: Sequence[int], offset: int, direction: int) -> None:
        """Upload or download a box. With no swap of buffers to go by, reading a picture ends a frame."""
        shared, current, uploads = self.resources[handle], self.current, direction == TO_SERVER
        staged = StagedBox(shared, offset, shared.pitches(level))
        copy_box(current.context, shared.resource, level, box, staged, uploads)
        if not uploads and current.has_drawn and shared.resource.target is not TextureTarget.BUFFER:
            current.has_drawn = False
            self.screen.flush_frontbuffer(current.context, shared.resource)

    def copy_in(
        self, handle: int, level: int, pitches: Sequence[int], box: Sequence[int], source: int, offset: int
    ) -> None:
        staged = StagedBox(self.resources[source], offset, pitches)
        copy_box(self.current.context, self.resources[handle].resource, level, box, staged, uploads=True)

    def set_fence(self, handle: int) -> None:
        if self._selected in self._contexts:
            self.current.set_fence(handle)

    def is_busy(self, handle: int, blocks: bool) -> bool:
        """Whether a resource is in use. Data is copied at once, so only fences and queries are waited for.

        A texture still claims to be busy. Mesa then sends its texels through buffers that it reuses, rather
        than keep a second copy of every texture in staging.
        """
        if (
            not blocks
            and handle in self.resources
            and self.resources[handle].resource.target is not TextureTarget.BUFFER
        ):
            return True
        return any(each.is_busy(handle, blocks) for each in self._contexts.values() if handle in each.awaited)
