"""The needs that are recorded in a real run, checked against the order in which things happened."""

import os
import subprocess
import sys

import pytest

from swr.profile import launch
from swr.report.analysis import analyse
from swr.report.task_graph import graph_of
from swr.report.tasks import Cause
from tests.shared_files import ROOT

PROGRAM = """
import numpy as np, swr
from profiling.workloads import blob
part = blob(200_000)
mesh = swr.Mesh(part.positions, part.indices, material=swr.Material(opacity={opacity}))
cameras = [swr.Camera.look_at((np.sin(k), 0, 4), (0, 0, 0)) for k in range(8)]
list(swr.Renderer(256, 256, 4, knobs={knobs}).frames(mesh, cameras))
"""


@pytest.fixture(
    scope="module", params=[(1, 0), (0.5, 0), (1, 2)], ids=["opaque", "translucent", "tiny window"]
)
def graph(request, tmp_path_factory):
    opacity, segments = request.param
    program = PROGRAM.format(opacity=opacity, knobs={"MAX_WORKER_THREADS": 7, "BIN_SEGMENTS": segments})
    folder = tmp_path_factory.mktemp("profile")
    environment = os.environ | launch.environment(folder)
    subprocess.run([sys.executable, "-c", program], env=environment, cwd=ROOT, check=True)
    state = analyse(launch.collect(folder), "").measured.main_state
    return graph_of(state, state.start_ns, state.end_ns)


def test_no_task_began_before_one_that_it_needs(graph):
    latest = {}
    for task in graph.tasks:
        needed = max((latest[need] for need in task.needs), default=0)
        is_a_wait = task.kind is Cause.API and not task.ns  # it begins early, and ends with what it needs
        assert not task.kind or is_a_wait or task.start_ns >= needed, task
        latest[task] = max(needed, task.start_ns if task.kind else 0)


def test_every_tile_follows_from_a_call_of_the_program(graph):
    caused = set()
    for task in graph.tasks:
        if task.kind is Cause.API or caused.intersection(task.needs):
            caused.add(task)
    tiles = [task for task in graph.tasks if task.kind in (Cause.TURN, Cause.STRIP)]
    assert len(tiles) > 100 and caused.issuperset(tiles)


def test_the_span_is_a_small_part_of_the_work(graph):
    """Which chain is longest depends on the run. No claim, nor all the program's own calls, outlast it."""
    claim = max(task.ns for task in graph.tasks if task.kind is Cause.CLAIM)
    calls = sum(task.ns for task in graph.tasks if task.kind is Cause.API)
    assert 0 < max(claim, calls) <= graph.span_by_cause().total() < graph.work_ns
