"""A frame is made again when anything that went into it has changed, or has arrived, and only then."""

import json
import os
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from swr import batch
from swr.batch.dependencies.watching import DependencyTracker
from swr.batch.outputs import revisions
from tests.batch.jobs import (
    SERIES,
    names,
    picture,
    records,
    write_job,
    write_pieces,
    write_pvd,
    write_step,
    write_steps,
)
from tests.shared_files import require_module
from tests.systems import link, posix_only

OBJ = "mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n"
FLAT = {"views": "front", "material": {"lighting": "none"}}


def stale(job):
    return names(batch.run(job, dry_run=True).made)


@contextmanager
def changed(path):
    """A file that has been edited, or has arrived, and is then put back as it was."""
    before = path.stat() if path.exists() else None
    path.touch()
    os.utime(path, (1, 1))
    yield
    if before:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    else:
        path.unlink()


@pytest.mark.filterwarnings("ignore:.*drawing without")
@posix_only("names that differ only in case")
def test_a_file_that_arrives_or_is_a_better_match_remakes_the_frame(tmp_path):
    (tmp_path / "a.obj").write_text(OBJ)
    job = write_job(tmp_path, inputs="a.obj", **FLAT)
    assert names(batch.run(job, cores=1).made) == ["a.png"]
    (tmp_path / "A.MTL").write_text("newmtl m\nmap_Kd maps\\skin.png\n")
    assert names(batch.run(job, cores=1).made) == ["a.png"]
    (tmp_path / "maps").mkdir()
    for red, name in enumerate(["Skin.PNG", "skin.png", "maps/SKIN.png", "maps/skin.png"]):
        assert stale(job) == []
        Image.new("RGB", (2, 2), (red, 100, 50)).save(tmp_path / name)
        (made,) = batch.run(job, cores=1).made
        assert picture(made)[100, 70].tolist() == [red, 100, 50, 255]
    for unused in ("skin.png", "other.png", "maps/SKIN.png"):
        with changed(tmp_path / unused):
            assert stale(job) == []


def test_a_file_above_a_linked_folder_counts(tmp_path):
    (tmp_path / "real/models").mkdir(parents=True)
    link(tmp_path / "models", "real/models")
    (tmp_path / "models/a.obj").write_text(OBJ.replace("a.mtl", "../a.mtl"))
    (tmp_path / "real/a.mtl").write_text("newmtl m\nKd 1 0 0\n")
    batch.run(job := write_job(tmp_path, inputs="models/a.obj"), cores=1)
    assert stale(job) == []
    with changed(tmp_path / "real/a.mtl"):
        assert stale(job) == ["a.png"]


