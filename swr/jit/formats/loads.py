"""Loads in which each lane has its own address.

They are scalar loads and shuffles. Hardware gathers are microcoded on AMD, and slower at every size.
"""

from collections.abc import Callable

from swr.native.lanes import concatenate, from_lanes, load_transposed, shuffle
from swr.native.memory import Pointer, byte_offset, cast, spill
from swr.native.value import Scalar, Value, bitcast, lane_count, splat, u32, u64

PlaceOf = Callable[[int], Pointer]


def _each_lane(place_of: PlaceOf, element: Scalar) -> Value:
    scalars = [cast(place_of(lane), element)[0] for lane in range(lane_count())]
    return concatenate([from_lanes(scalars[first : first + 4]) for first in range(0, len(scalars), 4)])


def _up_to_four_words(place_of: PlaceOf, count: int) -> list[Value]:
    if count == 1:
        return [_each_lane(place_of, u32)]
    if count == 2:
        pairs = bitcast(_each_lane(place_of, u64), u32)
        return [shuffle(pairs, range(word, pairs.lanes, 2)) for word in range(2)]
    return list(load_transposed(place_of, u32)[:count])


def load_words(base: Pointer, byte_offsets: Value, size_bytes: int) -> list[Value]:
    """The element at each lane's offset, in any alignment. It may read up to 7 bytes past an element."""
    offset_of, count = spill(splat(byte_offsets)), -(-size_bytes // 4)

    def starting_at(first: int) -> list[Value]:
        return _up_to_four_words(
            lambda lane: byte_offset(base, offset_of(lane), u32) + first, min(count - first, 4)
        )

    return [word for first in range(0, count, 4) for word in starting_at(first)]
