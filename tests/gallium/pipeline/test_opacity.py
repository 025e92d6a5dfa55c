"""Draws that blend and discard by their alpha: deferred where that is one, and never wrongly."""

import numpy as np
import pytest

from swr import gallium as g
from tests.frontend.shaders import passing_on
from tests.rig import COVERING_TRIANGLE, Rig, depth_test

FRAGMENT = g.ShaderStage.FRAGMENT
RGBA8 = g.Format.R8G8B8A8_UNORM
_OVER = (g.BlendFunc.ADD, g.BlendFactor.SRC_ALPHA, g.BlendFactor.INV_SRC_ALPHA)
OVER = g.BlendState((g.RenderTargetBlendState(True, *_OVER, g.BlendFunc.ADD, g.BlendFactor.ONE, _OVER[2]),))
BLUE, RED, HALF = (0, 0, 255, 255), (255, 0, 0, 255), (102, 0, 153, 255)  # the last has an alpha of 0.4

# As Mesa compiles VTK's: red, with an alpha that is a constant times something.
SHADER = """FRAG
DCL IN[0], GENERIC[0], PERSPECTIVE
DCL IN[1].x, PRIM_ID, CONSTANT
DCL OUT[0], COLOR
DCL CONST[0]
DCL SAMP[0]
DCL TEMP[0..2]
IMM[0] FLT32 {{1.0, 0.0, 0.0, 0.5}}
{}
MUL TEMP[1].x, CONST[0].xxxx, TEMP[0].wwww
FSGE TEMP[2].x, IMM[0].yyyy, TEMP[1].xxxx
AND TEMP[2].x, TEMP[2].xxxx, IMM[0].xxxx
KILL_IF -TEMP[2].xxxx
MOV OUT[0].xyz, IMM[0]
MOV OUT[0].w, TEMP[1].xxxx
END"""
OF_ONE, OF_VERTEX = "MOV TEMP[0], IMM[0].xxxx", "MOV TEMP[0], IN[0]"
OF_TEXTURE = "TEX TEMP[0], IN[0], SAMP[0], 2D"
OF_CELL = """UADD TEMP[0].x, IN[1].xxxx, CONST[0].yyyy
MOV TEMP[0].w, IMM[0].yyyy
TXF TEMP[0], TEMP[0], SAMP[0], BUFFER"""


class Scene(Rig):
    def __init__(self, source, color=RGBA8):
        super().__init__(color=color)
        self.bind(fs=SHADER.format(source), blend=OVER, depth_stencil_alpha=depth_test())
        self.set_opacity(1)

    def set_opacity(self, opacity, first_cell=0):
        words = np.array([np.float32(opacity).view(np.uint32), first_cell, 0, 0], np.uint32)
        self.context.set_constant_buffer(FRAGMENT, 0, words)

    def show(self, resource, wrap=g.TexWrap.REPEAT, **view):
        context = self.context
        context.set_sampler_views(
            FRAGMENT, 0, [context.create_sampler_view(resource, g.SamplerViewTemplate(**view))]
        )
        context.bind_sampler_states(
            FRAGMENT, 0, [context.create_sampler_state(g.SamplerState(wrap, wrap, wrap))]
        )

    def result(self, *attributes, draw=None):
        """The one colour of the picture, whether depth was written, and whether shading was deferred."""
        self.context.clear(color=(0, 0, 1, 1))
        draw() if draw else self.draw(COVERING_TRIANGLE, *attributes)
        (pipeline,) = list(self.context.pipelines.current.values())[-1:]
        (color,) = np.unique(self.read().reshape(-1, 4), axis=0)
        return tuple(color), bool(self.read_depth().max() < 1), pipeline.job.is_deferred


OPAQUE, TRANSLUCENT, GONE = (RED, True, True), (HALF, True, False), (BLUE, False, False)


def test_a_constant_decides_for_each_draw():
    scene = Scene(OF_ONE)
    for opacity, expected in [(1, OPAQUE), (0.4, TRANSLUCENT), (0, GONE), (1, OPAQUE), (-0.0, GONE)]:
        scene.set_opacity(opacity)
        assert scene.result() == expected


def test_a_constant_in_a_buffer_is_read_again_after_a_write():
    scene = Scene(OF_ONE)
    buffer = scene.buffer(np.ones(4, np.float32))
    scene.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(buffer))
    assert scene.result() == OPAQUE
    scene.context.buffer_subdata(buffer, g.TransferUsage.WRITE, 0, np.float32([0.4]))
    assert scene.result() == TRANSLUCENT


