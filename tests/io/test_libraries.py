"""The formats that other libraries read, against those libraries."""

import codecs
import gzip
import json
import os
import shutil
import struct
import sys

import numpy as np
import pytest
from PIL import Image

import swr
from swr.io.facts import facts_of
from swr.io.libraries import by_pyvista
from swr.io.libraries.apart import apart
from tests.shared_files import public_field, require_module

FIELDS = [
    *(
        "OpenFOAM/cavity/case.foam",
        "mug.e",
        "disk_out_ref.ex2",
        "EnSight/CylinderCrossflow/cylinder_Re35.case",
    ),
    *("cgns/sqnz_s.adf.cgns", "hdf/can-vtu.hdf", "warping_spheres/warping_spheres.vtkhdf", "mesh.frd"),
    *("dolfinx/no_checkpoint.xdmf", "vtu_series/mesh.vtu.series", "carotid.vtk", "kitchen.vtk"),
    *("HeadMRVolume.mhd", "hydrogen/hydrogen.vti"),
]


def leaves(data):
    return [data] if hasattr(data, "point_data") else [leaf for each in data if each for leaf in leaves(each)]


@pytest.mark.parametrize("name", FIELDS)
def test_bounds_and_arrays_are_those_that_vtk_reads(name):
    require_module("pyvista_frd" if name.endswith(".frd") else "pyvista")
    theirs, facts = leaves(require_module("pyvista").read(path := public_field(name))), facts_of(path)
    points = np.concatenate([each.points for each in theirs])
    assert np.array(facts["bounds"]) == pytest.approx(np.array([points.min(0), points.max(0)]), abs=1e-6)
    names = {key for each in theirs for key in (*each.point_data, *each.cell_data)}
    assert {each["name"] for each in facts["arrays"]} == names


@pytest.mark.parametrize(("name", "array"), [("mug.e", "convected"), ("OpenFOAM/cavity/case.foam", "U")])
def test_steps_inside_a_file(name, array):
    reader = require_module("pyvista").get_reader(path := public_field(name))
    assert swr.times(path) == reader.time_values and len(reader.time_values) > 5
    reader.set_active_time_point(3)
    wanted = leaves(reader.read())[0].point_data[array]
    for keywords in ({"step": 3}, {"time": reader.time_values[3] + 1e-3}):
        assert swr.load(path, **keywords)[0].point_data[array].max() == pytest.approx(wanted.max())


def test_blocks_keep_their_names_and_boundaries_are_loaded_by_name():
    require_module("pyvista")
    case = public_field("OpenFOAM/cavity")
    assert [each.name for each in swr.load(case)] == ["internalMesh"]
    assert [each.name for each in swr.load(case, blocks="*Wall*")] == ["movingWall", "fixedWalls"]


def test_refined_cells_give_way_to_finer_ones():
    cuts = swr.load(public_field("chombo3d/chombo3d.vtm"), slice=((0, 0, 0.9), "z"))
    corners = np.concatenate([each.vertices[each._indices] for each in cuts]).astype(float)
    area = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum() / 2
    assert area == pytest.approx(np.ptp(corners[..., 0]) * np.ptp(corners[..., 1]))


@pytest.mark.parametrize("name", ["mug.e", "cgns/sqnz_s.adf.cgns", "hdf/can-vtu.hdf", "HeadMRVolume.mhd"])
def test_a_damaged_file_is_one_line_and_no_chatter(name, tmp_path, capfd):
    require_module("pyvista")
    whole = public_field(name)
    (part := tmp_path / whole.name).write_bytes(whole.read_bytes()[:700])
    with pytest.raises(swr.InputError, match=f"^[^\n]*{whole.name}: [^\n]+$"):
        swr.load(part)
    assert capfd.readouterr() == ("", "")


def test_a_crash_is_an_error_and_the_next_call_works():
    with pytest.raises(swr.InputError, match="its reader crashed"):
        apart("Exodus", os.abort)
    assert apart("Exodus", abs, -2) == 2


