import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import swr

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], np.float32)
HALVES = np.array([[0, 1, 2], [0, 2, 3]])
QUARTER_TURN = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


def translation(*offset):
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def signed_areas(mesh):
    """Of each drawn triangle of a mesh in the XY plane."""
    a, b, c = mesh.vertices[mesh._indices.T].astype(float)
    return np.cross(b - a, c - a)[:, 2] / 2


def flat_polygon(outline):
    return swr.Mesh([(x, y, 0) for x, y in outline], [range(len(outline))])


def shoelace(outline):
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in zip(outline, [*outline[1:], outline[0]])) / 2


def test_every_argument_reads_back():
    arrays = {
        "normals": np.tile([0, 0, 1], (4, 1)),
        "colors": np.arange(12).reshape(4, 3),
        "instances": [[1, 2, 3]],
        "transform": QUARTER_TURN,
    }
    material = swr.Material(color="red")
    mesh = swr.Mesh(
        SQUARE, HALVES, point_data={"t": [1, 2, 3, 4]}, cell_data={"c": [5, 6]}, material=material, **arrays
    )
    for name, array in (arrays | {"vertices": SQUARE, "faces": HALVES}).items():
        assert_array_equal(getattr(mesh, name), array)
    assert (mesh.point_data["t"].tolist(), mesh.cell_data["c"].tolist()) == ([1, 2, 3, 4], [5, 6])
    assert mesh.material == material


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8", "i1", "u2", "i8", object])
@pytest.mark.parametrize("layout", [np.asfortranarray, lambda array: np.repeat(array, 2, axis=1)[:, ::2]])
def test_any_dtype_and_layout_gives_the_same_geometry(dtype, layout):
    mesh = swr.Mesh(layout(SQUARE.astype(dtype)), layout(HALVES.astype(dtype)))
    positions, indices = mesh._vertices.positions, mesh._indices
    assert_array_equal(mesh._vertices.origin + positions, SQUARE)
    assert_array_equal(indices, HALVES)
    assert (positions.dtype, indices.dtype) == (np.float32, np.uint32)
    assert positions.flags.c_contiguous and indices.flags.c_contiguous


def test_an_object_is_immutable_and_has_its_own_arrays():
    vertices, faces, values = SQUARE.copy(), HALVES.astype(np.uint32), np.ones(4)
    mesh = swr.Mesh(vertices, faces, point_data={"t": values})
    vertices[:] = faces[:] = values[:] = 0
    assert mesh.vertices.any() and mesh.faces.any() and mesh.point_data["t"].all()
    for array in (mesh.vertices, mesh.faces, mesh.point_data["t"], mesh.bounds):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError, match="replace"):
        mesh.material = swr.Material()


def test_float64_vertices_keep_their_precision_far_from_the_origin():
    vertices = np.random.default_rng(0).random((99, 3)) + np.array([665_000, 5_648_000, 240])
    mesh = swr.Mesh(vertices)
    assert_array_equal(mesh.vertices, vertices)
    assert_allclose(mesh._vertices.origin + mesh._vertices.positions, vertices, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("colors", "rgba"), [([9, 8, 7], [9, 8, 7, 255]), ([0.5, 0, 1], [0.5, 0, 1, 1])])
def test_rgb_gains_an_opaque_alpha(colors, rgba):
    assert swr.Points([[0, 0, 0]], colors=[colors])._colors.rgba.tolist() == [rgba]


def test_replace_shares_what_did_not_change():
    mesh = swr.Mesh(SQUARE.astype(float), [[0, 1, 2, 3]], colors=np.ones((4, 3)))
    assert mesh.bounds[1, 0] == 1
    moved = mesh.replace(transform=translation(5, 0, 0))
    for name in ("_vertices", "_indices", "_colors"):
        assert getattr(moved, name) is getattr(mesh, name)
    assert (moved.bounds[1, 0], mesh.bounds[1, 0], mesh.transform) == (6, 1, None)


