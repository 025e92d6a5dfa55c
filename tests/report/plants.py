"""Programs with one overwhelming bottleneck each: `python -m tests.report.plants NAME`."""

import sys
from functools import partial

import numpy as np

from swr import gallium as g
from tests.rig import ADDITIVE, COVERING_TRIANGLE, Rig, depth_test

SIDE, FRAMES = 512, 10


def chain(source, length):
    """Instructions that each need the one before, and leave a value from -1 to 1 in TEMP[0]."""
    return (
        f"MOV TEMP[0], {source}\n"
        + "MAD TEMP[0], TEMP[0].yzwx, TEMP[0], IMM[0].y\nFRC TEMP[0], TEMP[0]\n" * length
    )


HEAVY_VERTICES = f"""VERT
DCL IN[0]
DCL IN[1]
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
DCL TEMP[0]
IMM[0] FLT32 {{0.0001, 0.37, 0.0, 0.0}}
{chain("IN[0]", 300)}
MAD OUT[0], TEMP[0], IMM[0].xxzz, IN[0]
MOV OUT[1], IN[1]
END"""

HEAVY_FRAGMENTS = f"""FRAG
DCL IN[0], GENERIC[0], PERSPECTIVE
DCL OUT[0], COLOR
DCL TEMP[0]
IMM[0] FLT32 {{0.0, 0.37, 0.0, 0.0}}
{chain("IN[0]", 300)}
MOV OUT[0], TEMP[0]
END"""


def triangles(rig, count, low, high, size):
    """Binds triangles of `size` pixels, whose first corners lie between `low` and `high`."""
    corners = np.random.default_rng(0).uniform(low, high, (count, 1, 2)) + np.array(
        [(0, 0), (size, 0), (0, size)]
    )
    positions = rig.clip(corners.reshape(-1, 2)).astype(np.float32)
    rig.set_vertices(positions, positions)
    rig.context.set_vertex_buffers(0, [g.VertexBuffer(stride=16, buffer=rig.buffer(positions))] * 2)
    return partial(rig.context.draw_vbo, g.DrawInfo(count=3 * count))


def vertex_shader(rig):
    rig.bind(vs=HEAVY_VERTICES)
    return triangles(rig, 60_000, 0, SIDE, size=0.5)


def fragment_shader(rig):
    rig.bind(fs=HEAVY_FRAGMENTS)
    return partial(rig.draw, COVERING_TRIANGLE, COVERING_TRIANGLE)


def one_tile(rig):
    rig.bind(blend=ADDITIVE)
    return triangles(rig, 20_000, 194, 198, size=24)


def tiny_draws(rig):
    triangles(rig, 2000, 0, SIDE, size=2)
    return lambda: [rig.context.draw_vbo(g.DrawInfo(start=3 * first, count=3)) for first in range(2000)]


def main(name):
    rig = Rig(SIDE, SIDE, g.Format.R8G8B8A8_UNORM)
    rig.bind(depth_stencil_alpha=depth_test(g.Func.LEQUAL))
    draw = globals()[name](rig)
    for _ in range(FRAMES):
        rig.context.clear()
        draw()
        rig.context.flush().finish()  # so that each frame's work lies within it
        rig.context.flush(g.Flush.END_OF_FRAME)


if __name__ == "__main__":
    main(sys.argv[1])
