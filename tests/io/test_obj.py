import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
        "  f\t1  2 4 # 3",
        "# f 1 2 3\nmtllib a b.mtl\ng f 1 2 3\ns off\nvp 1\nf 1 2 4",
    ],
)
def test_ways_to_write_a_face(load, statement):
    (mesh,) = load("a.obj", SQUARE + statement)
    assert (faces(mesh), mesh.normals) == ([[0, 1, 3]], None)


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
