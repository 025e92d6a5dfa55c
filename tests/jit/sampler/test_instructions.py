"""Fetches, queries, and what must hold for any coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr.jit.sampler import texture_instruction
from swr.native.records.textures import LevelLayout, buffer_view, texture_view
from swr.state.enums import Swizzle, TexFilter, TexMipFilter, TexWrap
from swr.state.formats import Format, layout
from swr.state.pipeline import SamplerState
from tests.jit.columns import TARGETS, map_columns, target_for
from tests.jit.sampler.textures import RandomTexture, fenced, run
from tests.oracles import formats

COUNT = 256
TRILINEAR = SamplerState(
    min_img_filter=TexFilter.LINEAR, mag_img_filter=TexFilter.LINEAR, min_mip_filter=TexMipFilter.LINEAR
)
# The size and the other properties of a texture for each target.
TEXTURES = {
    "1D": ((9, 1, 1), {"levels": 3, "first_level": 1}),
    "2D": ((9, 6, 1), {"levels": 4, "first_layer": 1}),
    "3D": ((5, 4, 6), {"levels": 3}),
    "RECT": ((7, 5, 1), {}),
    "1D_ARRAY": ((6, 1, 1), {"levels": 2, "layers": 4}),
    "2D_ARRAY": ((6, 5, 1), {"levels": 2, "layers": 3, "first_layer": 2}),
    "2D_MSAA": ((5, 5, 1), {"samples": 4}),
    "2D_ARRAY_MSAA": ((5, 4, 1), {"samples": 2, "layers": 3, "first_layer": 1}),
    "CUBE": ((4, 4, 1), {"levels": 3, "layers": 6}),
    "CUBEARRAY": ((4, 4, 1), {"levels": 2, "layers": 12}),
}


def texture_for(shape, name, rng):
    size, options = TEXTURES[shape]
    return RandomTexture(name, size, rng, **options)


def fetched(texture, shape, position, offset):
    axes = 1 if "1D" in shape else 3 if shape == "3D" else 2
    x, y, z = [*(position + offset)[:axes], 0, 0][:3]
    z = position[axes] if "ARRAY" in shape else z
    level, sample = (0, position[3]) if "MSAA" in shape else (0 if shape == "RECT" else position[3], 0)
    if level not in range(len(texture.images)) or sample not in range(texture.view.samples):
        return np.zeros(4)
    image, index = texture.images[level], (z * texture.view.samples + sample, y, x)
    return image[index] if all(0 <= at < extent for at, extent in zip(index, image.shape)) else np.zeros(4)


@pytest.mark.parametrize("opcode", ["TXF", "TXF_LZ"])
@pytest.mark.parametrize("name", ["B8G8R8X8_UNORM", "R32G32B32A32_SINT", "DXT3_RGBA"])
@pytest.mark.parametrize("shape", [shape for shape in TEXTURES if "CUBE" not in shape])
def test_a_fetch_gives_the_texel_or_zeros(shape, name, opcode):
    rng = np.random.default_rng(0)
    texture = texture_for(shape, name, rng)
    positions = rng.choice([-(2**31), -1, *[0, 1] * 6, 2, 2, 3, 4, 5, 6, 9, 2**31 - 1], (COUNT, 4))
    offsets = rng.integers(-1, 2, (COUNT, 4)) * (name == "B8G8R8X8_UNORM")
    target = target_for(len(shape + name + opcode))
    bits = texture.run(opcode, shape, [positions], offsets=offsets[:, :3], target=target)
    positions[:, 3] *= opcode == "TXF"
    expected = np.array([fetched(texture, shape, *lane) for lane in zip(positions, offsets)])
    assert 20 < expected.any(axis=1).sum() < COUNT
    assert_allclose(formats.from_registers(name, bits), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("format", [format for format in Format if layout(format).can_sample][::5], ids=str)
def test_formats_are_sampled_as_they_are_stored(format):
    texture = RandomTexture(format.name, (8, 6, 1), np.random.default_rng(0))
    y, x = np.mgrid[:6, :8].reshape(2, -1) + 0.5
    bits = texture.run(
        "TEX", "RECT", [np.transpose([x, y, x, x])], TRILINEAR, target=target_for(format.value)
    )
    expected = texture.images[0].reshape(-1, 4)
    assert_allclose(formats.from_registers(format.name, bits), expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("count", [0, 1, 10])
def test_a_buffer_view_ends_at_its_count(count):
    name, memory = "R32G32B32_UINT", fenced(np.arange(1, 37, dtype="u4").view("u1"))
    view, indices = buffer_view(memory.ctypes.data + 12, count), np.tile(np.arange(-2, 14)[:, None], 4)
    expected = [[3 * k + 4, 3 * k + 5, 3 * k + 6, 1] if 0 <= k < count else [0] * 4 for k in indices[:, 0]]
    assert_array_equal(run(name, view, "TXF", "BUFFER", [indices]), expected)
    assert_array_equal(run(name, view, "TXQ", "BUFFER", [indices])[:, 0], count)


@pytest.mark.parametrize(
    ("shape", "sizes"),
    [
        ("1D", [[4], [2], [1]]),
        ("2D", [[9, 6], [4, 3], [2, 1], [1, 1]]),
        ("3D", [[5, 4, 6], [2, 2, 3], [1, 1, 1]]),
        ("1D_ARRAY", [[6, 4], [3, 4]]),
        ("2D_ARRAY", [[6, 5, 3], [3, 2, 3]]),
        ("CUBE", [[4, 4], [2, 2], [1, 1]]),
        ("CUBEARRAY", [[4, 4, 2], [2, 2, 2]]),
    ],
)
def test_size_queries(shape, sizes):
    texture, levels = texture_for(shape, "R8_UNORM", np.random.default_rng(0)), np.arange(-1, 15)
    results = texture.run("TXQ", shape, [np.tile(levels[:, None], 4)], target=target_for(len(shape)))
    axes = len(sizes[0])
    assert_array_equal(results[:, :axes], [sizes[k] if 0 <= k < len(sizes) else [0] * axes for k in levels])
    assert_array_equal(results[:, 3], len(sizes))


@pytest.mark.parametrize(("shape", "size", "samples"), [("RECT", [7, 5], 1), ("2D_ARRAY_MSAA", [5, 4, 3], 2)])
def test_queries_of_targets_without_levels(shape, size, samples):
    texture, ignored = texture_for(shape, "R8_UNORM", np.random.default_rng(0)), [np.full((16, 4), 3)]
    assert_array_equal(texture.run("TXQ", shape, ignored)[:, : len(size)], [size] * 16)
    assert_array_equal(texture.run("TXQS", shape, ignored)[:, 0], samples)


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_all_sixteen_levels_are_reachable(target):
    texture = RandomTexture("R8G8B8A8_UINT", (32768, 1, 1), np.random.default_rng(0), levels=16)
    positions = np.outer(np.arange(16), [0, 0, 0, 1])
    expected = [image[0, 0, 0] for image in texture.images]
    assert_array_equal(texture.run("TXF", "1D", [positions], target=target), expected)


def test_nothing_bound_gives_zeros():
    def body(vectors):
        return texture_instruction(None, None, None, "TEX", "2D", [vectors], None, has_quads=True)

    assert_array_equal(map_columns(body, np.ones((4, 16), "f4"), target_for(0)), np.zeros((4, 16)))


def test_the_one_of_a_swizzle_is_an_integer_in_an_integer_view():
    texture = RandomTexture("R8_SINT", (1, 1, 1), np.random.default_rng(0))
    swizzle = (Swizzle.ONE, Swizzle.ZERO, Swizzle.W, Swizzle.Y)
    assert_array_equal(texture.run("TEX", "2D", [np.zeros((16, 4))], swizzle=swizzle), [[1, 0, 1, 0]] * 16)


def test_an_infinite_texel_stays_infinite_and_spares_its_neighbours():
    memory = fenced(np.array([1, np.inf, 3, 4], "f4").view("u1"))
    view = texture_view(memory.ctypes.data, (4, 1, 1), [LevelLayout(0, 16, 16)], range(1))
    places = np.tile(np.array([[0.5], [1.5], [2.0], [3.0]]) / 4, (4, 4))
    red = run("R32_FLOAT", view, "TEX", "1D", [places], TRILINEAR)[:4, 0].view("f4")
    assert_array_equal(red, [1, np.inf, np.inf, 3.5])


def test_far_coordinates_repeat():
    rng = np.random.default_rng(0)
    texture, near = texture_for("2D", "R8G8B8A8_UNORM", rng), rng.integers(0, 8, (16, 4)) / 8
    here, there = (texture.run("TEX_LZ", "2D", [near + far], TRILINEAR) for far in (0, 2**20))
    assert_array_equal(here, there)


@pytest.mark.parametrize("shape", ["2D", "CUBE"])
def test_a_quad_does_not_depend_on_the_others_in_its_vector(shape):
    rng, state = np.random.default_rng(0), replace(TRILINEAR, max_anisotropy=8, seamless_cube_map=True)
    texture = texture_for(shape, "R16G16B16A16_FLOAT", rng)
    quads = rng.uniform(-1, 1, (64, 1, 4)) + rng.normal(size=(64, 4, 4)) * 2 ** rng.uniform(-6, 0, (64, 4, 1))
    alone, together = (
        texture.run("TEX", shape, [quads.reshape(-1, 4)], state, target=TARGETS[width])
        for width in ("4 lanes", "16 lanes")
    )
    assert_array_equal(alone, together)


WILD = [
    np.nan,
    np.inf,
    -np.inf,
    3e38,
    -3e38,
    2.0**31,
    -(2.0**31),
    2.0**24,
    1e-45,
    -1e-9,
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.4,
]


@pytest.mark.parametrize("seed", range(60))
def test_no_operand_and_no_wrong_target_reads_outside_the_view(seed):
    """The view's texels are white, and it lies between black bytes."""
    rng, shapes = np.random.default_rng(seed), list(TEXTURES)
    (width, height, depth), options = TEXTURES[rng.choice(shapes)]
    levels, layers = options.get("levels", 1), options.get("layers", 1)
    content, layouts = np.zeros(256, "u1"), []
    for level in range(levels):
        size = [max(extent >> level, 1) for extent in (depth, height, width)]
        image = np.pad(np.full((layers * size[0], size[1], 4 * size[2]), 255, "u1"), [(0, 1), (0, 1), (0, 4)])
        layouts.append(LevelLayout(len(content), image.shape[2], image[0].size))
        content = np.append(content, image)
    memory = fenced(content)
    view = texture_view(memory.ctypes.data, (width, height, depth), layouts, range(levels), range(layers))
    state = SamplerState(
        *rng.choice(TexWrap, 3),
        *rng.integers([2, 2, 3]),
        normalized_coords=rng.random() < 0.8,
        border_color=(1, 1, 1, 1),
        max_anisotropy=rng.choice([0, 16]),
        seamless_cube_map=rng.random() < 0.7,
    )
    opcode, operand_count = [("TEX", 1), ("TXP", 1), ("TXL", 1), ("TXD", 3), ("TG4", 2), ("TXB2", 2)][
        seed % 6
    ]
    sources = rng.choice(WILD, (operand_count, 1024, 4))
    offsets = rng.choice([0, 7, -8, 2**31 - 1, -(2**31)], (1024, 3))
    shape, target = shapes[seed // 6], target_for(rng.integers(12))
    bits = run("R8G8B8A8_UNORM", view, opcode, shape, sources, state, offsets=offsets, target=target)
    assert_array_equal(bits.view("f4"), 1.0)
