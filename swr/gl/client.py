"""All that one connection holds: its resources and its contexts. It decodes their commands."""

from collections.abc import Callable, Sequence

from swr.errors import Error
from swr.gallium import Screen, TextureTarget
from swr.gl.layout import ProtocolError
from swr.gl.protocol import CLIENT_COMMANDS, CONTEXT_COMMANDS, PREPARED, TO_SERVER
from swr.gl.resources import Resources, Staged, move
from swr.gl.subcontext import SubContext

_COMMANDS = CLIENT_COMMANDS | CONTEXT_COMMANDS
_MOST_PREPARED = 1 << 17


class Client:
    def __init__(self) -> None:
        self.screen, self.resources = Screen(), Resources()
        self._contexts: dict[int, SubContext] = {}
        self._selected = 0
        # By their commands. They hold the current context and resources, so any change to those ends them.
        self._prepared: dict[bytes, Callable[[], None]] = {}

    @property
    def current(self) -> SubContext:
        """Context 0 is there from the start, but few clients ever use it."""
        if self._selected not in self._contexts:
            self.create_context(self._selected)
        return self._contexts[self._selected]

    def submit(self, commands: bytes) -> None:
        words, end, prepared = memoryview(commands).cast("I"), 0, self._prepared
        try:
            while end < len(words):
                start, end = end, end + 1 + (words[end] >> 16)
                command = commands[4 * start : 4 * end]
                if action := prepared.get(command):
                    action()
                else:
                    self._carry_out(words[start], command)
        except Error as error:
            row = _COMMANDS.get(words[start] & 0xFFFF)
            raise type(error)(f"{row.name}: {error}" if row else str(error)) from None

    def _carry_out(self, header: int, command: bytes) -> None:
        if not (row := _COMMANDS.get(number := header & 0xFFFF)):
            raise ProtocolError(f"command {number & 0xFF} of object {number >> 8} is not one that swr offers")
        if len(command) <= 4 * (header >> 16):
            raise ProtocolError("it runs past the end of its message")
        fields = row.layout.decode(command[4:])
        action = getattr(self if number in CLIENT_COMMANDS else self.current, row.name)(**fields)
        if row.name in PREPARED:
            if len(self._prepared) == _MOST_PREPARED:
                self._prepared.clear()
            self._prepared[command] = action
            action()

    def skip(self) -> None:
        pass

    # Contexts

    def create_context(self, number: int) -> None:
        if number not in self._contexts:
            self._contexts[number] = SubContext(self.screen.context_create(), self.resources)

    def select_context(self, number: int) -> None:
        """A flush puts the work of the last one before whatever the next does with their resources."""
        if number and number not in self._contexts:
            raise ProtocolError(f"there is no context {number}")
        if number != self._selected and self._selected in self._contexts:
            self.current.context.flush()
            self._prepared.clear()
        self._selected = number

    def destroy_context(self, number: int) -> None:
        if gone := self._contexts.pop(number, None):
            gone.context.destroy()
            self._prepared.clear()
        if number == self._selected:
            self._selected = 0

    def close(self) -> None:
        for number in list(self._contexts):
            self.destroy_context(number)
        self.resources.clear()

    # Resources

    def release(self, handle: int) -> None:
        if self.resources.pop(handle, None):
            self._prepared.clear()
        for each in self._contexts.values():
            each.awaited.pop(handle, None)

    def transfer(self, handle: int, level: int, box: Sequence[int], offset: int, direction: int) -> None:
        """Programs without a display have no swap of buffers, so a frame ends when its picture is read."""
        shared, current, uploads = self.resources[handle], self.current, direction == TO_SERVER
        staged = Staged(shared, offset, shared.pitches(level))
        move(current.context, shared.resource, level, box, staged, uploads)
        if not uploads and current.has_drawn and shared.resource.target is not TextureTarget.BUFFER:
            current.has_drawn = False
            self.screen.flush_frontbuffer(current.context, shared.resource)

    def copy_in(
        self, handle: int, level: int, pitches: Sequence[int], box: Sequence[int], source: int, offset: int
    ) -> None:
        staged = Staged(self.resources[source], offset, pitches)
        move(self.current.context, self.resources[handle].resource, level, box, staged, uploads=True)

    def set_fence(self, handle: int) -> None:
        if self._selected in self._contexts:
            self.current.set_fence(handle)

    def is_busy(self, handle: int, blocks: bool) -> bool:
        """Data is copied as soon as its transfer is read, so only fences and queries have to be waited for.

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
