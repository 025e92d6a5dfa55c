import json
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

import swr
from profiling import floors
from profiling.agreement import difference
from profiling.contestant import BenchmarkError, Contestant, Setup, array_bytes
from profiling.memory import MB, peak_pss, total_pss
from profiling.races import take_turns
from profiling.scans import subdivided
from profiling.startup import write_ply
from profiling.workloads import Part, Workload, assembly, blob
from tests.shared_files import ROOT, require_mesa


@pytest.mark.parametrize(
    ("count", "pixel", "expected", "is_acceptable"),
    [
        (10_000, (103, 97, 100, 255), (0, 0), True),
        (50, (104, 100, 100, 255), (0, 0.5), True),
        (51, (96, 100, 100, 255), (0, 0.51), False),
        (5, (0, 0, 0, 0), (0.05, 0.05), True),
        (6, (0, 0, 0, 0), (0.06, 0.06), False),
    ],
)
def test_the_limits_of_agreement(count, pixel, expected, is_acceptable):
    theirs = np.full((100, 100, 4), (100, 100, 100, 255), np.uint8)
    ours = theirs.copy()
    ours.reshape(-1, 4)[:count] = pixel
    assert difference(ours, theirs) == pytest.approx(expected)
    assert difference(ours, theirs).is_acceptable == is_acceptable


def test_contestants_take_turns_over_the_same_frames():
    turns = []

    class Steady:
        def __init__(self, seconds):
            self.seconds = seconds

        def ask(self, method, frames):
            turns.append((self.seconds, list(frames)))
            return [self.seconds] * len(frames)

    assert take_turns([Steady(1), Steady(2)], frames=4) == [1000, 2000]
    assert turns == [(1, [1, 2, 3]), (2, [1, 2, 3]), (1, [4]), (2, [4])]


def test_arrays_that_parts_share_are_the_callers_only_once():
    parts = assembly(3)
    own, shared = parts[0].positions.nbytes, parts[0].indices.nbytes + parts[0].normals.nbytes
    assert array_bytes(Workload(parts)) == (3 * (own + shared), 3 * own + shared)


def test_peak_memory_sees_a_child_that_has_gone_by_the_end():
    script = "import time; held = b'x' * 200_000_000; time.sleep(1)"
    process = psutil.Process(os.getpid())
    peak = peak_pss(process, lambda: subprocess.run([sys.executable, "-c", script], check=True))
    assert 180 * MB < peak - total_pss(process) < 260 * MB


def test_the_startup_file_holds_the_workload(tmp_path):
    part = blob(100)
    write_ply(tmp_path / "a.ply", part)
    (mesh,) = swr.load(tmp_path / "a.ply")
    assert np.array_equal(mesh.vertices, part.positions) and np.array_equal(mesh.faces, part.indices)


def test_a_contestant_that_fails_is_reported_and_ends(capfd):
    contestant = Contestant(Setup("swr", "teapot"))
    with pytest.raises(BenchmarkError, match="swr on teapot"), contestant:
        pass
    assert "KeyError: 'teapot'" in capfd.readouterr().err
    assert not contestant.process.is_running()


def test_swr_agrees_with_llvmpipe_on_the_smallest_workload(tmp_path):
    require_mesa()
    options = ["--frames", "2", "--save", tmp_path, "--json", tmp_path / "figures.json"]
    command = [sys.executable, "-m", "profiling.bench", "thumbnail-100k", *options]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    (row,) = json.loads((tmp_path / "figures.json").read_text())["workloads"]
    assert row["agrees"] and 0 < row["peak_mb"] < row["allowance_mb"]
    assert row["floor_ms"] == max(row["memory_ms"], row["arithmetic_ms"]) > 0
    assert len(list(tmp_path.glob("thumbnail-100k-*.png"))) == 3


def test_a_subdivided_tetrahedron_is_closed_and_keeps_its_area():
    corners, faces = (
        np.vstack([np.zeros(3), np.eye(3)]),
        np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]),
    )
    positions, triangles = subdivided(*subdivided(corners, faces))
    a, b, c = positions[triangles.T]
    assert (len(positions), len(triangles)) == (34, 64)  # Euler's formula
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() == pytest.approx(3 + 3**0.5)
    assert (np.cross(a, b) * c).sum() == pytest.approx(1)


def test_a_floor_counts_each_instance_but_reads_its_mesh_once():
    part = Part("triangles", np.zeros((4, 3), "f4"), np.zeros((2, 3), "u4"), offsets=np.zeros((10, 3), "f4"))
    work = Workload([part], size=(8, 4))
    assert floors.least_bytes(work) == 48 + 24 + 120 + 128
    assert floors.least_instructions(work, 16, lanes=8) == (25 * 40 + 12 * 20 + 20 * 16) / 8 + 60
