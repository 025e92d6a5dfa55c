import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import swr
from tests.io.samples import ENCODINGS, INDICES, MIXED_FACES, PYRAMID, SIDES, XYZ, faces, ply, pyramid_ply

every_encoding = pytest.mark.parametrize("encoding", ENCODINGS)
NORMALS = ["float nx", "float ny", "float nz"]


@every_encoding
@pytest.mark.parametrize("expected", [SIDES, MIXED_FACES, MIXED_FACES[1:2], [[], [0, 1], [0, 1, 2]]])
def test_faces_of_any_size(load, encoding, expected):
    (mesh,) = load("a.ply", pyramid_ply(encoding, expected))
    assert_array_equal(mesh.vertices, PYRAMID)
    assert faces(mesh) == expected
    assert mesh.triangle_count == sum(max(len(face) - 2, 0) for face in expected)


@every_encoding
def test_properties_around_ragged_lists_and_elements_in_any_order(load, encoding):
    properties = ["char kind", "list ushort uint vertex_index", "list uchar float texcoord", "double area"]
    rows = [(-k, face, [0.5] * (k % 3), k / 4) for k, face in enumerate(MIXED_FACES)]
    notes = (["list int uchar text"], [[[1, 2, 3]], [[]]])
    (mesh,) = load("a.ply", ply(encoding, note=notes, face=(properties, rows), vertex=(XYZ, PYRAMID)))
    assert_array_equal(mesh.vertices, PYRAMID)
    assert faces(mesh) == MIXED_FACES
    data = {name: values.tolist() for name, values in mesh.cell_data.items()}
    assert data == {"kind": [0, -1, -2, -3, -4], "area": [0, 0.25, 0.5, 0.75, 1]}


@every_encoding
@pytest.mark.parametrize(
    ("kind", "prefix", "stored", "expected"),
    [
        ("uchar", "", (255, 51, 0), (255, 51, 0)),
        ("uchar", "diffuse_", (255, 51, 0), (255, 51, 0)),
        ("float", "", (1, 0.2, 0), (1, 0.2, 0)),
        ("float", "", (255, 51, 0), (1, 0.2, 0)),
        ("ushort", "", (65535, 13107, 0), (1, 0.2, 0)),
    ],
)
def test_a_cloud_with_colours_normals_and_data(load, encoding, kind, prefix, stored, expected):
    colors = [f"{kind} {prefix}{channel}" for channel in ("red", "green", "blue")]
    vertex = (["float confidence", *XYZ, *colors, *NORMALS], [(0.5, 1, 2, 3, *stored, 0, 1, 0)])
    (cloud,) = load("a.ply", ply(encoding, vertex=vertex, face=([INDICES], [])))
    assert isinstance(cloud, swr.Points)
    assert (cloud.vertices.tolist(), cloud.normals.tolist()) == ([[1, 2, 3]], [[0, 1, 0]])
    assert_allclose(cloud.colors, [expected], rtol=1e-6)
    assert {name: values.tolist() for name, values in cloud.point_data.items()} == {"confidence": [0.5]}


def test_face_colours_are_cell_data(load):
    face = ([INDICES, "uchar red", "uchar green", "uchar blue", "uchar alpha"], [([0, 1, 2], 9, 8, 7, 6)])
    (mesh,) = load("a.ply", ply("ascii", vertex=(XYZ, PYRAMID), face=face))
    assert mesh.cell_data["color"].tolist() == mesh._cell_colors.given.tolist() == [[9, 8, 7, 6]]


@pytest.mark.parametrize(("last_red", "are_drawn"), [(255, True), (254, False)])
def test_face_colours_are_drawn_where_vertex_colours_are_a_filler(load, last_red, are_drawn):
    rgb = ["uchar red", "uchar green", "uchar blue"]
    vertex = (XYZ + rgb, [(*point, red, 255, 255) for point, red in zip(PYRAMID, (255, 255, last_red))])
    (mesh,) = load("a.ply", ply("ascii", vertex=vertex, face=([INDICES, *rgb], [([0, 1, 2], 9, 8, 7)])))
    assert bool(mesh._cell_colors) == are_drawn


