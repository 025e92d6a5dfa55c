import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from swr.io.facts import facts_of, piece_files
from tests.datasets.solids import area, volume
from tests.io.oracle import pyvista, written
from tests.io.samples import vtp


def pvd(*entries):
    listed = "".join(f'<DataSet timestep="{time}" file="{file}"/>' for time, file in entries)
    return f'<VTKFile type="Collection"><Collection>{listed}</Collection></VTKFile>'


def pvtu(*files):
    listed = "".join(f'<Piece Source="{file}"/>' for file in files)
    return f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{listed}</PUnstructuredGrid></VTKFile>'


@pytest.fixture
def series(tmp_path):
    """Each triangle reaches as far along x as its file's number."""
    (tmp_path / "steps").mkdir()
    for number in range(1, 5):
        (tmp_path / f"steps/{number} &.vtp").write_text(vtp().replace("1.5", str(number)))
    names = [f"steps/{number} &amp;.vtp" for number in range(1, 5)]
    return pvd((10, names[2]), (0.5, names[0].replace("/", "\\")), (2, names[1]), ("1e1", names[3]))


@pytest.mark.parametrize(
    ("keywords", "files"),
    [({}, [1]), ({"step": 1}, [2]), ({"step": -1}, [3, 4]), ({"time": 5.9}, [2]), ({"time": 1e30}, [3, 4])],
)
def test_a_step_is_picked_in_the_order_of_time(load, series, keywords, files):
    assert [each.bounds[1, 0] for each in load("a.pvd", series, **keywords)] == files


def test_the_times_of_a_series(tmp_path, series):
    (tmp_path / "a.pvd").write_text(series)
    assert facts_of(tmp_path / "a.pvd")["times"] == [0.5, 2, 10]
    assert "times" not in facts_of(tmp_path / "steps/1 &.vtp")


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("a.pvd", {"step": 3}, "there is no step 3: the steps are numbered 0 to 2"),
        ("a.pvd", {"step": 0.5}, "step must be a whole number"),
        ("a.pvd", {"step": 0, "time": 1}, "step or time, not both"),
        ("a.vtp", {"step": 1}, "it is not a series"),
    ],
)
def test_a_step_that_is_not_there_is_named(load, series, name, keywords, message):
    with pytest.raises(swr.InputError, match=message):
        load(name, series if name == "a.pvd" else vtp(), **keywords)


def test_pieces_with_ghosts_make_one_closed_solid(load, tmp_path):
    whole = pyvista().ImageData(dimensions=(5, 2, 2)).cast_to_unstructured_grid()
    whole.cell_data["x"] = np.arange(4)
    for name, cells, ghosts in (("0.vtu", [0, 1, 2], [0, 0, 1]), ("1.vtu.gz", [1, 2, 3], [1, 0, 0])):
        piece = whole.extract_cells(cells)
        piece.cell_data["vtkGhostType"] = np.array(ghosts, np.uint8)
        content = written(piece, "XMLUnstructuredGrid")
        (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    (mesh,) = load("a.pvtu", pvtu("0.vtu", "/on/the/cluster/1.VTU"))
    assert (area(mesh), volume(mesh)) == pytest.approx((18, 4))
    assert_array_equal(mesh.cell_data["x"], mesh.vertices[mesh.faces, 0].min(axis=1).clip(0, 3))
    assert set(mesh._cell_ids) == {0, 1, 4, 5}
    assert piece_files(tmp_path / "a.pvtu") == [tmp_path / "0.vtu", tmp_path / "1.vtu.gz"]
    assert volume(*load("a.pvd", pvd((0, "a.pvtu")), clip=((2.5, 0, 0), "x"))) == pytest.approx(2.5)


def test_nested_blocks(tmp_path):
    pv = pyvista()
    pv.MultiBlock([pv.Cube(), None, pv.MultiBlock([pv.ImageData(dimensions=(2, 2, 3)), pv.Line()])]).save(
        tmp_path / "a.vtm"
    )
    cube, image, line = swr.load(tmp_path / "a.vtm")
    assert (volume(cube), volume(image), len(line.segments)) == pytest.approx((1, 2, 1))


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("absent.vtu", "a.pvd: it names 'absent.vtu', but there is no such file"),
        ("folder.vtu", "there is no such file"),
        ("a.pvd", "it is named more than once"),
        ("b.vtu", r"a\.pvd: .*b\.vtu: the file is empty"),
    ],
)
def test_a_bad_reference_is_named(load, tmp_path, reference, message):
    (tmp_path / "folder.vtu").mkdir()
    (tmp_path / "b.vtu").touch()
    with pytest.raises(swr.InputError, match=message):
        load("a.pvd", pvd((0, reference)))
