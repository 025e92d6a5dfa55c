"""The first promise: on one machine, no knob and no run changes a bit of the output."""

import numpy as np
import pytest

from profiling.workloads import blob, shuffled
from swr import gallium as g
from tests.rig import Rig, depth_test, workers

SIZE = 333, 217
SETTINGS = [
    workers(0),
    workers(0) | {"BIN_SEGMENTS": 1, "MAX_PRIMS_PER_DRAW": 60000},
    workers(0) | {"MAX_DRAWS_IN_FLIGHT": 1, "MAX_PRIMS_PER_DRAW": 7, "FAST_CLEAR": False},
    workers(1) | {"USE_GENERIC_STORETILE": True},
    workers(1) | {"BIN_SEGMENTS": 2, "MAX_DRAWS_IN_FLIGHT": 3, "WORKER_SPIN_LOOP_COUNT": 0},
    workers(3),
    workers(3),
    workers(3) | {"BIN_SEGMENTS": 1, "MAX_PRIMS_PER_DRAW": 96},
    workers(3)
    | {"BIN_SEGMENTS": 3, "MAX_PRIMS_PER_DRAW": 500, "MAX_DRAWS_IN_FLIGHT": 2, "FAST_CLEAR": False},
]
DERIVED = """FRAG
DCL IN[0], GENERIC[0], PERSPECTIVE, CENTROID
DCL OUT[0], COLOR
DCL TEMP[0]
IMM[0] FLT32 {20.0, 0.0, 0.0, 0.0}
DDX TEMP[0], IN[0]
MAD OUT[0], TEMP[0], IMM[0].xxxx, IN[0]
END"""
SMOOTH = DERIVED.replace("DDX", "MOV").replace("20.0", "0.01")
_OVER = (g.BlendFunc.ADD, g.BlendFactor.SRC_ALPHA, g.BlendFactor.INV_SRC_ALPHA)
BLENDED = g.BlendState((g.RenderTargetBlendState(True, *_OVER, *_OVER),))


def busy_frame(knobs, samples):
    """Deferred and blended draws of every size of primitive, with ties in depth and clipping, interleaved."""
    random = np.random.default_rng(1)
    rig = Rig(*SIZE, g.Format.R8G8B8A8_UNORM, samples=samples, knobs=knobs)
    rig.context.clear(color=(0.2, 0.3, 0.4, 1))
    rig.bind(rasterizer=g.RasterizerState(multisample=True, point_size=2))
    for step in range(24):
        part = blob([60_000, 300, 4000][step % 3])
        part = shuffled(part) if step % 4 == 1 else part
        positions = part.positions * random.choice([0.4, 0.9]) + random.integers(-2, 3, 3) * 0.25
        positions = np.column_stack([positions, 1.2 + 1.1 * positions[:, 2]])
        mode = [g.Prim.TRIANGLES, g.Prim.LINES, g.Prim.TRIANGLES, g.Prim.POINTS, g.Prim.TRIANGLES][step % 5]
        rig.bind(
            fs=DERIVED if step % 7 == 3 else SMOOTH,
            blend=BLENDED if step % 6 >= 4 else None,
            depth_stencil_alpha=depth_test(g.Func.LEQUAL if step % 2 else g.Func.LESS),
        )
        for _ in range(2):  # the second ties with the first everywhere
            rig.draw(positions, random.random((len(positions), 4)), indices=part.indices, mode=mode)
    results = []
    for target in (rig.color, rig.depth):
        resolved = rig.texture(target.format)
        rig.context.blit(g.BlitInfo(g.BlitImage(resolved), g.BlitImage(target)))
        results.append(rig.read(resolved))
    return results


@pytest.mark.parametrize("samples", [1, 4])
def test_promise_1_output_is_bit_identical_under_every_knob(samples):
    color, depth = busy_frame(SETTINGS[0], samples)
    assert len(np.unique(color.view(np.uint32))) > 20_000 and (depth < 1).mean() > 0.5
    for knobs in SETTINGS[1:]:
        other_color, other_depth = busy_frame(knobs, samples)
        np.testing.assert_array_equal(other_color, color, err_msg=str(knobs))
        np.testing.assert_array_equal(other_depth.view(np.uint32), depth.view(np.uint32), err_msg=str(knobs))
