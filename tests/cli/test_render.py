from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import swr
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
@pytest.mark.parametrize(
    ("up", "is_upright"), [("0,0,1", True), ("0,0,-1", False), ("Z", True), ("-z", False)]
)
def test_up_turns_the_picture(run, camera, up, is_upright):
    options = f"--size 40x40 --background transparent {camera} --up {up}"
    alpha = picture(run, "pyramid.ply", *options.split())[..., 3]
    assert (alpha[20:].sum() > alpha[:20].sum()) == is_upright


def test_several_files_share_a_picture(run):
    for name, x, color in (("red.obj", 0, "1 0 0"), ("blue.obj", 2, "0 0 1")):
        Path(name).write_text(f"v {x} 0 0 {color}\nv {x + 1} 0 0 {color}\nv {x} 1 0 {color}\nf 1 2 3")
    color = picture(run, "red.obj", "blue.obj", "--size", "60x20", "--view", "front", "--lighting", "none")
    assert [255, 0, 0, 255] in color[12, :30].tolist() and [0, 0, 255, 255] in color[12, 30:].tolist()


def test_a_texture_replaces_the_files_colour(run):
    Path("red.mtl").write_text("newmtl red\nKd 1 0 0")
    Path("sheet.obj").write_text(
        "mtllib red.mtl\nusemtl red\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1"
    )
    Image.new("RGB", (2, 2), (12, 200, 77)).save("green.png")
    options = "--size 20x20 --view front --lighting none --texture green.png"
    assert picture(run, "sheet.obj", *options.split())[14, 6].tolist() == [12, 200, 77, 255]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o out.mp4", "out.mp4: a film needs --turntable N"),
        ("-o out.png --up w", "unknown up axis 'w'; choose from x, -x, y"),
        ("-o out.png --texture none.png", "cannot read the texture none.png"),
    ],
)
def test_a_bad_option_is_named(run, options, message):
    result = run("render", "pyramid.ply", *options.split())
    assert result.status == 2 and message in result.err


BLOCK = """# vtk DataFile Version 3.0
one hexahedron
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 8 float
0 0 0 1 0 0 1 1 0 0 1 0 0 0 1 1 0 1 1 1 1 0 1 1
CELLS 1 9
8 0 1 2 3 4 5 6 7
CELL_TYPES 1
12
POINT_DATA 8
VECTORS u float
0 0 0 0 0 0 0 0 0 0 0 0 1 0 0 1 0 0 1 0 2 1 0 2
"""


@pytest.mark.parametrize(
    ("options", "material", "loading", "settings"),
    [
        ("--scalars u", {"scalars": "u"}, {}, {}),
        (
            "--scalars u --component z --cmap jet --clim -1,1 --bands 4 --above-color pink --label L --axes",
            {"scalars": ("u", 2), "cmap": "jet", "clim": (-1, 1), "bands": 4, "above_color": "pink"},
            {},
            {"label": "L", "axes": True},
        ),
        (
            "--warp u --warp-scale 0.5 --feature-edges --line-width 2 --title T --scale 2",
            {"warp": "u", "warp_scale": 0.5, "edges": "feature", "line_width": 2},
            {},
            {"title": "T", "scale": 2},
        ),
        (
            "--clip 0,0,0.5:0,-1,1 --scalars u --no-colorbar",
            {"scalars": "u"},
            {"clip": ((0, 0, 0.5), (0, -1, 1))},
            {"colorbar": False},
        ),
        ("--slice x --wireframe", {"wireframe": True}, {"slice": "x"}, {}),
    ],
)
def test_options_are_the_arguments_of_the_python_api(run, options, material, loading, settings):
    Path("block.vtk").write_text(BLOCK)
    objects = [each.replace(material=swr.Material(**material)) for each in swr.load("block.vtk", **loading)]
    expected = swr.render(objects, size=(320, 200), **settings).color
    np.testing.assert_array_equal(picture(run, "block.vtk", "--size", "320x200", *options.split()), expected)


def test_an_array_may_be_in_only_one_of_the_files(run):
    Path("block.vtk").write_text(BLOCK)
    options = "--size 80x60 --lighting none --samples 1 --scalars u --cmap Reds --view back"
    colors = picture(run, "block.vtk", "pyramid.ply", *options.split()).reshape(-1, 4).astype(int)
    assert (colors[:, 0] > colors[:, 2] + 50).any()
    assert "choose from 'u'" in run("render", "block.vtk", "pyramid.ply", "-o", "a.png", "--warp", "v").err


def test_a_file_keeps_its_material_but_for_what_is_asked(run):
    Image.new("RGB", (2, 2), (10, 200, 30)).save("green.png")
    Path("leaf.mtl").write_text("newmtl leaf\nKd 1 1 1\nmap_Kd green.png\n")
    Path("leaf.obj").write_text(
        "mtllib leaf.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl leaf\nf 1/1 2/1 3/1\n"
    )
    options = ["leaf.obj", "--size", "20x20", "--view", "front", "--lighting", "none"]
    assert picture(run, *options)[13, 6].tolist() == [10, 200, 30, 255]
    assert picture(run, *options, "--color", "red")[13, 6].tolist() == [255, 0, 0, 255]


def test_masks_ids_and_scaled_depth_are_saved(run):
    saves = "--save mask=m.png --save face_id=f.npy --save depth=d.png --depth-scale 100"
    picture(run, "pyramid.ply", "--size", "33x33", "--eye", "1,1,-5", *saves.split())
    mask = np.array(Image.open("m.png")) > 0
    assert set(np.load("f.npy")[mask]) == {4, 5} and set(np.load("f.npy")[~mask]) == {-1}
    np.testing.assert_array_equal(Image.open("d.png"), 500 * mask)