@pytest.mark.parametrize("names", [("s", "t"), ("u", "v"), ("texture_u", "texture_v")])
def test_texture_coordinates_of_vertices(load, names):
    (cloud,) = load("a.ply", ply("ascii", vertex=(XYZ + [f"float {n}" for n in names], [(1, 2, 3, 0.25, 1)])))
    assert cloud.uvs.tolist() == [[0.25, 1]]


@every_encoding
def test_texture_coordinates_of_corners_and_several_textures(load, tmp_path, encoding):
    for name, grey in (("one a.png", 10), ("two.png", 20)):
        Image.new("L", (1, 1), grey).save(tmp_path / name)
    rows = [([0, 1, 2], [0, 0, 1, 0, 1, 1], 1), ([0, 2, 3], [0.5, 0.5, 1, 1, 0, 1], 0), ([0, 1, 4], [], 1)]
    face = ([INDICES, "list uchar float texcoord", "int texnumber"], rows)
    comments = b"comment TextureFile one a.png\ncomment TextureFile two.png"
    one, two = load(
        "a.ply", ply(encoding, vertex=(XYZ, PYRAMID), face=face).replace(b"comment a sample", comments)
    )
    assert [each.material.texture[0, 0, 0] for each in (one, two)] == [10, 20]
    assert one.uvs[one.faces].ravel().tolist() == rows[1][1]
    assert two.uvs[two.faces].ravel().tolist() == rows[0][1] + [0] * 6
    assert two._vertex_ids[two.faces].tolist() == [[0, 1, 2], [0, 1, 4]]


@every_encoding
def test_strips_restart_and_keep_their_winding(load, encoding):
    strips = (["list int int vertex_indices"], [[[0, 1, 3, 2, -1, 4, 0, 1, -1]], [[2, 3, 4]]])
    (mesh,) = load("a.ply", ply(encoding, vertex=(XYZ, PYRAMID), tristrips=strips))
    assert faces(mesh) == [[0, 1, 3], [3, 1, 2], [4, 0, 1], [2, 3, 4]]


def test_edges_are_lines(load):
    (lines,) = load(
        "a.ply", ply("ascii", vertex=(XYZ, PYRAMID), edge=(["int vertex1", "int vertex2"], [(0, 4)]))
    )
    assert lines.segments.tolist() == [[0, 4]]


@every_encoding
def test_map_coordinates_keep_their_precision(load, encoding):
    points = [[665171.37498, 5648340.49947, 233.5141], [665187.870931, 5648381.89914, 245.9033]]
    (cloud,) = load("a.ply", ply(encoding, vertex=(["double x", "double y", "double z"], points)))
    assert cloud.vertices.tolist() == points


def test_useless_normals_are_rebuilt_or_dropped(load):
    def normals_read(*normals):
        rows = [(*vertex, *normal) for vertex, normal in zip(PYRAMID, normals)]
        face = ([INDICES], [[[2, 1, 0]]])
        return load("a.ply", ply("ascii", vertex=(XYZ + NORMALS, rows), face=face))[0].normals

    assert normals_read((1, 0, 0), (0, 0, 0), (np.nan, 0, 0)).tolist() == [[1, 0, 0], [0, 0, -1], [0, 0, -1]]
    assert normals_read(*[(0, 0, 0)] * 3) is None


def test_binary_data_may_begin_with_a_line_feed(load):
    content = ply("binary_little_endian", vertex=(["uchar flag", *XYZ], [(10, 1, 2, 3)]))
    assert load("a.ply", content)[0].vertices.tolist() == [[1, 2, 3]]


@every_encoding
@pytest.mark.parametrize("expected", [SIDES, MIXED_FACES])
def test_a_file_cut_anywhere_is_refused(load, encoding, expected):
    content = pyramid_ply(encoding, expected).removesuffix(b"\n")
    for size in range(4, len(content)):
        with pytest.raises(swr.InputError, match="truncated"):
            load("a.ply", content[:size])


