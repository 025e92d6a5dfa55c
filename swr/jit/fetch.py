"""Vertex fetch: from indices to the words of one attribute. Past its buffer's end they read as zero."""

from swr.jit.formats.loads import load_each, load_words
from swr.native.records.back import MAX_ELEMENT_WORDS
from swr.native.records.jobs import Draw
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.memory import (
    Pointer,
    byte_offset,
    cast,
    choose,
    load_once,
    prefetch,
    prefetch_stream,
    table,
)
from swr.native.simd.value import Value, i64, lane_count, splat, u8, u32
from swr.state.formats import layout
from swr.state.vertices import VertexElement

Words = list[Value]


class Stream:
    """Reads one vertex element from its buffer. `draw` must have been loaded in the prologue."""

    def __init__(self, draw: Draw, element: VertexElement) -> None:
        row = layout(element.src_format)
        self._size, self.word_count = row.block_bytes, row.words
        with prologue():
            binding = draw.vertex_buffers[element.vertex_buffer_index]
            spare = i64(binding.size) - (element.src_offset + self._size)
            zeros = cast(table(u32, (0,) * MAX_ELEMENT_WORDS), u8)
            self._base = choose(spare >= 0, byte_offset(binding.data, element.src_offset, u8), zeros)
            self._stride = select(spare >= 0, binding.stride, 0)
            self.last = select(self._stride == 0, u32(-1), u32(spare) // maximum(self._stride, 1))

    def at(self, index: Value) -> Words:
        """Fetch the element's words at a vector of indices, or at a single index."""
        inside = minimum(index, self.last)
        if index.lanes == 1:
            words = [cast(self._base + inside * self._stride, u32)[word] for word in range(self.word_count)]
        else:
            words = load_words(self._base, inside * self._stride, self._size)
        return [splat(select(inside == index, word, 0)) for word in words]

    def in_order(self, first: Value) -> Words:
        """Fetch a vector of consecutive vertices from `first` on. None may be past `last`."""
        start = self._base + first * i64(self._stride)
        prefetch_stream(start, self._size * lane_count())
        return load_each(lambda lane: start + lane * i64(self._stride), self._size)

    def prefetch(self, indices: Pointer) -> None:
        """Prefetch the vertices at a vector of indices, which may be out of range."""
        for lane in range(lane_count()):
            prefetch(self._base + load_once(indices + lane) * self._stride)