def test_replace_checks_the_result():
    with pytest.raises(swr.InputError, match="face 1 has index 3"):
        swr.Mesh(SQUARE, HALVES).replace(vertices=SQUARE[:3])
    with pytest.raises(swr.InputError, match="segment 0 has index 3"):
        swr.Lines(SQUARE, [[0, 3]]).replace(vertices=SQUARE[:3])
    with pytest.raises(TypeError, match="no argument 'faces'"):
        swr.Points(SQUARE).replace(faces=HALVES)


def test_an_object_survives_pickling():
    mesh = swr.Mesh(SQUARE, [[0, 1, 2], [0, 1, 2, 3]], cell_data={"c": [5, 6]}, material=swr.Material("red"))
    copy = pickle.loads(pickle.dumps(mesh))
    assert [face.tolist() for face in copy.faces] == [[0, 1, 2], [0, 1, 2, 3]]
    assert (copy.cell_data["c"].tolist(), copy.material) == ([5, 6], mesh.material)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, [[0, 0, 0], [1, 1, 0]]),
        ({"transform": QUARTER_TURN}, [[-1, 0, 0], [0, 1, 0]]),
        ({"instances": [[0, 0, 0], [5, 0, 2], [np.nan, 9, 9]]}, [[0, 0, 0], [6, 1, 2]]),
        ({"instances": [translation(5, 0, 0)], "transform": QUARTER_TURN}, [[-1, 5, 0], [0, 6, 0]]),
    ],
)
def test_bounds_are_in_world_space(keywords, expected):
    assert_array_equal(swr.Mesh(SQUARE, HALVES, **keywords).bounds, expected)


@pytest.mark.parametrize("count", [10, 512, 40_000])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_bounds_ignore_vertices_that_are_not_finite(count, dtype):
    vertices = np.random.default_rng(count).normal(size=(count, 3)).astype(dtype)
    vertices[:2] = [np.nan, 99, 99], [0, -np.inf, 99]
    assert_array_equal(swr.Points(vertices).bounds, [vertices[2:].min(axis=0), vertices[2:].max(axis=0)])


def test_nothing_has_no_bounds():
    assert swr.Mesh([], []).bounds is None
    assert swr.Points([[np.nan] * 3], transform=QUARTER_TURN).bounds is None
    assert swr.Points(SQUARE, instances=np.empty((0, 3))).bounds is None


def test_ragged_faces_become_triangles_in_their_order():
    faces = [[0, 1, 2, 3], [3, 2, 1], [1, 2, 3, 0]]
    mesh = swr.Mesh(SQUARE, faces)
    assert [face.tolist() for face in mesh.faces] == faces
    assert mesh._indices.tolist() == [[0, 1, 2], [0, 2, 3], [3, 2, 1], [1, 2, 3], [1, 3, 0]]


OUTLINES = {
    "dart": [(0, 0), (2, 1), (4, 0), (2, 4)],
    "ell": [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)],
    "comb": [(0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)],
    "bridged hole": [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)],
    "repeats": [(0, 0), (1, 0), (3, 0), (3, 2), (2, 2), (2, 1), (2, 1), (1, 1), (1, 2), (0, 2), (0, 1)],
}


@pytest.mark.parametrize("name", OUTLINES)
@pytest.mark.parametrize("winding", [1, -1])
def test_concave_faces_are_covered_exactly_from_any_first_corner(name, winding):
    outline = OUTLINES[name][::winding]
    for first in range(len(outline)):
        areas = signed_areas(flat_polygon(outline[first:] + outline[:first]))
        assert len(areas) == len(outline) - 2
        assert np.abs(areas).sum() == winding * areas.sum() == abs(shoelace(outline))


