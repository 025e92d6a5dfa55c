"""Stream output as a way to see what shaders make."""

import numpy as np

from swr import gallium as g

UNTOUCHED = 0xDEADBEEF


def capturing(text, *registers):
    """A shader that streams whole registers into the first buffer."""
    outputs = tuple(g.StreamOutput(register, dst_offset=4 * rank) for rank, register in enumerate(registers))
    return g.ShaderState(text, g.StreamOutputInfo(outputs, (4 * len(registers),)))


def new_target(rig, words, *place):
    buffer = rig.buffer(np.full(words, UNTOUCHED, np.uint32))
    return buffer, rig.context.create_stream_output_target(buffer, *place)


def words_of(rig, buffer):
    return rig.read(buffer).ravel().view(np.uint32)


def capture(rig, most=1 << 16, **fields):
    """Draw, and return the registers that were streamed, as rows of four words."""
    buffer, target = new_target(rig, 4 * most)
    rig.context.set_stream_output_targets([target])
    rig.context.draw_vbo(g.DrawInfo(**fields))
    rig.context.set_stream_output_targets([])
    rows = words_of(rig, buffer).reshape(-1, 4)
    return rows[: np.count_nonzero((rows != UNTOUCHED).any(axis=1))]