def test_a_pvd_of_several_files_a_step_may_grow(tmp_path):
    write_steps(tmp_path, 4)
    entries = [(step // 2, f"steps/s{step}.vtu") for step in range(4)]
    write_pvd(tmp_path / "a.pvd", entries[:2])
    batch.run(job := write_job(tmp_path, inputs="a.pvd", series=False), cores=1)
    write_pvd(tmp_path / "a.pvd", entries)
    assert stale(job) == ["s2.png"]


LOADER = """
import functools, os, pathlib, tempfile
from concurrent.futures import ThreadPoolExecutor
import swr
import units

HERE = pathlib.Path(__file__).parent
AT_THE_START = (HERE / "start").read_text()

@functools.cache
def table():
    return (HERE / "table").read_text()

def load(path):
    import late
    table()
    if path.stem == "s0":
        return swr.load(path)
    path.with_suffix(".optional").exists()
    list(path.parent.glob(f"{path.stem}_*"))
    os.listdir(path.with_suffix(""))
    with ThreadPoolExecutor() as threads, open(path.with_suffix(".mapped"), "r+"):
        threads.submit(path.with_suffix(".threaded").read_text).result()
    with tempfile.TemporaryDirectory() as scratch, open(HERE / "log", "a") as log:
        pathlib.Path(scratch, "a").touch()
        log.write(pathlib.Path(scratch, "a").read_text() + "loaded")
    return swr.load(path) + swr.load(HERE / "m.pvtu")
"""


@pytest.fixture
def in_shared_memory():
    """A folder under /dev, where there is one that holds ordinary files."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if sys.platform == "linux" else None) as folder:
        yield Path(folder).resolve()


def test_whatever_a_loader_reads_looks_for_or_imports_counts(in_shared_memory, monkeypatch):
    folder = in_shared_memory
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    write_steps(folder, 3), write_pieces(folder / "m.pvtu", 3)
    (folder / "prep.py").write_text(LOADER)
    for name in ("units.py", "late.py", "start", "table"):
        (folder / name).touch()
    for step in ("steps/s1", "steps/s2"):
        (folder / step).mkdir(), (folder / f"{step}.mapped").touch(), (folder / f"{step}.threaded").touch()
    job = write_job(folder, inputs="steps/*.vtu", loader="prep.py:load", series=False)
    assert len(batch.run(job, cores=1).made) == 3
    outdated = {
        **dict.fromkeys(["units.py", "late.py", "start", "table"], "012"),
        **dict.fromkeys([f"steps/s1{end}" for end in (".optional", "_b", "/a", ".mapped", ".threaded")], "1"),
        **dict.fromkeys(["log", "other", "steps/s9_b"], ""),
        "m_1.vtu": "012",  # s0 does not read it, but the code spells out its name
    }
    for name, steps in outdated.items():
        with changed(folder / name):
            assert stale(job) == [f"s{step}.png" for step in steps], name


def test_the_files_that_vtk_opens_for_a_loader_count(tmp_path):
    require_module("vtkmodules")
    pieces = write_pieces(tmp_path / "m.pvtu", 3)
    others = [write_step(tmp_path / name) for name in ("m.vtu", "wall.vtu")]
    code = """
import os, swr
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

def load(path):
    for name in (path, path.with_suffix(".vtu"), os.path.dirname(path) + os.sep + "wall.vtu"):
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(name)
        reader.Update()
    return swr.Points([[0, 0, reader.GetOutput().GetNumberOfPoints()]])
"""
    (tmp_path / "prep.py").write_text(code)
    job = write_job(tmp_path, inputs="m.pvtu", loader="prep.py:load")
    assert batch.run(job, cores=1).made and stale(job) == []
    assert sorted(records(tmp_path)[0]["inputs"]) == sorted(["m.pvtu", *names(pieces + others)])


def test_a_shader_gets_its_own_jobs_modules_as_they_now_are(tmp_path):
    for folder, red in (("a", 0), ("a", 1), ("b", 0)):
        (folder := tmp_path / folder).mkdir(exist_ok=True)
        if not (folder / "a.obj").exists():
            (folder / "a.obj").write_text(OBJ.partition("m\n")[2])
        (folder / "tint.py").write_text(f"RED = {red}")
        (folder / "look.py").write_text("import tint\npaint = lambda surface: surface.color * 0 + tint.RED")
        material = {"shader": "look.py:paint", "lighting": "none"}
        job = write_job(folder, inputs="a.obj", views="front", material=material, background="blue")
        (made,) = batch.run(job, cores=1).made
        assert picture(made)[100, 70, 0] == 255 * red


def as_the_first_release_wrote(folder):
    header, *lines = map(json.loads, (folder / "job.manifest.jsonl").read_text().splitlines())
    old = [{key: each[key] for key in each.keys() - {"revision", "sought"}} for each in lines]
    old = [each if each["kind"] == "film" else each | {"key": "old"} for each in old]
    (folder / "job.manifest.jsonl").write_text("".join(json.dumps(each) + "\n" for each in [header, *old]))


def rewrite(path, content):
    """With the same fingerprint."""
    before = path.stat()
    path.write_bytes(content.ljust(before.st_size, b" "))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_the_frames_of_an_earlier_release_are_checked_once_and_stay_if_they_are_right(tmp_path):
    write_steps(tmp_path, 2)
    job = write_job(tmp_path, **SERIES, film="{stem}.gif")
    batch.run(job, cores=1)
    as_the_first_release_wrote(tmp_path)
    right, before = (tmp_path / "out/s1.png").read_bytes(), (tmp_path / "out/s0.png").stat()
    rewrite(tmp_path / "out/s1.png", b"wrong")
    report = batch.run(job, cores=1)
    assert (names(report.made), names(report.kept)) == (["s1.png", "s1.gif"], ["s0.png", "s0.gif"])
    assert (tmp_path / "out/s1.png").read_bytes() == right
    assert (tmp_path / "out/s0.png").stat().st_mtime_ns == before.st_mtime_ns and stale(job) == []


@pytest.mark.parametrize(
    ("output", "level", "is_same"), [("color", 99, True), ("color", 102, False), ("mask", 99, False)]
)
def test_only_a_colour_may_have_been_rounded_differently(tmp_path, output, level, is_same):
    for name, grey in (("new.png", 100), ("old.png", level)):
        Image.new("RGB", (2, 2), (grey, 0, 0)).save(tmp_path / name)
    assert revisions.is_same(output, tmp_path / "new.png", tmp_path / "old.png") == is_same


def test_an_earlier_picture_of_what_is_no_table_is_reported(tmp_path):
    (tmp_path / "a.txt").write_text("0 0 0\n1 1 1\n")
    batch.run(job := write_job(tmp_path, inputs="a.txt"), cores=1)
    as_the_first_release_wrote(tmp_path)
    rewrite(tmp_path / "a.txt", b"a letter")
    assert names(batch.run(job, cores=1).failed) == ["a.png"]


@posix_only("times to the nanosecond, and no version 1 was written there")
def test_a_job_and_a_manifest_of_version_1_open_and_keep_what_cannot_be_drawn_again(tmp_path):
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path, dirs_exist_ok=True)
    for record in records(tmp_path) + records(tmp_path, "film"):
        for name, (size, changed) in (record["inputs"] | record["outputs"]).items():
            (tmp_path / name).write_bytes(bytes(size))
            os.utime(tmp_path / name, ns=(changed, changed))
    with pytest.warns(UserWarning, match="kept unchecked|states no time"):
        report = batch.run(tmp_path / "job.toml", cores=1)
    assert names(report.kept) == ["s0.png", "s1.png", "a.gif"] and not report.made and not report.failed


def test_a_watch_leaves_the_standard_library_as_it_was_even_if_the_code_raises(tmp_path):
    def state():
        return os.stat, Path.__str__, set(os.supports_fd), set(os.supports_follow_symlinks)

    before = state()
    with pytest.raises(ZeroDivisionError), DependencyTracker(tmp_path).starting():
        assert os.stat in os.supports_follow_symlinks
        raise ZeroDivisionError
    assert state() == before
