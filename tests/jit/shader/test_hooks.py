"""What reaches the environment: inputs, system values, texture operands and vertices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.errors import ShaderError
from swr.native.simd.arith import select
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import at_address, load
from swr.native.simd.value import bitcast, f32, i32, i64
from tests.jit.shader.harness import ArrayEnvironment, shade

# Opcode and target, and the channels of each source that must arrive.
TEXTURE_CASES = [
    ("TEX", "1D", ["x"]),
    ("TEX", "2D", ["xy"]),
    ("TEX", "RECT", ["xy"]),
    ("TEX", "CUBE", ["xyz"]),
    ("TEX", "CUBEARRAY", ["xyzw"]),
    ("TEX", "SHADOW1D", ["xz"]),
    ("TEX", "SHADOWRECT", ["xyz"]),
    ("TEX", "SHADOW1D_ARRAY", ["xyz"]),
    ("TEX", "SHADOW2D_ARRAY", ["xyzw"]),
    ("TEX2", "SHADOWCUBEARRAY", ["xyzw", "x"]),
    ("TXP", "SHADOW2D", ["xyzw"]),
    ("TXB", "1D_ARRAY", ["xyw"]),
    ("TXB2", "SHADOWCUBE", ["xyzw", "xy"]),
    ("TXL", "1D", ["xw"]),
    ("TXL2", "SHADOWCUBEARRAY", ["xyzw", "xy"]),
    ("TEX_LZ", "3D", ["xyz"]),
    ("TXD", "2D_ARRAY", ["xyz", "xy", "xy"]),
    ("TXD", "CUBE", ["xyz", "xyz", "xyz"]),
    ("TXF", "2D", ["xyw"]),
    ("TXF", "2D_ARRAY_MSAA", ["xyzw"]),
    ("TXF_LZ", "BUFFER", ["x"]),
    ("TXF_LZ", "2D_MSAA", ["xyw"]),
    ("TXQ", "3D", ["x"]),
    ("TXQS", "2D_MSAA", []),
    ("TG4", "2D", ["xy", "x"]),
    ("LODQ", "2D", ["xy"]),
]
TEXTURE_OPCODES = {opcode for opcode, _, _ in TEXTURE_CASES}
GEOMETRY_CASES = [("EMIT", "ENDPRIM")]
GEOMETRY_OPCODES = set().union(*GEOMETRY_CASES)
VALUES = np.random.default_rng(0).integers(1, 1 << 20, (3, 4, 32)).astype("u4")


def fragment(body):
    return f"""FRAG
        DCL IN[0..2], GENERIC[0], LINEAR
        DCL OUT[0..1], COLOR
        DCL SAMP[5]
        DCL TEMP[0]
        IMM[0] INT32 {{-3, 7, 2, 0}}
        {body}
        END"""


@pytest.mark.parametrize(("opcode", "texture_target", "channels"), TEXTURE_CASES)
def test_a_texture_opcode_passes_its_operands_on(opcode, texture_target, channels, width):
    class WeightedSum(ArrayEnvironment):
        def texture(self, *arguments):
            *names, sources, offsets, _ = arguments
            assert (*names, offsets) == (opcode, texture_target, 5, None)
            assert [[value.type for value in source] for source in sources] == [[f32] * 4] * len(channels)
            terms = [[(k + 1) * bitcast(value, i32) for value in source] for k, source in enumerate(sources)]
            return [bitcast(sum((term[c] for term in terms), lane_index() * 0 + 9), f32) for c in range(4)]

    operands = "".join(f"IN[{k}].wzyx, " for k in range(len(channels)))
    text = fragment(f"{opcode} OUT[0], {operands}SAMP[5], {texture_target}")
    expected = np.full((4, 32), 9)
    for k, letters in enumerate(channels):
        for channel in map("xyzw".index, letters):
            expected[channel] += (k + 1) * VALUES[k, 3 - channel]
    assert_array_equal(shade(text, VALUES, width, environment=WeightedSum).words[0], expected)


def test_texel_offsets_arrive_as_integers():
    class Offsets(ArrayEnvironment):
        def texture(self, opcode, target, unit, sources, offsets, active):
            return [*map(f32, offsets), sources[0][0]]

    text = fragment("TEX OUT[0].xyz, IN[0], SAMP[5], 2D, IMM[0].yxz")
    assert_array_equal(shade(text, VALUES, environment=Offsets).floats[0].T, [[7, -3, 2, 1]] * 32)


def test_only_live_inputs_are_asked_for_and_dead_textures_are_not_sampled():
    asked = []

    class Recording(ArrayEnvironment):
        def input(self, register, channel, vertex):
            asked.append((register, channel, vertex))
            return super().input(register, channel, vertex)

    text = fragment("""
        TEX OUT[1], IN[2], SAMP[5], 2D
        UADD TEMP[0], IN[0], IN[1].wzyx
        MOV OUT[0].x, TEMP[0].yyyy""")
    outcome = shade(text, VALUES, wanted={0}, environment=Recording)
    assert asked == [(0, 1, None), (1, 2, None)]
    assert_array_equal(outcome.words[0, 0], VALUES[0, 1] + VALUES[1, 2])
    with pytest.raises(ShaderError, match="has no textures"):
        shade(text, VALUES)


def test_system_values_may_be_scalars_or_vectors(width):
    class Numbered(ArrayEnvironment):
        def system_value(self, semantic, channel):
            assert channel == 0
            return {"INSTANCEID": i32(1000), "VERTEXID": lane_index() + i32(self.first)}[semantic]

    text = """VERT
        DCL SV[0], VERTEXID
        DCL SV[1], INSTANCEID
        DCL OUT[0], POSITION
        UADD OUT[0].x, SV[0].xxxx, SV[1].xxxx
        END"""
    assert_array_equal(shade(text, VALUES, width, environment=Numbered).words[0, 0], 1000 + np.arange(32))


@pytest.mark.parametrize(("emit", "end"), GEOMETRY_CASES)
def test_vertices_and_primitive_ends_arrive_in_order_for_the_active_lanes(emit, end, width):
    log = np.zeros(32, "i4")

    class Logging(ArrayEnvironment):
        """Appends a decimal digit to each lane's entry in `log`."""

        def append(self, digit, mask):
            place = at_address(i64(log.ctypes.data), i32) + self.first
            place[0] = select(mask, load(place) * 10 + digit, load(place))

        def emit_vertex(self, outputs, mask, stream):
            self.append(bitcast(outputs[0][0], i32) + stream, mask)

        def end_primitive(self, mask, stream):
            self.append(7 + stream, mask)

    text = f"""GEOM
        PROPERTY GS_INPUT_PRIMITIVE TRIANGLES
        PROPERTY GS_OUTPUT_PRIMITIVE POINTS
        PROPERTY GS_MAX_OUTPUT_VERTICES 3
        DCL IN[][0], POSITION
        DCL OUT[0], POSITION
        IMM[0] UINT32 {{0, 2}}
        MOV OUT[0], IN[0][0]
        {emit} IMM[0].xxxx
        UIF IN[1][0].xxxx
          {end} IMM[0].yyyy
          MOV OUT[0], IN[2][0]
          {emit} IMM[0].yyyy
        ENDIF
        {end} IMM[0].xxxx
        END"""
    vertices, running = VALUES[:, None] % 3, np.arange(32) % 5 != 0
    shade(text, vertices, width, running, environment=Logging)
    expected = [int(f"{a}9{c + 2}7" if b else f"{a}7") for a, b, c in vertices[:, 0, 0].T]
    assert_array_equal(log, np.where(running, expected, 0))
