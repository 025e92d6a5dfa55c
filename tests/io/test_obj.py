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
    statements += "usemtl wood\nf 1 3 4\nusemtl odd\nf 1 2 4"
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


@pytest.fixture
def material_of(load, tmp_path):
    def read(statements, header="", **pictures):
        for name, pixels in pictures.items():
            Image.fromarray(np.uint8(pixels)).save(tmp_path / name, "PNG")
        (tmp_path / "a.mtl").write_text(f"{header}\nnewmtl a\n{statements}")
        return load("a.obj", f"mtllib a.mtl\nusemtl a\n{SQUARE}vt 0 0\nf 1/1 2/1 3/1")[0].material

    return read


@pytest.mark.parametrize(
    ("header", "diffuse", "color"),
    [
        ("", "1 0.5 0", (1, 0.5, 0)),
        ("", "0.25", (0.25, 0.25, 0.25)),
        *[("", grey, None) for grey in ("0 0 0", "0.5880", "0.640000", "0.752941", "0.8 0.8 0.8")],
        ("# Exported from SketchUp, (c) 2000-2012", "0.7 0.4 0.2", None),
    ],
)
def test_kd_multiplies_a_texture_unless_it_is_an_exporters_own(material_of, header, diffuse, color):
    assert material_of(f"Kd {diffuse}\nmap_Kd a", header, a=[[9]]).color == color


@pytest.mark.parametrize(
    ("statements", "texels"),
    [
        ("map_Kd rgb\nmap_d grey", [(1, 2, 3, 50), (1, 2, 3, 200)]),
        ("map_Kd rgba\nmap_d rgba\nd 0", [(4, 5, 6, 7)]),
        ("map_Kd rgb\nmap_d -imfchan g rgba", [(1, 2, 3, 5)]),
        ("map_d grey", [(255, 255, 255, 50), (255, 255, 255, 200)]),
        ("map_Kd -mm 0.2 2 rgb", [(53, 55, 57)]),
        ("Kd 0 0 0\nmap_Ke rgb", [(1, 2, 3)]),
    ],
)
def test_maps_make_one_texture(material_of, statements, texels):
    material = material_of(statements, rgb=[[(1, 2, 3)]], rgba=[[(4, 5, 6, 7)]], grey=[[50, 200]])
    assert_array_equal(material.texture, [texels])
    assert material.opacity == 1


def test_a_map_may_be_clamped(material_of):
    assert material_of("map_Kd -clamp on a", a=[[9]]).texture_wrap == "clamp"
    assert material_of("map_Kd -clamp off a").texture_wrap is None


def test_what_only_glows_is_not_black(material_of):
    assert material_of("Kd 0 0 0\nKe 1 0 0") == swr.Material("red", lighting="none")


ROOF = "v 0 0 1\nv 0 1 1\nv 1 0 0\nv -1 0 0\n"  # two faces that meet at a right angle
RIGHT, LEFT, RIDGE = np.array([1, 0, 1]) / 2**0.5, np.array([-1, 0, 1]) / 2**0.5, (0, 0, 1)


@pytest.mark.parametrize(
    ("statements", "at_the_ridge"),
    [
        ("s 1\nf 1 3 2\nf 1 2 4", [RIDGE, RIDGE]),
        ("s on\nf 1 3 2\ns 2\ns 1\nf 1 2 4", [RIDGE, RIDGE]),
        ("s 1\nf 1 3 2\ns 2\nf 1 2 4", [RIGHT, LEFT]),
        ("s 1\nf 1 3 2\ns off\nf 1 2 4", [RIGHT, LEFT]),
        ("vn 0 1 0\ns 1\nf 1//1 3//1 2//1\nf 1 2 4", [(0, 1, 0), RIDGE]),
        ("vn 0 1 0\nf 1 3 2\nf 1 2 4\nf 1//1 3//1 4//1", [RIGHT, LEFT, (0, 1, 0)]),
        ("s 1\nf 1 3 2\nf 1 2 3", [RIGHT, -RIGHT]),
    ],
)
def test_smoothing_groups_give_normals_to_corners_without(load, statements, at_the_ridge):
    (mesh,) = load("a.obj", ROOF + statements)
    assert_allclose(mesh.normals[mesh.faces[:, 0]], at_the_ridge, atol=1e-6)


@pytest.mark.parametrize("statement", ["f 1 2", "f 3", "s 1\nf 1 2", "vt 0 0\nf 1/1 2/1"])
def test_a_face_with_too_few_corners_keeps_its_number_and_shows_nothing(load, statement):
    (mesh,) = load("a.obj", f"{SQUARE}f\n{statement}\nf 1 2 3 4\n")
    camera = swr.Camera.look_at((0.5, 0.5, 1), (0.5, 0.5, 0), ortho_height=1)
    assert mesh.triangle_count == 2
    assert swr.Renderer(1, 1).render([mesh], camera, outputs=["face_id"]).face_id.item() == 1


def test_faces_that_all_have_two_corners_are_lines(load):
    (lines,) = load("a.obj", SQUARE + "f 1 2\nl 3\nf 2 4\n")
    assert lines.segments.tolist() == [[0, 1], [1, 3]]


@pytest.mark.parametrize("statement", ["curv 0 1 1 2 3 4", "surf 0 1 0 1 1 2 3 4", "call b.obj"])
def test_what_cannot_be_drawn_is_reported(load, statement):
    with pytest.raises(swr.InputError, match="line 5: swr reads polygons, but not"):
        load("a.obj", SQUARE + statement)
    with pytest.warns(UserWarning, match="line 5: swr reads polygons, but not"):
        assert len(load("a.obj", f"{SQUARE}{statement}\nf 1 2 3")) == 1


@pytest.mark.parametrize(("side", "color", "face"), [(1, [255, 0, 0], 1), (-1, [0, 0, 255], 0)])
def test_of_two_coincident_faces_the_one_that_faces_the_eye_shows(load, tmp_path, side, color, face):
    (tmp_path / "a.mtl").write_text("newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1")
    objects = load("a.obj", f"mtllib a.mtl\n{SQUARE * 2}usemtl blue\nf 8 7 6 5\nusemtl red\nf 1 2 3 4")
    camera = swr.Camera.look_at((0.5, 0.5, side), (0.5, 0.5, 0), ortho_height=1)
    unlit = swr.Material(lighting="none")
    frame = swr.render(objects, camera, size=(4, 4), material=unlit, outputs=["color", "face_id"])
    assert (frame.color[1:3, 1:3, :3] == color).all() and (frame.face_id == face).all()
