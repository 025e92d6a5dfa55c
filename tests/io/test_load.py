import gzip
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from swr.io.facts import facts_of
from swr.io.readers import READERS
from tests.datasets.solids import legacy
from tests.io import samples
from tests.shared_files import public_mesh, public_names

TEXTS = {
    "a.ply": samples.pyramid_ply("ascii"),
    "a.obj": samples.pyramid_obj(),
    "a.stl": samples.pyramid_text_stl(),
    "a.off": samples.pyramid_off().encode(),
    "a.vtk": legacy(samples.PYRAMID, [14, 4], [range(5), [0, 1, 2]]).encode(),
    "a.vtu": samples.vtu().encode(),
    "a.xyz": b"x y z\n0 0 0\n1 1.5 2\n",
}
WAYS_TO_SAVE = {
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "CR": lambda text: text.replace(b"\n", b"\r"),
    "byte-order mark": lambda text: text.decode().encode("utf-8-sig"),
    "UTF-16": lambda text: text.decode().encode("utf-16"),
    "tabs": lambda text: text.replace(b" ", b"\t"),
    "blank lines": lambda text: b"\n" + text.replace(b"\n", b" \n\n"),
    "no last newline": bytes.rstrip,
    "end-of-file mark": lambda text: text + b"\x1a",
    "gzipped": gzip.compress,
    "decimal commas": lambda text: text.replace(b"1.5", b"1,5"),
}


@pytest.mark.filterwarnings("ignore:.*fuze uv.jpg")
@pytest.mark.parametrize("name", public_names(*READERS))
def test_public_meshes_match_other_readers(name):
    expected = public_mesh(name)
    facts = facts_of(expected.path)
    assert facts["points"] == expected.points
    if name == "vtk/kiefer_bracket.vtu":  # its cells are curved, and the others count them by their corners
        assert facts["triangles"] > expected.triangles
    else:
        assert facts["triangles"] == expected.triangles
    assert_allclose(
        facts["bounds"], expected.bounds, atol=1e-5 * np.linalg.norm(np.diff(expected.bounds, axis=0))
    )


def test_the_public_concave_polygon_has_its_true_area():
    (mesh,) = swr.load(public_mesh("obj/concave_polygon.obj").path)
    a, b, c = mesh.vertices[mesh._indices.T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(0.24550, abs=1e-5)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_text_saved_another_way_reads_the_same(load, name, way):
    other_name = name.upper() + ".GZ" * (way == "gzipped")
    expected, mesh = load(name, TEXTS[name])[0], load(other_name, WAYS_TO_SAVE[way](TEXTS[name]))[0]
    assert_array_equal(mesh.vertices, expected.vertices)
    assert_array_equal(mesh._indices, expected._indices)


@pytest.mark.parametrize("name", ["a.ply", "a.stl", "a.vtk", "a.vtu"])
@pytest.mark.parametrize("way", ["CRLF", "byte-order mark", "end-of-file mark", "gzipped"])
def test_a_large_file_reads_like_a_small_one(load, name, way):
    large = WAYS_TO_SAVE[way](TEXTS[name] + b" " * 5_000_000)
    assert_array_equal(load(name, large)[0].vertices, load(name, TEXTS[name])[0].vertices)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ply", "", "a.ply: the file is empty"),
        ("a.stl", "\n", "a.stl: the file is empty"),
        ("a.obj", "<html>Not found</html>", "a.obj: it has no vertices"),
        ("a.dwg", "AC10", "a.dwg: unknown format '.dwg'; swr reads .ply, .stl, .obj"),
        ("a.vtu", '<VTKFile type="a\n\x1bb"/>', r"a.vtu: <VTKFile> has no <a\\n\\x1bb>"),
    ],
)
def test_a_file_that_is_no_mesh_is_named(load, name, content, message):
    with pytest.raises(swr.InputError, match=message):
        load(name, content)


def test_a_file_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(swr.InputError, match=r"absent\.ply: cannot read it: (No such file|File not found)"):
        swr.load(tmp_path / "absent.ply")
    with pytest.raises(swr.InputError, match="cannot read it"):
        swr.load(tmp_path)


def test_gzip_that_is_damaged_is_refused(load):
    with pytest.raises(swr.InputError, match=r"a\.ply\.gz: the gzip data is truncated"):
        load("a.ply.gz", gzip.compress(TEXTS["a.ply"])[:-9])


@pytest.mark.parametrize(("name", "module"), [("a.laz", "laspy")])
def test_a_missing_extra_says_how_to_install_it(load, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(swr.InputError, match=f'{name}: .* needs {module}: pip install "?{module}'):
        load(name, "anything")


def test_common_binary_files_need_no_compiled_reader(tmp_path):
    (tmp_path / "a.ply").write_bytes(samples.pyramid_ply("binary_little_endian", samples.SIDES))
    (tmp_path / "a.stl").write_bytes(samples.pyramid_binary_stl())
    script = "import swr, sys; swr.load('a.ply'); swr.load('a.stl'); print('swr.io.records' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "False\n"
