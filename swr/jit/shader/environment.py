"""What a shader asks of the pipeline stage that it is emitted into."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from swr.errors import ShaderError
from swr.jit.shader.memory import Memory
from swr.native.records.cancellation import Watch
from swr.native.simd.memory import Pointer
from swr.native.simd.value import Value

Index = Value | int


class Access(NamedTuple):
    channels: tuple[int, ...]  # that are wanted, or written
    active: Value
    alive: Value  # helpers are active, but must leave memory alone


class Environment:
    """The inputs and resources that a stage offers, by overriding. Values are 32 raw bits."""

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        """One live channel of an input, of `vertex` in a geometry shader. Called before any control flow."""
        raise self._lacks("inputs")

    def system_value(self, semantic: str, channel: int) -> Value:
        """A scalar or vector system value, but not for helpers or subgroups. Called before control flow."""
        raise self._lacks(f"system value {semantic}")

    def watch(self) -> Watch | None:
        """The thread's watch, through which a long loop is interrupted and an endless one is reported."""
        return None

    # Resources

    def buffer(self, slot: Index) -> tuple[Pointer, Value]:
        """A buffer's `f32` pointer and its size in bytes. 32 bytes past its end are always readable.

        If `slot` is a Python integer, this is called in the prologue.
        """
        raise self._lacks("buffers")

    def local_memory(self, kind: str) -> Memory:
        raise self._lacks(f"{kind} memory")

    def texture(
        self,
        opcode: str,
        target: str,
        unit: Index,
        sources: list[list[Value]],
        offsets: list[Value] | None,
        active: Value,
    ) -> list[Value]:
        """The four channels of a texture instruction's result. `unit` is a slot, or each lane's handle.

        Sources are `f32` and offsets `i32`. Channels that mean nothing to this opcode and target are zero.
        Lanes that are not running hold arbitrary bits.
        """
        raise self._lacks("textures")

    def image(
        self, opcode: str, target: str, unit: Index, sources: Sequence[Sequence[Value]], access: Access
    ) -> list[Value]:
        raise self._lacks("images")

    def samples_of(self, slot: int | None, index: Value | None = None) -> list[Value]:
        """The sample count of a view, or else of the render target. With an index, that sample's position."""
        raise self._lacks("textures")

    # Patches, which lie in memory

    def load_varying(self, file: str, vertex: Index, register: Index) -> list[Value]:
        raise self._lacks("patches")

    def store_varying(self, vertex: Index, register: Index, values: Mapping[int, Value], mask: Value) -> None:
        raise self._lacks("patches")

    # Geometry and fragments

    def emit_vertex(self, outputs: dict[int, list[Value]], mask: Value, stream: int) -> None:
        raise self._lacks("vertex streams")

    def end_primitive(self, mask: Value, stream: int) -> None:
        raise self._lacks("vertex streams")

    def interpolated(self, opcode: str, place: Sequence[Value]) -> Callable[[int, int], Value]:
        """Return a function from a register and a channel to its value where an INTERP opcode asks."""
        raise self._lacks("interpolation")

    def old_color(self, register: int) -> list[Value]:
        raise self._lacks("framebuffer")

    @staticmethod
    def _lacks(what: str) -> ShaderError:
        return ShaderError(f"this stage of the pipeline has no {what}")
