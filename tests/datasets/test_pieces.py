"""A data set in pieces looks as it does whole."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import swr
from swr.io.model import NothingToDraw
from swr.scene.convert.detect import as_objects
from tests.datasets.solids import FILLINGS, area, block, volume
from tests.datasets.test_curved import blocks_of, edge_length
from tests.io.oracle import pyvista, vtk, written


@pytest.fixture
def in_pieces(tmp_path):
    """Load data sets as the pieces of a file of some kind."""

    def write_and_load(pieces, kind="pvt", **keywords):
        name = type(pieces[0]).__name__
        texts = [written(piece, f"XML{name}", "SetDataModeToAscii").decode() for piece in pieces]
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.vtu").write_text(text)
        sources = "".join(f'<Piece Source="{number}.vtu"/>' for number in range(len(texts)))
        files = sources.replace("Piece Source", "DataSet file")
        tag, content = {
            "pvt": (f"P{name}", sources),
            "vtpd": ("vtkPartitionedDataSet", files),
            "vtpc": ("vtkPartitionedDataSetCollection", f"<Partitions>{files}</Partitions>"),
            "vtm": ("vtkMultiBlockDataSet", f"<Block><Piece>{files}</Piece></Block>"),
            "one": (name, "".join(re.search("<Piece.*</Piece>", text, re.DOTALL)[0] for text in texts)),
        }[kind]
        path = tmp_path / f"a.{kind if kind.startswith('vt') else 'pvtu'}"
        path.write_text(f'<VTKFile type="{tag}" version="2.2"><{tag}>{content}</{tag}></VTKFile>')
        return swr.load(path, **keywords)

    return write_and_load


def split(grid, count=3):
    return [grid.extract_cells(np.arange(first, grid.n_cells, count)) for first in range(count)]


def box(extent):
    image = pyvista().ImageData()
    image.SetExtent(extent)
    image.cell_data["x"] = image.cell_centers().points[:, 0]
    return image


@pytest.mark.parametrize("filling", FILLINGS)
def test_no_wall_is_left_between_unstructured_pieces(in_pieces, tmp_path, filling):
    (tmp_path / "whole.vtk").write_text(
        block(filling).replace("heat double", "heat double\nLOOKUP_TABLE default")
    )
    (mesh,) = in_pieces(split(pyvista().read(tmp_path / "whole.vtk")))
    assert (area(mesh), volume(mesh), edge_length(mesh, 30)) == pytest.approx((24, 8, 24))


@pytest.mark.parametrize("kind", ["pvt", "one", "vtpd", "vtpc", "vtm"])
@pytest.mark.parametrize("cast", [None, "rectilinear", "structured"])
def test_nor_between_structured_ones(in_pieces, kind, cast):
    pieces = [box((0, 2, 0, 2, 0, 2)), box((2, 4, 0, 1, 0, 2)), box((2, 4, 1, 2, 0, 2))]
    pieces = [getattr(piece, f"cast_to_{cast}_grid")() for piece in pieces] if cast else pieces
    (mesh,) = in_pieces(pieces, kind)
    assert (area(mesh), edge_length(mesh, 30)) == (40, 32)
    (mesh,) = in_pieces(pieces, kind, clip=((0, 0, 0.5), "z"))
    assert (area(mesh), volume(mesh), edge_length(mesh, 30)) == pytest.approx((22, 4, 26))


def test_extents_that_overlap_count_once(in_pieces):
    (mesh,) = in_pieces([box((0, 3, 0, 2, 0, 2)), box((1, 4, 0, 2, 0, 2))])
    assert (area(mesh), volume(mesh)) == pytest.approx((40, 16))


@pytest.mark.parametrize("keywords", [{}, {"slice": ((2.5, 0, 0), "x")}])
def test_means_run_across_pieces(in_pieces, keywords):
    (mesh,) = in_pieces([box((0, 2, 0, 1, 0, 1)), box((2, 4, 0, 1, 0, 1))], cell_to_point=True, **keywords)
    assert_allclose(mesh.point_data["x"], mesh.vertices[:, 0].clip(0.5, 3.5))


def test_curved_pieces_meet(in_pieces):
    grid = blocks_of(24)
    grid.points[:, 2] += np.maximum(grid.points[:, 0] - 1, 0) ** 2 / 4
    (whole,), (mesh,) = as_objects(grid), in_pieces(split(grid))
    assert (area(mesh), edge_length(mesh, 30)) == pytest.approx((area(whole), edge_length(whole, 30)))


def test_a_sphere_has_no_seam_where_its_pieces_round_differently():
    source, parts = vtk().vtkSphereSource(), vtk().vtkPartitionedDataSet()
    source.SetThetaResolution(16)
    source.SetPhiResolution(16)
    for number in range(4):
        source.UpdatePiece(number, 4, 0)
        parts.SetPartition(number, pyvista().wrap(source.GetOutput()).copy())
    assert edge_length(*as_objects(parts), 30) == 0


def test_a_contact_inside_a_piece_stays_and_so_does_a_cell_that_two_pieces_have(in_pieces):
    cracked, third = (
        box(extent).cast_to_unstructured_grid() for extent in ((0, 2, 0, 1, 0, 1), (2, 3, 0, 1, 0, 1))
    )
    assert area(*in_pieces([cracked.separate_cells(), third])) == 16
    assert area(*in_pieces([third, third])) == 12


def test_a_piece_without_cells_adds_nothing_and_one_without_an_array_has_nan(in_pieces):
    pv = pyvista()
    bare, plain, full = pv.UnstructuredGrid(), *(pv.Triangle().cast_to_unstructured_grid() for _ in range(2))
    bare.points, full.cell_data["p"] = np.eye(3) + 5, [7]
    (mesh,) = in_pieces([bare, full])
    assert (mesh.cell_data["p"].tolist(), mesh._vertex_ids.tolist()) == ([7], [3, 4, 5])
    assert_allclose(in_pieces([plain, full])[0].cell_data["p"], [np.nan, 7])


def test_partitions_as_vtk_writes_them(tmp_path):
    collection = vtk().vtkPartitionedDataSetCollection()
    for place, start in {(0, 0): 0, (0, 1): 1, (1, 0): 2}.items():
        collection.SetPartition(*place, box((start, start + 1, 0, 1, 0, 1)))
    writer = vtk().vtkXMLPartitionedDataSetCollectionWriter()
    writer.SetFileName(tmp_path / "a.vtpc")
    writer.SetInputDataObject(collection)
    writer.Write()
    for meshes in (swr.load(tmp_path / "a.vtpc"), as_objects(collection)):
        assert list(map(area, meshes)) == [10, 6]


@pytest.mark.parametrize("flag", [1, 32])
def test_what_only_a_ghost_has_sets_no_range(in_pieces, flag):
    grid = box((0, 2, 0, 1, 0, 1)).cast_to_unstructured_grid()
    grid.cell_data["vtkGhostType"], grid["T"] = np.uint8([0, flag]), np.where(grid.points[:, 0] > 1, 1e30, 1)
    (mesh,) = in_pieces([grid])
    assert (mesh.point_data["T"].max(), mesh.bounds[1, 0]) == (1, 1)


@pytest.mark.parametrize("cut", ["clip", "slice"])
def test_a_plane_that_misses_curved_pieces_leaves_nothing(in_pieces, cut):
    with pytest.raises(NothingToDraw):
        in_pieces(split(blocks_of(24)), cell_to_point=True, **{cut: ((-5, 0, 0), "x")})
