"""Operators, conversions and the lane-wise functions, against NumPy."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.native.simd import arith
from swr.native.simd.memory import load
from swr.native.simd.target import host_target
from swr.native.simd.value import bitcast, constant, f32, f64, i32, i64, u8, u32
from swr.native.toolchain import codegen
from tests.native.harness import apply, execute

random = np.random.default_rng(0)
FLOATS = random.permuted(
    np.resize([0, 0.5, -1.5, 2.5, np.inf, np.nan, *random.normal(0, 9, 9)], (2, 256)), axis=1
)
OPERANDS = {
    "f4": FLOATS.astype("f4"),
    "i4": random.integers(-(2**31), 2**31, (2, 256), "i4"),
    "u4": random.integers(0, 2**32, (2, 256), "u4"),
}


def assert_same(target, ours, theirs, *arrays):
    with np.errstate(all="ignore"):
        expected = theirs(*arrays)
    assert_array_equal(apply(target, ours, *arrays, dtype=expected.dtype), expected)


@pytest.mark.parametrize(
    ("dtype", "formula"),
    [
        ("f4", lambda a, b: (2.0 - a) * -b + abs(a) / b),
        ("i4", lambda a, b: (2 - a) * -b + abs(a)),
        ("i4", lambda a, b: (a >> (b & 31)) ^ (~b << 3 | 5)),
        ("u4", lambda a, b: (a >> (b & 31)) + a // (b | 1) + a % 7),
    ],
)
def test_operators(target, dtype, formula):
    assert_same(target, formula, formula, *OPERANDS[dtype])


def test_signed_division_truncates(target):
    a = OPERANDS["i4"][0]
    assert_same(target, lambda a: a // -7, lambda a: np.trunc(a / -7).astype("i4"), a)
    assert_same(target, lambda a: a % -7, lambda a: np.fmod(a, -7), a)


@pytest.mark.parametrize("dtype", OPERANDS)
def test_comparisons(target, dtype):
    tests = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]

    def as_bits(to_integer):
        return lambda a, b: sum(to_integer(test(a, b)) << k for k, test in enumerate(tests))

    assert_same(target, as_bits(i32), as_bits(np.int32), *OPERANDS[dtype])


@pytest.mark.parametrize(
    ("dtype", "ours", "theirs"),
    [
        ("f4", lambda a, b: arith.floor(a), lambda a, b: np.floor(a)),
        ("f4", lambda a, b: arith.ceil(a), lambda a, b: np.ceil(a)),
        ("f4", lambda a, b: arith.trunc(a), lambda a, b: np.trunc(a)),
        ("f4", lambda a, b: arith.rint(a), lambda a, b: np.rint(a)),
        ("f4", lambda a, b: arith.sqrt(a), lambda a, b: np.sqrt(a)),
        ("f4", arith.copysign, np.copysign),
        ("f4", arith.minimum, lambda a, b: np.where(a < b, a, b)),
        ("f4", arith.maximum, lambda a, b: np.where(a > b, a, b)),
        ("f4", lambda a, b: arith.clamp(a, -1.0, 2.0), lambda a, b: np.fmin(np.fmax(a, -1), 2)),
        ("f4", lambda a, b: f64(a), lambda a, b: a.astype("f8")),
        ("f4", lambda a, b: bitcast(a, u32), lambda a, b: a.view("u4")),
        ("i4", lambda a, b: f32(a), lambda a, b: a.astype("f4")),
        ("u4", lambda a, b: f32(a), lambda a, b: a.astype("f4")),
        ("i4", lambda a, b: i64(a), lambda a, b: a.astype("i8")),
        ("u4", lambda a, b: i64(a), lambda a, b: a.astype("i8")),
        ("u4", lambda a, b: u8(a), lambda a, b: a.astype("u1")),
        ("u4", arith.minimum, np.minimum),
        ("u4", lambda a, b: arith.popcount(a), lambda a, b: np.bitwise_count(a).astype("u4")),
    ],
)
def test_functions_and_conversions(target, dtype, ours, theirs):
    assert_same(target, ours, theirs, *OPERANDS[dtype])


def test_floats_become_integers_by_truncating_or_by_rounding_to_even(target):
    quarters = np.arange(-32, 32, dtype="f4") / 4
    assert_same(target, i32, lambda a: a.astype("i4"), quarters)
    assert_same(target, arith.round_to_i32, lambda a: np.rint(a).astype("i4"), quarters)


def test_mad_rounds_once_exactly_where_the_cpu_can(target):
    a = np.full(16, 1 + 2**-12, "f4")
    assert_array_equal(apply(target, lambda a: arith.mad(a, a, -1.0), a), 2**-11 + 2**-24 * target.has_fma)
    assert_array_equal(apply(target, lambda a: arith.fma(a, a, -1.0), a), 2**-11 + 2**-24)


def test_a_scalar_adapts_to_a_vector(target):
    data = np.arange(target.lanes, dtype="f4")

    def body(data, scale):
        data[0] = load(data) * scale + load(data)[3]

    execute(target, body, data, 5)
    assert_array_equal(data, np.arange(target.lanes) * 5 + 3)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda a: a + constant(1, u32, a.lanes),
        lambda a: a + 0.5,
        lambda a: a * f32(2.0),
        lambda a: a / a,
        bool,
    ],
)
def test_what_would_hide_a_conversion_or_a_branch_is_refused(mistake):
    with pytest.raises(TypeError):
        codegen.generate(lambda data: mistake(load(data)), [i32], host_target())
