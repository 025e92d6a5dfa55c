"""Curved cells, against exact shapes and VTK's own interpolation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import swr
from swr.scene.convert.detect import as_objects
from swr.scene.objects import adjacency, degenerate
from tests.datasets.solids import area, is_watertight, legacy, volume
from tests.io.oracle import pyvista, vtk, written
from tests.shared_files import require_module

QUADRATIC = [21, 22, 23, 24, 25, 26, 28, 29, 30, 31, 32, 33, 34, 35]
# VTK's type, the count of nodes, and the degrees if they must be stated.
CELLS = [(kind, None, None) for kind in QUADRATIC] + [(69, 7, None), (71, 15, None), (73, 21, None)]
CELLS += [
    (kind + bezier, count, degrees)
    for bezier in (0, 7)
    for kind, count, degrees in [
        *((68, 6, None), (69, 10, None), (69, 28, None), (70, 16, None), (70, 12, (2, 3, 0)), (71, 56, None)),
        *((72, 64, None), (72, 24, (2, 1, 3)), (73, 40, None), (73, 63, (5, 5, 2))),
    ]
]
ROOT = 0.5**0.5
ARC = [(1, 0), (2, 0), (0, 2), (0, 1), (1.5, 0), (2 * ROOT, 2 * ROOT), (0, 1.5), (ROOT, ROOT)]


def one_cell(kind, count=None, degrees=None):
    """A grid of one cell, whose points are their own parametric coordinates."""
    cell = vtk().vtkGenericCell()
    cell.SetCellType(kind)
    count = count or cell.GetNumberOfPoints()
    grid = pyvista().UnstructuredGrid([count, *range(count)], [kind], np.zeros((count, 3)))
    if degrees:
        grid.cell_data["degrees"] = [degrees]
        grid.GetCellData().SetHigherOrderDegrees(grid.GetCellData().GetArray("degrees"))
    grid.points = np.reshape(grid.GetCell(0).GetParametricCoords(), (-1, 3))
    return grid


def vtk_weights(grid, places):
    cell, weights = grid.GetCell(0), np.zeros((len(places), grid.n_points))
    for place, row in zip(places, weights):
        cell.EvaluateLocation(vtk().reference(0), place, [0.0] * 3, row)
    return weights


def bent(points):
    x, y, z = points.T
    return points + 0.1 * np.column_stack([y * z + y * y, x * x - z * z, x * y + x * x])


def blocks_of(kind, order=2, sizes=(2, 2, 2)):
    source = vtk().vtkCellTypeSource()
    source.SetCellType(kind)
    source.SetCellOrder(order)
    source.SetBlocksDimensions(*sizes)
    source.SetOutputPrecision(vtk().vtkAlgorithm.DOUBLE_PRECISION)
    source.Update()
    grid = pyvista().wrap(source.GetOutput())
    grid.clear_data()
    return grid


def sample_of(values, count=60):
    return values[:: len(values) // count + 1]


def edge_length(mesh, angle=None):
    edges = adjacency.edges(mesh._vertices, mesh._indices, degenerate.faces_of(mesh), mesh._patches, angle)
    return np.linalg.norm(np.diff(mesh.vertices[edges.segments], axis=1), axis=2).sum()


@pytest.mark.parametrize(("kind", "count", "degrees"), CELLS)
def test_every_vertex_is_where_vtk_puts_it(kind, count, degrees):
    """The array "place" is linear, so it carries each vertex's parametric coordinates."""
    grid = one_cell(kind, count, degrees)
    grid["place"] = grid.points.copy()
    grid["T"] = grid.points[:, 0] + np.random.default_rng(kind).random(grid.n_points) / 200
    grid.points = bent(grid.points)
    (shape,) = as_objects(grid)
    rows = sample_of(np.arange(len(shape.vertices)))
    weights = vtk_weights(grid, shape.point_data["place"][rows])
    assert len(shape.vertices) > grid.n_points
    assert_allclose(shape.vertices[rows], weights @ grid.points, atol=1e-7)
    assert_allclose(shape.point_data["T"][rows], weights @ grid["T"], atol=1e-7)
    if grid.GetCell(0).GetCellDimension() == 3:
        assert is_watertight(shape) and volume(shape) > 0
    elif kind < 75:
        assert set(shape._indices.ravel()) >= set(range(grid.n_points))