@settings(deadline=None)
@given(radii=st.lists(st.integers(1, 9), min_size=4, max_size=30))
def test_star_shaped_faces_are_covered_exactly(radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    outline = list(zip(np.round(100 * np.cos(angles)) * radii, np.round(100 * np.sin(angles)) * radii))
    assert np.abs(signed_areas(flat_polygon(outline))).sum() == pytest.approx(shoelace(outline), rel=1e-5)


@settings(deadline=None)
@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 3, np.nan])] * 2), min_size=3, max_size=14))
def test_any_face_of_n_corners_gives_n_minus_2_triangles(outline):
    assert flat_polygon(outline).triangle_count == len(outline) - 2


def test_construction_makes_no_temporary_the_size_of_the_geometry():
    vertices, faces = np.zeros((500_000, 3), np.float32), np.zeros((1_000_000, 3), np.uint32)
    swr.Points(SQUARE)  # the first object opens the heap
    tracemalloc.start()
    try:
        mesh = swr.Mesh(vertices, faces, normals=vertices)
        assert mesh.bounds is not None
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak - kept < vertices.nbytes / 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vertices": SQUARE[:, :2]}, r"vertices must have shape \(n, 3\), not \(4, 2\)"),
        ({"vertices": [[0, 0, 0], [1]]}, "vertices must be an array"),
        ({"vertices": "bunny.ply"}, "vertices must hold real numbers"),
        ({"faces": None}, "every three vertices are a triangle, but there are 4"),
        ({"faces": [0, 1, 2]}, r"faces must have shape \(m, k\)"),
        ({"faces": [[0, 1, 2], [0, 2, 4]]}, "face 1 has index 4, out of range: .* 0 to 3"),
        ({"faces": [[0, 1, 2], [0, 1, 2, -1]]}, "face 1 has index -1"),
        ({"faces": [[0, 1, 2**32]]}, "face 0 has index 4294967296"),
        ({"faces": [[0, 1, 1.5]]}, "face 0 has index 1.5"),
        ({"faces": [[0, 1, 2], [0, 1]]}, "face 1 has 2 corners"),
        ({"normals": SQUARE[:3]}, "normals must have a row for each of the 4 vertices"),
        ({"colors": np.full((4, 3), 200.0)}, "floats 0-1, but span 200"),
        ({"colors": np.full((4, 3), 256)}, "integers 0-255"),
        ({"point_data": {"t": [1]}}, r"point_data\['t'\] must have a row for each of the 4 vertices"),
        ({"cell_data": {"c": 1}}, r"cell_data\['c'\] must have a row for each of the 2 faces"),
        ({"cell_data": [1, 2]}, "cell_data must be a dictionary"),
        ({"instances": [1, 2, 3]}, "instances must have shape"),
        ({"transform": np.eye(3)}, "transform must have shape"),
        ({"transform": translation(1, 2, 3).T}, "a translation goes in the last column"),
        ({"material": "red"}, "material must be a swr.Material"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(swr.InputError, match=message):
        swr.Mesh(**{"vertices": SQUARE, "faces": HALVES} | arguments)


def test_what_a_file_said_survives_replace_and_pickling():
    picture = np.arange(12, dtype=np.uint8).reshape(2, 2, 3)
    material = swr.Material(texture=picture, opacity=0.5)
    mesh = swr.Mesh(np.eye(3), uvs=np.eye(3, 2), object_id=7, material=material)
    mesh = mesh._from_file(cell_ids=[9], cell_colors=[(255, 0, 0)], vertex_ids=[4, 5, 6])
    copy = pickle.loads(pickle.dumps(mesh.replace(vertices=2 * np.eye(3))))
    assert (copy._cell_ids.tolist(), copy._vertex_ids.tolist(), copy.object_id) == ([9], [4, 5, 6], 7)
    assert copy._cell_colors.rgba.tolist() == [[255, 0, 0, 255]]
    assert (copy.material.texture.tolist(), copy.material.opacity) == (picture.tolist(), 0.5)
    assert copy.uvs.tolist() == np.eye(3, 2).tolist()
    assert mesh.replace(faces=[[0, 2, 1]])._cell_ids is None
