from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.shared_files import public_mesh, public_names


def picture(run, *args):
    result = run("render", *args, "-o", "out.png")
    assert result.status == 0, result.err
    return np.array(Image.open("out.png"))


def test_the_default_is_a_figure(run):
    color = picture(run, "pyramid.ply")
    assert color.shape == (720, 1280, 4)
    assert color[0, 0].tolist() == [255] * 4 and color[360, 640].tolist() != [255] * 4


def test_colours_are_exact_without_light_or_antialiasing(run):
    options = "--size 40x30 --samples 1 --color #0cc84d --lighting none --background 0,0,1"
    color = picture(run, "pyramid.ply", *options.split())
    assert np.unique(color.reshape(-1, 4), axis=0).tolist() == [[0, 0, 255, 255], [12, 200, 77, 255]]


def test_depth_is_the_distance_from_the_eye(run):
    picture(run, "pyramid.ply", "--size", "33x33", "--eye", "1,1,-5", "--save", "depth=depth.npy")
    depth = np.load("depth.npy")
    assert (depth[16, 16], depth[0, 0]) == (pytest.approx(5, rel=1e-5), np.inf)


@pytest.mark.parametrize("camera", ["--view front", "--eye 1,-4,0.7 --target 1,1,0.7"])
@pytest.mark.parametrize(("up", "is_upright"), [("0,0,1", True), ("0,0,-1", False)])
def test_up_turns_the_picture(run, camera, up, is_upright):
    options = f"--size 40x40 --background transparent {camera} --up {up}"
    alpha = picture(run, "pyramid.ply", *options.split())[..., 3]
    assert (alpha[20:].sum() > alpha[:20].sum()) == is_upright


def test_several_files_share_a_picture(run):
    for name, x, color in (("red.obj", 0, "1 0 0"), ("blue.obj", 2, "0 0 1")):
        Path(name).write_text(f"v {x} 0 0 {color}\nv {x + 1} 0 0 {color}\nv {x} 1 0 {color}\nf 1 2 3")
    color = picture(run, "red.obj", "blue.obj", "--size", "60x20", "--view", "front", "--lighting", "none")
    assert [255, 0, 0, 255] in color[12, :30].tolist() and [0, 0, 255, 255] in color[12, 30:].tolist()


@pytest.mark.parametrize("name", public_names(".ply", ".stl", ".obj"))
def test_public_meshes_are_framed_and_lit(run, name):
    color = picture(run, public_mesh(name).path, "--size", "160x120", "--background", "transparent")
    rows, columns = np.nonzero(color[..., 3])
    assert 0 < rows.min() < rows.max() < 119 and 0 < columns.min() < columns.max() < 159
    assert max(np.ptp(rows) / 120, np.ptp(columns) / 160) > 0.75
    assert color[rows, columns, :3].max(axis=1).mean() > 30
