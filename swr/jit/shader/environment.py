"""What a shader asks of the pipeline stage that it is emitted into."""

from swr.errors import ShaderError
from swr.native.memory import Pointer
from swr.native.value import Value


class Environment:
    """A stage overrides what it has to offer. Values are 32 bits wide, and only their bits count."""

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        """Called before any control flow, and only for channels that matter. `vertex` is for geometry."""
        raise self._lacks("inputs")

    def system_value(self, semantic: str, channel: int) -> Value:
        """A scalar or a vector. Called before any control flow, and never for HELPER_INVOCATION."""
        raise self._lacks(f"system value {semantic}")

    def constant_buffer(self, slot: int) -> tuple[Pointer, Value]:
        """A pointer to `f32` and a size in bytes. Called in the prologue; 16 bytes are always readable."""
        raise self._lacks("constants")

    def texture(
        self, opcode: str, target: str, unit: int, sources: list[list[Value]], offsets: list[Value] | None
    ) -> list[Value]:
        """The four channels of a texture instruction's result.

        Sources are `f32` and offsets `i32`. Channels that mean nothing to this opcode and target are zero.
        Lanes that are not running hold arbitrary bits.
        """
        raise self._lacks("textures")

    def emit_vertex(self, outputs: dict[int, list[Value]], mask: Value, stream: int) -> None:
        raise self._lacks("vertex streams")

    def end_primitive(self, mask: Value, stream: int) -> None:
        raise self._lacks("vertex streams")

    @staticmethod
    def _lacks(what: str) -> ShaderError:
        return ShaderError(f"this stage of the pipeline has no {what}")