def test_a_recorded_draw_assumes_nothing():
    scene = Scene(OF_ONE)
    buffer = scene.buffer(np.ones(4, np.float32))
    scene.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(buffer))
    with scene.context.record_draws() as draws:
        scene.draw(COVERING_TRIANGLE)
    scene.context.buffer_subdata(buffer, g.TransferUsage.WRITE, 0, np.float32([0.4]))
    scene.context.clear(color=(0, 0, 1, 1))
    scene.context.draw_list(draws)
    assert (scene.read() == HALF).all()


@pytest.mark.parametrize(
    ("format", "dtype", "one"), [(RGBA8, "u1", 255), (g.Format.R32G32B32A32_FLOAT, "f4", 1)], ids=["8", "32"]
)
def test_a_texture_is_looked_at_whole_and_again_after_a_write(format, dtype, one):
    scene = Scene(OF_TEXTURE)
    texture, texels = scene.texture(format, (128, 128)), np.full((128, 128, 4), one, dtype)
    scene.show(texture)
    for alpha, expected in [(1, OPAQUE), (0.4, TRANSLUCENT), (0, GONE), (1, OPAQUE)]:
        texels[-1, -1, 3] = alpha * one
        scene.context.texture_subdata(texture, 0, g.TransferUsage.WRITE, None, texels)
        assert scene.result((0.999, 0.999, 0, 1)) == expected


def test_a_texture_that_is_drawn_to_is_not_taken_for_what_it_was():
    scene = Scene(OF_TEXTURE)
    texture = scene.texture(RGBA8, bind=g.Bind.RENDER_TARGET)
    surface = scene.context.create_surface(texture)
    scene.show(texture)
    for alpha, expected in [(1, RED), (0.4, HALF), (1, RED), (0, BLUE)]:
        scene.context.clear_render_target(surface, (0, 0, 0, alpha))
        assert scene.result()[0] == expected


def test_a_swizzle_and_a_border_count():
    scene = Scene(OF_TEXTURE)
    texture = scene.texture(RGBA8)
    scene.context.clear_texture(texture, 0, None, np.uint8([102, 0, 0, 255]))
    scene.show(texture, swizzle_a=g.Swizzle.X)
    assert scene.result() == TRANSLUCENT
    scene.show(texture, swizzle_a=g.Swizzle.ONE)
    assert scene.result() == OPAQUE
    scene.show(texture, g.TexWrap.CLAMP_TO_BORDER)
    assert scene.result((2, 2, 0, 1)) == GONE


def test_the_colours_of_cells_must_all_be_there():
    scene = Scene(OF_CELL)
    scene.show(scene.buffer(np.full((3, 4), 255, np.uint8)), format=RGBA8)
    for first_cell, expected in [(0, OPAQUE), (2, OPAQUE), (3, GONE), (2**32 - 1, GONE)]:
        scene.set_opacity(1, first_cell)
        assert scene.result() == expected


def test_the_colours_of_vertices_must_all_be_there():
    scene = Scene(OF_VERTEX)
    positions, colors = (
        scene.buffer(np.float32(2 * COVERING_TRIANGLE)),
        scene.buffer(np.full((3, 4), 255, np.uint8)),
    )
    scene.bind(vertex_elements=[g.VertexElement(), g.VertexElement(RGBA8, vertex_buffer_index=1)])
    scene.context.set_vertex_buffers(0, [g.VertexBuffer(positions, 16), g.VertexBuffer(colors, 4)])
    indices = scene.buffer(np.arange(6, dtype=np.uint16))

    def result(**info):
        return scene.result(draw=lambda: scene.context.draw_vbo(g.DrawInfo(count=3, **info)))

    assert result() == result(index=indices, index_size=2) == OPAQUE
    assert result(start=3) == result(index=indices, index_size=2, start=3) == GONE
    assert result(index=indices, index_size=2, index_bias=3) == GONE
    scene.context.buffer_subdata(colors, g.TransferUsage.WRITE, 0, np.full(12, 102, np.uint8))
    assert result() == TRANSLUCENT


def test_blending_that_keeps_the_destination_stays():
    scene = Scene(OF_ONE)
    scene.bind(blend=g.BlendState((g.RenderTargetBlendState(True, rgb_dst_factor=g.BlendFactor.ONE),)))
    assert scene.result() == ((255, 0, 255, 255), True, False)


def test_a_float_buffer_keeps_its_blending():
    scene = Scene(OF_ONE, color=g.Format.R32G32B32A32_FLOAT)
    scene.context.clear(color=(0, np.inf, 0, 1))
    scene.draw(COVERING_TRIANGLE)
    assert np.isnan(scene.read()[..., 1]).all()


def test_alpha_is_followed_through_a_geometry_shader():
    scene = Scene(OF_VERTEX)
    scene.bind(gs=passing_on(3))
    for alpha, expected in [(1, OPAQUE), (0.4, TRANSLUCENT), (0, GONE)]:
        assert scene.result(np.full((3, 4), alpha)) == expected
