"""Where the varyings of a patch lie in memory, and reading and writing them there."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from swr.jit.formats.loads import load_shared_words, load_words, store_words
from swr.jit.shader.environment import Index
from swr.jit.stage import Stage
from swr.native.records.patches import Patch
from swr.native.simd import flow
from swr.native.simd.arith import minimum, select
from swr.native.simd.lanes import any_lane
from swr.native.simd.layout import size_of
from swr.native.simd.memory import Pointer, stack, table
from swr.native.simd.value import Value, bitcast, boolean, broadcast, f32, lane_count, u32

_LEVEL_WORDS = {"TESSOUTER": 0, "TESSINNER": 4}
_NOWHERE = 0xFFFF


class WordOffset(NamedTuple):
    word: int  # of the first vertex
    step: int  # from one vertex to the next; zero for what belongs to the whole patch


@dataclass(frozen=True)
class PatchLayout:
    """The layout of a `Patch` record followed by the outputs of this control shader."""

    control: Stage

    @property
    def vertices(self) -> int:
        return int(self.control.program.properties["TCS_VERTICES_OUT"])

    @cached_property
    def places(self) -> dict[int, WordOffset]:
        written = {
            register: each.semantic
            for register, each in self.control.program.outputs.items()
            if each.channels
        }
        levels = {
            register: WordOffset(_LEVEL_WORDS[name], 0)
            for register, name in written.items()
            if name in _LEVEL_WORDS
        }
        of_patch = [register for register, name in written.items() if name == "PATCH"]
        of_vertex = [register for register in written if register not in (*levels, *of_patch)]
        return levels | {
            register: WordOffset(size_of(Patch) // 4 + 4 * rank, 4 * len(of_vertex) * (register in of_vertex))
            for rank, register in enumerate(of_patch + of_vertex)
        }

    @property
    def size(self) -> int:
        """The size of one patch's record in bytes."""
        ends = (word + 4 + step * (self.vertices - 1) for word, step in self.places.values())
        return max(size_of(Patch), 4 * max(ends, default=0))


class Varyings(NamedTuple):
    """One register file of each lane's patch. Out of range reads as zero, and unlinked as (0, 0, 0, 1)."""

    base: Pointer
    offsets: Value  # of the patches, in bytes
    places: Mapping[int, WordOffset]
    vertices: int

    def _locate(self, vertex: Index, register: Index) -> tuple[Value, Value]:
        """Each lane's byte offset, which is always safe to read, and whether the register exists there."""
        exists = broadcast(boolean, u32(vertex) < self.vertices)
        if isinstance(register, int):
            word, step = map(u32, self.places[register])
        else:
            places = [self.places.get(each, WordOffset(_NOWHERE, 0)) for each in range(max(self.places) + 2)]
            entry = table(u32, [step << 16 | word for word, step in places])[
                minimum(u32(register), len(places) - 1)
            ]
            word, step, exists = entry & _NOWHERE, entry >> 16, exists & (entry != _NOWHERE)
        return self.offsets + 4 * select(exists, word + step * u32(vertex), 0), exists

    def _has(self, register: Index) -> bool:
        return register in self.places if isinstance(register, int) else bool(self.places)

    def load(self, vertex: Index, register: Index) -> list[Value]:
        if not self._has(register):
            return [broadcast(f32, number) for number in (0.0, 0.0, 0.0, 1.0)]
        offsets, exists = self._locate(vertex, register)
        return [bitcast(select(exists, word, 0), f32) for word in load_shared_words(self.base, offsets, 16)]

    def load_ahead(self, wanted: Collection[tuple[int, int]]) -> dict[tuple[int, int], Pointer]:
        """Copy some vertices' registers to four vectors each. It costs little if the lanes share a patch."""
        pairs = [
            (vertex, register)
            for vertex, register in sorted(wanted)
            if register in self.places and vertex < self.vertices
        ]
        if not pairs:
            return {}
        words = [
            self.places[register].word + vertex * self.places[register].step for vertex, register in pairs
        ]
        starts, rows, lanes = table(u32, [*words, 0]), stack(f32, 4 * len(pairs) * lane_count()), lane_count()

        def copy(load_from: Callable[[Pointer], Sequence[Value]]) -> None:
            with flow.counting(0, len(pairs)) as rank:
                for channel, word in enumerate(load_from(self.base + starts[rank])):
                    rows[(4 * rank + channel) * lanes] = bitcast(word, f32)

        with flow.either(any_lane(self.offsets != self.offsets[0])) as (apart, together):
            with apart:
                copy(lambda start: load_words(start, self.offsets, 16))
            with together:
                copy(lambda start: load_shared_words(start, self.offsets[0], 16))
        return {pair: rows + 4 * rank * lanes for rank, pair in enumerate(pairs)}

    def store(self, vertex: Index, register: Index, values: Mapping[int, Value], mask: Value) -> None:
        if self._has(register):
            offsets, exists = self._locate(vertex, register)
            store_words(self.base, offsets, values, mask & exists)