@pytest.mark.parametrize("camera", ["--view front", "--eye 4,-5,3"])
def test_a_turntable_goes_once_around(run, camera):
    options = f"pyramid.ply --size 48x32 --background transparent --turntable 8 {camera}".split()
    assert run("render", *options, "-o", "t.png").status == run("render", *options, "-o", "t.gif").status == 0
    masks = [np.array(Image.open(f"t_00{number}.png"))[..., 3] > 127 for number in range(8)]
    assert all(
        (masks[number] != masks[number % 2]).sum() <= 2 for number in range(8)
    )  # it has four like sides
    assert (masks[0] != masks[1]).sum() > 10 and Image.open("t.gif").n_frames == 8


@pytest.mark.parametrize("name", public_names(".ply", ".stl", ".obj"))
def test_public_meshes_are_framed_and_lit(run, name):
    color = picture(run, public_mesh(name).path, "--size", "160x120", "--background", "transparent")
    rows, columns = np.nonzero(color[..., 3])
    assert 0 < rows.min() < rows.max() < 119 and 0 < columns.min() < columns.max() < 159
    assert max(np.ptp(rows) / 120, np.ptp(columns) / 160) > 0.75
    assert color[rows, columns, :3].max(axis=1).mean() > 30


def drawn_pixels(run, points, *options):
    np.savetxt("cloud.xyz", points)
    picture(run, "cloud.xyz", "--size", "640x360", "--view", "top", "--save", "mask=mask.npy", *options)
    return np.load("mask.npy").sum()


def test_a_sparse_cloud_gets_large_points_unless_a_size_is_given(run):
    points = np.random.default_rng(0).random((10, 3))
    assert drawn_pixels(run, points) == drawn_pixels(run, points, "--orthographic") == 10 * 5**2
    assert drawn_pixels(run, points, "--point-size", 1) == 10
    assert drawn_pixels(run, points[:1]) == 5**2


def test_points_shrink_to_a_pixel_as_a_cloud_grows_dense(run):
    points = np.random.default_rng(0).random((80_000, 3)) * (1, 1, 0)
    assert drawn_pixels(run, points) == drawn_pixels(run, points, "--point-size", 1)
    assert drawn_pixels(run, points[:10_000]) == drawn_pixels(run, points[:10_000], "--point-size", 3)


@pytest.mark.parametrize(
    ("options", "loading", "look"),
    [
        ("", {"volume": True}, {}),
        (
            "--opacity 20:0,90:0.5 --cmap magma",
            {"volume": True},
            {"opacity": [(20, 0), (90, 0.5)], "cmap": "magma"},
        ),
        ("--no-volume", {}, {}),
        ("--contour values=30,60", {"contour": ("values", [30, 60])}, {}),
        ("--threshold values=,70 --no-volume", {"threshold": ("values", None, 70)}, {}),
        ("--slice y --scalars values", {"slice": "y"}, {"scalars": "values"}),
    ],
)
def test_a_scan_is_a_volume_unless_a_surface_is_asked_for(run, options, loading, look):
    np.save("scan.npy", np.arange(120, dtype=np.uint8).reshape(4, 5, 6))
    assert run("render", "scan.npy", "-o", "a.npy", "--size", "200x150", *options.split()) == (0, "", "")
    wanted = swr.render(swr.load("scan.npy", **loading, material=swr.Material(**look)), size=(200, 150))
    assert np.array_equal(np.load("a.npy"), wanted.color)


@pytest.mark.parametrize(
    ("options", "lens"),
    [
        (["--eye", "4,-3,2", "--target", "0,0,0", "--fov", "30"], {"fov_y": 30}),
        (["--eye", "4,-3,2", "--target", "0,0,0", "--ortho-height", "5"], {"ortho_height": 5}),
        (
            ["--eye", "4,-3,2", "--target", "0,0,0", "--fov", "90", "--orthographic"],
            {"ortho_height": 2 * 29**0.5},
        ),
        (["--camera", '{"eye": [4, -3, 2], "target": [0, 0, 0], "fov_y": 30}'], {"fov_y": 30}),
        (["--camera", "view.json"], {"fov_y": 20}),
    ],
)
def test_a_camera_can_be_given_whole(run, options, lens):
    Path("view.json").write_text('{"eye": [4, -3, 2], "target": [0, 0, 0], "fov_y": 20}', "utf-8-sig")
    assert run("render", "pyramid.ply", "-o", "a.npy", "--size", "99x77", *options) == (0, "", "")
    camera = swr.Camera.look_at((4, -3, 2), (0, 0, 0), **lens)
    assert np.array_equal(np.load("a.npy"), swr.render(swr.load("pyramid.ply"), camera, (99, 77)).color)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("--colorbar pyramid.ply --grid --scale-bar mm", {"grid": True, "scale_bar": "mm"}),
        (
            "--scale-bar pyramid.ply --grid a,b,c --font-size 9",
            {"scale_bar": True, "grid": [*"abc"], "font_size": 9},
        ),
    ],
)
def test_a_flag_may_have_a_word_after_it_or_a_file(run, options, settings):
    assert run("render", "-o", "a.npy", "--size", "400x300", *options.split()) == (0, "", "")
    assert np.array_equal(
        np.load("a.npy"), swr.render(swr.load("pyramid.ply"), size=(400, 300), **settings).color
    )