def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    (path := tmp_path / "a.e").write_bytes(b"CDF")
    with pytest.raises(swr.InputError, match=r"Exodus needs pyvista: pip install pyvista, .*\[solvers\]"):
        by_pyvista._read(by_pyvista._Request("Exodus", path, None, None))


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("a.msh", "gmsh22"), ("a.mesh", "medit"), ("a.su2", "su2"), ("a.xdmf", "xdmf")),
        *(("a.inp", "abaqus"), ("a.bdf", "nastran"), ("b.inp", "avsucd"), ("a.dat", "tecplot")),
    ],
)
def test_meshes_for_solvers(name, kind, mark, tmp_path):
    require_module("h5py"), require_module("pyvista")
    meshio, corners = require_module("meshio"), np.vstack([np.zeros(3), np.diag([1.0, 2, 3])])
    meshio.write(path := tmp_path / name, meshio.Mesh(corners, [("tetra", np.array([[0, 1, 2, 3]]))]), kind)
    path.write_bytes(mark + path.read_bytes())
    (mesh,) = swr.load(path)
    assert mesh.triangle_count == 4 and mesh.bounds.tolist() == [[0, 0, 0], [1, 2, 3]]


FLUENT = """(0 "One tetrahedron")
(2 3)
(10 (0 1 4 0 3))
(12 (0 1 1 0))
(13 (0 1 4 0))
(10 (1 1 4 1 3)(
0 0 0
1 0 0
0 2 0
0 0 3
))
(12 (2 1 1 1 2))
(13 (3 1 4 3 3)(
1 2 3 1 0
1 4 2 1 0
1 3 4 1 0
2 4 3 1 0
))
(45 (2 fluid air)())
(45 (3 wall skin)())
"""


@pytest.mark.parametrize("name", ["a.cas", "a.msh"])
def test_fluent(name, tmp_path):
    require_module("pyvista")
    (tmp_path / name).write_text(FLUENT)
    (mesh,) = swr.load(tmp_path / name)
    assert mesh.triangle_count == 4 and mesh.bounds.tolist() == [[0, 0, 0], [1, 2, 3]]


def write_nrrd(path, values):
    layout = f"type: short\ndimension: 3\nsizes: {len(values)} 3 4\nspacings: 0.5 2 3\n"
    path.write_bytes(f"NRRD0004\n{layout}endian: little\nencoding: raw\n\n".encode() + values.tobytes("F"))


def write_nifti(path, values):
    header = bytearray(352)
    struct.pack_into(
        "<i36x8h14x2h2x8ff", header, 0, 348, 3, 11, 3, 4, 1, 1, 1, 1, 4, 16, 1, 0.5, 2, 3, *[0] * 4, 352
    )
    header[344:348] = b"n+1\0"
    path.write_bytes(gzip.compress(header + values.tobytes("F")))


def write_dicom(folder, values):
    """Its rows run downwards, and its slices are ordered by their places, whatever their names."""
    folder.mkdir()
    for k in range(4):
        sizes = {0x10: 3, 0x11: 11, 0x100: 16, 0x103: 1}
        elements = {
            (0x18, 0x50): b"3 ",
            (0x20, 0x0E): b"1.22",
            (0x20, 0x32): rb"0\0\%d " % (9 - 3 * k),
            (0x20, 0x37): rb"1\0\0\0\1\0 ",
            (0x28, 0x30): rb"2\0.5 ",
            **{(0x28, tag): struct.pack("<H", size) for tag, size in sizes.items()},
            (0x7FE0, 0x10): values[:, ::-1, k].tobytes("F"),
        }
        body = b"".join(struct.pack("<2HI", *tag, len(data)) + data for tag, data in sorted(elements.items()))
        syntax = struct.pack("<2H2sH", 2, 0x10, b"UI", 18) + b"1.2.840.10008.1.2\0"
        (folder / f"IM{k * 3 % 4}").write_bytes(bytes(128) + b"DICM" + syntax + body)


@pytest.mark.parametrize(
    ("name", "write"), [("a.nrrd", write_nrrd), ("a.nii.gz", write_nifti), ("ct", write_dicom)]
)
def test_a_scan_keeps_its_values_and_its_spacing(name, write, tmp_path):
    require_module("pyvista")
    write(tmp_path / name, values := np.arange(-5, 127, dtype="<i2").reshape(11, 3, 4))
    (volume,) = swr.load(tmp_path / name, volume=True)
    assert volume.values.dtype == np.int16 and np.array_equal(volume.values, values)
    assert np.ptp(volume.bounds, axis=0).tolist() == [5, 4, 9]


