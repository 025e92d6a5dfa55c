"""A shader's loops run to their end, and one that has no end is an error."""

import numpy as np
import pytest

import swr
from swr import gallium as g
from tests.rig import ADDITIVE, COVERING_TRIANGLE, PASS_THROUGH, SMOOTH, Rig, workers

# Counts to CONST[0].x in TEMP[0].x, in a subroutine within a loop. It never gets there if CONST[0].y is zero.
COUNTING = """{head}
DCL CONST[0]
DCL TEMP[0..1]
BGNLOOP
  CAL :{subroutine}
  BRK
ENDLOOP
{tail}
END
BGNSUB
  BGNLOOP
    USGE TEMP[1].x, TEMP[0].x, CONST[0].x
    UIF TEMP[1].x
      RET
    ENDIF
    UADD TEMP[0].x, TEMP[0].x, CONST[0].y
    {within}
  ENDLOOP
ENDSUB"""
STORE = "STORE BUFFER[0].x, TEMP[0].y, TEMP[0].x"
CORNERS = "\n".join(f"MOV OUT[0], IN[{corner}][0]\n{STORE}\nEMIT IMM[0].x" for corner in range(3))
GEOMETRY = """GEOM
PROPERTY GS_INPUT_PRIMITIVE TRIANGLES
PROPERTY GS_OUTPUT_PRIMITIVE TRIANGLE_STRIP
PROPERTY GS_MAX_OUTPUT_VERTICES 3
DCL IN[][0], POSITION
DCL OUT[0], POSITION
IMM[0] UINT32 {0}"""
EVALUATION = "TESS_EVAL\nPROPERTY TES_PRIM_MODE 4\nDCL OUT[0], POSITION"
# Each case has a stage, a kind of handle, declarations, the end of the main routine, and more for the loop.
CASES = {
    "vertex": ("VERTEX", "vs", "VERT\nDCL IN[0]\nDCL OUT[0], POSITION", f"{STORE}\nMOV OUT[0], IN[0]", ""),
    "control": ("TESS_CTRL", "tcs", "TESS_CTRL\nPROPERTY TCS_VERTICES_OUT 3", STORE, ""),
    "evaluation": ("TESS_EVAL", "tes", EVALUATION, STORE, ""),
    "geometry": ("GEOMETRY", "gs", GEOMETRY, CORNERS, ""),
    "fragment": ("FRAGMENT", "fs", "FRAG", STORE, ""),
    "compute": ("COMPUTE", "compute", "COMP", STORE, ""),
    "barrier": ("COMPUTE", "compute", "COMP", STORE, "BARRIER"),
}
IMPATIENT = {"LOOP_TIMEOUT": 0.001}


def counted(rig, case, turns, step, size=1):
    stage, kind, head, tail, within = CASES[case]
    head, subroutine = f"{head}\nDCL BUFFER[0]", 6 + tail.count("\n")
    result, context = rig.buffer(np.zeros(1, np.uint32)), rig.context
    rig.bind(**{"tes": f"{EVALUATION}\nEND"} if kind == "tcs" else {})
    rig.bind(**{kind: COUNTING.format(head=head, tail=tail, within=within, subroutine=subroutine)})
    context.set_constant_buffer(g.ShaderStage[stage], 0, np.uint32([turns, step, 0, 0]))
    context.set_shader_buffers(g.ShaderStage[stage], 0, [g.ShaderBuffer(result)])
    if kind == "compute":
        context.launch_grid(g.GridInfo((size, 1, 1), (20, 1, 1)))
    else:
        mode = g.Prim.PATCHES if kind in ("tcs", "tes") else g.Prim.TRIANGLES
        rig.draw(COVERING_TRIANGLE, mode=mode, instance_count=size)
    return rig.read(result).view(np.uint32)[0]


@pytest.mark.parametrize("case", CASES)
def test_a_long_loop_runs_to_its_end(case):
    assert counted(Rig(1, 1), case, 1_000_001, 1) == 1_000_001


@pytest.mark.parametrize("case", CASES)
def test_promise_5_an_endless_loop_is_an_error_and_the_context_goes_on(case):
    rig = Rig(256, 256, knobs=IMPATIENT)
    with pytest.raises(swr.ShaderTimeout, match=r"^a shader's loop had not ended after 0.001 s.*\)$"):
        counted(rig, case, 3, 0, size=5000)
    assert rig.context.get_device_reset_status() is g.ResetStatus.GUILTY_CONTEXT_RESET
    assert counted(rig, case, 3, 1) == 3


@pytest.mark.parametrize("blend", [g.BlendState(), ADDITIVE], ids=["deferred", "forward"])
@pytest.mark.parametrize("count", [0, 1])
def test_an_endless_frame_fails_its_own_fence_for_good_and_no_other(blend, count):
    rig = Rig(512, 512, knobs=IMPATIENT | workers(count))
    rig.bind(blend=blend, fs="FRAG\nDCL OUT[0], COLOR\nBGNLOOP\nSIN OUT[0], OUT[0].wwww\nENDLOOP\nEND")
    rig.draw(COVERING_TRIANGLE)
    fence = rig.context.flush()
    with pytest.raises(swr.ShaderTimeout):
        rig.read()
    rig.bind(vs=PASS_THROUGH, fs=SMOOTH)
    rig.context.clear()
    rig.draw(COVERING_TRIANGLE)
    np.testing.assert_array_equal(rig.read(), 1)
    with pytest.raises(swr.ShaderTimeout):
        rig.screen.fence_finish(None, fence)
