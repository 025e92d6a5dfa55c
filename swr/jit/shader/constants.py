"""Reads from constant buffers. Whatever lies outside a buffer reads as zero."""

from swr.jit.shader.environment import Environment
from swr.native.simd.arith import minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.memory import Pointer, choose, gather, table
from swr.native.simd.value import Value, f32, i64, splat, u32

_MAX_WORDS = 1 << 30  # so that a word's index fits an `i32`


class Constants:
    """A shader's constants. Loads that are the same in every lane happen once, in the function's prologue."""

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._buffers: dict[int, tuple[Pointer, Value]] = {}
        self._loaded: dict[tuple[int, int], Value] = {}

    def _buffer(self, slot: int) -> tuple[Pointer, Value]:
        """A buffer's words, and how many there are."""
        if slot not in self._buffers:
            with prologue():
                words, size_bytes = self._environment.buffer(slot)
                self._buffers[slot] = words, u32(minimum(i64(size_bytes) >> 2, _MAX_WORDS))
        return self._buffers[slot]

    def read(self, slot: int, register: int, channel: int) -> Value:
        word = 4 * register + channel
        if (slot, word) not in self._loaded:
            words, count = self._buffer(slot)
            with prologue():
                place = choose(count > word, words + word, table(f32, (0.0,) * 4))
                self._loaded[slot, word] = splat(place[0])
        return self._loaded[slot, word]

    def read_indexed(self, slot: int, register: Value, channel: int) -> Value:
        words, count = self._buffer(slot)
        inside = u32(register) < (count + (3 - channel)) >> 2
        return select(inside, gather(words + channel, select(inside, register * 4, 0)), 0.0)
