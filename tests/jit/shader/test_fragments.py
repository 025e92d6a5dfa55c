"""Derivatives, discarding and helper lanes."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.jit.shader.harness import shade

DERIVATIVE_AXES = {"DDX": -1, "DDX_FINE": -1, "DDY": -2, "DDY_FINE": -2}
DISCARDS, CONDITIONAL_DISCARDS, HELPER_QUERIES = ["KILL", "DEMOTE"], ["KILL_IF"], ["READ_HELPER"]
FRAGMENT_OPCODES = {*DERIVATIVE_AXES, *DISCARDS, *CONDITIONAL_DISCARDS, *HELPER_QUERIES}
COUNT = 128

random = np.random.default_rng(0)
VALUES = random.uniform(-1, 6, (2, 4, COUNT)).astype("f4")
COVERED = random.random(COUNT) < 0.5


def fragment(body):
    return f"""FRAG
        DCL IN[0..1], GENERIC[0], PERSPECTIVE
        DCL OUT[0], COLOR
        DCL SV[0], HELPER_INVOCATION
        DCL TEMP[0..1]
        IMM[0] FLT32 {{0, 1, 2, 0}}
        {body}
        END"""


def difference(values, axis):
    quads = values.reshape(*values.shape[:-1], -1, 2, 2)
    return np.broadcast_to(np.diff(quads, axis=axis), quads.shape).reshape(values.shape)


@pytest.mark.parametrize("opcode", DERIVATIVE_AXES)
def test_derivatives_are_differences_within_a_quad(opcode, width):
    result = shade(fragment(f"{opcode} OUT[0], IN[0]"), VALUES, width).floats[0]
    assert_array_equal(result, difference(VALUES[0], DERIVATIVE_AXES[opcode]))


def test_uncovered_and_killed_lanes_go_on_helping_through_control_flow(width):
    text = fragment("""
        KILL_IF IN[1].yyyy
        BGNLOOP
          SGE TEMP[1].x, TEMP[0].xxxx, IN[0].xxxx
          IF TEMP[1].xxxx
            BRK
          ENDIF
          ADD TEMP[0].x, TEMP[0].xxxx, IMM[0].yyyy
        ENDLOOP
        DDX OUT[0].x, TEMP[0].xxxx""")
    outcome = shade(text, VALUES, width, COVERED)
    alive = COVERED & (VALUES[1, 1] >= 0)
    assert_array_equal(outcome.alive, alive)
    assert_array_equal(outcome.floats[0, 0, alive], difference(np.ceil(VALUES[0, 0]), -1)[alive])


@pytest.mark.parametrize("opcode", CONDITIONAL_DISCARDS)
def test_kill_if_looks_for_a_negative_channel(opcode, width):
    values = random.choice([-1e-42, -np.inf, 0, -0.0, np.nan, np.inf, 1, 2], (1, 4, COUNT))
    outcome = shade(fragment(f"{opcode} IN[0]"), values, width, COVERED)
    assert_array_equal(outcome.alive, COVERED & ~(values[0] < 0).any(axis=0))


@pytest.mark.parametrize("query", HELPER_QUERIES)
@pytest.mark.parametrize("opcode", DISCARDS)
def test_only_active_lanes_are_discarded_and_become_helpers(opcode, query, width):
    text = fragment(f"""
        {query} OUT[0].x
        SGT TEMP[0].x, IN[0].xxxx, IMM[0].zzzz
        IF TEMP[0].xxxx
          {opcode}
        ENDIF
        {query} OUT[0].y
        MOV OUT[0].z, SV[0].xxxx""")
    outcome = shade(text, VALUES, width, COVERED)
    alive = COVERED & (VALUES[0, 0] <= 2)
    assert_array_equal(outcome.alive, alive)
    assert_array_equal(outcome.integers[0, :3], np.where([COVERED, alive, COVERED], 0, -1))


def test_a_loop_that_is_endless_only_for_helpers_ends():
    text = fragment("""
        BGNLOOP
          READ_HELPER TEMP[0].x
          UIF TEMP[0].xxxx
            CONT
          ENDIF
          BRK
        ENDLOOP
        DDX OUT[0].x, IN[0].xxxx""")
    outcome = shade(text, VALUES, mask=COVERED)
    assert_array_equal(outcome.alive, COVERED)
    assert_array_equal(outcome.floats[0, 0, COVERED], difference(VALUES[0, 0], -1)[COVERED])


def test_a_loop_ends_once_its_lanes_are_killed(width):
    text = fragment("""
        BGNLOOP
          ADD OUT[0].x, OUT[0].xxxx, IMM[0].yyyy
          ADD TEMP[0].x, IMM[0].zzzz, -OUT[0].xxxx
          KILL_IF TEMP[0].xxxx
        ENDLOOP""")
    outcome = shade(text, VALUES, width)
    assert not outcome.alive.any()
    assert_array_equal(outcome.floats[0, 0], 3)
