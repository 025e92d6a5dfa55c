"""From a shader's outputs to the colour buffers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import FRAGMENT, PATHS, Bench, fragment_shader
from tests.oracles import formats
from tests.rig import ADDITIVE, COVERING_TRIANGLE, FLAT

F, FLOATS = g.BlendFactor, g.Format.R32G32B32A32_FLOAT


def from_constants(*semantics, properties=()):
    moves = [f"MOV OUT[{k}], CONST[{k}]" for k in range(len(semantics))]
    return fragment_shader(*properties, "DCL CONST[0..7]", *moves, outputs=semantics)


def blended(source, destination, **fields):
    return g.RenderTargetBlendState(
        True, g.BlendFunc.ADD, source, destination, g.BlendFunc.ADD, source, destination, **fields
    )


def test_eight_buffers_blend_each_in_their_own_way_around_holes():
    bench, colors = Bench(), np.arange(32, dtype=np.float32).reshape(8, 4)
    targets = bench.attach([None if k in (0, 5) else FLOATS for k in range(8)])
    states = [
        blended(F.ONE, F.ONE, colormask=g.Mask(k + 1)) if k % 3 else g.RenderTargetBlendState()
        for k in range(8)
    ]
    bench.bind(
        fs=from_constants(*(f"COLOR[{k}]" for k in reversed(range(8)))),
        blend=g.BlendState(tuple(states), True),
    )
    bench.context.set_constant_buffer(FRAGMENT, 0, colors[::-1].copy())
    bench.context.clear(color=(100,) * 4)
    bench.cover()
    for k in (1, 2, 3, 4, 6, 7):
        written = (k + 1) >> np.arange(4) & 1
        assert (bench.read(targets[k]) == (100 + colors[k] * written if k % 3 else colors[k])).all()


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("writes_all", [0, 1])
def test_the_first_colour_can_go_to_every_buffer(path, writes_all):
    bench = Bench()
    first, _, last = bench.attach([FLOATS, None, g.Format.B8G8R8A8_UNORM])
    bench.bind(fs=from_constants("COLOR", properties=[f"PROPERTY FS_COLOR0_WRITES_ALL_CBUFS {writes_all}"]))
    bench.bind(depth_stencil_alpha=PATHS[path])
    bench.context.set_constant_buffer(FRAGMENT, 0, np.float32([2, 0.2, 0, 1]))
    bench.cover()
    assert (bench.read(first) == np.float32([2, 0.2, 0, 1])).all()
    assert (bench.read(last) == np.array([0, 51, 255, 255]) * writes_all).all()


@pytest.mark.parametrize("to_one", [False, True])
def test_the_second_source_blends_and_is_written_nowhere(to_one):
    bench, colors = Bench(), np.float32([(1, 2, 3, 4), (0.5, 0.25, 2, 0.125)])
    first, second = bench.attach([FLOATS, FLOATS])
    state = g.BlendState((blended(F.SRC1_COLOR, F.INV_SRC1_ALPHA),), alpha_to_one=to_one)
    bench.bind(fs=from_constants("COLOR", "COLOR[1]"), blend=state)
    bench.context.set_constant_buffer(FRAGMENT, 0, colors)
    bench.context.clear(color=(8,) * 4)
    bench.cover()
    colors[:, 3] = 1 if to_one else colors[:, 3]
    assert (bench.read(first) == colors[0] * colors[1] + 8 * (1 - colors[1, 3])).all()
    assert (bench.read(second) == 8).all()


@pytest.mark.parametrize(
    ("format", "given", "stored"),
    [
        (
            g.Format.R32G32B32A32_UINT,
            [0xFFFFFFFF, 0x7F800001, 1, 1 << 31],
            [0xFFFFFFFF, 0x7F800001, 1, 1 << 31],
        ),
        (g.Format.R8G8B8A8_UINT, [7, 255, 256, 0xFFFFFFFF], [7, 255, 255, 255]),
        (g.Format.R16G16B16A16_SINT, [-7, 40000, -40000, 5], [-7, 32767, -32768, 5]),
    ],
)
@pytest.mark.parametrize("path", PATHS)
def test_integers_are_neither_blended_nor_clamped_as_floats(path, format, given, stored):
    bench = Bench(color=format)
    bench.bind(fs=FLAT, blend=g.BlendState(ADDITIVE.rt, alpha_to_one=True), depth_stencil_alpha=PATHS[path])
    bench.rasterize(clamp_fragment_color=True)
    bench.context.clear(color=(1, 1, 1, 1))
    bench.cover(np.array(given).astype(np.uint32).view(np.float32))
    assert (bench.read() == stored).all()


BLENDED_FORMATS = """R8_UNORM B5G6R5_UNORM B8G8R8X8_UNORM B8G8R8A8_SRGB R8G8B8A8_SNORM R10G10B10A2_UNORM
R11G11B10_FLOAT R16G16_FLOAT R16G16B16A16_UNORM R32G32B32X32_FLOAT A8_UNORM L8A8_UNORM I16_FLOAT"""


@pytest.mark.parametrize("name", BLENDED_FORMATS.split())
def test_each_blend_rounds_to_the_targets_format(name):
    bench, colors = (
        Bench(2, 2, color=g.Format[name]),
        np.random.default_rng(3).uniform(0, 1, (5, 4)).astype("f4"),
    )
    bench.bind(fs=FLAT, blend=g.BlendState((blended(F.SRC_ALPHA, F.INV_SRC_ALPHA),)))
    bench.draw(COVERING_TRIANGLE * 5, np.repeat(colors, 3, axis=0))
    expected = formats.decode(name, formats.encode(name, np.zeros((1, 4))))
    for color in colors:
        expected = formats.decode(name, formats.encode(name, color * color[3] + expected * (1 - color[3])))
    assert_allclose(formats.decode(name, bench.read().view(np.uint8).reshape(4, -1))[3:], expected, atol=1e-6)


@pytest.mark.parametrize("samples", [1, 4])
def test_overlapping_tiny_triangles_blend_in_order(samples):
    """Each fragment doubles its pixel and adds its own number, which no other order would match."""
    bench, random = Bench(4, 4, color=g.Format.R32_FLOAT, samples=samples), np.random.default_rng(4)
    pixels, numbers = random.integers(0, 4, (120, 2)), random.integers(1, 16, 120)
    window = pixels[:, None] + np.array([(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)])
    bench.bind(fs=FLAT, blend=g.BlendState((blended(F.ONE, F.CONST_COLOR),)))
    bench.context.set_blend_color((2, 2, 2, 2))
    bench.draw(bench.clip(window.reshape(-1, 2)), np.repeat(numbers, 24).reshape(-1, 4))
    expected = np.zeros((4, 4, samples))
    for (x, y), number in zip(pixels, numbers):
        expected[y, x] = 2 * expected[y, x] + number
    assert_array_equal(bench.read_samples()[..., 0], expected)


def test_a_logic_op_sees_the_fragment_before_it():
    bench = Bench(color=g.Format.R8G8B8A8_UNORM)
    bench.bind(fs=FLAT, blend=g.BlendState(ADDITIVE.rt, logicop_enable=True, logicop_func=g.LogicOp.XOR))
    bench.draw(COVERING_TRIANGLE * 3, np.repeat([0b0011, 0b0101, 0b11000], 12).reshape(-1, 4) / 255)
    assert (bench.read() == 0b11110).all()
