import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.jit.formats import load_words
from swr.native.simd.value import i64, u8, u32
from tests.jit.columns import TARGETS, map_columns


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
@pytest.mark.parametrize("size", [1, 3, 4, 6, 8, 12, 16, 20, 24, 32])
def test_each_lane_reads_its_own_bytes(size, target):
    rng = np.random.default_rng(size)
    data, offsets = rng.integers(0, 256, 1000 + 64, "u1"), rng.integers(0, 1000 - size, 64, "u4")
    offset_type = i64 if size % 3 else u32

    def body(vectors, base):
        return load_words(base, offset_type(vectors[0]), size)

    words = map_columns(body, [offsets], target, [(data.ctypes.data, u8)])
    assert_array_equal(words.T.copy().view("u1")[:, :size], data[offsets[:, None] + np.arange(size)])


def test_offsets_past_two_gibibytes_are_not_negative():
    data, offsets = np.arange(16, dtype="u4"), np.arange(16, dtype="u4") * 4 + 0xF0000000
    pointers = [(data.ctypes.data - 0xF0000000, u8)]
    (words,) = map_columns(lambda v, base: load_words(base, v[0], 4), [offsets], TARGETS["8 lanes"], pointers)
    assert_array_equal(words, data)
