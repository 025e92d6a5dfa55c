"""Random views, samplers and coordinates, against the scalar oracle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swr.state.enums import Swizzle
from swr.state.pipeline import SamplerState
from tests.jit.columns import target_for
from tests.jit.sampler.textures import IDENTITY, RandomTexture
from tests.oracles import blocks, formats, sampling

COUNT = 48
COLORS = """R8G8B8A8_UNORM R8G8B8A8_UNORM B8G8R8X8_UNORM B8G8R8A8_SRGB R8_UNORM A8_UNORM L8A8_SNORM I16_UNORM
    B5G6R5_UNORM R8G8B8_UNORM R16G16B16A16_FLOAT R32G32B32A32_FLOAT R32G32B32_FLOAT R11G11B10_FLOAT
    R9G9B9E5_FLOAT R8G8_SINT R32G32_UINT X24S8_UINT Z24X8_UNORM DXT1_RGB DXT5_SRGBA RGTC2_SNORM"""
DEPTHS = "Z16_UNORM Z24_UNORM_S8_UINT S8_UINT_Z24_UNORM Z32_FLOAT"

# Where each target has its coordinates, its layer and its reference. Four means the second operand.
SHAPES = {
    "1D": (1, None, None),
    "2D": (2, None, None),
    "3D": (3, None, None),
    "RECT": (2, None, None),
    "CUBE": (3, None, None),
    "1D_ARRAY": (1, 1, None),
    "2D_ARRAY": (2, 2, None),
    "CUBEARRAY": (3, 3, None),
    "SHADOW1D": (1, None, 2),
    "SHADOW2D": (2, None, 2),
    "SHADOWRECT": (2, None, 2),
    "SHADOWCUBE": (3, None, 3),
    "SHADOW1D_ARRAY": (1, 1, 2),
    "SHADOW2D_ARRAY": (2, 2, 3),
    "SHADOWCUBEARRAY": (3, 3, 4),
}


def opcodes_for(shape):
    _, layer, reference = SHAPES[shape]
    gather = ["TG4"] * ("1D" not in shape and shape != "3D")
    if reference == 4:
        return ["TEX2", "TXB2", "TXL2", "LODQ", *gather]
    with_w = ["TXB2", "TXL2"] if 3 in (layer, reference) else ["TXB", "TXL", "TXP"]
    return ["TEX", "TEX_LZ", "TXD", "LODQ", *with_w, *gather]


def some_texture(shape, rng):
    name = rng.choice((DEPTHS if "SHADOW" in shape else COLORS).split())
    width, height, depth = (int(extent) for extent in rng.choice([1, 2, 5, 8, 13, 16], 3))
    size = (
        width,
        1 if "1D" in shape else width if "CUBE" in shape else height,
        depth if shape == "3D" else 1,
    )
    chain = 1 if "RECT" in shape else max(size).bit_length()
    first_level = int(chain > 2 and rng.random() < 0.3)
    levels = chain - first_level if rng.random() < 0.7 else int(rng.integers(chain - first_level)) + 1
    layers = (6 if "CUBE" in shape else 1) * (3 if "ARRAY" in shape else 1)
    first_layer = 0 if shape == "3D" else int(rng.integers(2))
    return RandomTexture(
        name, size, rng, levels=levels, layers=layers, first_level=first_level, first_layer=first_layer
    )


def some_state(name, rng):
    is_integer = formats.is_integer(name)
    return SamplerState(
        *rng.integers(8, size=3),
        *(
            [0, 0, rng.choice([0, 2])]
            if is_integer
            else [*(rng.random(2) < 0.7).astype(int), rng.integers(3)]
        ),
        compare_mode=int(rng.random() < 0.85),
        compare_func=rng.integers(8) if rng.random() < 0.3 else rng.choice([1, 3, 4, 6]),
        normalized_coords=rng.random() < 0.95,
        lod_bias=rng.choice([0, 0, 0.7, -1.2]),
        min_lod=rng.choice([-1000, -1000, 0, 0.3, 1.5]),
        max_lod=rng.choice([1000, 1000, 2.2]),
        border_color=rng.integers(-200, 400, 4) if is_integer else rng.uniform(-1.5, 1.5, 4),
        max_anisotropy=0 if is_integer else rng.choice([0, 0, 0, 1, 4, 16]),
        seamless_cube_map=not is_integer and rng.random() < 0.7,
    )


def border_of(name, state):
    """The border colour, clamped to the format's range and reduced to its components."""
    if blocks.is_compressed(name):
        name = {"DXT1_RGB": "R8G8B8_UNORM", "DXT5_SRGBA": "R8G8B8A8_UNORM", "RGTC2_SNORM": "R8G8_SNORM"}[name]
    border = np.array([0.0, 0.0, 0.0, 1.0])
    for field in filter(lambda field: field.shows, formats.fields(name)):
        if field.suffix == "FLOAT":
            limits = -np.inf if field.bits >= 16 else 0, np.inf
        else:
            limits = (field.least, field.greatest) if formats.is_integer(name) else (max(field.least, -1), 1)
        border[field.shows] = np.clip(state.border_color[field.shows[0]], *limits)
    return border


