"""Spin tries every interleaving of a model of the scheduler: tiles keep API order, and nothing hangs."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.shared_files import require

MODEL = Path(__file__).with_name("scheduler.pml")


def verdict(folder, workers, segments, helps, strips=0, fault=0):
    require(shutil.which("spin") and shutil.which("gcc"), "needs spin and gcc")
    settings = {"WORKERS": workers, "SEGMENTS": segments, "HELPS": helps, "STRIPS": strips, "FAULT": fault}
    defines = [f"-D{name}={value}" for name, value in settings.items()]
    subprocess.run(["spin", *defines, "-a", MODEL], cwd=folder, check=True)
    subprocess.run(
        ["gcc", "-w", "-O1", "-DSAFETY", "-DCOLLAPSE", "-o", "pan", "pan.c"], cwd=folder, check=True
    )
    return subprocess.run(["./pan", "-m100000"], cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    ("workers", "segments", "helps", "strips"), [(1, 1, 1, 1), (1, 2, 1, 1), (2, 1, 0, 0)]
)
def test_promise_6_no_interleaving_hangs_or_breaks_the_order(tmp_path, workers, segments, helps, strips):
    text = verdict(tmp_path, workers, segments, helps, strips)
    assert "errors: 0" in text and "too small" not in text and "not completed" not in text, text


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [(1, "invalid end state (at"), (2, "assertion violated"), (3, "invalid end state (at")],
)
def test_the_checker_finds_a_broken_rule(tmp_path, fault, complaint):
    assert complaint in verdict(tmp_path, 1, 2, 1, fault=fault)
