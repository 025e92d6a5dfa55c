import gzip

import numpy as np
import pytest

import swr
from swr.io.facts import steps_of, time_of
from swr.io.source import Source
from tests.io.oracle import pyvista, vtk, written
from tests.io.samples import vtp


def listed(tmp_path, entries):
    """The names in each step of a .pvd whose entries are "time file" or "time file part"."""
    rows = (entry.split() for entry in entries.split(","))
    text = "".join(
        f'<DataSet timestep="{time}" file="{file}" {"".join(f"part={each!r}" for each in part)}/>'
        for time, file, *part in rows
    )
    (tmp_path / "a.pvd").write_text(f'<VTKFile type="Collection"><Collection>{text}</Collection></VTKFile>')
    return ", ".join(" ".join(path.name for path in step.files) for step in steps_of(tmp_path / "a.pvd"))


@pytest.mark.parametrize(
    ("entries", "steps"),
    [
        ("0 a 0, 1 b 0, 1.0 c 0", "a, c"),
        ("0 a 0, 0 b 1, 1 c 0, 1 d 1, 1 e 1", "a b, c e"),
        ("0 a 0, 1 b 0, 0 c 0, 1 d 0", "c, d"),
        ("0 a 0, 0 b 0, 1 c 0, 1 d 0", "a b, c d"),
        ("0 a, 1 b, 1 b", "a, b"),
        ("0 a0, 1 a1, 2 a2, 1 a3, 2 a4, 3 a5", "a0, a3, a4, a5"),
        ("0 a0, 1 a1, 2 a2, 1 b1, 2 b2", "a0, a1 b1, a2 b2"),
        ("0 a00, 1 a01, 0 a10, 1 a11", "a00 a10, a01 a11"),
    ],
)
def test_a_restart_replaces_what_it_writes_again(tmp_path, entries, steps):
    assert listed(tmp_path, entries) == steps


def test_a_replaced_file_is_not_loaded(tmp_path):
    (tmp_path / "new.vtp").write_text(vtp())
    listed(tmp_path, "0 absent.vtp 0, 1 stale.vtp 0, 1 new.vtp 0")
    assert len(swr.load(tmp_path / "a.pvd", step=1)) == 1
    assert steps_of(tmp_path / "new.vtp") == steps_of(tmp_path / "absent.vtu") == []


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended"])
@pytest.mark.parametrize("kind", ["PolyData", "UnstructuredGrid"])
def test_steps_inside_one_file(tmp_path, mode, kind):
    shape = pyvista().Triangle()
    shape = shape if kind == "PolyData" else shape.cast_to_unstructured_grid()
    path, times = tmp_path / f"a.vt{kind[0].lower()}", [0.5, 1.5, 4]
    writer = getattr(vtk(), f"vtkXML{kind}Writer")()
    getattr(writer, f"SetDataModeTo{mode}")()
    writer.SetInputData(shape)
    writer.SetFileName(path)
    writer.SetNumberOfTimeSteps(3)
    shape.point_data["T"] = np.zeros(3)
    writer.Start()
    for time in times:
        shape.point_data["T"][:] = shape.points[:, 2] = time
        shape.Modified()
        writer.WriteNextTime(time)
    writer.Stop()
    assert steps_of(path) == [(time, (path,)) for time in times]
    for step, time in enumerate(times):
        for (mesh,) in (swr.load(path, step=step), swr.load(path, time=time + 0.1)):
            assert mesh.point_data["T"].tolist() == mesh.vertices[:, 2].tolist() == [time] * 3


@pytest.mark.parametrize("name", ["TimeValue", "TIME"])
@pytest.mark.parametrize("side", [2, 40])
@pytest.mark.parametrize(
    ("extension", "writer", "call"),
    [
        *(("vti", "XMLImageData", f"SetDataModeTo{mode}") for mode in ("Ascii", "Binary", "Appended")),
        *(("vtk", "DataSet", f"SetFileTypeTo{mode}") for mode in ("ASCII", "Binary")),
    ],
)
def test_the_time_of_a_file(tmp_path, name, side, extension, writer, call):
    image, path = pyvista().ImageData(dimensions=(side,) * 3), tmp_path / f"a.{extension}"
    image.point_data["noise"] = np.random.default_rng(0).random(side**3)
    path.write_bytes(written(image, writer, call))
    assert time_of(path) is None
    image.field_data[name] = np.float32([0.1])
    path.write_bytes(written(image, writer, call))
    assert time_of(path) == 0.1


def test_the_time_of_blocks_is_their_own_or_else_the_first_one_s(tmp_path):
    blocks = pyvista().MultiBlock([pyvista().Triangle()])
    blocks[0].field_data["TimeValue"] = [2.5]
    blocks.save(tmp_path / "a.vtm")
    blocks.field_data["TimeValue"] = [3.5]
    blocks.save(tmp_path / "b.vtm")
    assert [time_of(tmp_path / name) for name in ("a.vtm", "b.vtm", "absent.vtm")] == [2.5, 3.5, None]


FILLER = " " * (1 << 20)
TIME = '<FieldData><DataArray Name="TIME" type="Float64" format="ascii">2.5</DataArray></FieldData>'
LEGACY = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n{}POINTS 1 float\n" + FILLER + "0 0 0\n{}"
XML = '<VTKFile type="PolyData"><PolyData>{}<Piece>' + FILLER + "</Piece>{}</PolyData></VTKFile>"


@pytest.mark.parametrize(
    ("name", "text", "field"),
    [("a.vtk", LEGACY, "FIELD f 1\nTIME 1 1 double\n2.5\n"), ("a.vtp", XML, TIME)],
    ids=["legacy", "xml"],
)
def test_a_time_is_found_without_reading_the_whole_file(tmp_path, monkeypatch, name, text, field):
    def found(content):
        (tmp_path / name).write_bytes(content)
        return time_of(tmp_path / name)

    assert found(text.format("", field).encode()) == 2.5
    monkeypatch.setattr(Source, "read", lambda _: pytest.fail("the whole file was read"))
    for encoded in (str.encode, lambda text: gzip.compress(text.encode())):
        assert found(encoded(text.format(field, ""))) == 2.5
        assert found(encoded(text.format("", ""))) is None
