"""How cores and memory are shared out."""

import gc
import weakref
from pathlib import Path

import pytest

import swr
from swr import batch
from swr.batch.executors import budget, local_executor
from swr.batch.job.render_settings import RenderSettings
from swr.batch.job.steps import Step
from swr.batch.tasks import session
from swr.batch.tasks.tasks import Task
from swr.core.pool import process_pool
from swr.core.topology import Cpu, Machine, place_workers
from swr.knobs import read_knobs
from tests.batch.jobs import SERIES, write_job, write_pieces, write_steps

MB, GB = 10**6, 10**9
MACHINE = Machine([Cpu(number, 0, str(number)) for number in range(16)], None)


@pytest.mark.parametrize(
    ("sizes", "limits", "rounds"),
    [
        ([MB] * 500, {}, [(16, 1, 500)]),
        ([GB], {}, [(1, 16, 1)]),
        ([MB] * 100 + [2 * GB], {}, [(16, 1, 100), (1, 16, 1)]),
        ([GB] * 4, {}, [(4, 4, 4)]),
        ([MB] * 3, {}, [(3, 5, 3)]),
        ([GB] * 50, {"memory": 25 * GB}, [(2, 8, 50)]),
        ([GB] * 50, {"memory": GB}, [(1, 16, 50)]),
        ([MB] * 500, {"cores": 3}, [(3, 1, 500)]),
        ([MB] * 500, {"cores": 99}, [(16, 1, 500)]),
        ([MB] * 500, {"knobs": {"SINGLE_THREADED": True}}, [(1, 1, 500)]),
        ([GB], {"knobs": {"MAX_WORKER_THREADS": 99}}, [(1, 16, 1)]),
        ([GB], {"knobs": {"MAX_WORKER_THREADS": 3}}, [(1, 4, 1)]),
    ],
)
def test_small_models_go_side_by_side_and_a_huge_one_gets_every_core(monkeypatch, sizes, limits, rounds):
    """A round is its count of task processes, the threads of each, and its count of tasks."""
    monkeypatch.setattr(budget, "this_machine", lambda: MACHINE)
    plan = budget.Budget(
        RenderSettings("", Path(), {}, {}, None, {}, None), **{"knobs": {}, "memory": 500 * GB} | limits
    )
    tasks = [Task(Step((str(number),), "", (size,))) for number, size in enumerate(sizes)]
    assert rounds == [
        (processes, 1 + len(place_workers(MACHINE, read_knobs(plan.share(processes).knobs))), len(group))
        for processes, group in plan.rounds(tasks)
    ]


@pytest.mark.parametrize(
    ("keys", "share", "most_held", "loads"),
    [
        (SERIES, 0.25, 1, 16),
        ({"inputs": "m.pvtu", "sort_last": True}, 0.25, 1, 24),
        ({"inputs": "m.pvtu", "sort_last": True, "turntable": 3}, 1e-9, 1, 38),
        ({"inputs": "m.pvtu", "sort_last": True, "turntable": 3}, 0.25, 6, 24),
    ],
)
def test_models_are_let_go_unless_they_fit_and_come_again(
    tmp_path, monkeypatch, keys, share, most_held, loads
):
    write_steps(tmp_path, 8), write_pieces(tmp_path / "m.pvtu", 8)
    buffers, held, load = weakref.WeakSet(), [], session.Filters.objects_in

    def watched(*arguments):
        held.append(len(buffers))
        objects = load(*arguments)
        buffers.add(objects[0].vertices.base.buffer)
        return objects

    monkeypatch.setattr(session.Filters, "objects_in", watched)
    monkeypatch.setattr(local_executor, "_SHARE_FOR_PIECES", share)
    gc.disable()  # it would come too late for a large model
    try:
        report = batch.run(write_job(tmp_path, **keys, output="{stem}{frame}.png"), cores=1)
    finally:
        gc.enable()
    assert not report.failed and len(held) == loads and max(held) <= most_held


def test_a_model_that_may_not_fit_is_kept_out_of_the_callers_process(tmp_path, monkeypatch):
    write_steps(tmp_path, 1)
    monkeypatch.setattr(session, "model_in", None)
    job = write_job(tmp_path, **SERIES)
    assert batch.run(job, cores=1).failed and not batch.run(job, cores=1, memory=1e6).failed


def test_the_callers_own_workers_are_as_they_were(tmp_path):
    write_steps(tmp_path, 1)
    swr.Renderer(8, 8).render([])
    before = len(process_pool().worker_pids)
    batch.run(write_job(tmp_path, **SERIES), cores=1)
    assert len(process_pool().worker_pids) == before
