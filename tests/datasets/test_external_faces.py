import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from tests.datasets.solids import FILLINGS, area, block, heat, is_watertight, legacy, legacy_image, volume
from tests.io.oracle import polygons, vtk, vtk_surface, written

SOLID_TYPES = [10, 12, 13, 14, 15, 16, 24, 25, 26, 27, 29, 37, 71, 72, 73, 78, 79, 80]
FLAT_TYPES = [5, 9, 22, 23, 28, 69, 70, 76, 77]


@pytest.mark.parametrize("filling", FILLINGS)
def test_only_the_outside_of_a_block_is_kept_and_it_faces_out(load, filling):
    (mesh,) = load("a.vtk", block(filling, 3))
    assert (mesh.triangle_count, area(mesh), volume(mesh)) == pytest.approx((108, 54, 27))
    assert is_watertight(mesh)
    assert_allclose(mesh.point_data["heat"], heat(mesh.vertices))


def test_a_frame_names_the_files_cells(load):
    (mesh,) = load("a.vtk", block("hexahedra"))
    assert mesh.faces.shape == (24, 4)
    assert_array_equal(mesh.cell_data["part"], np.repeat(range(8), 3))
    camera = swr.Camera.look_at((1, 1, 9), (1, 1, 0), ortho_height=2)
    assert swr.Renderer(2, 2).render([mesh], camera, outputs=("face_id",)).face_id.tolist() == [
        [6, 7],
        [4, 5],
    ]


@pytest.mark.parametrize("kind", SOLID_TYPES + FLAT_TYPES)
def test_each_type_of_cell_fills_what_vtk_says(load, kind):
    source = vtk().vtkCellTypeSource()
    source.SetCellType(kind)
    source.SetCellOrder(3)
    source.SetBlocksDimensions(2, 3, 2)
    source.Update()
    source.GetOutput().GetPointData().Initialize()  # its fields are curved, and would divide the cells
    (mesh,) = load("a.vtu", written(source.GetOutput(), "XMLUnstructuredGrid"))
    surface = vtk_surface(source.GetOutput())
    assert polygons(mesh) == polygons(surface)
    if kind in SOLID_TYPES:
        assert volume(mesh) == pytest.approx(12)


def test_flat_cells_keep_their_order_and_their_data(load):
    points = [(x, y, 0) for y in range(2) for x in range(3)]
    cells = {
        8: [0, 1, 3, 4],
        4: [0, 1, 2],
        2: [5, 3],
        0: [],
        6: [0, 1, 3, 4],
        21: [0, 2, 1],
        7: [0, 1, 2, 5, 3],
        5: [1, 2, 4],
    }
    mesh, lines, dots = load("a.vtk", legacy(points, list(cells), list(cells.values())))
    assert [face.tolist() for face in mesh.faces] == [[0, 1, 4, 3], [0, 1, 3], [3, 1, 4], cells[7], cells[5]]
    assert lines.segments.tolist() == [[0, 1], [1, 2], [0, 2]]
    assert dots.vertices.tolist() == [[2, 1, 0], [0, 1, 0]]
    assert [each.cell_data["part"].tolist() for each in (mesh, lines, dots)] == [
        [0, 4, 4, 6, 7],
        [1, 1, 5],
        [2, 2],
    ]
    assert dots.point_data["heat"].tolist() == [8, 6]


@pytest.mark.parametrize(("name", "flag", "faces"), [("Type", 1, 21), ("Levels", 2, 21), ("Type", 32, 24)])
def test_a_ghost_covers_its_neighbours_and_a_hidden_cell_does_not(load, name, flag, faces):
    ghosts = f"FIELD data 1\nvtkGhost{name} 1 8 unsigned_char\n0 0 0 0 0 0 0 {flag}"
    (mesh,) = load("a.vtk", block("hexahedra", data=ghosts))
    assert (len(mesh.faces), list(mesh.cell_data), mesh.cell_data["part"].max()) == (faces, ["part"], 6)


@pytest.mark.parametrize("filling", ["hexahedra", "polyhedra"])
def test_cell_data_is_averaged_over_all_the_cells_at_a_point(load, filling):
    (mesh,) = load("a.vtk", block(filling), cell_to_point=True)
    assert_allclose(mesh.point_data["part"], mesh.vertices @ (0.5, 1, 2))
    assert not mesh.cell_data


def test_cell_data_is_averaged_on_a_grid_and_on_a_surface(load):
    image = legacy_image(3) + "CELL_DATA 8\nVECTORS v int\n"
    (mesh,) = load("a.vtk", image + " ".join(f"{k} 1 {-k}" for k in range(8)), cell_to_point=True)
    assert_allclose(
        mesh.point_data["v"], np.outer(mesh.vertices @ (0.5, 1, 2), (1, 0, -1)) + np.array([0, 1, 0])
    )
    header = "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
    faces = "element face 2\nproperty list uchar int vertex_indices\nproperty float t\nend_header\n"
    (mesh,) = load(
        "a.ply", header + faces + "0 0 0 1 0 0 1 1 0 0 1 0 5 5 5 3 0 1 2 1 3 0 2 3 4", cell_to_point=True
    )
    assert_array_equal(mesh.point_data["t"], [2.5, 1, 2.5, 4, np.nan])
