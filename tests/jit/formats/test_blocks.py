import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from swr.jit.formats.blocks import decode_block_channels
from swr.jit.formats.pixels import swizzled
from swr.state.formats import Format, layout
from tests.jit.columns import TARGETS, map_columns
from tests.oracles import blocks as oracle

NAMES = [format.name for format in Format if oracle.is_compressed(format.name)]


def some_blocks(name):
    """Random blocks, and then blocks whose endpoints are often equal or extreme."""
    rng, shape = np.random.default_rng(3), (96, oracle.size_bytes(name))
    edgy = np.where(
        np.arange(shape[1]) % 8 < 4, rng.choice([0, 0x80, 0x81, 0xFF], shape), rng.integers(0, 256, shape)
    )
    return np.vstack([rng.integers(0, 256, shape), edgy]).astype("u1")


def decoded(name, blocks, target):
    row = layout(Format[name])
    texels = np.tile(np.arange(16, dtype="u4"), len(blocks))
    words = np.repeat(blocks.view("u4"), 16, axis=0).T

    def body(vectors):
        return swizzled(row, row.swizzle, decode_block_channels(row, vectors[1:], vectors[0]))

    return map_columns(body, [texels, *words], target).view("f4").T


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
@pytest.mark.parametrize("name", NAMES)
def test_texels_agree_with_the_scalar_decoder(name, target):
    blocks = some_blocks(name)
    expected = np.vstack([oracle.decode(name, block) for block in blocks])
    assert_allclose(decoded(name, blocks, target), expected, atol=5e-6)


@pytest.mark.parametrize(
    ("name", "number", "mode", "components", "levels_off"),
    [
        ("DXT1_RGBA", 1, "RGBA", 4, 0),
        ("DXT3_RGBA", 2, "RGBA", 4, 0),
        ("DXT5_RGBA", 3, "RGBA", 4, 0),
        ("RGTC1_UNORM", 4, "L", 1, 6 / 7),  # Pillow truncates to bytes
        ("RGTC2_UNORM", 5, "RGB", 2, 6 / 7),
    ],
)
def test_texels_agree_with_pillow(name, number, mode, components, levels_off):
    blocks = some_blocks(name)
    column = Image.frombytes(mode, (4, 4 * len(blocks)), blocks.tobytes(), "bcn", (number, f"BC{number}"))
    expected = np.asarray(column).reshape(16 * len(blocks), -1)[:, :components]
    texels = decoded(name, blocks, TARGETS["8 lanes"])
    assert_allclose(texels[:, :components] * 255, expected, atol=levels_off + 1e-3)
