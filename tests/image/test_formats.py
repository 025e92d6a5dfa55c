import errno
import io
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, TiffImagePlugin

import swr
from swr.image import check_destination, encode_png, write_image
from swr.image.atomic import replacing
from tests.shared_files import require_module
from tests.systems import link

COLOR = np.random.default_rng(0).integers(0, 256, (5, 7, 4), np.uint8)
DEPTH = np.array([[1e-6, 2.5], [1e6, np.inf]], np.float32)
IDS = np.array([[-1, 0, 70000], [2**31 - 1, 2**24 + 1, 5]], np.int32)
VECTORS = np.random.default_rng(1).normal(size=(3, 5, 3)).astype(np.float32)
BUFFERS = {
    "depth": DEPTH,
    "object_id": IDS,
    "face_id": IDS.T,
    "normal": VECTORS,
    "vertex_ids": np.stack([IDS, IDS[::-1], IDS // 2], axis=-1),
    "barycentric": VECTORS[::-1],
}


def read(path):
    return np.load(path) if path.suffix == ".npy" else np.array(Image.open(path))


@pytest.mark.parametrize("name", ["a.png", "a.PNG", "a.tif", "a.tiff", "a.npy"])
def test_colour_is_kept_exactly(tmp_path, name):
    write_image(tmp_path / name, COLOR[::-1])
    assert_array_equal(read(tmp_path / name), COLOR[::-1])
    assert [path.name for path in tmp_path.iterdir()] == [name]


def read_exr(path, names):
    channels = require_module("OpenEXR").File(str(path), separate_channels=True).channels()
    assert set(channels) == set(names)
    return np.stack([channels[name].pixels for name in names], axis=-1).squeeze()


@pytest.mark.parametrize("name", ["a.tif", "a.npy"])
@pytest.mark.parametrize("output", ["depth", "object_id", "face_id"])
def test_one_channel_is_kept_exactly(tmp_path, name, output):
    write_image(tmp_path / name, BUFFERS[output], output)
    assert_array_equal(read(tmp_path / name), BUFFERS[output], strict=True)


@pytest.mark.parametrize("output", ["normal", "vertex_ids", "barycentric"])
def test_three_channels_are_kept_exactly_in_tiff(tmp_path, output):
    write_image(tmp_path / "a.tif", BUFFERS[output], output)
    with (tmp_path / "a.tif").open("rb") as file:  # Pillow reads the tags of such a file, but not its pixels
        tags = TiffImagePlugin.ImageFileDirectory_v2(file.read(8))
        file.seek(tags.next)
        tags.load(file)
    named = tags.named()
    assert named["BitsPerSample"] == (32, 32, 32)
    assert [named[name] for name in ("XResolution", "YResolution", "ResolutionUnit")] == [1, 1, 1]
    dtype = {(2, 2, 2): "<i4", (3, 3, 3): "<f4"}[named["SampleFormat"]]
    stored = np.fromfile(
        tmp_path / "a.tif", dtype, named["StripByteCounts"][0] // 4, offset=named["StripOffsets"][0]
    )
    assert_array_equal(
        stored.reshape(named["ImageLength"], named["ImageWidth"], 3), BUFFERS[output], strict=True
    )


@pytest.mark.parametrize("output", BUFFERS)
def test_buffers_are_kept_exactly_in_exr(tmp_path, output):
    require_module("OpenEXR")
    buffer = BUFFERS[output]
    write_image(tmp_path / "a.exr", buffer, output)
    names = "Z" if output == "depth" else "RGB" if buffer.ndim == 3 else "Y"
    assert_array_equal(read_exr(tmp_path / "a.exr", names).view(buffer.dtype), buffer)


def test_exr_colour_is_linear_and_premultiplied(tmp_path):
    require_module("OpenEXR")
    write_image(tmp_path / "a.exr", np.array([[(255, 188, 0, 255), (255, 0, 0, 51)]], np.uint8))
    assert_allclose(read_exr(tmp_path / "a.exr", "RGBA"), [(1, 0.5029, 0, 1), (0.2, 0, 0, 0.2)], atol=1e-4)


def test_a_missing_extra_is_named_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(swr.InputError, match=r"a\.exr: EXR needs OpenEXR: pip install OpenEXR"):
        check_destination(tmp_path / "a.exr")


@pytest.mark.parametrize(("name", "drawn"), [("a.png", 255), ("a.tif", 255), ("a.npy", True)])
def test_a_mask(tmp_path, name, drawn):
    write_image(tmp_path / name, np.array([[True, False, True]]), "mask")
    assert read(tmp_path / name).tolist() == [[drawn, 0, drawn]]


@pytest.mark.parametrize(("scale", "counts"), [(None, [1, 2500, 13107, 0]), (5000, [5, 12500, 65535, 0])])
def test_depth_in_16_bits_states_its_scale(tmp_path, scale, counts):
    depth = np.array([[0.001, 2.5, 13.107, np.inf]], np.float32)
    write_image(tmp_path / "a.png", depth, "depth", depth_scale=scale)
    assert read(tmp_path / "a.png").tolist() == [counts]
    assert float(Image.open(tmp_path / "a.png").info["depth_scale"]) == (scale or 1000)


@pytest.mark.parametrize(
    ("depths", "scale", "message"),
    [
        ([1, 66], None, "a.png: depths from 1 to 66 do not fit 16 bits .* use a depth_scale of 100$"),
        ([1e-6, 2e-6], None, "use a depth_scale of 1e.10"),
        ([1e-6, 1e6], 1, "use .tif, .exr or .npy"),
        ([-1, 1], 1, "use .tif, .exr or .npy"),
        ([1, 2], 0, "depth_scale must be a finite number above 0"),
    ],
)
def test_depth_that_does_not_fit_is_refused(tmp_path, depths, scale, message):
    with pytest.raises(swr.InputError, match=message):
        write_image(tmp_path / "a.png", np.array([depths], np.float32), "depth", depth_scale=scale)
    assert not list(tmp_path.iterdir())


def test_a_png_of_many_strips():
    color = np.random.default_rng(2).integers(0, 256, (300, 701, 4), np.uint8)
    assert_array_equal(Image.open(io.BytesIO(encode_png(color))), color)
    assert encode_png(np.asfortranarray(color)) == encode_png(color)


def test_jpeg_is_laid_on_white(tmp_path):
    write_image(tmp_path / "a.jpg", np.full((8, 8, 4), (255, 0, 0, 128), np.uint8))
    assert_allclose(read(tmp_path / "a.jpg")[4, 4], (255, 127, 127), atol=2)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bmp", "color", "must be one of .png, .jpg"),
        ("a.jpg", "depth", ".jpg would lose data; .* must be one of .tif, .tiff, .npy"),
        ("a.png", "face_id", ".png would lose data"),
        ("missing/a.png", "color", "there is no folder"),
        ("folder.png", "color", "it is a folder"),
        ("a" * 300 + ".png", "color", "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_destination_is_found_early_or_late(tmp_path, name, content, message):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(swr.InputError, match=message):
        check_destination(tmp_path / name, content)
    with pytest.raises(swr.InputError, match=message):
        write_image(tmp_path / name, COLOR, content)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.png"]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), swr.Error), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_midway_leaves_the_old_file(tmp_path, failure, raised):
    path = tmp_path / "a.png"
    path.write_bytes(b"old")
    with pytest.raises(raised) as caught, replacing(path) as file:
        file.write(b"half")
        raise failure
    assert caught.type is raised
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_a_link_is_written_through(tmp_path):
    link(tmp_path / "link.png", "real.png")
    write_image(tmp_path / "link.png", COLOR)
    assert_array_equal(read(tmp_path / "real.png"), COLOR)
