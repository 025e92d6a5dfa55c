"""Formats through clears, draws and hot tiles, against the independent codec."""

import numpy as np
import pytest

from swr import gallium as g
from swr.state.formats import layout
from tests.gallium.bench import FRAGMENT, SHOW_CONSTANT, Bench, F, assert_all
from tests.oracles import formats as oracle
from tests.rig import depth_test

WIDTH, HEIGHT = 67, 69  # more than a tile, and no whole number of vectors or blocks
SCREEN = g.Screen()
COLORS = [each for each in F if SCREEN.is_format_supported(each, bindings=g.Bind.RENDER_TARGET)]
DEPTHS = [each for each in F if SCREEN.is_format_supported(each, bindings=g.Bind.DEPTH_STENCIL)]
# Hot tiles hold a colour's own words, so what loads and stores them depends only on its size.
DRAWN = [
    F.R3G3B2_UNORM,
    F.B5G5R5A1_UNORM,
    F.L8A8_SNORM,
    F.B8G8R8X8_SRGB,
    F.R11G11B10_FLOAT,
    F.R10G10B10A2_UINT,
    F.R16G16B16A16_FLOAT,
    F.R32G32B32A32_SINT,
]
KNOBS = [{}, {"USE_GENERIC_STORETILE": True, "FAST_CLEAR": False}]


def some_color(format, variant):
    if oracle.is_integer(format.name):
        return [(3, 70000, -5, 1), (100, 2, 2**31 - 1, 0)][variant]
    return np.float32([(0.2, 0.6, -0.4, 1.5), (0.8, 0.0, 0.31, 0.4)][variant])


def pixel(format, color):
    return oracle.encode(format.name, [color])[0]


def as_bytes(pixels):
    return pixels.view("u1")


def test_every_colour_format_clears_to_what_the_codec_gives(bench):
    for format in COLORS:
        target = bench.target(format, (5, 3))
        bench.context.clear_render_target(bench.surface(target), some_color(format, 0))
        assert (as_bytes(bench.read(target)) == pixel(format, some_color(format, 0))).all(), format


@pytest.mark.parametrize("knobs", KNOBS, ids=["fast", "generic"])
@pytest.mark.parametrize("format", DRAWN, ids=lambda each: each.name)
def test_colours_are_loaded_cleared_drawn_and_stored(format, knobs):
    bench = Bench(WIDTH, HEIGHT, format, None, knobs=knobs)
    shape = (HEIGHT, WIDTH, oracle.size_bytes(format.name))
    expected = np.random.default_rng(1).integers(0, 256, shape, "u1")
    bench.write(bench.color, expected)

    cleared, drawn = some_color(format, 0), some_color(format, 1)
    bench.context.clear(color=cleared, scissor_state=g.ScissorState(60, 0, 67, 66))
    expected[:66, 60:] = pixel(format, cleared)
    bench.bind(fs=SHOW_CONSTANT)
    bench.context.set_constant_buffer(FRAGMENT, 0, oracle.to_registers(format.name, np.array(drawn)))
    bench.rectangle(3, 62, 65, 68)
    expected[62:68, 3:65] = pixel(format, drawn)
    np.testing.assert_array_equal(as_bytes(bench.read()), expected)


def aspects(format, pixels):
    """The codes of depth and of stencil, for those that the format has."""
    flat = as_bytes(pixels).reshape(-1, oracle.size_bytes(format.name))
    found = {each.letter: oracle.read_field(each, flat) for each in oracle.fields(format.name)}
    return {letter: found[letter].reshape(pixels.shape[:2]) for letter in "ZS" if letter in found}


def depth_code(format, depth):
    return aspects(format, pixel(format, [depth] * 4)[None, None]).get("Z")


@pytest.mark.parametrize("knobs", KNOBS, ids=["fast", "generic"])
@pytest.mark.parametrize("format", DEPTHS, ids=lambda each: each.name)
def test_depth_and_stencil_are_loaded_cleared_drawn_and_stored(format, knobs):
    bench = Bench(WIDTH, HEIGHT, None, format, knobs=knobs)
    given = np.random.default_rng(2).integers(0, 256, (HEIGHT, WIDTH, oracle.size_bytes(format.name)), "u1")
    bench.write(bench.depth, given)
    expected = aspects(format, given)

    def expect(rows, columns, **values):
        for letter in values.keys() & expected.keys():
            expected[letter][rows, columns] = (
                depth_code(format, values["Z"]) if letter == "Z" else values["S"]
            )

    bench.context.clear(g.Clear.DEPTH, depth=1.0, scissor_state=g.ScissorState(0, 0, 64, 64))
    expect(slice(64), slice(64), Z=1.0)
    bench.context.clear(g.Clear.STENCIL, stencil=77, scissor_state=g.ScissorState(60, 5, 67, 69))
    expect(slice(5, None), slice(60, None), S=77)
    stencil = g.StencilState(True, zpass_op=g.StencilOp.REPLACE), g.StencilState()
    bench.bind(depth_stencil_alpha=g.DepthStencilAlphaState(depth_test(g.Func.ALWAYS).depth, stencil))
    bench.context.set_stencil_ref((200, 200))
    bench.rectangle(3, 62, 65, 68, z=-0.5)
    expect(slice(62, 68), slice(3, 65), Z=0.25, S=200)
    np.testing.assert_equal(aspects(format, bench.read(bench.depth)), expected)

    bench.context.clear(depth=0.75, stencil=9)
    bench.context.clear(g.Clear.STENCIL, stencil=10)
    expect(slice(None), slice(None), Z=0.75, S=10)
    np.testing.assert_equal(aspects(format, bench.read(bench.depth)), expected)


def test_a_surface_may_see_its_texture_in_another_format_of_the_same_size(bench):
    texture = bench.target(F.R8G8B8A8_UNORM)
    bench.context.clear_render_target(bench.surface(texture, format=F.R8G8B8A8_SRGB), (0.5, 0, 1, 0.4))
    assert_all(bench.read(texture), (188, 0, 255, 102))


def test_every_format_maps_as_its_own_type(bench):
    for format in F:
        row = layout(format)
        data = bench.read(
            bench.screen.resource_create(g.ResourceTemplate(g.TextureTarget.TEXTURE_2D, format, 5, 9))
        )
        blocks = (3, 2) if row.is_compressed else (9, 5)
        assert as_bytes(data).shape == (*blocks, row.block_bytes) and not data.any(), format