@pytest.mark.parametrize(
    ("kind", "count", "degrees"), [each for each in CELLS if each[0] in (25, 26, 71, 79)]
)
def test_a_section_has_the_values_of_the_inside(load, kind, count, degrees):
    grid = one_cell(kind, count, degrees)
    grid["place"], grid["T"] = grid.points.copy(), np.random.default_rng(kind).random(grid.n_points)
    grid.points = bent(grid.points)
    (mesh,) = load("a.vtu", written(grid, "XMLUnstructuredGrid"), slice=((0.3, 0.3, 0.3), (1, 0.2, 0.1)))
    weights = vtk_weights(grid, sample_of(mesh.point_data["place"]))
    assert_allclose(sample_of(mesh.vertices), weights @ grid.points, atol=1e-3)
    assert_allclose(sample_of(mesh.point_data["T"]), weights @ grid["T"], atol=0.03)


def test_an_arc_has_its_outline_its_peak_its_edges_and_its_number(load):
    text = legacy([(*place, 0) for place in ARC], [0, 23], [[], range(8)])
    (mesh,) = load("a.vtk", text.replace("CELL_DATA", "SCALARS T int\n0 0 0 0 0 100 0 0\nCELL_DATA"))
    assert area(mesh) == pytest.approx(1.5 + 2 * (2**0.5 - 1), rel=2e-3)  # a triangle and a parabola, times 3
    assert edge_length(mesh) == pytest.approx(2 + 3 * 1.5624, rel=1e-3)
    assert mesh.point_data["T"][mesh._indices].max() == 100
    camera = swr.Camera.look_at((1.35, 1.35, 1), (1.35, 1.35, 0), ortho_height=0.01)
    assert swr.Renderer(1, 1).render([mesh], camera, outputs=("face_id",)).face_id == 1


@pytest.mark.parametrize("kind", [24, 25, 26, 27, 29, 37, 71, 72, 73])
def test_a_bent_block_is_closed_and_keeps_its_volume_when_cut(load, kind):
    """A shear keeps volumes, and every quadratic cell holds this one exactly."""
    grid = blocks_of(kind)
    grid.points[:, 2] += (grid.points[:, 0] - 1) ** 2 / 4
    grid["T"] = grid.points[:, 0] * grid.points[:, 1]
    content, plane = written(grid, "XMLUnstructuredGrid"), ((0, 0, 0.1), "z")
    (whole,), (low,) = load("a.vtu", content), load("a.vtu", content, clip=plane)
    assert (volume(whole), volume(low)) == pytest.approx((8, 2 * 4 / 3 * 0.1 * 0.4**0.5), rel=0.01)
    assert is_watertight(whole) and is_watertight(low)
    assert_allclose(low.point_data["T"], low.vertices[:, 0] * low.vertices[:, 1], atol=0.01)
    assert edge_length(whole, 30) == pytest.approx(16 + 4 * 2.0805, rel=1e-3)


def test_a_curved_face_is_smooth_by_default(load):
    nodes = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (0, -1), (1, 0), (0, 1), (-1, 0), (0, 0)])
    on_sphere = [(x, y, (1 - x * x - y * y) ** 0.5) for x, y in 0.15 * nodes]
    (patch,) = load("a.vtk", legacy(on_sphere, [28], [range(9)]))
    camera = swr.Camera.look_at((0, 0, 2), (0, 0, 0), up=(0, 1, 0), ortho_height=0.2)
    centres = (np.arange(32) - 15.5) * 0.2 / 32
    radial = np.dstack(np.meshgrid(centres, -centres))  # x and y of the sphere's normal at each pixel

    def error(mesh):
        normals = swr.Renderer(32, 32).render([mesh], camera, outputs=("normal",)).normal
        return np.abs(normals[..., :2] - radial).max()

    assert error(patch) < 0.003
    assert error(patch.replace(material=swr.Material(smooth=False))) > 0.006


def test_a_plane_finds_a_bulge_between_the_nodes(load):
    grid = one_cell(25)
    grid.points[:, 2] += 1 - (grid.points[:, 0] - 0.25) ** 2
    (mesh,) = load("a.vtu", written(grid, "XMLUnstructuredGrid"), slice=((0, 0, 1.96), "z"))
    assert area(mesh) == pytest.approx(0.4, rel=0.01)


def test_a_rational_arc_is_a_circle_and_its_control_point_is_gone(load):
    grid = pyvista().UnstructuredGrid([3, 0, 1, 2], [75], [(1.0, 0, 0), (0, 1, 0), (1, 1, 0)])
    grid["w"], grid["T"] = np.array([1, 1, ROOT]), np.array([0, 0, 1.0])
    grid.GetPointData().SetRationalWeights(grid.GetPointData().GetArray("w"))
    for (lines,) in (as_objects(grid), load("a.vtu", written(grid, "XMLUnstructuredGrid"))):
        assert_allclose(np.linalg.norm(lines.vertices, axis=1), 1)
        assert len(lines.segments) > 16 and lines.point_data["T"].max() == pytest.approx(2**0.5 - 1)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_hexahedra_of_old_files_have_two_edges_swapped(load, name):
    points = one_cell(72, 27).points
    nodes = [*range(18), 19, 18, *range(20, 27)]
    content = legacy(points, [72], [nodes])
    if name == "a.vtu":
        grid = pyvista().UnstructuredGrid([27, *nodes], [72], points)
        content = written(grid, "XMLUnstructuredGrid").replace(b'Grid" version="2', b'Grid" version="0')
    assert len(load(name, content)[0].faces) == 6