@every_encoding
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"vertex 5", b"vertex 1000000000", r"truncated: it ends in vertex \d+ of the 1000000000 declared"),
        (b"face 5", b"face 1000000000000", "truncated: it ends in face 5 of the 1000000000000 declared"),
        (b"vertex 5", b"vertex -5", "line 4: cannot understand 'element vertex -5'"),
        (b"float y", b"real y", "line 6: unknown type 'real'"),
        (b"float y", b"float w", "need the properties x, y and z, but have x, w, z"),
        (b"vertex_indices", b"corners", "needs a list called vertex_indices"),
        (b"ply\n", b"PK\n", "line 1: not a PLY file"),
    ],
)
def test_a_bad_header_is_named(load, encoding, old, new, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.ply", pyramid_ply(encoding).replace(old, new))


@every_encoding
def test_an_index_out_of_range_is_named(load, encoding):
    with pytest.raises(swr.InputError, match=r"a\.ply: face 1 has index 5, out of range"):
        load("a.ply", pyramid_ply(encoding, [[0, 1, 2], [0, 1, 5]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"1 1 1.5", b"1 one 1.5", "line 15: expected a number, but found 'one'"),
        (b"3 1 2 4", b"-3 1 2 4", "face 2: a list does not begin with its length"),
        (b"3 0 1 4", b"3 0 1.5 4", "face 0 has index 1.5"),
        (b"face 5", b"face 4", "4 more numbers than its header declares"),
    ],
)
def test_bad_text_is_named(load, old, new, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.ply", pyramid_ply("ascii").replace(old, new))


def test_an_edge_is_drawn_in_its_own_colour(load):
    header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
    header += "element edge 2\nproperty int vertex1\nproperty int vertex2\n"
    header += "property uchar red\nproperty uchar green\nproperty uchar blue\nend_header\n"
    lines = load("a.ply", header + "0 0 0\n1 0 0\n0 1 0\n0 1 255 0 0\n0 2 0 0 255\n")
    color = swr.render(lines, size=(32, 32), samples=1, material=swr.Material(lighting="none")).color
    assert set(map(tuple, color[..., :3].reshape(-1, 3).tolist())) == {
        (255, 0, 0),
        (0, 0, 255),
        (255, 255, 255),
    }


def one_vertex(properties, values):
    declared = "".join(f"property {each}\n" for each in ["float x", "float y", "float z", *properties])
    return f"ply\nformat ascii 1.0\nelement vertex 1\n{declared}end_header\n0 0 0 {values}"


@pytest.mark.parametrize(
    ("rgb_type", "rgb"),
    [("float", "255 51 0"), ("float", "1 .2 0"), ("uchar", "255 51 0"), ("ushort", "65535 13107 0")],
)
@pytest.mark.parametrize(
    ("alpha_type", "alpha", "expected"),
    [
        ("float", 1, 1),
        ("float", 0.4, 0.4),
        ("float", 255, 1),
        ("uchar", 102, 0.4),
        ("uchar", 1, 1),
        ("int", 1, 1),
    ],
)
def test_alpha_has_a_scale_of_its_own(load, rgb_type, rgb, alpha_type, alpha, expected):
    properties = [*(f"{rgb_type} {name}" for name in ("red", "green", "blue")), f"{alpha_type} alpha"]
    (color,) = load("a.ply", one_vertex(properties, f"{rgb} {alpha}"))[0].colors
    assert color / (255 if color.dtype == np.uint8 else 1) == pytest.approx([1, 0.2, 0, expected])


def test_splats_have_the_colour_of_their_first_harmonic(load):
    (cloud,) = load("a.ply", one_vertex([f"float f_dc_{channel}" for channel in range(3)], "1 -1 9"))
    assert cloud.colors[0] == pytest.approx([0.78209, 0.21791, 1], abs=1e-5)
