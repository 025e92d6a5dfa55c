"""The fifth promise: no index, shader or state reaches outside its resource, and loops end.

Each resource has neighbours of its own size class, filled with a mark that must be neither read nor changed.
"""

import numpy as np
import pytest

from swr import InputError
from swr import gallium as g
from tests.rig import COVERING_TRIANGLE, FLAT, PASS_THROUGH, Rig

MARK = np.float32(777.0)
WILD = [4, 5, 20, 100, 1 << 20, (1 << 28) + 1, 1 << 31, (1 << 32) - 1]


@pytest.fixture
def rig():
    return Rig(len(WILD), 1)


def between_marks(rig, make):
    """A resource, and a check of the neighbours that were made around it."""
    neighbours = [make() for _ in range(9)]
    resource = neighbours.pop(4)
    for each in neighbours:
        np.asarray(each.storage)[: each.size // 4 * 4].view(np.float32)[:] = MARK

    def are_untouched():
        rig.screen.fence_finish(None, rig.context.flush())
        return all(
            (np.asarray(each.storage)[: each.size].view(np.float32) == MARK).all() for each in neighbours
        )

    return resource, are_untouched


def fragment_shader(declarations, body):
    """IN[0].x holds a wild integer."""
    header = "FRAG\nDCL IN[0], GENERIC[0], CONSTANT\nDCL OUT[0], COLOR\nDCL ADDR[0]"
    return f"{header}\n{declarations}\nUARL ADDR[0].x, IN[0].xxxx\n{body}\nEND"


def draw_wild_integers(rig):
    integers = np.repeat(np.array(WILD, np.uint32), 4).reshape(-1, 4).view(np.float32)
    rig.context.clear(color=(9, 9, 9, 9))
    rig.draw(rig.clip([(x + 0.5, 0.5) for x in range(len(WILD))]), integers, mode=g.Prim.POINTS)
    return rig.read()[0]


def test_promise_5_a_wild_index_fetches_zeros(rig):
    buffer, are_untouched = between_marks(rig, lambda: rig.buffer(np.ones((4, 4), np.float32)))
    rig.bind(fs=FLAT)
    for index in WILD:
        rig.context.clear(color=(9, 9, 9, 9))
        rig.set_vertices(rig.clip([(0.5, 0.5)])[0], (0, 0, 0, 0))
        rig.context.set_vertex_buffers(1, [g.VertexBuffer(buffer, 16)])
        rig.context.draw_vbo(g.DrawInfo(g.Prim.POINTS, 0, 1, 4, np.array([index], np.uint32)))
        assert rig.read()[0, 0].tolist() == [0, 0, 0, 0]
    assert are_untouched()


def test_promise_5_a_draw_past_its_indices_is_refused(rig):
    with pytest.raises(InputError, match="run past 3 indices"):
        rig.draw(COVERING_TRIANGLE, indices=np.arange(3, dtype=np.uint16), count=6)


def test_promise_5_a_wild_constant_reads_zero(rig):
    buffer, _ = between_marks(rig, lambda: rig.buffer(np.ones((4, 4), np.float32)))
    rig.context.set_constant_buffer(g.ShaderStage.FRAGMENT, 0, g.ConstantBuffer(buffer))
    rig.bind(fs=fragment_shader("DCL CONST[0..999]", "ADD OUT[0], CONST[ADDR[0].x], CONST[24]"))
    np.testing.assert_array_equal(draw_wild_integers(rig), 0)


def test_promise_5_a_wild_register_write_vanishes(rig):
    declarations = "DCL TEMP[0..3], ARRAY(1)\nDCL TEMP[4]\nIMM[0] FLT32 {1.0, 2.0, 0.0, 0.0}"
    body = """MOV TEMP[4], IMM[0].xxxx
        MOV TEMP[ADDR[0].x](1), IMM[0].yyyy
        ADD OUT[0], TEMP[4], TEMP[ADDR[0].x](1)"""
    rig.bind(fs=fragment_shader(declarations, body))
    np.testing.assert_array_equal(draw_wild_integers(rig), 1)


def test_promise_5_a_wild_texel_reads_zero(rig):
    texture, _ = between_marks(rig, lambda: rig.texture(g.Format.R32G32B32A32_FLOAT, (2, 2)))
    rig.context.clear_texture(texture, 0, None, np.ones(4, np.float32))
    rig.context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [rig.context.create_sampler_view(texture)])
    body = "AND TEMP[0], IN[0], IMM[0]\nTXF OUT[0], TEMP[0], SAMP[0], 2D"
    rig.bind(fs=fragment_shader("DCL SAMP[0]\nDCL TEMP[0]\nIMM[0] UINT32 {4294967295, 0, 0, 0}", body))
    np.testing.assert_array_equal(draw_wild_integers(rig), 0)


def test_promise_5_drawing_stays_inside_the_target(rig):
    format = g.Format.R32_FLOAT
    target, are_untouched = between_marks(rig, lambda: rig.texture(format, (7, 5), bind=g.Bind.RENDER_TARGET))
    rig.context.set_framebuffer_state(g.FramebufferState(7, 5, (rig.context.create_surface(target),)))
    rig.context.set_viewport_states(0, [g.ViewportState((5000, 5000, 1), (0, 0, 0))])
    rig.bind(rasterizer=g.RasterizerState(scissor=True, point_size=255))
    rig.draw(COVERING_TRIANGLE)
    rig.draw([(0, 0, 0, 1)], mode=g.Prim.POINTS)
    np.testing.assert_array_equal(rig.read(target), 1)
    assert are_untouched() and not np.asarray(target.storage)[target.size :].any()


def test_promise_5_stream_output_stays_inside_its_range(rig):
    buffer, are_untouched = between_marks(rig, lambda: rig.buffer(np.zeros(32, np.float32)))
    rig.bind(vs=g.ShaderState(PASS_THROUGH, g.StreamOutputInfo((g.StreamOutput(1),), (4,))))
    rig.context.set_stream_output_targets([rig.context.create_stream_output_target(buffer, 16, 72)])
    rig.draw(np.zeros((5000, 4)), mode=g.Prim.POINTS)
    assert rig.read(buffer).view(np.float32).tolist() == [0] * 4 + [1] * 16 + [0] * 12
    assert are_untouched()
