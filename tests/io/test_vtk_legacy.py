import numpy as np
import pytest

import swr
from tests.datasets.solids import block, legacy_image
from tests.io import oracle
from tests.io.oracle import assert_same_surface, pyvista, written


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("encoding", ["ASCII", "Binary"])
def test_every_kind(load, encoding, version):
    for dataset in oracle.samples().values():
        content = written(dataset, "DataSet", f"SetFileTypeTo{encoding}", ("SetFileVersion", version))
        assert_same_surface(*load("a.vtk", content), dataset)


@pytest.mark.parametrize(("name", "writer"), [("a.vtk", "PolyData"), ("a.vtp", "XMLPolyData")])
def test_poly_data_numbers_its_cells_as_vtk_does(load, name, writer):
    points = [(x, y, 0.0) for x in range(3) for y in range(2)]
    data = pyvista().PolyData(
        points, verts=[1, 5], lines=[3, 0, 2, 4], faces=[3, 0, 1, 2], strips=[4, 2, 3, 4, 5]
    )
    data.cell_data["type"] = [data.GetCellType(cell) for cell in range(4)]
    assert [each.cell_data["type"].tolist() for each in load(name, written(data, writer))] == [
        [5, 6, 6],
        [4, 4],
        [1],
    ]


def test_points_with_no_cells_are_a_cloud_that_keeps_its_digits(load):
    content = (
        "# vtk DataFile Version 2.0\nASCII\nascii\ndataset polydata\npoints 2 float 665171.374 1 2 665172 1 2"
    )
    (cloud,) = load("a.vtk", content + "\npoint_data 2\ncolor_scalars c 3\n1 0.2 0\n0 0 1")
    assert cloud.vertices[:, 0].tolist() == [665171.374, 665172]
    assert cloud.colors.tolist() == [[255, 51, 0], [0, 0, 255]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# vtk", "# other", "line 1: not a legacy VTK file"),
        ("UNSTRUCTURED_GRID", "TABLE", "cannot draw a DATASET 'TABLE'"),
        ("POINTS 8", "POINTS 1000000000", "line 5: the file is truncated: .* 3000000000 numbers"),
        ("POINTS 8", "POINTS 9", "line 14: expected a number, but found 'CELLS'"),
        ("POINTS 8", "POINTS 7", "line 13: expected a keyword, but found '0'"),
        ("8 double", "8 real", "line 5: unknown type 'real'"),
        ("CELLS 1 9\n8", "CELLS 1 9\n7", "the sizes of 1 cells or faces do not add up"),
        ("CELLS 1 9\n8", "CELLS 1 9\n-8", "do not add up"),
        ("CELL_TYPES 1\n12", "", "it has no CELL_TYPES"),
        ("CELL_TYPES 1\n12", "CELL_TYPES 2\n12 12", "2 cell types for 1 cells"),
        (
            "CELL_DATA 1",
            "CELL_DATA 2\nSCALARS a int\n1 2\nCELL_DATA 1",
            "the cell array 'a' has 2 rows for 1 cells",
        ),
    ],
)
def test_bad_input_is_named(load, old, new, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.vtk", block("hexahedra", 1).replace(old, new))


@pytest.mark.parametrize("data", ["", "POINT_DATA 1\nSCALARS a int\n1"])
def test_a_grid_must_have_the_data_for_a_billion_points(load, data):
    with pytest.raises(swr.InputError, match=r"1000 x 1000 x 1000 points|DIMENSIONS make 1000000000"):
        load("a.vtk", legacy_image(1000) + data)


def test_a_binary_file_that_is_cut_short_is_named(load):
    content = written(pyvista().Sphere(), "PolyData", "SetFileTypeToBinary")
    with pytest.raises(swr.InputError, match=r"byte \d+: the file is truncated: \d+ bytes are declared"):
        load("a.vtk", content[:-100])


def test_an_extent_stands_in_for_dimensions(load):
    image = oracle.pyvista().ImageData(dimensions=(3, 4, 2), spacing=(1, 2, 3), offset=(2, -1, 0))
    content = written(image, "StructuredPoints", "WriteExtentOn")
    assert b"EXTENT" in content
    assert load("a.vtk", content)[0].bounds.T.ravel().tolist() == list(image.bounds)


@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize(("type_name", "kind"), [("long", "i"), ("unsigned_long", "u")])
def test_a_long_is_as_wide_as_on_the_system_that_wrote_it(load, type_name, kind, width):
    values = np.array([10, 0x0A414141, 7], f">{kind}{width}")
    scalars = f"SCALARS %s {type_name}\nLOOKUP_TABLE default\n".encode()
    content = b"# vtk DataFile Version 4.2\n\nBINARY\nDATASET POLYDATA\nPOINTS 3 float\n"
    content += np.eye(3, dtype=">f4").tobytes() + b"\nPOINT_DATA 3\n"
    content += b"".join(scalars % name + values.tobytes() + b"\n" for name in (b"a", b"b"))
    (points,) = load("a.vtk", content)
    assert points.point_data["a"].tolist() == points.point_data["b"].tolist() == values.tolist()
