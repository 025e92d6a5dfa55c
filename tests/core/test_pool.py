"""The worker processes, and the sixth promise: a dead one raises, and nothing hangs or is half drawn."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

import swr
from profiling.workloads import blob
from swr.core.pool import process_pool
from swr.core.topology import place_workers, this_machine
from swr.knobs import Knobs
from swr.system import system
from tests.core.children import eventually
from tests.rig import workers

pytestmark = pytest.mark.skipif(not system.has_worker_processes, reason="only Linux has worker processes")

CAMERA = swr.Camera.look_at((0, -3, 1), (0, 0, 0))
DRAW = "import swr; draw = lambda: swr.Renderer(32, 32).render(swr.Mesh([(0, 0, 0), (1, 0, 0), (0, 0, 1)]))\n"


@pytest.fixture(scope="module")
def mesh():
    part = blob(400_000)
    return swr.Mesh(part.positions, part.indices, normals=part.normals)


def run_python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | environment
    ).stdout


@pytest.mark.parametrize("segments", [0, 1])
def test_promise_6_a_killed_worker_raises_and_the_next_frame_is_right(mesh, segments):
    renderer = swr.Renderer(640, 480, knobs=workers(2) | {"BIN_SEGMENTS": segments})
    expected = renderer.render(mesh, CAMERA).color
    for delay in np.random.default_rng(6).uniform(0.0, 0.6, 5):  # while it starts, and while it works
        victim = process_pool().worker_pids[0]
        killer = threading.Timer(delay, os.kill, (victim, signal.SIGKILL))
        killer.start()
        with pytest.raises(swr.DeviceLost, match=f"worker process {victim} was killed by signal 9"):
            while True:
                np.testing.assert_array_equal(renderer.render(mesh, CAMERA).color, expected)
        killer.join()
        np.testing.assert_array_equal(renderer.render(mesh, CAMERA).color, expected)
        assert len(process_pool().worker_pids) == 2 and not psutil.pid_exists(victim)


def test_workers_do_part_of_the_work(mesh):
    renderer = swr.Renderer(640, 480, knobs=workers(1) | {"WORKER_SPIN_LOOP_COUNT": 0})
    renderer.render(mesh, CAMERA)
    (worker,) = map(psutil.Process, process_pool().worker_pids)

    def heap_pages_touched():
        return sum(each.rss for each in worker.memory_maps() if "swr-heap" in each.path)

    assert any(
        renderer.render(mesh, CAMERA) and heap_pages_touched() > mesh.faces.nbytes / 4 for _ in range(3000)
    )


def test_renderers_share_one_set_of_workers(mesh):
    renderers = [swr.Renderer(16, 16, knobs=workers(2)) for _ in range(5)]
    pids = {(bool(each.render(mesh, CAMERA)), *process_pool().worker_pids) for each in renderers}
    assert len(pids) == 1 and len(pids.pop()) == 3


def test_default_workers_are_pinned_as_planned(mesh):
    swr.Renderer(16, 16).render(mesh, CAMERA)
    plan, allowed = place_workers(this_machine(), Knobs()), psutil.Process().cpu_affinity()
    pinned = [psutil.Process(pid).cpu_affinity() for pid in process_pool().worker_pids]
    assert pinned == [allowed if cpu is None else [cpu] for cpu in plan]


def test_threads_with_a_renderer_each_draw_the_same_bytes(mesh):
    expected, frames = swr.Renderer(200, 150).render(mesh, CAMERA).color, []

    def draw():
        renderer = swr.Renderer(200, 150)
        frames.extend(renderer.render(mesh, CAMERA).color for _ in range(5))

    threads = [threading.Thread(target=draw) for _ in range(4)]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            action(thread)
    np.testing.assert_array_equal(frames, [expected] * 20)


@pytest.mark.parametrize("ending", ["", "os.kill(os.getpid(), 9)"])
def test_workers_end_with_their_parent(ending):
    script = (
        DRAW
        + f"import os, psutil; draw(); print(psutil.Process().children(True)[1].pid, flush=True); {ending}"
    )
    command, environment = [sys.executable, "-c", script], os.environ | {"KNOB_MAX_WORKER_THREADS": "1"}
    # The worker inherits standard error, so this returns only once it has ended too.
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120, check=False)
    assert int(done.stdout) > 0 and "Traceback" not in done.stderr


def test_a_forked_child_draws_inherited_objects_and_leaves_the_parent_alone():
    script = """
import gc, os, numpy as np, swr
mesh = swr.Mesh(np.random.default_rng(0).random((30000, 3), np.float32))
renderer = swr.Renderer(64, 64)
before = renderer.render(mesh).color
if os.fork() == 0:
    same = (renderer.render(mesh).color == before).all()
    del mesh, renderer
    gc.collect()
    os._exit(0 if same else 1)
print(os.wait()[1], before.any(), (renderer.render(mesh).color == before).all())
"""
    assert run_python(script, KNOB_MAX_WORKER_THREADS="1").split() == ["0", "True", "True"]


def test_a_warm_start_never_imports_numba():
    run_python(DRAW + "draw()")
    assert run_python(DRAW + "import sys; draw(); print('numba' in sys.modules)") == "False\n"


@pytest.mark.parametrize(("spins", "status"), [(0, "sleeping"), (2**31 - 1, "running")])
def test_the_spin_count_decides_whether_an_idle_worker_sleeps(spins, status):
    script = f"""{DRAW}
import psutil, time
from swr.core.pool import process_pool
draw()
(worker,) = map(psutil.Process, process_pool().worker_pids)
while not any("swr-heap" in each.path for each in worker.memory_maps()):
    time.sleep(0.05)
seen = []
while len(seen) < 600 and seen[-30:] != 30 * [{status!r}]:
    seen.append(worker.status())
    time.sleep(0.05)
print(*set(seen[-30:]))
"""
    printed = run_python(script, KNOB_MAX_WORKER_THREADS="1", KNOB_WORKER_SPIN_LOOP_COUNT=str(spins))
    assert printed.split() == [status]


def test_a_worker_loads_no_llvm_and_runs_nothing_from_shared_memory(mesh):
    swr.Renderer(16, 16, knobs=workers(1)).render(mesh, CAMERA)
    pool = process_pool()
    assert eventually(lambda: pool.announce() or pool.workers_are_ready)
    maps = psutil.Process(pool.worker_pids[0]).memory_maps(grouped=False)
    assert not any("llvm" in each.path or "numpy" in each.path for each in maps)
    assert {each.perms for each in maps if "swr-heap" in each.path} == {"rw-s"}
