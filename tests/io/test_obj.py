import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import swr
from tests.io.samples import MIXED_FACES, PYRAMID, faces, pyramid_obj

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"


def test_faces_of_any_size(load):
    (mesh,) = load("a.obj", pyramid_obj())
    assert_array_equal(mesh.vertices, PYRAMID)
    assert faces(mesh) == MIXED_FACES


@pytest.mark.parametrize(
    "statement",
    [
        "f 1 2 4",
        "f -4 -3 -1\nv 9 9 9",
        "vt 0 0\nf 1/1 2/1 4/1",
        "f 1//7 2//7 4//7",
        "f 1/ 2/ 4//",
        "f 1 \\\n 2\\\r\n4",
        "fo 1 2 4",
        "g left \\\n f \\\r\n v\nf 1 2 4",
        "g left # a comment \\\no C:\\models\\\nf 1 2 4",
        "  f\t1  2 4 # 3",
        "# f 1 2 3\nmtllib a b.mtl\ng f 1 2 3\ns off\nvp 1\nf 1 2 4",
    ],
)
def test_ways_to_write_a_face(load, statement):
    (mesh,) = load("a.obj", SQUARE + statement)
    assert (faces(mesh), mesh.normals) == ([[0, 1, 3]], None)


def test_stripped_normals_may_leave_indices_that_count_back(load):
    (mesh,) = load("a.obj", SQUARE + "f -4/-4/-4 -3/-3/-3 -1/-1/-1")
    assert (faces(mesh), mesh.normals, mesh.uvs) == ([[0, 1, 3]], None, None)


def test_an_index_cannot_count_back_past_the_first_normal(load):
    with pytest.raises(swr.InputError, match="index '1//-2' is out of range"):
        load("a.obj", SQUARE + "vn 0 0 1\nf 1//-2 2//-1 3//-1")


def test_each_corner_keeps_its_own_normal(load):
    (mesh,) = load("a.obj", SQUARE + "vn 1 0 0\nvn 0 1 0\nf 1/5/1 2/5/1 3/5/2\nf 1//-1 3//2 4//1\nf 3 2 1")
    assert mesh.vertices[mesh.faces][..., :2].tolist() == [
        [[0, 0], [1, 0], [1, 1]],
        [[0, 0], [1, 1], [0, 1]],
        [[1, 1], [1, 0], [0, 0]],
    ]
    x, y, z = np.eye(3)
    assert_array_equal(mesh.normals[mesh.faces], [[x, x, y], [y, y, x], [-z, -z, -z]])


@pytest.mark.parametrize("color", ["1 0.2 0", "255 51 0"])
def test_vertex_colours(load, color):
    (mesh,) = load("a.obj", f"v 0 0 0 {color}\nv 1 0 0 0 0 0\nv 0 1 0 1.0\nf 1 2 3")
    assert_allclose(mesh.colors[:2], [[1, 0.2, 0], [0, 0, 0]], rtol=1e-6)
    assert mesh.colors[2].min() > 0.5


def test_faces_lines_and_points_in_one_file(load):
    mesh, lines, points = load("a.obj", SQUARE + "l 1 2 3\np 4 2\nf 1 2 3\nl 4/1 1/1")
    assert faces(mesh) == [[0, 1, 2]]
    assert lines.segments.tolist() == [[0, 1], [1, 2], [3, 0]]
    assert points.vertices.tolist() == [[1, 0, 0], [0, 1, 0]]


def test_vertices_alone_are_a_cloud(load):
    (cloud,) = load("a.obj", "v 1 2 3\nvn 0 1 0")
    assert isinstance(cloud, swr.Points)
    assert cloud.normals.tolist() == [[0, 1, 0]]


