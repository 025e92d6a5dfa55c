import os
import subprocess
import sys
from importlib.metadata import version

import pytest

import swr
from swr.scene.material.material import LIGHTINGS


@pytest.mark.parametrize("args", [["--help"], ["render", "--help"], ["demo", "--help"]])
def test_help_imports_nothing_heavy(args):
    command = [sys.executable, "-X", "importtime", "-m", "swr", *args]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "Usage: swr" in done.stdout and "click" in imported
    assert not imported & {"numpy", "numba", "llvmlite", "PIL", "tqdm", "psutil", "subprocess"}


def test_importing_swr_imports_nothing_else():
    script = "import sys, swr; print([name for name in sys.modules if name.startswith(('swr', 'numpy'))])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "['swr']\n"


def test_every_public_name_resolves():
    assert [getattr(swr, name).__name__ for name in swr.__all__] == swr.__all__
    assert (swr.gallium.__name__, swr.tgsi.__name__) == ("swr.gallium", "swr.tgsi")
    assert not hasattr(swr, "Teapot")


def test_version(run):
    assert run("--version") == (0, f"swr {version('swr')}\n", "")


def test_help_lists_every_lighting(run):
    text = run("render", "--help").out
    assert all(name in text for name in LIGHTINGS)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("paint", "No such command 'paint'"),
        ("info absent.ply", "absent.ply: cannot read it"),
        ("render pyramid.ply", "Missing option '-o'"),
        ("render pyramid.ply absent.ply -o a.png", "absent.ply: cannot read it"),
        ("render absent.ply -o a.gif", "cannot write a.gif"),
        ("render absent.ply -o nowhere/a.png", "there is no folder nowhere"),
        ("render pyramid.ply -o a.png --size 0x10", "at least 1 pixel"),
        ("render pyramid.ply -o a.png --size big", "such as 1280x720"),
        ("render pyramid.ply -o a.png --samples 3", "samples"),
        ("render pyramid.ply -o a.png --view side", "unknown view 'side'"),
        ("render pyramid.ply -o a.png --eye 1,2", "three numbers"),
        ("render pyramid.ply -o a.png --eye 1,2,3 --target 1,2,3", "eye and target are the same point"),
        ("render pyramid.ply -o a.png --eye 1,2,3 --view top", "either --eye or --view"),
        ("render pyramid.ply -o a.png --target 1,2,3", "--target needs --eye"),
        ("render pyramid.ply -o a.png --color reddish", "unknown colour 'reddish'"),
        ("render pyramid.ply -o a.png --lighting sun", "unknown lighting 'sun'"),
        ("render pyramid.ply -o a.png --save depth", "such as depth=depth.npy"),
        ("render pyramid.ply -o a.png --save depth=d.jpg", "cannot write d.jpg"),
        ("render pyramid.ply -o a.png --save smell=s.npy", "unknown output 'smell'"),
        ("render pyramid.ply -o a.tif --save depth=a.tif", "both be written to a.tif"),
        (
            "render pyramid.ply -o a.png --scalars heat",
            "unknown array 'heat'; there is no point or cell data",
        ),
        ("render pyramid.ply -o a.png --cmap nice", "choose from viridis"),
        ("render pyramid.ply -o a.png --clim 0,1", "--clim needs --scalars"),
        ("render pyramid.ply -o a.png --clim 5", "such as 0,250"),
        ("render pyramid.ply -o a.png --clip 1,2,3", "a point and a normal"),
        ("render pyramid.ply -o a.png --turntable 0", "--turntable"),
        ("render absent.ply -o a.txt --turntable 4", "cannot write a_000.txt"),
        ("render pyramid.ply -o a.gif --turntable 4 --fps 0", "fps must be"),
        ("demo -o nowhere/a.png", "there is no folder nowhere"),
        ("demo --triangles 0", "--triangles"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(run, command, cause):
    status, out, err = run(*command.split())
    assert (status, out) == (2, "")
    assert cause in err and err.count("\n") == 1
    assert os.listdir() == ["pyramid.ply"]


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        (swr.DeviceLost("a worker died"), (1, "swr: a worker died")),
        (KeyboardInterrupt(), (130, "swr: interrupted")),
    ],
)
def test_a_failure_is_one_line(run, monkeypatch, failure, expected):
    def fail(path):
        raise failure

    monkeypatch.setattr("swr.io.facts.read_model", fail)
    status, _, err = run("info", "pyramid.ply")
    assert (status, err.strip()) == expected
