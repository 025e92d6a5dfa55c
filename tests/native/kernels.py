"""A kernel for `test_build`. Like every kernel's module, only the compiler's process imports it."""

from typing import Annotated

from swr.native.simd.lanes import count_lanes, packing, permute
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import f32
from swr.native.toolchain.kernel import LANES, entry_point


def doubled(vector):
    """A plain function, so it is run as a generator."""
    return vector + vector


@entry_point
def keep_positive_doubled(numbers: Annotated[Pointer, f32], count: int, kept: Annotated[Pointer, f32]) -> int:
    total = 0
    for first in range(0, count, LANES):
        vector = load(numbers + first)
        positive = vector > 0.0
        kept[total] = permute(doubled(vector), packing(positive))
        total += count_lanes(positive)
    return total
