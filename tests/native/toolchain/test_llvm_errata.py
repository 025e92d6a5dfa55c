import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd.arith import copysign, select
from swr.native.simd.value import bitcast, f32, u32
from tests.jit.columns import TARGETS, map_columns


def with_sign_of(magnitude, sign):
    return bitcast(copysign(bitcast(magnitude, f32), bitcast(sign, f32)), u32)


# The bits that each takes from `new`.
MERGES = {
    "new first": (0xA5, lambda new, old: new & 0xA5 | old & ~0xA5),
    "old first": (0xA5, lambda new, old: old & ~0xA5 | new & 0xA5),
    "by xor": (0xA5, lambda new, old: old ^ (old ^ new) & 0xA5),
    "new sign": (0x80000000, lambda new, old: with_sign_of(old, new)),
    "old sign": (0x7FFFFFFF, lambda new, old: with_sign_of(new, old)),
}


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
@pytest.mark.parametrize("addend", [0, 1], ids=["from memory", "from a register"])
@pytest.mark.parametrize(("bits", "merge"), MERGES.values(), ids=MERGES)
def test_a_bit_merge_in_some_lanes(bits, merge, addend, target):
    lanes, new, old = np.random.default_rng(0).integers(0, 2**32, (3, 32), "u4")

    def body(vectors):
        return [select(vectors[0] < 2**31, merge(vectors[1] + addend, vectors[2]), vectors[2])]

    expected = np.where(lanes < 2**31, (new + addend) & bits | old & ~np.uint32(bits), old)
    assert_array_equal(map_columns(body, [lanes, new, old], target), [expected])