@pytest.mark.parametrize("kind", [22, 23, 24, 25, 26, 27, 37, 72, 77])
def test_straight_cells_with_linear_fields_stay_whole(kind):
    grid = blocks_of(kind)
    if kind == 23:
        grid.points[:, 0] *= 1 + grid.points[:, 1]  # trapezia
    grid["T"], grid["node_id"] = grid.points @ (1, 2, 3), np.arange(grid.n_points)
    (mesh,) = as_objects(grid)
    assert mesh._patches is None and len(mesh.faces) <= 96


@pytest.mark.parametrize("kind", [22, 23, 69, 70])
@pytest.mark.parametrize("has_own_nodes", [False, True])
def test_only_the_cells_that_need_it_are_divided_and_no_crack_opens(kind, has_own_nodes):
    grid = blocks_of(kind, 3, (6, 6, 1))
    grid["u"] = np.outer(np.maximum(grid.points[:, 0] - 3, 0) ** 3, (0, 0, 1))
    (mesh,) = as_objects(grid.separate_cells() if has_own_nodes else grid)
    subcells = np.bincount(mesh._cell_ids)
    assert subcells.min() == 1 and subcells.max() >= 16
    assert (area(mesh), edge_length(mesh, 30)) == pytest.approx((36, 24))


def test_a_straight_neighbour_meets_a_divided_cell(load):
    points = [(*place, 0) for place in [*ARC, (1, -1), (2, -1)]]
    (mesh,) = load("a.vtk", legacy(points, [23, 9], [range(8), [8, 9, 1, 0]]))
    assert edge_length(mesh, 30) == pytest.approx(4 + 3 * 1.5624, rel=1e-3)


def test_a_quadratic_polygon(load):
    angles = np.arange(10).reshape(5, 2).T.ravel() * np.pi / 5
    points = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    (mesh,) = load("a.vtk", legacy(points, [36], [range(10)]))
    assert (area(mesh), edge_length(mesh)) == pytest.approx((np.pi, 2 * np.pi), rel=6e-3)
    assert_allclose(mesh.point_data["heat"], mesh.vertices @ (1, 2, 3) + 4)


def test_means_of_cell_data_stay_within_it_and_constants_stay_constant(load):
    grid = blocks_of(23, sizes=(2, 1, 1))
    grid.cell_data["share"], grid["seven"] = [0.0, 1.0], np.full(grid.n_points, 0.7)
    (mesh,) = load("a.vtu", written(grid, "XMLUnstructuredGrid"), cell_to_point=True)
    share = mesh.point_data["share"]
    assert (share.min(), share.max(), set(mesh.point_data["seven"])) == (0, 1, {0.7})
    assert set(share[mesh.vertices[:, 0] == 1]) == {0.5}


def test_a_count_of_nodes_that_fits_no_degree_is_named(load):
    with pytest.raises(swr.InputError, match="cell 0 has 8 points, which fit no degree"):
        load("a.vtk", legacy([(*place, 0) for place in ARC], [69], [range(8)]))


@pytest.mark.parametrize(
    ("name", "kind", "count", "order"),
    [
        ("quad8", 23, 8, None),
        ("tetra10", 24, 10, None),
        ("wedge18", 32, 18, None),
        ("wedge18", 32, 18, [0, 1, 2, 3, 4, 5, 6, 8, 12, 7, 13, 14, 9, 11, 10, 15, 17, 16]),
        ("quad16", 70, 16, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8, 11, 10, 12, 13, 15, 14]),
        ("VTK_LAGRANGE_HEXAHEDRON", 72, 27, None),
        ("VTK_LAGRANGE_HEXAHEDRON", 72, 27, [*range(18), 19, 18, *range(20, 27)]),
    ],
)
def test_meshio_s_cells_in_the_orders_of_vtk_and_gmsh(name, kind, count, order):
    grid = one_cell(kind, count)
    grid.points = bent(grid.points)
    (mesh,) = as_objects(require_module("meshio").Mesh(grid.points, [(name, [order or list(range(count))])]))
    assert mesh._patches is not None and area(mesh) == pytest.approx(area(*as_objects(grid)))
