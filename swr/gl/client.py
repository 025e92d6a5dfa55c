"""All that one connection holds: its resources and its contexts. It decodes their commands."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from swr.errors import Error
from swr.gallium import Screen, TextureTarget
from swr.gl.layout import ProtocolError
from swr.gl.protocol import CLIENT_COMMANDS, CONTEXT_COMMANDS, PREPARED, TO_SERVER
from swr.gl.resources import Resources, StagedBox, copy_box
from swr.gl.subcontext import SubContext

_COMMANDS = CLIENT_COMMANDS | CONTEXT_COMMANDS
_HEADER = struct.Struct("=HH")  # a command's number and length
_PREPARED_NUMBERS = {number for number, row in _COMMANDS.items() if row.name in PREPARED}
_MOST_PREPARED = 1 << 17


class Client:
    def __init__(self) -> None:
        self.screen, self.resources = Screen(), Resources()
        self._contexts: dict[int, SubContext] = {}
        self._selected = 0
        # The action of a `PREPARED` command. It holds the current context and resources, so goes with them.
        self._prepared = lru_cache(_MOST_PREPARED)(self._carry_out)

    @property
    def current(self) -> SubContext:
        """The selected context. Context 0 is made only when it is used, since few clients use it."""
        if self._selected not in self._contexts:
            self.create_context(self._selected)
        return self._contexts[self._selected]

    def submit(self, commands: bytes) -> None:
        words, end, prepared = memoryview(commands).cast("I"), 0, self._prepared
        try:
            while end < len(words):
                start, end = end, end + 1 + ((header := words[end]) >> 16)
                if header & 0xFFFF in _PREPARED_NUMBERS:
                    prepared(commands[4 * start : 4 * end])()
                else:
                    self._carry_out(commands[4 * start : 4 * end])
        except Error as error:
            row = _COMMANDS.get(header & 0xFFFF)
            raise type(error)(f"{row.name}: {error}" if row else str(error)) from None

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
            self._prepared.cache_clear()
        self._selected = number

    def destroy_context(self, number: int) -> None:
        if gone := self._contexts.pop(number, None):
            gone.context.destroy()
            self._prepared.cache_clear()
        if number == self._selected:
            self._selected = 0

    def close(self) -> None:
        for number in list(self._contexts):
            self.destroy_context(number)
        self.resources.clear()
        self._prepared.cache_clear()

    # Resources

    def release(self, handle: int) -> None:
        if self.resources.pop(handle, None):
            self._prepared.cache_clear()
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
