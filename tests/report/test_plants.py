"""Real bottlenecks, planted through the Gallium API, are the first finding of `swr profile`."""

import os
import subprocess
import sys

import pytest

from swr.profile import files
from swr.report.analysis import analyse
from tests.report.plants import FRAMES
from tests.shared_files import ROOT


@pytest.mark.parametrize(
    ("plant", "title", "evidence"),
    [
        ("vertex_shader", "The vertex shader is heavy", "180,000 vertices a frame"),
        ("fragment_shader", "The fragment shader is heavy", "`BEPixelShader` takes"),
        ("one_tile", "One hot tile", "from x = 192, y = 192"),
        ("tiny_draws", "Many tiny draws", "2,000 draw calls a frame, of 1 primitive each"),
    ],
)
def test_the_first_finding_names_the_plant(tmp_path, plant, title, evidence):
    program = [sys.executable, "-m", "tests.report.plants", plant]
    command = [sys.executable, "-m", "swr", "profile", "-o", tmp_path, "--", *program]
    environment = os.environ | {"KNOB_MAX_WORKER_THREADS": "1"}
    summary = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    assert summary.startswith(f"{FRAMES} frames") and f"\n1. {title}" in summary

    analysis = analyse(files.load(tmp_path / "rdtsc.txt"), plant)
    assert evidence in analysis.findings[0].evidence
    assert all(0.99 < each.speedup <= 1.01 * each.cores for each in analysis.predictions)
    assert len(analysis.predictions) == 8


def test_the_manuals_slow_scene_gets_the_finding_that_it_quotes(tmp_path):
    manual = (ROOT / "docs" / "tuning.md").read_text("utf-8")
    slow = manual.split("```python\n")[1].split("```")[0]
    command = [sys.executable, "-m", "swr", "profile", "--", sys.executable, "-c", slow]
    finding = "1. The scene is recorded anew in every frame"
    assert finding in manual and finding in subprocess.check_output(command, cwd=tmp_path, text=True)
