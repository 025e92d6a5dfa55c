"""What Gallium costs the calling thread: a draw call, and a new shader."""

import os
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from unittest.mock import patch

import numpy as np

from profiling.races import Row

_DRAWS = 2000
_INSTRUCTIONS = 100
_VERTEX = "VERT\nDCL IN[0]\nDCL OUT[0], POSITION\nDCL OUT[1], GENERIC[0]\n"
_FRAGMENT = "FRAG\nDCL IN[0], GENERIC[0], PERSPECTIVE\nDCL OUT[0], COLOR\n"
_SOURCES = {"MAD": 3, "MUL": 2, "ADD": 2, "DP3": 2, "DP4": 2, "MAX": 2, "LRP": 3, "RSQ": 1}


def _arithmetic(seed: int, outputs: int) -> str:
    """Instructions that all matter to every output. For a vertex shader that is the worst case."""
    choose = random.Random(seed)
    lines = [f"MUL TEMP[{k}], IN[0], CONST[{k}]" for k in range(4)]
    while len(lines) < _INSTRUCTIONS - 1 - outputs:
        opcode, register = choose.choice(list(_SOURCES)), f"TEMP[{len(lines) % 4}]"
        swizzled = f"TEMP[{choose.randrange(4)}].{''.join(choose.sample('xyzw', 4))}"
        sources = [register, swizzled, f"CONST[{choose.randrange(8)}]"][: _SOURCES[opcode]]
        lines.append(f"{opcode} {register}.{'x' if opcode[0] in 'DR' else 'xyz'}, {', '.join(sources)}")
    lines.append("MAD TEMP[0], TEMP[0], TEMP[1], TEMP[2]")
    lines += [f"ADD OUT[{output}], TEMP[0], TEMP[3]" for output in range(outputs)]
    return "\n".join(["DCL TEMP[0..3]", "DCL CONST[0..7]", *lines, "END"])


def _median_seconds(action: Callable[[int], None], repeats: int) -> float:
    seconds = []
    for repeat in range(repeats):
        start = time.perf_counter()
        action(repeat)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def latency(repeats: int) -> Row:
    from swr import gallium as g

    screen = g.Screen({"MAX_DRAWS_IN_FLIGHT": 2 * _DRAWS})
    context = screen.context_create()
    template = g.ResourceTemplate(
        g.TextureTarget.TEXTURE_2D, g.Format.R8G8B8A8_UNORM, 64, 64, bind=g.Bind.RENDER_TARGET
    )
    context.set_framebuffer_state(
        g.FramebufferState(64, 64, (context.create_surface(screen.resource_create(template)),))
    )
    context.bind_vertex_elements_state(context.create_vertex_elements_state([g.VertexElement()]))
    context.set_vertex_buffers(0, [g.VertexBuffer(stride=16, user_buffer=np.eye(3, 4, dtype=np.float32))])

    def draw_with(vertex: str, fragment: str) -> None:
        context.bind_vs_state(context.create_vs_state(_VERTEX + vertex))
        context.bind_fs_state(context.create_fs_state(_FRAGMENT + fragment))
        context.draw_vbo(g.DrawInfo(count=3))

    def draw_many(_: int) -> None:
        for _ in range(_DRAWS):
            context.draw_vbo(g.DrawInfo(count=3))

    plain_vertex, plain_fragment = "MOV OUT[0], IN[0]\nMOV OUT[1], IN[0]\nEND", "MOV OUT[0], IN[0]\nEND"
    draw_with(plain_vertex, plain_fragment)
    draw_seconds = _median_seconds(draw_many, repeats) / _DRAWS
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, SWR_CACHE_DIR=empty):
        fragment = _median_seconds(lambda seed: draw_with(plain_vertex, _arithmetic(seed, 1)), repeats)
        vertex = _median_seconds(lambda seed: draw_with(_arithmetic(seed, 2), plain_fragment), repeats)
    context.destroy()
    return {"draw_us": 1e6 * draw_seconds, "fragment_ms": 1e3 * fragment, "vertex_ms": 1e3 * vertex}
