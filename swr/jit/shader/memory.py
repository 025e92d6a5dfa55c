"""Loads, stores and atomics on plain bytes. Outside their memory, reads give zero and writes vanish."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from swr.jit.formats.loads import load_shared_words, store_words
from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.atomics import compare_exchange, fetch_add, load_acquire
from swr.native.simd.lanes import each_lane
from swr.native.simd.memory import Pointer, byte_offset, load, stack
from swr.native.simd.value import Value, bitcast, broadcast, lane_count, splat, u32

# What a word becomes, from what it was and the instruction's operands, all of the opcode's type.
_UPDATES: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(["ATOMUADD", "ATOMFADD"], operator.add),
    **dict.fromkeys(["ATOMUMIN", "ATOMIMIN"], minimum),
    **dict.fromkeys(["ATOMUMAX", "ATOMIMAX"], maximum),
    "ATOMAND": operator.and_,
    "ATOMOR": operator.or_,
    "ATOMXOR": operator.xor,
    "ATOMXCHG": lambda old, new: new,
    "ATOMCAS": lambda old, expected, new: select(old == expected, new, old),
    "ATOMINC_WRAP": lambda old, limit: select(old + 1 <= limit, old + 1, 0),
    "ATOMDEC_WRAP": lambda old, limit: select((old > 0) & (old < limit), old - 1, 0),
}


def _in_rows(vectors: Sequence[Value]) -> list[Pointer]:
    rows = [stack(vector.type, lane_count()) for vector in vectors]
    for row, vector in zip(rows, vectors):
        row[0] = splat(vector)
    return rows


def _update_shared(word: Pointer, update: Callable[[Value], Value]) -> Value:
    seen = flow.Variable(load_acquire(word))
    with flow.loop() as leave_if:
        old = seen.value
        seen.value = compare_exchange(word, old, update(old))
        leave_if(seen.value == old)
    return seen.value


def atomic(
    opcode: str,
    base: Pointer,
    offsets: Value,
    operands: Sequence[Value],
    mask: Value,
    is_contended: bool = True,
) -> Value:
    """Emit an atomic for each lane of `mask` in turn, and return its result. Other lanes get zero."""
    places, results, *rows = _in_rows([offsets, broadcast(u32, 0), *operands])
    with each_lane(mask) as lane:
        word, given = byte_offset(base, places[lane], u32), [row[lane] for row in rows]

        def update(old: Value) -> Value:
            return bitcast(_UPDATES[opcode](bitcast(old, given[0].type), *given), u32)

        if not is_contended:
            word[0] = update(old := word[0])
        else:
            old = fetch_add(word, *given) if opcode == "ATOMUADD" else _update_shared(word, update)
        results[lane] = old + 1 if opcode == "ATOMINC_WRAP" else old
    return load(results)


class Memory(NamedTuple):
    """A bounds-checked range of bytes, with `u32` offsets. A little past its end must be readable."""

    data: Pointer
    size: Value
    is_contended: bool = True  # whether another thread may have it too
    starts: Value | int = 0  # where each lane's own part lies, if lanes do not share it

    def _room(self, offsets: Value) -> Value:
        return select(offsets < self.size, self.size - offsets, 0)

    def load(self, offsets: Value, count: int) -> list[Value]:
        room = self._room(offsets)
        words = load_shared_words(self.data, select(room > 0, offsets, 0) + self.starts, 4 * count)
        return [select(room >= 4 * (rank + 1), word, 0) for rank, word in enumerate(words)]

    def store(self, offsets: Value, words: Mapping[int, Value], mask: Value) -> None:
        """Store words in the lanes of `mask`. A lane stores nothing unless all its words fit."""
        fits = self._room(offsets) >= 4 * (max(words) + 1)
        store_words(self.data, offsets + self.starts, words, mask & fits)

    def atomic(self, opcode: str, offsets: Value, operands: Sequence[Value], mask: Value) -> Value:
        offsets &= ~3
        fits = self._room(offsets) >= 4
        return atomic(opcode, self.data, offsets + self.starts, operands, mask & fits, self.is_contended)
