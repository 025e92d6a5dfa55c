"""The loops of `surfaces` that NumPy cannot do quickly. Only the compiler's process imports this module."""

from typing import Annotated

from swr.native.simd.memory import Pointer
from swr.native.simd.value import u32
from swr.native.toolchain.kernel import kernel

Words = Annotated[Pointer, u32]

_MIXER = 0x2545F4914F6CDD1D


@kernel
def find_first_equal(rows: Words, count: int, width: int, table: Words, bits: int, first: Words) -> int:
    """For each row, the first that equals it. `table` has 2^bits zeros, which must be more than `count`."""
    mask = (1 << bits) - 1
    for row in range(count):
        code = 0
        for column in range(width):
            code = (code ^ code >> 29 ^ rows[row * width + column]) * _MIXER
        slot = code >> 64 - bits & mask
        while True:
            if table[slot] == 0:
                table[slot] = row + 1
            other, is_equal = table[slot] - 1, True
            for column in range(width):
                is_equal &= rows[row * width + column] == rows[other * width + column]
            if is_equal:
                break
            slot = slot + 1 & mask
        first[row] = other
    return 0


@kernel
def _root(parent: Words, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def join_groups(pairs: Words, pair_count: int, parent: Words, count: int) -> int:
    """Given `parent[i] = i`, leave there the first item of the group that the pairs join i to."""
    for pair in range(pair_count):
        one, other = _root(parent, pairs[2 * pair]), _root(parent, pairs[2 * pair + 1])
        parent[max(one, other)] = min(one, other)
    for item in range(count):
        parent[item] = parent[parent[item]]
    return 0
