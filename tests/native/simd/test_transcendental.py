import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr.native.simd import transcendental
from swr.native.simd.memory import load
from swr.native.simd.value import f32
from swr.native.toolchain import codegen
from tests.native.harness import apply

INF, NAN = np.inf, np.nan


def floats(*numbers):
    return np.resize(np.array(numbers, "f4"), 16)


def uniform(low, high):
    return np.random.default_rng(0).uniform(low, high, 1 << 16).astype("f4")


def test_exp2_is_accurate(target):
    x = np.concatenate([uniform(-126, 128), uniform(-1, 1)])
    assert_allclose(apply(target, transcendental.exp2, x), np.exp2(x.astype("f8")), rtol=2e-7)


def test_log2_is_accurate_even_beside_one(target):
    x = np.concatenate([np.exp2(uniform(-126, 127)), uniform(0.5, 2), uniform(0.999, 1.001)])
    assert_allclose(apply(target, transcendental.log2, x), np.log2(x.astype("f8")), rtol=3e-7)


def test_powers_of_two_are_exact(target):
    exponents = np.resize(np.arange(-126, 128, dtype="f4"), 256)
    powers = np.ldexp(np.float32(1), exponents.astype(int))
    assert_array_equal(apply(target, transcendental.exp2, exponents), powers)
    assert_array_equal(apply(target, transcendental.log2, powers), exponents)


def test_pow_is_accurate(target):
    base, exponent = uniform(0.01, 4), uniform(-8, 8)[::-1].copy()
    assert_allclose(
        apply(target, transcendental.pow, base, exponent), base.astype("f8") ** exponent, rtol=1e-5
    )


@pytest.mark.parametrize(("ours", "theirs"), [(transcendental.sin, np.sin), (transcendental.cos, np.cos)])
def test_sine_and_cosine_are_accurate(target, ours, theirs):
    x = np.concatenate([uniform(-7, 7), uniform(-10000, 10000)])
    assert_allclose(apply(target, ours, x), theirs(x.astype("f8")), rtol=0, atol=2e-7)


@pytest.mark.parametrize("function", [transcendental.sin, transcendental.cos])
def test_huge_angles_stay_between_minus_one_and_one(target, function):
    assert (abs(apply(target, function, np.exp2(uniform(10, 127)))) <= 1).all()


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (transcendental.exp2, [(-INF, -200, 128, 1e30, INF, NAN)], (0, 0, INF, INF, INF, NAN)),
        (transcendental.log2, [(0, -0.0, 1e-42, -1, -INF, INF, NAN)], (-INF, -INF, -INF, NAN, NAN, INF, NAN)),
        (transcendental.pow, [(0, 0, 0, 1, -1, INF), (0, 2, -1, 77, 0.5, 0)], (1, 0, INF, 1, NAN, 1)),
        (transcendental.sin, [(0, 1e-20, np.pi / 2, INF, NAN)], (0, 1e-20, 1, NAN, NAN)),
        (transcendental.cos, [(0, -0.0, np.pi, -INF, NAN)], (1, 1, -1, NAN, NAN)),
    ],
)
def test_special_values(target, function, arguments, expected):
    assert_array_equal(apply(target, function, *(floats(*each) for each in arguments)), floats(*expected))


def test_nothing_calls_a_library(target):
    def body(data):
        x = load(data)
        data[0] = transcendental.pow(transcendental.sin(x), transcendental.cos(x))

    module = codegen.optimize(codegen.generate(body, [f32], target), target)
    assert not {"call", "callq", "bl"} & set(codegen.assembly(module, target).split())
