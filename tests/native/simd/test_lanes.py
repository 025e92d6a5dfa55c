import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd import flow, lanes
from swr.native.simd.arith import maximum
from swr.native.simd.memory import load
from swr.native.simd.value import i32, splat
from tests.native.harness import apply, execute

random = np.random.default_rng(0)
NUMBERS = random.integers(-1000, 1000, 1024, "i4")
FLAGS = np.concatenate([np.zeros(16), np.ones(16), random.random(992) < 0.5]).astype("i4")


def by_vector(target, array):
    return array.reshape(-1, target.lanes)


def test_lane_index_and_shuffle(target):
    order = range(2 * target.lanes - 1, 0, -2)
    result = apply(target, lambda a: lanes.shuffle(a, order, lanes.lane_index()), NUMBERS)
    expected = [np.concatenate([row, range(target.lanes)])[order] for row in by_vector(target, NUMBERS)]
    assert_array_equal(by_vector(target, result), expected)


@pytest.mark.parametrize(
    ("ours", "theirs"), [(lanes.lowest, np.min), (lanes.highest, np.max), (lanes.total, np.sum)]
)
@pytest.mark.parametrize("dtype", ["i4", "u4"])
def test_reductions(target, ours, theirs, dtype):
    numbers = NUMBERS.astype(dtype)
    result = apply(target, lambda a: splat(ours(a)), numbers)
    assert_array_equal(result[:: target.lanes], theirs(by_vector(target, numbers), axis=1).astype(dtype))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lanes.any_lane, any),
        (lanes.all_lanes, all),
        (lanes.count_lanes, sum),
        (lanes.mask_bits, lambda row: sum(flag << lane for lane, flag in enumerate(row))),
    ],
)
def test_questions_about_a_mask(target, ours, theirs):
    result = apply(target, lambda flags: splat(i32(ours(flags != 0))), FLAGS)
    assert_array_equal(result[:: target.lanes], [theirs(row) for row in by_vector(target, FLAGS)])


def test_a_mask_survives_being_bits(target):
    assert_array_equal(
        apply(target, lambda flags: lanes.bits_mask(lanes.mask_bits(flags != 0)), FLAGS), FLAGS
    )


def test_permute_wraps_its_indices(target):
    order = NUMBERS[::-1].copy()
    expected = np.take_along_axis(by_vector(target, NUMBERS), by_vector(target, order) % target.lanes, axis=1)
    assert_array_equal(apply(target, lanes.permute, NUMBERS, order), expected.ravel())


def test_packing_moves_the_chosen_lanes_to_the_front_in_order(target):
    packed = apply(target, lambda a, flags: lanes.permute(a, lanes.packing(flags != 0)), NUMBERS, FLAGS)
    for result, numbers, flags in zip(*(by_vector(target, each) for each in (packed, NUMBERS, FLAGS))):
        assert_array_equal(result[: flags.sum()], numbers[flags != 0])


def test_running_total(target):
    assert_array_equal(
        apply(target, lanes.running_total, NUMBERS), by_vector(target, NUMBERS).cumsum(1).ravel()
    )


def test_load_transposed_gives_a_vector_for_each_word(target):
    starts, result = random.integers(0, 1000, target.lanes, "i4"), np.zeros((4, target.lanes), "i4")

    def body(numbers, starts, result):
        for word, vector in enumerate(lanes.load_transposed(lambda lane: numbers + starts[lane], i32)):
            result[word * target.lanes] = vector

    execute(target, body, NUMBERS, starts, result)
    assert_array_equal(result, [NUMBERS[starts + word] for word in range(4)])


@pytest.mark.parametrize("columns", [2, 4])
def test_store_interleaved(target, columns):
    result = np.zeros((target.lanes, columns), "i4")

    def body(numbers, result):
        lanes.store_interleaved(result, [load(numbers + k * target.lanes) for k in range(columns)])

    execute(target, body, NUMBERS, result)
    assert_array_equal(result, by_vector(target, NUMBERS)[:columns].T)


def test_across_lanes_combines_those_that_lie_so_far_apart(target):
    result = apply(target, lambda a: lanes.across_lanes(maximum, a, 2), NUMBERS)
    halves = NUMBERS.reshape(-1, target.lanes // 2, 2)
    assert_array_equal(result, np.broadcast_to(halves.max(axis=1, keepdims=True), halves.shape).ravel())


def test_look_up_rising(target):
    indices, row, result = np.cumsum(FLAGS, dtype="i4"), np.float32(NUMBERS), np.zeros(1024, "f4")

    def body(indices, row, result):
        with flow.counting(0, 1024, target.lanes) as at:
            result[at] = lanes.look_up_rising(indices + at)(row)

    execute(target, body, indices, row, result)
    assert_array_equal(result, row[indices])
