import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from tests.io.samples import MIXED_FACES, PYRAMID, faces, pyramid_off


@pytest.mark.parametrize("start", ["OFF\n", "OFF ", "OFF", "", "A pyramid\nOFF # 1 2\n\n# 3 4 5\n"])
def test_ways_to_begin(load, start):
    (mesh,) = load("a.off", pyramid_off().replace("OFF\n", start))
    assert_array_equal(mesh.vertices, PYRAMID)
    assert faces(mesh) == MIXED_FACES


def test_what_a_vertex_may_have(load):
    (cloud,) = load("a.off", "STCNOFF\n1 0 0\n1 2 3  0 1 0  255 51 0 255  0.5 0.25")
    assert (cloud.normals.tolist(), cloud.uvs.tolist()) == ([[0, 1, 0]], [[0.5, 0.25]])
    assert_allclose(cloud.colors, [(1, 0.2, 0, 1)])


def test_faces_with_and_without_colours_and_a_segment(load):
    mesh, lines = load(
        "a.off", "OFF\n3 4\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 255 0 0\n2 0 1\n3 2 1 0 0 1 0 0.5\n3 0 1 2"
    )
    assert_allclose(mesh._cell_colors.given, [(1, 0, 0, 1), (0, 1, 0, 0.5), (2 / 3, 2 / 3, 2 / 3, 1)])
    assert (mesh._cell_ids.tolist(), lines.segments.tolist()) == ([0, 2, 3], [[0, 1]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 5 0", "1000000000 5 0", "truncated: 10 lines hold the 1000000000 vertices"),
        ("5 5 0", "5 4 0", "line 12: the file has more lines than its counts declare"),
        ("5 5 0", "5.5 5 0", "line 2: expected the counts"),
        ("2 2 0", "2 2", "line 5: expected 3 numbers for a vertex, not 2"),
        ("2 2 0", "2 two 0", "line 5: expected a number, but found 'two'"),
        ("3 1 2 4", "4 1 2 4", "line 10: a face must have as many vertices"),
        ("3 1 2 4", "3 1 2.5 4", "line 10: expected an index, but found 2.5"),
        ("3 1 2 4", "3 1 2 5", "cell 2 has index 5, out of range"),
        ("OFF", "OFF BINARY", "truncated"),
        ("OFF", "nOFF 4", "one to three dimensions, but the file has 4"),
        ("OFF", "nOFF x", "expected the number of dimensions"),
    ],
)
def test_bad_input_is_named(load, old, new, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.off", pyramid_off().replace(old, new))


TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 2, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "OFF\n3\n1\n0\n0 0 0\n1 0 0\n0 2 0\n3 0 1 2",
        "OFF 3 1 0 0 0 0 1 0 0 0 2 0\n3 0 1 2",
        "OFF\n3 1 99\n0 0\n0 1 0 0 0\n2 0\n3\n0 1\n2 255 0 0",
        "4OFF\n3 1 0\n0 0 0 1\n2 0 0 2\n0 1 0 0.5\n3 0 1 2",
        "nOFF # flat\n2\n3 1 0\n0 0\n1 0\n0 2\n3 0 1 2",
        "4nOFF 2 3 1 0\n0 0 1\n2 0 2\n0 2 1\n3 0 1 2",
    ],
)
def test_ways_to_write_a_triangle(load, text):
    (mesh,) = load("a.off", text)
    assert (mesh.vertices.tolist(), faces(mesh)) == (TRIANGLE, [[0, 1, 2]])


@pytest.mark.parametrize("start", [b"COFF BINARY\n", b"CnOFF BINARY # a comment\n\0\0\0\3"])
def test_binary(load, start):
    vertices = np.column_stack([TRIANGLE, np.eye(3), np.ones(3)]).astype(">f4")
    content = start + struct.pack(">3i", 3, 2, 0) + vertices.tobytes()
    content += struct.pack(">5i4f5i", 3, 0, 1, 2, 4, 1, 0.5, 0, 1, 3, 2, 1, 0, 0)
    (mesh,) = load("a.off", content)
    assert (mesh.vertices.tolist(), faces(mesh)) == (TRIANGLE, [[0, 1, 2], [2, 1, 0]])
    assert_array_equal(mesh.colors, vertices[:, 3:])
    assert mesh.cell_data["color"][0].tolist() == [1, 0.5, 0, 1]
    for size in range(len(start), len(content), 5):
        with pytest.raises(swr.InputError, match="truncated"):
            load("a.off", content[:size])


def test_each_face_has_its_own_kind_of_colour(load):
    colors = ["255 51 0", "0.5 1.0 0.0", "1.0 0.0 0.0", "7"]
    (mesh,) = load("a.off", "3 4 0\n0 0 0\n1 0 0\n0 1 0\n" + "".join(f"3 0 1 2 {each}\n" for each in colors))
    assert_allclose(mesh.cell_data["color"][:3, :3], [(1, 0.2, 0), (0.5, 1, 0), (1, 0, 0)])
    assert_array_equal(mesh.cell_data["color_index"], [np.nan] * 3 + [7])


@pytest.mark.parametrize(
    ("keyword", "rest"),
    [
        ("NCOFF", "255 51 0 255 0 0 -1"),
        ("NCSTOFF", "255 51 0 255 0 0 -1 0.5 0.5"),
        ("NCOFF", "0 0 -1 255 51 0 255"),
        ("CNOFF", "0 0 -1 255 51 0 1"),
        ("OFF", "0 0 -1"),
    ],
)
def test_normals_and_colours_are_told_apart(load, keyword, rest):
    (cloud,) = load("a.off", f"{keyword}\n1 0 0\n1 2 3 {rest}")
    assert cloud.normals.tolist() == [[0, 0, -1]]
    assert cloud.colors is None if keyword == "OFF" else cloud.colors[0] == pytest.approx([1, 0.2, 0, 1])


@pytest.mark.parametrize("opaque", [1, 255])
def test_a_faces_alpha_has_a_scale_of_its_own(load, opaque):
    (mesh,) = load("a.off", f"3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 255 51 0 {opaque}\n3 0 1 2 0.5 1 0 0.5")
    assert_allclose(mesh.cell_data["color"], [(1, 0.2, 0, 1), (0.5, 1, 0, 0.5)])
