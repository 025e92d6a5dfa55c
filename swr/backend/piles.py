"""Bringing a tile's visible lanes together by primitive and by draw.

The list of lanes is cut into *piles*, each is sorted by id, and then each draw takes its lanes off the tops
of them all. A *key* is how far an id lies below `Piles.top`, followed by its lane's place in the pile.
"""

from typing import Any

from swr.native import flow
from swr.native.arith import minimum, trailing_zeros
from swr.native.kernel import LANES, kernel, out_of_line
from swr.native.lanes import (
    count_lanes,
    load_transposed,
    lowest,
    mask_bits,
    store_transposed,
)
from swr.native.memory import Pointer, load
from swr.native.records.back import PILE, PILE_BITS, PILE_ROW, Back, Piles, Visible
from swr.native.sorting import AT_ONCE, sorted_column
from swr.native.value import Value, broadcast, i32, i64, u32

REACH = (1 << 31 - PILE_BITS) - 1  # ids that keys tell apart
_LAST = REACH << PILE_BITS  # no key from here on is ever taken


def _sort(piles: Piles, first: Any, ids: Pointer) -> None:
    """A pile to a lane."""
    rows, top = piles.keys + first * PILE_ROW, u32(piles.top)

    def four_keys(at: Value) -> list[Value]:
        owns = load_transposed(lambda lane: ids + (at + lane * PILE), u32)
        return [i32(minimum(top - own, REACH)) << PILE_BITS | i32(at + rank) for rank, own in enumerate(owns)]

    keys = sorted_column(PILE, lambda at: [key for k in range(0, AT_ONCE, 4) for key in four_keys(at + k)])
    with flow.counting(0, PILE, 4) as at:
        columns = [load(keys + (at + rank) * LANES) for rank in range(4)]
        store_transposed(lambda lane: rows + (at + lane * PILE_ROW), columns)
    for lane in range(LANES):
        rows[lane * PILE_ROW + PILE] = broadcast(i32, _LAST)
    piles.heads[first], piles.taken[first] = load(keys), broadcast(i32, 0)


@out_of_line
def make_piles(back: Back, ids: Pointer, count: int, top: int) -> None:
    """Zeros must follow the ids, to the end of a vector of piles."""
    piles = back.piles
    piles.count, piles.top = (count + PILE - 1) // PILE, top
    for first in range(0, piles.count, LANES):
        _sort(piles, first, ids + first * PILE)


@kernel
def highest_left(piles: Piles) -> int:
    """The greatest id that has not been taken, or zero if none is within reach."""
    least = broadcast(i32, _LAST)
    for first in range(0, piles.count, LANES):
        least = minimum(least, load(piles.heads + first))
    below = lowest(least) >> PILE_BITS
    return max(piles.top - below, 0) if below < REACH else 0


def _take(piles: Piles, pile: Any, end: Any, visible: Visible, at: Any, first_word: Any) -> Any:
    """The keys of one pile that are less than `end`. Returns how many."""
    keys, top = piles.keys + (pile * PILE_ROW + piles.taken[pile]), u32(piles.top)
    done, found = flow.Variable(i64(0)), flow.Variable(i64(0))
    with flow.loop() as leave_if:
        own = load(keys + done.value)
        visible.ids[at + done.value] = top - u32(own >> PILE_BITS)
        visible.words[at + done.value] = u32((own & PILE - 1) + i32(first_word))
        found.value = count_lanes(own < i32(end))
        leave_if(found.value < LANES)
        done.value += LANES
    count = done.value + found.value
    piles.taken[pile], piles.heads[pile] = piles.taken[pile] + i32(count), keys[count]
    return count


@out_of_line
def take_from(piles: Piles, least_id: int, visible: Visible, first_word: int) -> int:
    """Move the lanes from that id up. Their words count their places in the list. Returns how many."""
    count, end = 0, min(piles.top - least_id + 1, REACH) << PILE_BITS
    for first in range(0, piles.count, LANES):
        waiting = mask_bits(load(piles.heads + first) < end)
        while waiting:
            pile, waiting = first + trailing_zeros(waiting), waiting & waiting - 1
            count += _take(piles, pile, end, visible, count, first_word + pile * PILE)
    visible.words[count] = broadcast(u32, 0)
    return count
