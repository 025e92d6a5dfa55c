"""Swizzles, modifiers, constants and indirect addressing."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import tgsi
from swr.jit import shader
from swr.native.simd.memory import load
from swr.native.simd.target import host_target
from swr.native.simd.value import f32
from swr.native.toolchain import codegen
from tests.jit.shader.harness import ArrayEnvironment, bits, shade

INDICES = np.resize([*range(-3, 24), 2**31 - 1, -(2**31), 2**28, 2**30, -(2**30)], 32)
VALUES = np.random.default_rng(0).uniform(-2, 2, (4, 4, 32)).astype("f4")


def vertex(body):
    return f"VERT\nDCL IN[0]\nDCL IN[1..3], ARRAY(1)\nDCL OUT[0], POSITION\nDCL ADDR[0]\n{body}\nEND"


def with_indices(indices):
    """`VALUES`, with the indices in IN[0]."""
    inputs = bits(VALUES).copy()
    inputs[0] = bits(indices)
    return inputs


def rows_or_zero(rows, indices):
    """[channel, invocation] from rows that are [channel] or [channel, invocation]."""
    rows = [np.broadcast_to(np.reshape(row, (4, -1)), (4, 32)) for row in rows]
    return np.transpose(
        [rows[k][:, lane] if 0 <= k < len(rows) else [0] * 4 for lane, k in enumerate(indices)]
    )


def test_a_destination_may_be_its_own_swizzled_source():
    result = shade(vertex("MOV OUT[0], IN[0]\nADD OUT[0], OUT[0].yzwx, OUT[0].wxyz"), VALUES).floats[0]
    assert_array_equal(result, VALUES[0, [1, 2, 3, 0]] + VALUES[0, [3, 0, 1, 2]])


def test_unwritten_channels_have_defaults():
    assert_array_equal(
        shade(vertex("DCL TEMP[0]\nMOV OUT[0].y, TEMP[0].w"), VALUES).floats[0].T, [[0, 0, 0, 1]] * 32
    )


def test_absolute_comes_before_negate_and_integers_negate_as_integers():
    text = vertex(
        "MOV OUT[0].x, -|IN[0].y|\nUADD OUT[0].y, IN[0].x, -IN[0].z\nUCMP OUT[0].z, IN[0], -IN[1], IN[1]"
    )
    outcome = shade(text, VALUES)
    assert_array_equal(outcome.floats[0, 0], -abs(VALUES[0, 1]))
    assert_array_equal(outcome.words[0, 1], bits(VALUES[0, 0]) - bits(VALUES[0, 2]))
    assert_array_equal(outcome.floats[0, 2], -VALUES[1, 2])


def test_saturate_clamps_and_turns_nan_to_zero(width):
    inputs = np.resize([-np.inf, -1, -0.0, 0.25, 1, 3, np.inf, np.nan], (1, 4, 16))
    result = shade(vertex("MOV_SAT_PRECISE OUT[0], IN[0]"), inputs, width).words[0]
    assert_array_equal(result, bits(np.resize([0, 0, 0, 0.25, 1, 1, 1, 0], (4, 16))))


def test_immediates_keep_every_bit():
    words = [0x7F800001, 0xFFFFFFFF, 0x80000000, 1]
    text = vertex(f"IMM[0] FLT32 {{{', '.join(map(hex, words))}}}\nMOV OUT[0], IMM[0]")
    assert_array_equal(shade(text, VALUES).words[0].T, [words] * 32)


@pytest.mark.parametrize("size", [0, 4, 6, 8])
def test_a_constant_past_the_end_of_its_buffer_is_zero(size):
    constants = np.arange(1.0, size + 1)
    result = shade(vertex("DCL CONST[1][0..9]\nMOV OUT[0], CONST[1][1]"), VALUES, constants=[[], constants])
    assert_array_equal(result.floats[0].T, [np.pad(constants, (0, 8))[4:8]] * 32)


@pytest.mark.parametrize("size", [0, 1, 22, 40])
def test_indirect_constants(size, width):
    constants = np.arange(1.0, size + 1)
    text = vertex("DCL CONST[0..3]\nUARL ADDR[0], IN[0]\nMOV OUT[0], CONST[ADDR[0].y+2]")
    result = shade(text, with_indices(INDICES), width, constants=[constants]).floats[0]
    assert_array_equal(result, rows_or_zero(np.pad(constants, (0, -size % 4)).reshape(-1, 4), INDICES + 2))


def test_an_indirect_constant_buffer(width):
    buffers = [np.arange(8.0), np.arange(8.0) + 10, np.arange(8.0) + 20]
    text = vertex(
        "DCL CONST[0][0..1]\nDCL CONST[2][0..1]\nUARL ADDR[0], IN[0]\nMOV OUT[0], CONST[ADDR[0].x][1]"
    )
    result = shade(text, with_indices(INDICES), width, constants=buffers).floats[0]
    assert_array_equal(result, rows_or_zero([buffers[0][4:], np.zeros(4), buffers[2][4:]], INDICES))


def test_indirect_immediates(width):
    text = vertex(
        "IMM FLT32 {1,2,3,4}\nIMM FLT32 {5,6,7,8}\nUARL ADDR[0], IN[0]\nMOV OUT[0], IMM[ADDR[0].x-1]"
    )
    result = shade(text, with_indices(INDICES), width).floats[0]
    assert_array_equal(result, rows_or_zero([[1, 2, 3, 4], [5, 6, 7, 8]], INDICES - 1))


def test_indirect_inputs_stay_in_their_array(width):
    text = vertex("UARL ADDR[0], IN[0]\nMOV OUT[0], IN[ADDR[0].x+1](1)")
    assert_array_equal(shade(text, with_indices(INDICES), width).floats[0], rows_or_zero(VALUES[1:], INDICES))


def test_an_indirect_vertex_and_register(width):
    text = """GEOM
        PROPERTY GS_INPUT_PRIMITIVE LINES
        PROPERTY GS_OUTPUT_PRIMITIVE POINTS
        PROPERTY GS_MAX_OUTPUT_VERTICES 1
        DCL IN[][0], PRIM_ID
        DCL IN[][1..3], ARRAY(1), GENERIC[0]
        DCL OUT[0], POSITION
        DCL ADDR[0]
        UARL ADDR[0], IN[0]
        MOV OUT[0], IN[ADDR[0].x][ADDR[0].y](1)
        END"""
    vertices, registers = np.arange(32) % 4 - 1, np.arange(32) % 5
    inputs = [with_indices([vertices, registers] * 2), bits(-VALUES)]
    expected = rows_or_zero([rows_or_zero(sign * VALUES[1:], registers - 1) for sign in (1, -1)], vertices)
    assert_array_equal(shade(text, inputs, width).floats[0], expected)


@pytest.mark.parametrize("length", [3, 20])
@pytest.mark.parametrize("file", ["TEMP", "OUT"])
def test_indirect_writes_land_in_their_array_or_vanish(file, length, width):
    semantic = ", GENERIC[0]" * (file == "OUT")
    text = vertex(f"""
        DCL {file}[1]{semantic}
        DCL {file}[2..{length + 1}], ARRAY(1){semantic}
        DCL {file}[{length + 2}]{semantic}
        UARL ADDR[0], IN[0]
        MOV {file}[ADDR[0].x+2](1).xy, IN[1]
        MOV OUT[0].x, {file}[ADDR[0].x+2](1).y
        MOV OUT[0].y, {file}[3].x
        OR OUT[0].z, {file}[1].x, {file}[{length + 2}].x""")
    result = shade(text, with_indices(INDICES), width).floats[0]
    assert_array_equal(result[0], np.where((INDICES >= 0) & (length > INDICES), VALUES[1, 1], 0))
    assert_array_equal(result[1], np.where(INDICES == 1, VALUES[1, 0], 0))
    assert_array_equal(result[2], 0)


def test_a_temporary_may_hold_the_index_and_reach_the_whole_file(width):
    text = vertex("DCL TEMP[0..2]\nMOV TEMP[0], IN[0]\nMOV TEMP[2], IN[2]\nMOV OUT[0], TEMP[TEMP[0].x+2]")
    indices = INDICES % 3 - 1
    result = shade(text, with_indices(indices), width).floats[0]
    assert_array_equal(result, np.where(indices == 0, VALUES[2], 0))


def test_a_straight_shader_needs_no_masks_and_no_stack():
    program = tgsi.parse(vertex("DCL TEMP[0]\nMUL TEMP[0], IN[0], IN[1]\nDP3 OUT[0].x, TEMP[0], IN[2]"))

    def body(data):
        environment = ArrayEnvironment(program, VALUES.shape, data, 0, [])
        data[0] = shader.run(program, environment, load(data) > 0.0).outputs[0][0]

    text = codegen.generate(body, [f32], host_target())
    assert "select" not in text
    assert "alloca" not in text
    assert text.count("fmul") == (4 if host_target().has_fma else 6)  # the fourth product is dead


def test_the_greater_of_a_number_and_its_negative_has_no_sign():
    text = "VERT\nDCL IN[0]\nDCL OUT[0], POSITION\nMAX OUT[0], IN[0], -IN[0]\nEND"
    numbers = np.resize([0.0, -0.0, -2.5, 3.0], (1, 4, 16))
    assert_array_equal(shade(text, numbers).words, bits(np.abs(numbers)))
