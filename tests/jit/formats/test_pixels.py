import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr.jit.formats import decode, encode, join_depth_stencil, split_depth_stencil, write_bits
from swr.state.enums import Mask
from swr.state.formats import Format
from tests.jit.columns import TARGETS, map_columns, target_for, to_pixels, to_words
from tests.oracles import blocks
from tests.oracles import formats as oracle

NAMES = [format.name for format in Format if not blocks.is_compressed(format.name)]
DEPTH_STENCIL = [name for name in NAMES if any(field.letter in "ZS" for field in oracle.fields(name))]
# Every format runs on one target, and a format for each kind of channel on all of them.
ONE_OF_EACH_KIND = """R8G8B8A8_UNORM B8G8R8A8_SRGB R16G16_SNORM R32_UNORM R32_SNORM R32G32_USCALED R8_SSCALED
    R16_UINT R8G8_SINT R32_FIXED R16G16B16A16_FLOAT R64G64_FLOAT R11G11B10_FLOAT R9G9B9E5_FLOAT Z24X8_UNORM"""
CASES = [pytest.param(name, target_for(index), id=name) for index, name in enumerate(NAMES)] + [
    pytest.param(name, target, id=f"{name}, {label}")
    for name in ONE_OF_EACH_KIND.split()
    for label, target in TARGETS.items()
]
COUNT = 2048
EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, np.nan, np.inf, -np.inf, 65504, 65520, 1e30, -1e30, 2**-14, 2**-24, 511.8]


def some_pixels(name, rng):
    pixels = rng.integers(0, 256, (COUNT, oracle.size_bytes(name)), "u1")
    pixels[:256] = np.arange(256)[:, None]
    pixels[256:512] = rng.choice([0, 0x7F, 0x80, 0xFF], (256, pixels.shape[1]))
    return pixels


def some_colors(name, rng):
    if oracle.is_integer(name):
        return (
            rng.integers(-(2**31), 2**31, (COUNT, 4), "i4") >> rng.integers(0, 32, (COUNT, 4), "i4")
        ).view("f4")
    colors = rng.uniform(-1.2, 1.2, (COUNT, 4))
    colors[: COUNT // 2] *= 2.0 ** rng.integers(-26, 34, (COUNT // 2, 1))
    colors[:256] = rng.choice(EDGES, (256, 4))
    return colors.astype("f4")


@pytest.mark.parametrize(("name", "target"), CASES)
def test_both_directions_agree_with_numpy(name, target):
    rng, format, size = np.random.default_rng(1), Format[name], oracle.size_bytes(name)
    pixels, colors = some_pixels(name, rng), some_colors(name, rng)

    def convert(vectors):
        decoded = decode(format, vectors[4:])
        return [*decoded, *encode(format, vectors[:4]), *encode(format, decoded)]

    results = map_columns(convert, [*colors.T, *to_words(pixels, rng)], target)
    decoded = oracle.from_registers(name, results[:4].T)
    encoded, round_trip = (to_pixels(words, size) for words in np.split(results[4:], 2))

    expected = oracle.decode(name, pixels)
    is_unit = abs(expected) == 1
    if not oracle.is_integer(name):
        with np.errstate(over="ignore", invalid="ignore"):
            expected = expected.astype("f4").astype("f8")
    is_exact = oracle.is_integer(name) or "FLOAT" in name
    assert_allclose(decoded, expected, rtol=0 if is_exact else 1e-5 if "SRGB" in name else 2e-7)
    assert_array_equal(decoded[is_unit], expected[is_unit])
    assert_array_equal(oracle.decode(name, round_trip), oracle.decode(name, oracle.encode(name, decoded)))

    # A colour within a rounding error of half way between two codes may go to either.
    slack = 0 if is_exact else 1e-5 if "SRGB" in name else 1e-7
    wanted = oracle.from_registers(name, colors.view("u4"))
    below, above = (oracle.decode(name, oracle.encode(name, wanted * (1 + e))) for e in (-slack, slack))
    got = oracle.decode(name, encoded)
    assert_array_equal(got, np.clip(got, np.minimum(below, above), np.maximum(below, above)))
    assert_array_equal(np.isnan(got), np.isnan(below))
    for field in oracle.fields(name):
        if not field.shows:
            assert_array_equal(*(oracle.read_field(field, p) for p in (encoded, oracle.encode(name, wanted))))


@pytest.mark.parametrize("name", ["R8_UNORM", "R8_SRGB", "R16_UNORM", "B5G6R5_UNORM", "Z24X8_UNORM"])
def test_every_code_survives_a_round_trip(name):
    bits = 24 if name == "Z24X8_UNORM" else 8 * oracle.size_bytes(name)
    codes = np.arange(2**bits, dtype="u4")[:: -1 if bits < 24 else -16]
    codes = codes ^ np.arange(len(codes), dtype="u4") % 16 if bits == 24 else codes
    (result,) = map_columns(
        lambda words: encode(Format[name], decode(Format[name], words)), [codes], target_for(2)
    )
    assert_array_equal(result, codes)


@pytest.mark.parametrize(
    ("name", "mask", "bits"),
    [
        ("B8G8R8A8_UNORM", Mask.R | Mask.A, [0xFFFF0000]),
        ("B8G8R8X8_UNORM", Mask.R | Mask.A, [0x00FF0000]),
        ("B8G8R8X8_UNORM", Mask.R | Mask.G | Mask.B, [0xFFFFFFFF]),
        ("B5G6R5_UNORM", Mask.G, [0x07E0]),
        ("A8_UNORM", Mask.R | Mask.G | Mask.B, [0]),
        ("I8_UNORM", Mask.R, [0xFF]),
        ("L16A16_FLOAT", Mask.G | Mask.A, [0xFFFF0000]),
        ("R16G16B16A16_UINT", Mask.G | Mask.B, [0xFFFF0000, 0x0000FFFF]),
        ("R32G32B32A32_FLOAT", Mask.B, [0, 0, 0xFFFFFFFF, 0]),
    ],
)
def test_write_bits(name, mask, bits):
    assert write_bits(Format[name], mask) == bits


@pytest.mark.parametrize("name", DEPTH_STENCIL)
def test_depth_and_stencil_split_and_join(name):
    rng, format = np.random.default_rng(2), Format[name]
    pixels = some_pixels(name, rng)
    fields = sorted((f for f in oracle.fields(name) if f.letter != "X"), key=lambda f: "ZS".index(f.letter))

    def split_and_join(words):
        planes = split_depth_stencil(format, words)
        return [*(plane for plane in planes if plane is not None), *join_depth_stencil(format, *planes)]

    results = map_columns(split_and_join, to_words(pixels, rng), target_for(len(name)))
    joined = to_pixels(results[len(fields) :], pixels.shape[1])
    for field, plane in zip(fields, results):
        assert_array_equal(plane, oracle.read_field(field, pixels))
        assert_array_equal(plane, oracle.read_field(field, joined))