def test_y_is_up_even_after_a_change(load):
    mesh = load("a.obj", pyramid_obj())[0].replace(material=swr.Material(color="red"))
    assert_allclose(swr.Camera.fit(mesh, "front")._view[:3, :3], np.eye(3))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("f 1 2 5\nf 1 2 3", "line 5: index '5' is out of range: the file has 4 vertices"),
        ("f 1 2 4294967297", "line 5: index '4294967297' is out of range"),
        ("f 0 1 2", "line 5: index '0' is out of range"),
        ("f 1 2 -5", "line 5: index '-5' is out of range"),
        ("vn 0 0 1\nf 1//1 2//2 3//1", "line 6: index '2//2' is out of range: the file has 1 normals"),
        ("f 1 2 3.5", "line 5: expected an index, but found '3.5'"),
        ("f 1 2", "line 5: this statement has too few vertices"),
        ("v 1 2\n", "line 5: expected a number, but found the end of the line"),
        ("v 1 2", "line 5: .* truncated"),
        ("v 1 2 3x", "line 5: expected a number, but found '3x'"),
        ("\0\nf 1 2 3", "line 5: expected text, but found a zero byte"),
    ],
)
def test_bad_input_is_named(load, statement, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.obj", SQUARE + statement)


def test_each_corner_keeps_its_own_texture_coordinates(load):
    """The middle of a fan has more of them than there are rounds of copying."""
    rim = "".join(f"v {k} 1 0\nvt {k} 0.5\n" for k in range(40))
    (mesh,) = load(
        "a.obj", rim + "v 0 0 0\nvt 7\n" + "".join(f"f 41/{k} {k}/{k} {k + 1}/-1\n" for k in range(1, 40))
    )
    assert mesh.uvs[mesh.faces].tolist() == [[[k, 0.5], [k, 0.5], [7, 0]] for k in range(39)]
    assert mesh._vertex_ids[mesh.faces].tolist() == [[40, k, k + 1] for k in range(39)]


def test_each_material_has_a_mesh_that_remembers_its_faces(load, tmp_path):
    (tmp_path / "maps").mkdir()
    Image.new("RGB", (1, 1), (1, 2, 3)).save(tmp_path / "maps/Old Wood.png")
    (tmp_path / "my things.mtl").write_text(
        "newmtl red paint\nKd 1 0,5 0 # warm\nd 0.25\nnewmtl wood\nKd 0 0 0\nTr 1\n"
        "map_Kd -s 1 1 1 -clamp on maps\\old wood.PNG\nnewmtl unused\nmap_Kd absent.png"
    )
    statements = "f 1 2 3\nusemtl wood\nvt 0 0\nf 2/1 3/1 4/1\nusemtl red paint\nf 1 2 3 4\n"
    statements += "usemtl wood\nf 1 3 4\nusemtl odd\nf 4 2 1"
    plain, red, wood = load("a.obj", "mtllib my things.mtl\n" + SQUARE + statements)
    assert [each._cell_ids.tolist() for each in (plain, red, wood)] == [[0, 4], [2], [1, 3]]
    assert (plain.material, red.material) == (swr.Material(), swr.Material((1, 0.5, 0), opacity=0.25))
    assert (wood.material.texture.tolist(), wood.material.color, wood.material.opacity) == (
        [[[1, 2, 3]]],
        None,
        1,
    )


def test_a_texture_is_drawn_the_right_way_up(load, tmp_path):
    picture = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (9, 9, 9)]], np.uint8)
    Image.fromarray(picture).save(tmp_path / "a.png")
    (tmp_path / "a.mtl").write_text("newmtl a\nmap_Kd a.png")
    (mesh,) = load(
        "a.obj", "mtllib a.mtl\nusemtl a\n" + SQUARE + SQUARE.replace("v", "vt") + "f 1/1 2/2 3/3 4/4"
    )
    unlit = mesh.replace(material=swr.Material(texture=mesh.material.texture, lighting="none"))
    camera = swr.Camera.look_at((0.5, 0.5, 1), (0.5, 0.5, 0), ortho_height=1)
    assert_allclose(swr.Renderer(2, 2).render([unlit], camera).color[..., :3], picture, atol=1)
    (without_coordinates,) = load("a.obj", "mtllib a.mtl\nusemtl a\n" + SQUARE + "f 1 2 3")
    assert without_coordinates.material.texture is None


@pytest.mark.parametrize(
    ("library", "picture", "message"),
    [
        ("absent.mtl", "", "a.obj: it names 'absent.mtl', but there is no such file"),
        ("a.mtl", "a.obj", "a.mtl: a.obj: the picture is damaged, or is none of PNG, JPEG"),
    ],
)
def test_a_material_that_cannot_be_read_only_warns(load, tmp_path, library, picture, message):
    (tmp_path / "a.mtl").write_text(f"newmtl a\nmap_Kd {picture}")
    with pytest.warns(UserWarning, match=message):
        (mesh,) = load("a.obj", f"mtllib {library}\nusemtl a\n{SQUARE}f 1 2 3")
    assert mesh.material == swr.Material()


def test_a_map_scales_and_moves_its_coordinates(load, tmp_path):
    Image.new("RGB", (1, 1)).save(tmp_path / "a-s.png")
    (tmp_path / "a.mtl").write_text("newmtl a\nd -halo 0.5\nmap_Kd -o -0.5 -s 2 3 1 a-s.png")
    (mesh,) = load("a.obj", f"mtllib a.mtl\nusemtl a\n{SQUARE}vt 1 2\nf 1/1 2/1 3/1")
    assert (mesh.uvs[0].tolist(), mesh.material.opacity) == ([1.5, 6], 0.5)


@pytest.mark.parametrize(
    "libraries", ["a.mtl b.mtl", "a.mtl\nmtllib b.mtl", "a.mtl \\\n b.mtl", "a.mtl b.lib"]
)
def test_a_material_comes_from_the_first_library_that_has_it(load, tmp_path, libraries):
    (tmp_path / "a.mtl").write_text("newmtl one\n# a comment \\\nKd 1 \\\n 0 0")
    for name in ("b.mtl", "b.lib"):
        (tmp_path / name).write_text("newmtl one\nKd 0 1 0\nnewmtl two\nKd 0 0 1")
    meshes = load("a.obj", f"mtllib {libraries}\n{SQUARE}usemtl one\nf 1 2 3\nusemtl \\\ntwo\nf 1 3 4")
    assert [mesh.material.color for mesh in meshes] == [(1, 0, 0), (0, 0, 1)]


def test_a_missing_library_does_not_hide_the_next(load, tmp_path):
    (tmp_path / "b.mtl").write_text("newmtl one\nKd 0 1 0")
    with pytest.warns(UserWarning, match="absent"):
        (mesh,) = load("a.obj", f"mtllib absent.mtl b.mtl\n{SQUARE}usemtl one\nf 1 2 3")
    assert mesh.material.color == (0, 1, 0)


def test_colours_that_are_not_rgb(load, tmp_path):
    (tmp_path / "a.mtl").write_text(
        "newmtl red\nKd xyz 0.4124 0.2126 0.0193\nnewmtl curve\nKd spectral a.rfl"
    )
    with pytest.warns(UserWarning, match="spectral curves"):
        red, curve = load("a.obj", f"mtllib a.mtl\n{SQUARE}usemtl red\nf 1 2 3\nusemtl curve\nf 1 3 4")
    assert_allclose(red.material.color, (1, 0, 0), atol=2e-3)
    assert curve.material.color is None
