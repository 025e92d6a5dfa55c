"""Doubles and 64-bit integers against their oracles. Opcodes with the same sources share a shader."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.jit.shader.harness import shade
from tests.jit.shader.wide_oracles import WIDE_ORACLES

SPLITTING = {"DFRACEXP": math.frexp}
WIDE_OPCODES = {*WIDE_ORACLES, *SPLITTING}

_FLOATS = [0, -0.0, 1, -1.5, 2.5, 2**31, 2**32, 2**63, -(2**63), 2**64, math.inf, -math.inf, math.nan]
EDGES = {
    "f8": [*_FLOATS, 5e-324, 3e-308, -1.7e308],
    "f4": [*_FLOATS, 1e-42, 0.75, -3e38],
    "8": [0, 1, 2, 7, -1, -2, -7, 2**31, 2**32 - 1, 2**32, -(2**32), 2**53 + 1, 2**63 - 1, -(2**63)],
    "4": [0, 1, 31, 32, 63, 64, 65, -1, -52, 1023, -1030, -1074, 2000, -2090, 2**31 - 1, -(2**31)],
}
EDGES["8"] += [2**60 + 2**36 + 1, -(2**62) + 2**39 + 1]  # these round differently by way of a double
COUNT = 384
TAKEN = np.random.default_rng(0).random(COUNT) < 0.5


def numbers(dtype, position):
    """Operands as [invocation, half]. Every pair of edge values meets in each half."""
    random, size = np.random.default_rng([position, *dtype.encode()]), int(dtype[1])
    if dtype in EDGES:
        edges, small = np.array(EDGES[dtype], dtype), random.uniform(-9, 9, (COUNT, 2)).astype(dtype)
    else:
        edges, small = np.array(EDGES[dtype[1]]).astype(dtype), random.integers(-70, 70, (COUNT, 2))
    anything = random.integers(0, 256, (COUNT, 2 * size), "u1").view(dtype)
    mixed = np.where(random.random((COUNT, 2)) < 0.5, small.astype(dtype), anything)
    mixed[:256, 0] = mixed[-256:, 1] = edges[np.divmod(np.arange(256), 16)[position % 2]]
    return mixed


def register(values, narrow_channels=(0, 1)):
    """The numbers as the words of a register, [channel, invocation]."""
    if values.itemsize == 8:
        return values.view("u4").T
    words = np.full((4, COUNT), 0x55AA55AA, "u4")
    words[list(narrow_channels)] = values.view("u4").T
    return words


def halves(words, dtype, narrow_channels=(0, 1)):
    return np.ascontiguousarray(words.T if dtype[1] == "8" else words[list(narrow_channels)].T).view(dtype)


def run(code, inputs, target=None):
    return shade(f"VERT\nDCL IN[0..3]\nDCL OUT[0..39], GENERIC[0]\n{code}\nEND", inputs, target).words


@cache
def results(sources, target):
    """Some invocations write a whole register, and the others write one half at a time."""
    names = [name for name, oracle in WIDE_ORACLES.items() if oracle.sources == sources]
    operands = ", ".join(f"IN[{k + 1}]" for k in range(len(sources.split())))
    whole = [f"{name} OUT[{k}], {operands}" for k, name in enumerate(names)]
    apart = [
        f"{name} OUT[{k}].{mask}, {operands}"
        for k, name in enumerate(names)
        for mask in (("xy", "zw") if WIDE_ORACLES[name].result[1] == "8" else "xyz")
    ]
    channels = WIDE_ORACLES[names[0]].narrow_channels
    inputs = [register(numbers(dtype, k), channels) for k, dtype in enumerate(sources.split())]
    code = "\n".join(["UIF IN[0].x", *whole, "ELSE", *apart, "ENDIF"])
    return dict(zip(names, run(code, [np.tile(TAKEN, (4, 1)), *inputs], target)))


@cache
def answers(name):
    """For each number, the text of every result that is allowed. Text tells -0.0 from 0.0, and NaN is NaN."""
    oracle = WIDE_ORACLES[name]
    sources = [numbers(dtype, k).ravel().tolist() for k, dtype in enumerate(oracle.sources.split())]

    def text(x):
        wrapped = x if oracle.result[0] == "f" else np.uint64(x % 2**64)
        return repr(np.array(wrapped).astype(oracle.result).item())

    with np.errstate(all="ignore"):
        found = ((operands, oracle.compute(*operands)) for operands in zip(*sources))
        return [(operands, set(map(text, x if isinstance(x, tuple) else [x]))) for operands, x in found]


@pytest.mark.parametrize("name", WIDE_ORACLES)
def test_opcode(name, target):
    oracle = WIDE_ORACLES[name]
    found = halves(results(oracle.sources, target)[name], oracle.result, oracle.narrow_channels)
    pairs = zip(found.ravel().tolist(), answers(name), strict=True)
    assert [(operands, x) for x, (operands, allowed) in pairs if repr(x) not in allowed] == []


@pytest.mark.parametrize("name", SPLITTING)
def test_a_double_is_split_into_significand_and_exponent(name, target):
    values = numbers("f8", 1)
    code = f"{name} OUT[0], OUT[1], IN[0]\n{name} OUT[2].zw, OUT[3].y, IN[0].zwzw"
    words = run(code, [register(values)], target)
    significands, exponents = np.moveaxis([list(map(SPLITTING[name], row)) for row in values.tolist()], 2, 0)
    assert_array_equal(halves(words[0], "f8"), significands[:, [0, 0]])
    assert_array_equal(words[1].view("i4").T, exponents[:, [0] * 4])
    assert_array_equal(halves(words[2], "f8")[:, 1], significands[:, 1])
    assert_array_equal(words[3, 1].view("i4"), exponents[:, 1])


def test_modifiers_swizzles_and_immediates_apply_to_whole_numbers():
    doubles, integers = np.random.default_rng(0).uniform(-2, 2, (COUNT, 2)), numbers("i8", 0)
    code = """IMM[0] FLT64 {0.1, -3}
        IMM[1] INT64 {-5, 4294967296}
        DADD OUT[0], -|IN[0]|, -IN[0].zwxy
        DMUL_SAT OUT[1], IN[0], IMM[0]
        U64ADD OUT[2], -IN[1].zwxy, IMM[1]
        I64MAX OUT[3], -IN[1], IMM[1].zwzw"""
    words = run(code, [register(doubles), register(integers)])
    expected = [
        -abs(doubles) - doubles[:, ::-1],
        np.clip(doubles * (0.1, -3), 0, 1),
        (-5, 2**32) - integers[:, ::-1],
        np.maximum(-integers, 2**32),
    ]
    for k, wanted in enumerate(expected):
        assert_array_equal(halves(words[k], wanted.dtype.str[1:]), wanted)
