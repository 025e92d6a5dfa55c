"""Loads and stores in which each lane has its own address.

They are scalar loads and shuffles. Hardware gathers are microcoded on AMD, and slower at every size.
"""

from collections.abc import Callable, Mapping
from itertools import groupby

from swr.native.simd import flow
from swr.native.simd.lanes import (
    any_lane,
    each_lane,
    load_scattered,
    load_transposed,
    shuffle,
    store_interleaved,
)
from swr.native.simd.memory import Pointer, byte_offset, cast, load, spill, stack
from swr.native.simd.value import Scalar, Value, bitcast, f64, lane_count, splat, u32

AddressOf = Callable[[int], Pointer]


def _up_to_four_words(address_of: AddressOf, count: int) -> list[Value]:
    if count == 1:
        return [load_scattered(address_of)]
    if count == 2:  # in an order from which no word has to leave its quarter of a register
        order = sorted(range(lane_count()), key=lambda lane: lane & 2)
        # As doubles, which x86 loads straight into either half of a register.
        pairs = bitcast(load_scattered(lambda rank: cast(address_of(order[rank]), f64)), u32)
        return [shuffle(pairs, [2 * order.index(lane) + word for lane in sorted(order)]) for word in range(2)]
    return list(load_transposed(address_of, u32)[:count])


def load_each(address_of: AddressOf, size_bytes: int) -> list[Value]:
    """Load the words at each lane's address, in any alignment. It may read up to 7 bytes past them."""
    count = -(-size_bytes // 4)

    def starting_at(first: int) -> list[Value]:
        return _up_to_four_words(lambda lane: cast(address_of(lane), u32) + first, min(count - first, 4))

    return [word for first in range(0, count, 4) for word in starting_at(first)]


def load_words(base: Pointer, byte_offsets: Value, size_bytes: int) -> list[Value]:
    offset_of = spill(splat(byte_offsets))
    return load_each(lambda lane: byte_offset(base, offset_of(lane), u32), size_bytes)


def load_shared_words(base: Pointer, byte_offsets: Value, size_bytes: int) -> list[Value]:
    """Load words at each lane's offset, with a fast path for when all lanes have the same offset."""
    first, count = byte_offsets if byte_offsets.lanes == 1 else byte_offsets[0], -(-size_bytes // 4)
    words = [splat(byte_offset(base, first, u32)[word]) for word in range(count)]
    if byte_offsets.lanes == 1:
        return words
    variables = list(map(flow.Variable, words))
    with flow.when(any_lane(byte_offsets != first)):
        for variable, word in zip(variables, load_words(base, byte_offsets, size_bytes)):
            variable.value = word
    return [variable.value for variable in variables]


def store_words(
    base: Pointer, byte_offsets: Value, words: Mapping[int, Value], mask: Value, element: Scalar = u32
) -> None:
    """Store some of the four words at each offset, for the lanes of `mask`, in lane order."""
    offsets, staged = stack(byte_offsets.type, lane_count()), stack(u32, 4 * lane_count())
    offsets[0] = splat(byte_offsets)
    store_interleaved(staged, [splat(words.get(word, u32(0))) for word in range(4)])
    runs = [list(run) for is_written, run in groupby(range(4), words.__contains__) if is_written]
    with each_lane(mask) as lane:
        place = byte_offset(base, offsets[lane], element)
        for run in runs:
            place[run[0]] = load(staged + (4 * lane + run[0]), len(run))
