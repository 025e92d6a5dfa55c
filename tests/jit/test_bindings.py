"""Textures and constants reach every stage, from real resources and views."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import FRAGMENT, Bench, fragment_shader
from tests.oracles import blocks, formats
from tests.rig import COVERING_TRIANGLE, FLAT

T, FLOATS = g.TextureTarget, g.Format.R32G32B32A32_FLOAT
MIPMAPPED = g.SamplerState(min_mip_filter=g.TexMipFilter.NEAREST)

_GEOMETRY = """GEOM
PROPERTY GS_INPUT_PRIMITIVE POINTS
PROPERTY GS_OUTPUT_PRIMITIVE POINTS
PROPERTY GS_MAX_OUTPUT_VERTICES 1
DCL IN[][0], POSITION
DCL IN[][1], GENERIC[0]"""
_PASSED_ON = "DCL OUT[0], POSITION\nDCL OUT[1], GENERIC[0]\nDCL TEMP[0..3]"
_TEMPLATES = {
    g.ShaderStage.VERTEX: f"VERT\nDCL IN[0..1]\n{_PASSED_ON}\n<declarations>\nMOV TEMP[0], IN[1]\n<body>\n"
    "MOV OUT[0], IN[0]\nMOV OUT[1], TEMP[0]\nEND",
    g.ShaderStage.GEOMETRY: f"{_GEOMETRY}\n{_PASSED_ON}\n<declarations>\nIMM[0] UINT32 {{0, 0, 0, 0}}\n"
    "MOV TEMP[0], IN[0][1]\n<body>\nMOV OUT[0], IN[0][0]\nMOV OUT[1], TEMP[0]\nEMIT IMM[0].x\nEND",
    g.ShaderStage.FRAGMENT: fragment_shader(
        "DCL IN[0], GENERIC[0], CONSTANT",
        "<declarations>",
        "MOV TEMP[0], IN[0]",
        "<body>",
        "MOV OUT[0], TEMP[0]",
    ),
}


class Probe(Bench):
    """Runs instructions on TEMP[0] in one stage, for some operands."""

    UNIT = 3

    def __init__(self, stage):
        super().__init__(32, 1)
        self.stage = stage

    def run(self, operands, *body, declarations=(f"DCL SAMP[{UNIT}]",)):
        text = _TEMPLATES[self.stage].replace("<declarations>", "\n".join(declarations))
        self.bind(**{"fs": FLAT, f"{self.stage.name[0].lower()}s": text.replace("<body>", "\n".join(body))})
        points = self.clip([(x + 0.5, 0.5) for x in range(len(operands))])
        return self.picture(
            points, operands, mode=g.Prim.POINTS, can_defer=self.stage != g.ShaderStage.GEOMETRY
        )[0, : len(operands)]

    def sample(self, opcode, target, operands):
        conversion = ["F2I TEMP[0], TEMP[0]"] * (opcode in ("TXF", "TXQ"))
        return self.run(operands, *conversion, f"{opcode} TEMP[0], TEMP[0], SAMP[{self.UNIT}], {target}")

    def show(self, resource, sampler=MIPMAPPED, **view):
        context = self.context
        context.set_sampler_views(
            self.stage, self.UNIT, [context.create_sampler_view(resource, g.SamplerViewTemplate(**view))]
        )
        context.bind_sampler_states(self.stage, self.UNIT, [context.create_sampler_state(sampler)])

    def numbered(self, target, size, **fields):
        """A texture in which each texel holds its own x, y, z or layer, and level."""
        texture = self.texture(FLOATS, size, target=target, **fields)
        for level in range(texture.last_level + 1):
            box = texture.whole(level)
            z, y, x = np.indices((box.depth, box.height, box.width))
            self.fill(texture, np.float32(np.stack([x, y, z, 0 * x + level], axis=-1)), level)
        return texture

    def fill(self, texture, data, level=0):
        self.context.texture_subdata(texture, level, g.TransferUsage.WRITE, None, data)


@pytest.fixture(params=_TEMPLATES, ids=lambda stage: stage.name)
def probe(request):
    return Probe(request.param)


# The texture, and operands of TXL with the texels that they find.
LOOKUPS = {
    "1D": (
        T.TEXTURE_1D,
        (8, 1),
        {"last_level": 3},
        {(0.7, 9, 9, 0): (5, 0, 0, 0), (0.7, 0, 0, 2): (1, 0, 0, 2)},
    ),
    "2D": (
        T.TEXTURE_2D,
        (7, 5),
        {"last_level": 2},
        {(0.9, 0.5, 9, 0): (6, 2, 0, 0), (-0.1, 0.6, 0, 1): (2, 1, 0, 1)},
    ),
    "3D": (
        T.TEXTURE_3D,
        (4, 2),
        {"depth0": 8, "last_level": 3},
        {(0.3, 0.6, 0.9, 0): (1, 1, 7, 0), (0.6, 0, 0.6, 1): (1, 0, 2, 1)},
    ),
    "RECT": (T.TEXTURE_RECT, (7, 5), {}, {(6.5, 2.5, 0, 0): (6, 2, 0, 0), (1.25, 4.75, 0, 0): (1, 4, 0, 0)}),
    "CUBE": (
        T.TEXTURE_CUBE,
        (4, 4),
        {"array_size": 6, "last_level": 2},
        {(1, 0.9, 0.1, 0): (1, 0, 0, 0), (0.5, -0.5, -1, 1): (0, 1, 5, 1)},
    ),
    "1D_ARRAY": (
        T.TEXTURE_1D_ARRAY,
        (8, 1),
        {"array_size": 3, "last_level": 1},
        {(0.7, 1.4, 0, 0): (5, 0, 1, 0), (0.7, 9, 0, 1): (2, 0, 2, 1)},
    ),
    "2D_ARRAY": (
        T.TEXTURE_2D_ARRAY,
        (4, 4),
        {"array_size": 5, "last_level": 2},
        {(0.3, 0.8, 2.6, 0): (1, 3, 3, 0), (0.6, 0.1, 4, 1): (1, 0, 4, 1)},
    ),
}


@pytest.mark.parametrize("name", LOOKUPS)
def test_every_target_is_sampled(probe, name):
    target, size, fields, lookups = LOOKUPS[name]
    probe.show(probe.numbered(target, size, **fields))
    assert_array_equal(probe.sample("TXL", name, list(lookups)), list(lookups.values()))


def test_a_cube_array_is_sampled(probe):
    probe.show(probe.numbered(T.TEXTURE_CUBE_ARRAY, (2, 2), array_size=18), first_layer=6)
    found = probe.sample("TEX", "CUBEARRAY", [(0.5, 1, 0.5, 0), (0.5, 1, -0.5, 1), (-1, 0.5, 0.5, 7)])
    assert_array_equal(found, [(1, 1, 8, 0), (1, 0, 14, 0), (1, 0, 13, 0)])


def test_a_view_picks_levels_layers_and_channels(probe):
    texture = probe.numbered(T.TEXTURE_2D_ARRAY, (16, 8), array_size=6, last_level=4)
    swizzle = dict(zip(("swizzle_r", "swizzle_g", "swizzle_b", "swizzle_a"), map(g.Swizzle, (3, 2, 5, 0))))
    probe.show(texture, first_level=1, last_level=2, first_layer=2, last_layer=4, **swizzle)
    found = probe.sample("TXL", "2D_ARRAY", [(0.9, 0, 0, 0), (0.9, 0, 9, 9)])
    assert_array_equal(found, [(1, 2, 1, 7), (2, 4, 1, 3)])
    found = probe.sample("TXF", "2D_ARRAY", [(3, 1, 1, 1), (4, 1, 1, 1), (0, 0, 3, 0), (0, 0, 0, 2)])
    assert_array_equal(found, [(2, 3, 1, 3)] + [(0, 0, 0, 0)] * 3)


def test_a_views_size_can_be_asked(probe):
    probe.show(
        probe.numbered(T.TEXTURE_2D_ARRAY, (16, 8), array_size=6, last_level=4), first_level=1, first_layer=1
    )
    found = probe.sample("TXQ", "2D_ARRAY", [(0,) * 4, (3,) * 4])
    assert_array_equal(found.view(np.int32), [(8, 4, 5, 4), (1, 1, 5, 4)])


def test_part_of_a_buffer_is_fetched_from(probe):
    probe.show(
        probe.buffer(np.arange(64, dtype=np.float16)), format=g.Format.R16G16_FLOAT, offset=16, size=40
    )
    found = probe.sample("TXF", "BUFFER", [(x, 0, 0, 0) for x in (0, 9, 10, -1)])
    assert_array_equal(found, [(8, 9, 0, 1), (26, 27, 0, 1), (0,) * 4, (0,) * 4])


def test_samples_that_were_just_drawn_are_fetched(probe):
    painter = Bench(4, 4, samples=4)
    painter.bind(
        fs=fragment_shader(
            "DCL SV[0], POSITION", "DCL SV[1], SAMPLEID", "FLR OUT[0].xy, SV[0]", "U2F OUT[0].z, SV[1].x"
        )
    )
    painter.cover()
    painter.context.flush().finish()
    probe.show(painter.color)
    found = probe.sample("TXF", "2D_MSAA", [(3, 1, 0, 2), (0, 2, 0, 3), (0, 0, 0, 4)])
    assert_array_equal(found, [(3, 1, 2, 1), (0, 2, 3, 1), (0, 0, 0, 0)])


@pytest.mark.parametrize("name", ["DXT1_RGBA", "DXT5_RGBA", "RGTC2_SNORM", "BPTC_RGB_FLOAT"])
def test_compressed_levels_are_decoded(probe, name):
    texture = probe.texture(g.Format[name], (20, 12), last_level=1)
    data = np.random.default_rng(7).integers(0, 256, (2, 3, blocks.size_bytes(name)), np.uint8)
    probe.fill(texture, data, level=1)
    probe.show(texture)
    places = [(x, y) for x in (0, 6, 9) for y in (1, 5)]
    expected = [
        np.reshape(blocks.decode(name, data[y // 4, x // 4].tobytes()), (4, 4, 4))[y % 4, x % 4]
        for x, y in places
    ]
    assert_allclose(probe.sample("TXF", "2D", [(*place, 0, 1) for place in places]), expected, atol=1 / 255)


def test_a_view_may_have_another_format(probe):
    texture, texel = probe.texture(g.Format.R8G8B8A8_UNORM, (1, 1)), np.uint8([[10, 100, 200, 128]])
    probe.fill(texture, texel)
    probe.show(texture, format=g.Format.B8G8R8A8_SRGB)
    assert_allclose(
        probe.sample("TEX", "2D", [(0.5,) * 4]), formats.decode("B8G8R8A8_SRGB", texel), atol=1e-5
    )


def test_shadow_comparisons_are_filtered(probe):
    texture, linear = probe.texture(g.Format.Z16_UNORM, (2, 1)), g.TexFilter.LINEAR
    probe.fill(texture, np.uint16([16000, 48000]))
    probe.show(
        texture,
        g.SamplerState(min_img_filter=linear, mag_img_filter=linear, compare_mode=g.TexCompare.R_TO_TEXTURE),
    )
    found = probe.sample("TEX", "SHADOW2D", [(0.375, 0.5, reference, 0) for reference in (0.1, 0.5, 0.9)])
    assert_array_equal(found[:, 0], [1, 0.25, 0])


def test_nothing_bound_reads_as_zero(probe):
    probe.show(probe.numbered(T.TEXTURE_2D, (2, 2)))
    probe.context.set_sampler_views(probe.stage, probe.UNIT, [None])
    for opcode in ("TEX", "TXF", "TXQ"):
        assert_array_equal(probe.sample(opcode, "2D", [(1, 1, 0, 0)]), [(0, 0, 0, 0)])


@pytest.mark.parametrize(("opcode", "bias"), [("TEX", 0), ("TXB", 0.75)])
@pytest.mark.parametrize("side", [0.75, 16])
def test_the_level_follows_the_footprint_of_any_triangle(opcode, bias, side):
    probe = Probe(FRAGMENT)
    probe.show(
        probe.numbered(T.TEXTURE_2D, (64, 64), last_level=6),
        g.SamplerState(min_mip_filter=g.TexMipFilter.LINEAR, lod_bias=0.5),
    )
    probe.bind(
        fs=fragment_shader(
            "DCL IN[0], GENERIC[0], PERSPECTIVE", "DCL SAMP[3]", f"{opcode} OUT[0], IN[0], SAMP[3], 2D"
        )
    )
    window = np.add([(0, 0), (side, 0), (0, side)], (5.25, 0.25))
    coordinates = np.column_stack([window * (6 / 64, 1 / 64), [0] * 3, [bias] * 3])
    assert probe.picture(probe.clip(window), coordinates)[0, 5, 3] == pytest.approx(
        np.log2(6) + 0.5 + bias, abs=1e-3
    )


def test_a_deferred_draw_keeps_the_texture_and_constants_that_it_had():
    probe = Probe(FRAGMENT)
    texture = probe.texture(FLOATS, (1, 1))
    lines = (
        "DCL CONST[0]",
        "DCL SAMP[3]",
        "TEX TEMP[0], CONST[0], SAMP[3], 2D",
        "ADD OUT[0], TEMP[0], CONST[0]",
    )
    probe.bind(fs=fragment_shader(*lines), depth_stencil_alpha=g.DepthStencilAlphaState(g.DepthState(True)))
    probe.show(texture)
    probe.rasterize(scissor=True)
    for x in range(4):
        probe.fill(texture, np.full(4, 10 * x, np.float32))
        probe.context.set_constant_buffer(FRAGMENT, 0, np.full(4, x, np.float32))
        probe.context.set_scissor_states(0, [g.ScissorState(x, 0, x + 1, 1)])
        probe.draw(COVERING_TRIANGLE)
    assert_array_equal(probe.read()[0, :4, 0], [0, 11, 22, 33])


def test_constants_come_from_several_buffers_and_are_zero_beyond_them(probe):
    numbers = np.arange(1, 41, dtype=np.float32)
    probe.context.set_constant_buffer(probe.stage, 0, numbers[:6] * 100)
    probe.context.set_constant_buffer(probe.stage, 15, g.ConstantBuffer(probe.buffer(numbers), 16, 40))
    declarations = ["DCL ADDR[0]", *(f"DCL CONST[{slot}][0..99]" for slot in (0, 7, 15))]

    indexed = "ARL ADDR[0].x, TEMP[0].x", "ADD TEMP[0], CONST[15][ADDR[0].x], CONST[7][ADDR[0].x]"
    found = probe.run([(index,) * 4 for index in (0, 2, 3, -1, 1 << 28)], *indexed, declarations=declarations)
    assert_array_equal(found, [(5, 6, 7, 8), (13, 14, 0, 0)] + [(0,) * 4] * 3)
    direct = (
        "ADD TEMP[0], CONST[0][1], CONST[15][1]",
        "ADD TEMP[1], CONST[7][0], CONST[15][3]",
        "ADD TEMP[0], TEMP[0], TEMP[1]",
    )
    assert_array_equal(probe.run([(0,) * 4], *direct, declarations=declarations), [(509, 610, 11, 12)])
