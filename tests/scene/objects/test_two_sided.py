import numpy as np
import pytest
from numpy.testing import assert_allclose

import swr
from swr.scene.objects.coincident_faces import _covered_shares
from swr.scene.objects.two_sided import with_twins_culled

TILT = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def sheet(cells, color, *, is_back=False, keep=slice(None), size=1.0, height=0.0):
    """A square of cells x cells quads on a slope, with coordinates rounded as in a text file."""
    x, y = np.mgrid[: cells + 1, : cells + 1].reshape(2, -1) * size / cells
    first = np.arange(cells * (cells + 1)).reshape(cells, -1)[:, :-1].reshape(-1, 1)
    quads = (first + np.array([0, cells + 1, cells + 2, 1]))[keep]
    vertices = (np.column_stack([x, y, np.full_like(x, height)]) @ TILT).round(6)
    return swr.Mesh(vertices, quads[:, ::-1] if is_back else quads, material=swr.Material(color))


def culled(*objects):
    """How many faces each object has that results, and whether it hides their backs."""
    return [(each._cell_count(), each.material.cull == "back") for each in with_twins_culled(objects)]


@pytest.mark.parametrize(("front", "back"), [(1, 1), (1, 4), (3, 5), (150, 150)])
def test_two_sides_may_be_cut_up_differently(front, back):
    assert culled(sheet(front, "red"), sheet(back, "blue", is_back=True)) == [
        (front**2, True),
        (back**2, True),
    ]


@pytest.mark.parametrize(
    "other",
    [sheet(2, "red", is_back=True), sheet(2, "blue"), sheet(2, "blue", is_back=True, height=0.01)],
    ids=["one colour", "one way", "apart"],
)
def test_other_faces_are_left_alone(other):
    objects = [sheet(2, "red"), other]
    assert with_twins_culled(objects) == objects


@pytest.mark.parametrize("cells", [3, 21])
def test_a_pane_with_one_face_in_a_wall_with_two_is_seen_from_both_sides(cells):
    middle = cells**2 // 2
    back = sheet(cells, "blue", is_back=True, keep=np.arange(cells**2) != middle)
    front = sheet(cells, "red").replace(cell_data={"number": np.arange(cells**2)})
    assert culled(front, back) == [(1, False), (cells**2 - 1, True), (cells**2 - 1, True)]
    pane = with_twins_culled([front, back])[0]
    assert pane._cell_ids.tolist() == pane.cell_data["number"].tolist() == [middle]


def test_a_face_that_is_only_partly_covered_keeps_its_back():
    assert culled(sheet(1, "red"), sheet(1, "blue", is_back=True, size=0.9)) == [(1, False), (1, True)]


def test_twins_within_one_mesh_with_colours_of_its_faces():
    mesh = swr.Mesh(np.vstack([np.eye(3), np.ones(3)]), [(0, 1, 2), (0, 3, 1), (2, 1, 0)])
    plain, twins = with_twins_culled([mesh._from_file(cell_ids=[7, 8, 9], cell_colors=np.eye(3))])
    assert (plain._cell_ids.tolist(), twins._cell_ids.tolist()) == ([8], [7, 9])
    assert twins._cell_colors.given.tolist() == [[1, 0, 0], [0, 0, 1]]


def test_twins_with_colours_of_their_vertices_matter_only_if_those_differ():
    mesh = swr.Mesh(np.eye(3)[[0, 1, 2, 2, 1, 0]], colors=np.eye(3)[[0, 1, 2, 2, 1, 0]])
    assert culled(mesh) == [(2, False)]
    assert culled(mesh.replace(colors=np.eye(3)[[0, 0, 0, 1, 1, 1]])) == [(2, True)]


@pytest.mark.parametrize("is_triangulated", [False, True])
def test_warped_quads_that_are_cut_along_different_diagonals(is_triangulated):
    bumps = np.random.default_rng(2).normal(0, 0.01, (25, 3))
    sides = [
        each.replace(vertices=each.vertices + bumps)
        for each in (sheet(4, "red"), sheet(4, "blue", is_back=True))
    ]
    if is_triangulated:
        sides = [each.replace(faces=each._indices) for each in sides]
    assert culled(*sides) == [(32 if is_triangulated else 16, True)] * 2


def test_a_small_pair_is_found_beside_a_large_mesh():
    ground = sheet(250, "green", height=-1)
    assert culled(ground, sheet(1, "red"), sheet(1, "blue", is_back=True)) == [
        (250**2, False),
        *[(1, True)] * 2,
    ]


def test_the_covered_share_of_a_triangle_is_that_of_points_in_it():
    random = np.random.default_rng(1)
    weights = random.dirichlet([1, 1, 1], 20_000)
    for triangle, cover in random.random((20, 2, 3, 2)):
        matrices = [np.column_stack([each, np.ones(3)]) for each in (triangle, cover)]
        share = (weights @ matrices[0] @ np.linalg.inv(matrices[1]) > 0).all(axis=1).mean()
        opposite = cover[::-1] if np.linalg.det(matrices).prod() > 0 else cover
        assert_allclose(_covered_shares(triangle[None], opposite[None]), share, atol=0.015)
