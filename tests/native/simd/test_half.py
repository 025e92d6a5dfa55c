import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd.half import float_to_half, half_to_float
from tests.jit.columns import TARGETS, map_columns

HALVES = np.arange(2**16, dtype="u2").view("f2")

pytestmark = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)


def test_every_half_widens_exactly(target):
    words = HALVES.view("u2").astype("u4") | 0xA5A50000
    (bits,) = map_columns(lambda vectors: [half_to_float(*vectors)], [words], target)
    assert_array_equal(bits.view("f4"), HALVES)
    assert_array_equal(bits >> 31, np.signbit(HALVES))


@np.errstate(all="ignore")
def test_floats_round_to_the_nearest_even_half(target):
    exact = HALVES.astype("f4")
    ties = (exact + np.roll(exact, 1)) / 2
    anything = np.random.default_rng(0).integers(0, 2**32, 2**16, "u4").view("f4")
    overflowing = np.linspace(65500, 65530, 16, dtype="f4")
    near_ties = [np.nextafter(ties, np.float32(side)) for side in (-np.inf, np.inf)]
    floats = np.concatenate([exact, ties, *near_ties, anything, overflowing])
    (bits,) = map_columns(lambda vectors: [float_to_half(*vectors)], [floats], target)
    assert_array_equal(bits.astype("u2").view("f2"), floats.astype("f2"))
    assert_array_equal(bits >> 15, np.signbit(floats))