def test_a_thin_nrrd_is_not_taken_for_a_picture_of_vectors(tmp_path):
    require_module("pyvista")
    write_nrrd(path := tmp_path / "a.nrrd", np.zeros((3, 3, 4), "<i2"))
    with pytest.raises(swr.InputError, match="first axis"):
        swr.load(path)


def test_a_header_with_a_byte_order_mark_is_named(tmp_path):
    (tmp_path / "a.mhd").write_text("ObjectType = Image\n", "utf-8-sig")
    with pytest.raises(swr.InputError, match="byte-order mark"):
        swr.load(tmp_path / "a.mhd")


def test_3mf(tmp_path):
    require_module("lxml")
    require_module("trimesh").creation.box((2, 4, 6)).export(tmp_path / "a.3mf")
    (box,) = swr.load(tmp_path / "a.3mf")
    assert box.triangle_count == 12 and box.bounds[1].tolist() == [1, 2, 3]


def test_e57_follows_the_pose(tmp_path):
    scan = {f"cartesian{axis}": np.array([0.0, 1, number]) for number, axis in enumerate("XYZ")}
    with require_module("pye57").E57(str(tmp_path / "a.e57"), mode="w") as file:
        file.write_scan_raw(
            scan | {"intensity": np.array([0.1, 0.2, 0.3])}, translation=np.array([10.0, 0, 0])
        )
    (cloud,) = swr.load(tmp_path / "a.e57")
    assert cloud.bounds.tolist() == [[10, 0, 0], [11, 1, 2]] and "intensity" in cloud.point_data


def test_npy_is_an_image(tmp_path):
    np.save(tmp_path / "a.npy", values := np.arange(24, dtype=np.uint16).reshape(2, 3, 4))
    (volume,) = swr.load(tmp_path / "a.npy", volume=True)
    assert volume.values.dtype == np.uint16 and np.array_equal(volume.values, values)
    assert swr.times(tmp_path / "a.npy") == []


def test_a_series_lists_files_of_any_format(tmp_path):
    require_module("pyvista")
    shutil.copy(public_field("disk_out_ref.ex2"), tmp_path / "b.ex2")
    np.save(tmp_path / "a.npy", np.zeros((2, 2, 2)))
    files = [{"name": "b.ex2", "time": 2.5}, {"name": "a.npy", "time": 1}]
    (path := tmp_path / "run.series").write_text(json.dumps({"file-series-version": "1.0", "files": files}))
    assert swr.times(path) == [1, 2.5] and "Temp" in swr.load(path, step=1)[0].point_data


def test_a_decomposed_openfoam_case(tmp_path):
    require_module("pyvista")
    shutil.copytree(
        whole := public_field("OpenFOAM/cavity"), tmp_path / "processor0", copy_function=shutil.copyfile
    )
    shutil.copytree(whole / "system", tmp_path / "system", copy_function=shutil.copyfile)
    (case := tmp_path / "case.foam").touch()
    assert swr.times(case) == swr.times(whole)
    (ours,), (theirs,) = (swr.load(each, step=-1) for each in (case, whole))
    assert ours.cell_data["p"].max() == theirs.cell_data["p"].max() > 0


def test_a_scan_of_one_slice_is_a_picture(tmp_path):
    require_module("pyvista")
    Image.fromarray(np.arange(12, dtype=np.uint8).reshape(3, 4)).save(tmp_path / "a.tif")
    assert swr.render(swr.load(tmp_path / "a.tif", volume=True), size=(99, 99)).clim == (0, 11)


def test_the_steps_of_an_xdmf_file():
    reader = require_module("pyvista").get_reader(path := public_field("dolfinx/no_checkpoint.xdmf"))
    assert swr.times(path) == reader.time_values
    for step in (0, 3):
        reader.set_active_time_point(step)
        ((name, wanted),) = leaves(reader.read())[0].point_data.items()
        assert swr.load(path, step=step)[0].point_data[name].max() == wanted.max()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig"])
def test_a_deck_that_was_edited_on_windows(tmp_path, encoding):
    require_module("meshio")
    deck = "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 1, 0\n** Größe\n*ELEMENT, TYPE=S3\n1, 1, 2, 3\n"
    (tmp_path / "A.INP").write_text(deck, encoding, newline="\r\n")
    assert swr.load(tmp_path / "A.INP")[0].triangle_count == 1
