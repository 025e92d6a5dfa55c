import errno

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import swr
from swr.image import check_destination, write_image
from swr.image.atomic import replacing

COLOR = np.random.default_rng(0).integers(0, 256, (5, 7, 4), np.uint8)
DEPTH = np.array([[1e-6, 2.5], [1e6, np.inf]], np.float32)


def read(path):
    return np.load(path) if path.suffix == ".npy" else np.array(Image.open(path))


@pytest.mark.parametrize("name", ["a.png", "a.PNG", "a.tif", "a.tiff", "a.npy"])
def test_colour_is_kept_exactly(tmp_path, name):
    write_image(tmp_path / name, COLOR[::-1])
    assert_array_equal(read(tmp_path / name), COLOR[::-1])
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["a.tif", "a.npy"])
def test_depth_is_kept_exactly(tmp_path, name):
    write_image(tmp_path / name, DEPTH, "depth")
    assert_array_equal(read(tmp_path / name), DEPTH, strict=True)


def test_jpeg_is_laid_on_white(tmp_path):
    write_image(tmp_path / "a.jpg", np.full((8, 8, 4), (255, 0, 0, 128), np.uint8))
    assert_allclose(read(tmp_path / "a.jpg")[4, 4], (255, 127, 127), atol=2)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bmp", "color", "must be one of .png, .jpg"),
        ("a.png", "depth", "must be one of .tif, .tiff, .npy"),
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
    (tmp_path / "link.png").symlink_to("real.png")
    write_image(tmp_path / "link.png", COLOR)
    assert_array_equal(read(tmp_path / "real.png"), COLOR)
