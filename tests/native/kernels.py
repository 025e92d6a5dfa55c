"""A kernel for `test_build`. Like every kernel's module, only the compiler's process imports it."""

from typing import Annotated

from swr.native.kernel import LANES, kernel
from swr.native.lanes import count_lanes, packing, permute
from swr.native.memory import Pointer, load
from swr.native.value import f32


def doubled(vector):
    """A plain function, so it is run as a generator."""
    return vector + vector


@kernel
def keep_positive_doubled(numbers: Annotated[Pointer, f32], count: int, kept: Annotated[Pointer, f32]) -> int:
    total = 0
    for first in range(0, count, LANES):
        vector = load(numbers + first)
        positive = vector > 0.0
        kept[total] = permute(doubled(vector), packing(positive))
        total += count_lanes(positive)
    return total
