"""What the commands must do for themselves on Windows."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from swr import commands
from swr.batch.dependencies.references import patterns_named_in
from tests.batch.jobs import picture, write_job
from tests.shared_files import ROOT
from tests.systems import windows_only

pytestmark = windows_only


def swr_in_a_process(*arguments):
    return subprocess.run([sys.executable, "-m", "swr", *arguments], capture_output=True, check=False)


def test_gl_says_that_it_needs_linux(run):
    status, out, err = run("gl", "--", sys.executable, "-V")
    assert (status, out) == (1, "") and "runs only on Linux" in err and err.count("\n") == 1


def test_render_expands_the_names_of_its_files(run):
    Path("roof.obj").write_text("v 0 0 3\nv 1 0 3\nv 0 1 4\nf 1 2 3")
    assert run("render", "pyr*.ply", "*.obj", "-o", "a.png", "--size", "64x64").status == 0
    assert run("render", "pyramid.ply", "roof.obj", "-o", "b.png", "--size", "64x64").status == 0
    assert (picture("a.png") == picture("b.png")).all()
    assert "*.stl: cannot read it" in run("render", "*.stl", "-o", "c.png").err


@pytest.mark.usefixtures("run")
def test_a_profiled_command_gets_its_arguments_as_they_are():
    words = ["*.ply", "~", "%PATH%", "$$"]
    done = swr_in_a_process("profile", "--", sys.executable, "-c", "import sys; print(*sys.argv[1:])", *words)
    assert done.stdout.decode().split() == words


def test_a_command_is_found_on_the_path_and_the_status_of_a_crash_is_kept(tmp_path, monkeypatch):
    (tmp_path / "python.cmd").write_text("@exit -1073741819")  # an access violation
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert commands.status_of(commands.start(["python", "-V"], os.environ)) == 0xC0000005 - 2**32


def test_ctrl_c_is_left_to_the_console():
    process = commands.start([sys.executable, "-c", "input()"], os.environ, stdin=subprocess.PIPE)
    with commands.passing_signals(process):
        signal.raise_signal(signal.SIGINT)
        process.communicate(b"\n")
    assert process.returncode == 0


@pytest.mark.usefixtures("run")
def test_a_name_outside_the_code_page_can_be_printed_to_a_pipe(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    Path("a.csv").write_text("x,y,z,\u03c4\n0,0,0,1\n1,2,3,4\n", "utf-8")
    assert rb"point data  \u03c4" in swr_in_a_process("info", "a.csv").stdout


def test_a_name_that_windows_forbids_is_refused_before_the_work(run):
    status, _, err = run("render", "absent.ply", "-o", "at 12:30.png")
    assert (status, err) == (2, "swr: cannot write at 12:30.png: Windows allows no ':' in a file's name\n")


def test_a_job_may_not_overwrite_its_input_under_another_case(run, tmp_path):
    Path("a.npy").touch()
    status, _, err = run("batch", write_job(tmp_path, inputs="a.npy", output="A.npy"))
    assert status == 2 and "A.npy is an input" in err


def test_a_job_may_span_drives(run, tmp_path, monkeypatch):
    if ROOT.drive == tmp_path.drive:
        pytest.skip("the checkout and the temporary files are on one drive")
    job = write_job(tmp_path, inputs=["pyramid.ply", str(ROOT / "LICENSE")], output="{folder}/{stem}.png")
    monkeypatch.chdir(ROOT)
    assert run("batch", job, "--dry-run").out.splitlines() == [
        str(tmp_path.joinpath(path.drive[0], *path.parts[1:]))
        for path in (tmp_path / "pyramid.png", ROOT / "LICENSE.png")
    ]


def test_a_url_in_a_file_is_not_taken_for_a_shared_folder(tmp_path):
    (tmp_path / "a.xdmf").write_text('<Xdmf schema="http://localhost/share/a.xsd">data.h5:/points</Xdmf>')
    patterns = list(patterns_named_in(tmp_path / "a.xdmf", tmp_path))
    assert str(tmp_path / "data.h5") in patterns and not any(each.startswith("\\\\") for each in patterns)
