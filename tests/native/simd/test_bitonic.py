import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd.bitonic import AT_ONCE, sorted_column
from swr.native.simd.memory import load
from tests.native.harness import execute


@pytest.mark.parametrize("count", [8, 16, 64])
@pytest.mark.parametrize("spread", [2, 1 << 31])
def test_each_lane_is_sorted_by_itself(target, count, spread):
    numbers = np.random.default_rng(count).integers(-spread, spread, (count, target.lanes), "i4")
    result = np.zeros_like(numbers)

    def body(numbers, result):
        column = sorted_column(
            count, lambda at: [load(numbers + (at + k) * target.lanes) for k in range(AT_ONCE)]
        )
        for start in range(0, count * target.lanes, target.lanes):
            result[start] = load(column + start)

    execute(target, body, numbers, result)
    assert_array_equal(result, np.sort(numbers, axis=0))
