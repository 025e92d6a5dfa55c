import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd import flow
from swr.native.simd.arith import select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import all_lanes
from swr.native.simd.target import host_target
from swr.native.simd.value import i32, i64
from tests.native.harness import apply, compile_function, execute


@pytest.mark.parametrize(("start", "stop"), [(0, 0), (5, 2), (-7, 30), (3, 4)])
def test_counting_with_branches_inside(start, stop):
    def body(start, stop):
        total = flow.Variable(i64(0))
        with flow.counting(start, stop, 3) as index:
            with flow.either(index & 1 == 1) as (then, otherwise):
                with then:
                    total.value += index
                with otherwise:
                    with flow.when(index > 10):
                        total.value += 1000
        return total.value

    expected = sum(index if index % 2 else 1000 * (index > 10) for index in range(start, stop, 3))
    assert execute(host_target(), body, start, stop) == expected


def test_a_loop_runs_until_its_last_lane_is_done(target):
    def bit_length(numbers):
        rest, length = flow.Variable(numbers), flow.Variable(numbers * 0)
        with flow.loop() as leave_if:
            leave_if(all_lanes(rest.value == 0))
            length.value = select(rest.value != 0, length.value + 1, length.value)
            rest.value >>= 1
        return length.value

    numbers = np.arange(64, dtype="i4") ** 4
    assert_array_equal(apply(target, bit_length, numbers), [int(each).bit_length() for each in numbers])


def test_the_prologue_runs_once_before_everything():
    def body(data, count):
        with flow.counting(0, count):
            with prologue():
                original = data[0]
            data[0] += original
        return original

    data = np.array([7], "i4")
    function = compile_function(body, [i32, int], host_target())
    assert (function(data, 0), function(data, 3), data[0]) == (7, 7, 28)
