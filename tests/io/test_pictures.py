import gzip
import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

TRIANGLE = "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1"
PIXELS = np.uint8([[(10, 20, 30), (200, 100, 0)]])


@pytest.fixture
def texture(load, tmp_path):
    def texture_from(content, name="picture"):
        (tmp_path / "a.mtl").write_text("newmtl a\nmap_Kd picture")
        (tmp_path / name).write_bytes(content)
        return load("a.obj", TRIANGLE)[0].material.texture

    return texture_from


def saved(pixels, kind):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind)
    return file.getvalue()


def png_that_claims(side):
    content, header = saved(PIXELS, "PNG"), struct.pack(">4sIIBB3x", b"IHDR", side, side, 8, 2)
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "GIF", "DDS", "PPM", "TGA"])
def test_a_picture_is_known_by_its_content(texture, kind):
    assert texture(saved(PIXELS, kind)).tolist() == PIXELS.tolist()


def test_a_gzipped_picture_of_16_bits(texture):
    content = gzip.compress(saved(np.uint16([[0x1234, 0xFFFF]]), "PNG"))
    assert texture(content, "picture.gz").tolist() == [[[0x12] * 3, [0xFF] * 3]]


def test_a_grey_map_of_16_bits_is_scaled_not_clipped(texture):
    assert texture(b"P5 2 1 65535\n\x12\x34\x80\x00").tolist() == [[[0x12] * 3, [0x80] * 3]]


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (png_that_claims(13_000), "expands to over"),
        (png_that_claims(100_000), "more pixels than Pillow allows"),
        (png_that_claims(100), "truncated"),
        (saved(PIXELS, "EPS"), "is none of PNG"),
    ],
    ids=["large", "huge", "cut short", "PostScript"],
)
def test_a_model_is_drawn_without_a_picture_that_is_refused(texture, content, message):
    with pytest.warns(UserWarning, match=f"a.mtl: picture: .*{message}"):
        assert texture(content) is None
