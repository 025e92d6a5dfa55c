"""Sorting a tile's visible fragments by primitive id, and so by draw, with a k-way merge.

The list is cut into *sublists*, each is sorted by id, and then each draw takes its fragments off the heads
of them all. A *key* is how far an id lies below `IdSort.top`, followed by the fragment's sublist index.
"""

from typing import Any

from swr.native.records.back import SUBLIST, SUBLIST_BITS, SUBLIST_ROW, Back, FragmentList, IdSort
from swr.native.simd import flow
from swr.native.simd.arith import minimum, trailing_zeros
from swr.native.simd.bitonic import AT_ONCE, sorted_column
from swr.native.simd.lanes import (
    count_lanes,
    load_transposed,
    lowest,
    mask_bits,
    store_transposed,
)
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import Value, broadcast, i32, i64, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

ID_SPAN = (1 << 31 - SUBLIST_BITS) - 1  # how many ids the keys of one sort tell apart
_LAST = ID_SPAN << SUBLIST_BITS  # no key from here on is ever taken


def _sort(id_sort: IdSort, first: Any, ids: Pointer) -> None:
    """Sort a vector of sublists, one in each SIMD lane."""
    rows, top = id_sort.keys + first * SUBLIST_ROW, u32(id_sort.top)

    def four_keys(at: Value) -> list[Value]:
        owns = load_transposed(lambda lane: ids + (at + lane * SUBLIST), u32)
        return [
            i32(minimum(top - own, ID_SPAN)) << SUBLIST_BITS | i32(at + rank) for rank, own in enumerate(owns)
        ]

    keys = sorted_column(SUBLIST, lambda at: [key for k in range(0, AT_ONCE, 4) for key in four_keys(at + k)])
    with flow.counting(0, SUBLIST, 4) as at:
        columns = [load(keys + (at + rank) * LANES) for rank in range(4)]
        store_transposed(lambda lane: rows + (at + lane * SUBLIST_ROW), columns)
    for lane in range(LANES):
        rows[lane * SUBLIST_ROW + SUBLIST] = broadcast(i32, _LAST)
    id_sort.heads[first], id_sort.taken[first] = load(keys), broadcast(i32, 0)


@out_of_line
def sort_sublists(back: Back, ids: Pointer, count: int, top: int) -> None:
    """Cut `ids` into sublists and sort each. Zeros must pad them to a whole vector of sublists."""
    id_sort = back.id_sort
    id_sort.count, id_sort.top = (count + SUBLIST - 1) // SUBLIST, top
    for first in range(0, id_sort.count, LANES):
        _sort(id_sort, first, ids + first * SUBLIST)


@kernel
def highest_remaining_id(id_sort: IdSort) -> int:
    """The greatest id that has not been taken, or zero if none is within `ID_SPAN` of the top."""
    least = broadcast(i32, _LAST)
    for first in range(0, id_sort.count, LANES):
        least = minimum(least, load(id_sort.heads + first))
    below = lowest(least) >> SUBLIST_BITS
    return max(id_sort.top - below, 0) if below < ID_SPAN else 0


def _take(id_sort: IdSort, sublist: Any, end: Any, visible: FragmentList, at: Any, first_word: Any) -> Any:
    """Move one sublist's fragments with keys below `end` to `visible`. Returns how many."""
    keys, top = id_sort.keys + (sublist * SUBLIST_ROW + id_sort.taken[sublist]), u32(id_sort.top)
    done, found = flow.Variable(i64(0)), flow.Variable(i64(0))
    with flow.loop() as leave_if:
        own = load(keys + done.value)
        visible.ids[at + done.value] = top - u32(own >> SUBLIST_BITS)
        visible.words[at + done.value] = u32((own & SUBLIST - 1) + i32(first_word))
        found.value = count_lanes(own < i32(end))
        leave_if(found.value < LANES)
        done.value += LANES
    count = done.value + found.value
    id_sort.taken[sublist], id_sort.heads[sublist] = id_sort.taken[sublist] + i32(count), keys[count]
    return count


@out_of_line
def take_ids_from(id_sort: IdSort, least_id: int, visible: FragmentList, first_word: int) -> int:
    """Move ids from `least_id` up to `visible`, with `first_word` plus their indices. Returns how many."""
    count, end = 0, min(id_sort.top - least_id + 1, ID_SPAN) << SUBLIST_BITS
    for first in range(0, id_sort.count, LANES):
        waiting = mask_bits(load(id_sort.heads + first) < end)
        while waiting:
            sublist, waiting = first + trailing_zeros(waiting), waiting & waiting - 1
            count += _take(id_sort, sublist, end, visible, count, first_word + sublist * SUBLIST)
    visible.words[count] = broadcast(u32, 0)
    return count
