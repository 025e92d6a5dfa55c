"""Every arithmetic opcode against its oracle."""

import math
import re
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.tgsi import OPCODES
from tests.compute.test_atomics import ATOMICS
from tests.compute.test_barriers import SYNCHRONIZERS
from tests.compute.test_buffers import ACCESSES
from tests.compute.test_handles import HANDLE_MAKERS
from tests.jit.fragment.test_sample_shading import SHADING_OPCODES
from tests.jit.sampler.test_views import VIEW_OPCODES
from tests.jit.shader.harness import bits, shade
from tests.jit.shader.interpreter import FLOW_OPCODES
from tests.jit.shader.oracles import ORACLES, TRUE, single
from tests.jit.shader.test_fragments import FRAGMENT_OPCODES
from tests.jit.shader.test_hooks import GEOMETRY_OPCODES, TEXTURE_OPCODES
from tests.jit.shader.test_subgroups import SUBGROUP_OPCODES
from tests.jit.shader.test_wide import WIDE_OPCODES
from tests.shared_files import specification

INF, NAN = math.inf, math.nan
FLOAT_EDGES = bits(
    [0, -0.0, 1, -1, 0.5, -1.5, 2.5, 1e-42, 3e38, -3e38, 2**31, -(2**31), 2**32, INF, -INF, NAN]
)
INTEGER_EDGES = bits([0, 1, 2, 7, 16, 31, 32, 33, -1, -2, -7, -150, 2**31 - 1, -(2**31), 0x7F800001, 0xFFFF])
PAIRS = np.array(list(product(range(16), repeat=2))).T
COUNT = 2 * PAIRS.shape[1]
UNTOUCHED = 0x12345678


def operand_words(kind, position, random):
    """Every pair of edge values meets in x and again in w. The rest mix edges, small numbers and any bits."""
    shape = (4, COUNT)
    edges = FLOAT_EDGES if kind == "f" else INTEGER_EDGES
    small = bits(random.uniform(-4, 4, shape) if kind == "f" else random.integers(-2, 20, shape))
    anything = random.integers(0, 2**32, shape, dtype="u4")
    words = np.choose(random.choice([0, 1, 1, 1, 2], shape), [random.choice(edges, shape), small, anything])
    words[0, : COUNT // 2] = words[3, COUNT // 2 :] = edges[PAIRS[position % 2]]
    return words


@cache
def case(name):
    """Inputs as [source, channel, invocation], and the oracle's answers as [invocation][channel]."""
    oracle, random = ORACLES[name], np.random.default_rng(list(name.encode()))
    inputs = np.array([operand_words(kind, k, random) for k, kind in enumerate(oracle.sources)])
    with np.errstate(all="ignore"):
        sources = [words.view(f"{kind}4").T.tolist() for words, kind in zip(inputs, oracle.sources)]
        return inputs, list(map(oracle.compute, *sources))


def agrees(oracle, word, expected):
    if expected is None:
        return True
    if isinstance(expected, tuple):
        return any(agrees(oracle, word, each) for each in expected)
    if oracle.result != "f":
        return word == expected & TRUE
    actual, expected = float(word.view("f4")), single(expected)
    if math.isnan(expected):
        return math.isnan(actual)
    if oracle.relative or oracle.absolute:
        return math.isclose(actual, expected, rel_tol=oracle.relative, abs_tol=oracle.absolute)
    return actual == expected and math.copysign(1, actual) == math.copysign(1, expected)


def assert_matches_oracle(name, words):
    inputs, answers = case(name)
    with np.errstate(all="ignore"):
        for lane, channel in product(range(COUNT), range(4)):
            word, expected = words[channel, lane], answers[lane][channel]
            assert agrees(ORACLES[name], word, expected), f"{name} of {inputs[:, :, lane]}, channel {channel}"


def shader_text(name, body):
    sources = ", ".join(f"IN[{k + 1}]" for k in range(len(ORACLES[name].sources)))
    return f"""VERT
        DCL IN[0..4]
        DCL OUT[0..1], GENERIC[0]
        IMM[0] UINT32 {{{UNTOUCHED}}}
        {body.format(name=name, sources=sources)}
        END"""


DIVERGENT = """
    MOV OUT[1], IMM[0].xxxx
    UIF IN[0].xxxx
      {name} OUT[0], {sources}
    ELSE
      {name} OUT[1], {sources}
      MOV OUT[0], IMM[0].xxxx
    ENDIF"""


@pytest.mark.parametrize("name", ORACLES)
def test_opcode_under_a_divergent_mask(name, target):
    taken = np.random.default_rng(0).random(COUNT) < 0.5
    inputs = np.concatenate([np.broadcast_to(bits(taken), (1, 4, COUNT)), case(name)[0]])
    then, otherwise = shade(shader_text(name, DIVERGENT), inputs, target).words
    assert_matches_oracle(name, np.where(taken, then, otherwise))
    assert_array_equal(np.where(taken, otherwise, then), UNTOUCHED)


@pytest.mark.parametrize("name", ORACLES)
def test_each_channel_alone_is_given_what_it_reads(name):
    body = "\n".join(f"{{name}} OUT[0].{channel}, {{sources}}" for channel in "xyzw")
    inputs = np.concatenate([np.zeros((1, 4, COUNT), "u4"), case(name)[0]])
    assert_matches_oracle(name, shade(shader_text(name, body), inputs).words[0])


def test_every_opcode_has_an_oracle():
    """Each of these is a table that some test takes its cases from."""
    tables = [
        *(ORACLES, WIDE_OPCODES, FLOW_OPCODES, GEOMETRY_OPCODES, FRAGMENT_OPCODES, SHADING_OPCODES),
        *(TEXTURE_OPCODES, VIEW_OPCODES, HANDLE_MAKERS, ACCESSES, ATOMICS, SYNCHRONIZERS, SUBGROUP_OPCODES),
    ]
    assert set(OPCODES) == set().union(*tables)


def test_the_opcodes_are_those_of_the_specification():
    """Two of its entries have two names each, and Mesa emits three opcodes that it leaves out."""
    entries = re.findall(r"^\.\. opcode:: (\w+(?:, \w+)?)", specification("tgsi.rst"), re.M)
    assert len(entries) == 239
    assert set(OPCODES) == {*", ".join(entries).split(", "), "END", "DNEG", "TXF_LZ"}


@pytest.mark.parametrize("name", ["MUL_ZERO_WINS", "LEGACY_MATH_RULES"])
@pytest.mark.parametrize("opcode", ["MUL", "MAD", "FMA", "DP2", "DP3", "DP4", "DST", "LRP"])
def test_zero_wins_over_infinity_and_nan(name, opcode):
    third = ", IMM[0]" * (len(ORACLES[opcode].sources) == 3)
    text = f"""VERT
        PROPERTY {name} 1
        DCL IN[0..1]
        DCL OUT[0], POSITION
        IMM[0] FLT32 {{0}}
        {opcode} OUT[0], IN[0], IN[1]{third}
        END"""
    a, b = np.resize([0, -0.0, INF, 3], 16), np.resize([INF, NAN, 0, 2], 16)
    terms = int(opcode[2]) if opcode.startswith("DP") else 1
    result = shade(text, [[a] * 4, [b] * 4]).floats[0, 1]
    assert_array_equal(result, np.resize([0, 0, 0, 6 * terms], 16))
