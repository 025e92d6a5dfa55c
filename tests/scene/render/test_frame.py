import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import swr
from swr.scene.render.frame import OUTPUTS
from tests.scene.models import ABOVE, square

CAMERA = swr.Camera.look_at((1, 1, 1), (0, 0, 0))
COLOR = np.arange(24, dtype=np.uint8).reshape(2, 3, 4)
DEPTH = np.array([[1, 2, 3], [4, 5, np.inf]], np.float32)


def test_each_output_can_be_saved(tmp_path):
    frame = swr.Frame(camera=CAMERA, color=COLOR, depth=DEPTH)
    frame.save(tmp_path / "color.png")
    frame.save(str(tmp_path / "depth.npy"), "depth")
    assert_array_equal(Image.open(tmp_path / "color.png"), COLOR)
    assert_array_equal(np.load(tmp_path / "depth.npy"), DEPTH)


def test_a_frames_only_output_need_not_be_named(tmp_path):
    swr.Frame(CAMERA, depth=DEPTH).save(tmp_path / "depth.npy")
    assert_array_equal(np.load(tmp_path / "depth.npy"), DEPTH)


def test_an_output_that_was_not_rendered_says_how_to_get_it(tmp_path):
    frame = swr.Frame(camera=CAMERA, color=COLOR, depth=None)
    assert not hasattr(frame, "depth")
    with pytest.raises(swr.InputError, match=r"no depth: render it with outputs=\('color', 'depth'\)"):
        frame.save(tmp_path / "depth.npy", "depth")
    with pytest.raises(swr.InputError, match="unknown output 'smell'; choose from color, depth"):
        frame.save(tmp_path / "smell.npy", "smell")
    assert not any(tmp_path.iterdir())


def test_depth_and_its_mask_go_into_pngs(tmp_path):
    frame = swr.Frame(CAMERA, depth=DEPTH)
    frame.save(tmp_path / "depth.png", "depth", depth_scale=5000)
    frame.save(tmp_path / "mask.png", "mask")
    assert_array_equal(Image.open(tmp_path / "depth.png"), [[5000, 10000, 15000], [20000, 25000, 0]])
    assert_array_equal(Image.open(tmp_path / "mask.png").convert("L"), [[255, 255, 255], [255, 255, 0]])


def test_jupyter_is_given_the_picture():
    assert_array_equal(Image.open(io.BytesIO(swr.Frame(CAMERA, color=COLOR)._repr_png_())), COLOR)


@pytest.mark.parametrize("output", OUTPUTS[1:])
def test_jupyter_is_given_a_picture_of_any_other_output(output):
    renderer = swr.Renderer(8, 8)
    shown, empty = (
        np.asarray(Image.open(io.BytesIO(renderer.render(each, ABOVE, output)._repr_png_())).convert("RGBA"))
        for each in (square(), [])
    )
    assert_array_equal(shown[..., 3], np.pad(np.full((2, 2), 255), 3))
    assert not empty[..., 3].any()


def test_a_figure_is_framed_and_antialiased_on_white():
    black = swr.Material(color="black", lighting="none")
    square = swr.Mesh([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [[0, 1, 2, 3]], material=black)
    color = swr.render(square, size=(64, 48)).color
    assert color.shape == (48, 64, 4)
    assert (color[[0, -1]] == 255).all() and (color[:, [0, -1]] == 255).all()
    assert color[24, 32].tolist() == [0, 0, 0, 255]
    assert len(np.unique(color[..., 0])) > 2
