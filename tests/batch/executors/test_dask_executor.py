"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

import swr
from swr import batch
from swr.batch.executors import dask_executor
from tests.batch.jobs import SERIES, SIZE, contents, names, picture, write_job, write_pieces, write_steps
from tests.shared_files import require_module

NO_STEALING = {"DASK_DISTRIBUTED__SCHEDULER__WORK_STEALING": "False"}

# It notes who loads what. The first to load the file named in `fatal` is killed.
LOADER = """
import os, swr

def load(path, fatal=""):
    with open(path.with_name("loads"), "a") as log:
        print(path.name, os.getpid(), file=log)
    if path.name == fatal and not path.with_name("killed").exists():
        path.with_name("killed").touch()
        os.kill(os.getpid(), 9)
    return swr.load(path) if path.stat().st_size > 1500 else []
"""


@contextmanager
def _dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with (folder / "log").open("a") as log:
        process = subprocess.Popen(command, cwd=folder, env=os.environ | NO_STEALING, stderr=log)
    try:
        yield process
    finally:
        for each in [process, *psutil.Process(process.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A worker that is killed is started again by its nanny."""
    distributed, folder = require_module("distributed"), tmp_path_factory.mktemp("dask")
    with ExitStack() as running:
        scheduler = running.enter_context(
            _dask(folder, "scheduler", "--port", "0", "--scheduler-file", "s.json")
        )
        address = None
        while not address:
            assert scheduler.poll() is None, (folder / "log").read_text()
            time.sleep(0.05)
            with suppress(OSError, ValueError):
                address = json.loads((folder / "s.json").read_text())["address"]
        for threads in "12":
            running.enter_context(
                _dask(folder, "worker", address, "--nthreads", threads, "--local-directory", ".")
            )
        yield running.enter_context(distributed.Client(address, set_as_default=False))


@pytest.fixture
def address(client):
    client.wait_for_workers(2, timeout=120)
    return client.scheduler.address


def _loads(folder):
    return [tuple(line.split()) for line in (folder / "loads").read_text().splitlines()]


@pytest.mark.parametrize("fatal", ["", "s5.vtu"])
def test_frames_equal_the_local_ones_also_when_a_worker_is_killed(tmp_path, address, fatal):
    keys = {"views": ["iso", "top"], "output": "out/{stem}{view}.png", "film": "out/{view}.gif"}
    if fatal:  # with no prepass, so that it dies among the frames
        keys |= {"series": False}
    for folder, more in (("here", {}), ("there", {"loader": "../prep.py:load", "load": {"fatal": fatal}})):
        write_steps(tmp_path / folder, 10)[2].write_text("<VTKFile" + " " * 2000)
        job = write_job(tmp_path / folder, **SERIES, **keys, **more)
    (tmp_path / "prep.py").write_text(LOADER)
    batch.run(tmp_path / "here/job.toml", cores=1)
    report = batch.run(job, scheduler=address)
    assert names(report.failed) == ["s2iso.png", "s2top.png"]
    assert contents(tmp_path / "there/out") == contents(tmp_path / "here/out")
    loaders = {process for _, process in _loads(job.parent / "steps")}
    assert len(loaders - {str(os.getpid())}) >= 2 and (job.parent / "steps/killed").exists() == bool(fatal)


@pytest.mark.parametrize("fatal", ["", "m_3.vtu"])
def test_sort_last_equals_one_process_and_each_worker_keeps_its_pieces(tmp_path, address, fatal):
    pieces = write_pieces(tmp_path / "m.pvtu", 7)
    (tmp_path / "prep.py").write_text(LOADER)
    keys = {"loader": "prep.py:load", "load": {"fatal": fatal}, "material": {"scalars": "p"}, "turntable": 3}
    job = write_job(tmp_path, inputs="m.pvtu", output="{frame}.png", sort_last=True, **keys)
    assert len(batch.run(job, scheduler=address).made) == 3
    objects = swr.load(tmp_path / "m.pvtu")
    for turn, camera in enumerate(swr.Camera.turntable(objects, 3)):
        expected = swr.render(objects, camera, SIZE, material=swr.Material(scalars="p")).color
        assert (picture(tmp_path / f"{turn}.png") == expected).all()
    if not fatal:
        files, loaders = zip(*sorted(_loads(tmp_path)))
        assert list(files) == names(pieces) and len(set(loaders[:4])) == len(set(loaders[4:])) == 1
        assert loaders[0] != loaders[-1]


@pytest.mark.parametrize("sort_last", [False, True])
def test_a_workers_warnings_reach_the_caller(tmp_path, address, sort_last):
    write_steps(tmp_path, 2)
    views = [{"eye": [0, -5, 0], "target": [0, -9, 0]}]
    with pytest.warns(UserWarning, match=r"steps/s\d.vtu: the picture is empty") as heard:
        batch.run(write_job(tmp_path, **SERIES, views=views, sort_last=sort_last), scheduler=address)
    assert len({str(each.message) for each in heard}) == len(heard) == 2


@pytest.mark.parametrize("count", range(1, 8))
def test_the_tree_merges_each_layer_once_and_in_order(count):
    def merge(first, second):
        return first[0] + second[0], 1 + max(first[1], second[1])

    leaves, depth = dask_executor._tree(merge, [([leaf], 0) for leaf in range(count)])
    assert leaves == list(range(count)) and depth == (count - 1).bit_length()


def test_a_scheduler_that_does_not_answer_is_a_clear_error(tmp_path, monkeypatch):
    require_module("distributed")
    monkeypatch.setattr(dask_executor, "_CONNECT_SECONDS", 0.3)
    write_steps(tmp_path, 1)
    with (
        socket.socket() as silent,
        pytest.raises(swr.Error, match=r"no Dask scheduler answers at 127\.0\.0\.1"),
    ):
        silent.bind(("127.0.0.1", 0))
        batch.run(write_job(tmp_path, **SERIES), scheduler=f"127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:0", "127.0.0.1"])
def test_what_is_no_address_is_refused(tmp_path, address):
    require_module("distributed")
    write_steps(tmp_path, 1)
    with pytest.raises(swr.InputError, match="is not a scheduler's address"):
        batch.run(write_job(tmp_path, **SERIES), scheduler=address)


def test_dask_is_needed_only_for_a_scheduler(tmp_path, monkeypatch):
    for name in ("dask", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    write_steps(tmp_path, 1)
    with pytest.raises(swr.InputError, match=r'pip install "dask\[distributed\]"'):
        batch.run(write_job(tmp_path, **SERIES), scheduler="127.0.0.1:0")
    assert len(batch.run(tmp_path / "job.toml", cores=1).made) == 1