def some_sources(opcode, shape, is_normalized, rng):
    """Quads whose footprints range from much smaller than a texel to larger than the texture."""
    count, _, reference = SHAPES[shape]
    gradients = rng.normal(size=(2, COUNT, 4)) * 2 ** rng.uniform(-7, -1, (2, COUNT, 1))
    centres = rng.uniform(-1, 1, (COUNT, 4)) if "CUBE" in shape else rng.uniform(-1.3, 2.3, (COUNT, 4))
    if "CUBE" in shape:  # put many directions near edges and corners
        centres = np.sign(centres) * abs(centres) ** 0.25
    first, lane = np.arange(COUNT) // 4 * 4, np.arange(COUNT)[:, None] % 4
    place = centres[first] + lane % 2 * gradients[0, first] + lane // 2 * gradients[1, first]
    scale = 1 if is_normalized else 8
    operands = rng.uniform(-2, 4, (COUNT, 8))
    operands[:, :count] = place[:, :count] * scale
    if reference is not None:
        operands[:, reference + (reference == 4 and opcode in ("TXB2", "TXL2"))] = rng.uniform(
            -0.2, 1.2, COUNT
        )
    if opcode == "TXP":
        operands[:, :3] *= operands[:, 3:4]
    first, second = np.split(operands.astype("f4"), 2, axis=1)
    if opcode == "TXD":
        return [first, *(gradients * scale).astype("f4")]
    if opcode == "TG4" and reference is None:
        return [first, rng.integers(4, size=(COUNT, 4))]
    return [first, second] if opcode in ("TEX2", "TXB2", "TXL2", "TG4") else [first]


def expected_result(texture, state, opcode, shape, sources, lane, *, swizzle, offsets, has_quads):
    count, layer, reference = SHAPES[shape]
    first, second = sources[0].astype("f8"), sources[-1][lane]
    if opcode == "TXP":
        first[:, :3] /= first[:, 3:]
    quad = first[lane // 4 * 4 :, :count]
    gradients = [g[lane, :count] for g in sources[1:]] if opcode == "TXD" else quad[1:3] - quad[0]
    coordinates, details = first[lane, :count], {}
    if "CUBE" in shape:
        details["face"] = face = sampling.face_of(coordinates)
        gradients = [sampling.face_gradient(face, coordinates, change.astype("f8")) for change in gradients]
        coordinates = sampling.on_face(face, coordinates)
    if layer is not None:
        details["layer"] = int(np.clip(np.floor(first[lane, layer] + 0.5), 0, 2)) * (
            6 if "CUBE" in shape else 1
        )
    if reference is not None:
        depth = first[lane, reference] if reference < 4 else second[int(opcode in ("TXB2", "TXL2"))]
        details["reference"] = depth if "FLOAT" in texture.name else np.clip(depth, 0, 1)
    offset = np.zeros(3) if offsets is None else offsets[lane]
    border, normalized = border_of(texture.name, state), is_normalized(shape, state)
    lookup = sampling.Lookup(texture.images, state, border, normalized=normalized, offset=offset, **details)

    def swizzled(rgba):
        return np.append(rgba, [0, 1])[list(swizzle)]

    if opcode == "TG4":
        corners, component = lookup.footprint(coordinates, 0, is_linear=True), 0 if reference else second[0]
        return [swizzled(corners[corner][0])[component] for corner in (1, 3, 2, 0)]

    extra = second[0] if opcode.endswith("2") else first[lane, 3]
    lod, taps = extra if opcode.startswith("TXL") else 0, [0]
    if opcode == "TXD" or (has_quads and not opcode.startswith(("TXL", "TEX_LZ"))):
        lod, taps = lookup.detail(gradients)
    lod += state.lod_bias + (extra if opcode.startswith("TXB") else 0)
    if opcode == "LODQ":
        return [sum(level * share for level, share in lookup.levels(lookup.clamped(lod))), lod, 0, 0]
    return swizzled(np.mean([lookup.sample(coordinates + tap, lod) for tap in taps], axis=0))


def is_normalized(shape, state):
    return "CUBE" in shape or (state.normalized_coords and "RECT" not in shape)


def check(texture, state, opcode, shape, rng, target):
    sources = some_sources(opcode, shape, is_normalized(shape, state), rng)
    options = {
        "swizzle": IDENTITY if rng.random() < 0.7 else tuple(map(Swizzle, rng.integers(6, size=4))),
        "offsets": rng.integers(-32, 32, (COUNT, 3)) // 4
        if "CUBE" not in shape and rng.random() < 0.3
        else None,
        "has_quads": rng.random() < 0.9,
    }
    bits = texture.run(opcode, shape, sources, state, target=target, **options)
    got = formats.from_registers("R32_FLOAT" if opcode == "LODQ" else texture.name, bits)
    expected = [
        expected_result(texture, state, opcode, shape, sources, lane, **options) for lane in range(COUNT)
    ]
    assert_allclose(
        got, expected, rtol=0, atol=5e-4, err_msg=f"{texture.name}, {state}, {options['swizzle']}"
    )


CASES = [(opcode, shape) for shape in SHAPES for opcode in opcodes_for(shape)]
CASES += [("TEX", shape) for shape in ("2D", "2D", "2D", "3D", "CUBE", "SHADOW2D")] * 12


@pytest.mark.parametrize(("seed", "opcode", "shape"), [(seed, *case) for seed, case in enumerate(CASES)])
def test_random_state(seed, opcode, shape):
    rng = np.random.default_rng(seed)
    texture = some_texture(shape, rng)
    check(texture, some_state(texture.name, rng), opcode, shape, rng, target_for(seed))


@pytest.mark.parametrize("name", ["R8_UNORM", "B5G6R5_UNORM", "R8G8B8A8_UNORM", "R16G16B16A16_FLOAT"])
@pytest.mark.parametrize("wrap", range(8))
def test_bilinear_with_every_wrap_mode(wrap, name):
    rng = np.random.default_rng(wrap)
    state = SamplerState(wrap, wrap, min_img_filter=1, mag_img_filter=1, border_color=(0.1, 0.9, 0.4, 0.6))
    check(RandomTexture(name, (5, 4, 1), rng), state, "TEX", "2D", rng, target_for(wrap + len(name)))
