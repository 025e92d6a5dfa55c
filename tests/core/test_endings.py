"""Kills, Ctrl-C, and things that are never closed. `python -m profiling.bench` times them, at full length."""

import os
import signal
import sys
import threading

import numpy as np
import psutil
import pytest

import swr
from profiling import endurance
from swr.system import system
from tests.core.children import DRAW, eventually, is_gone, output_of, start, words_printed
from tests.rig import ADDITIVE, COVERING_TRIANGLE, Rig, workers

pytestmark = pytest.mark.skipif(not system.has_worker_processes, reason="only Linux has worker processes")

ENDLESS_LOOP = """
DCL TEMP[0]
MOV TEMP[0], IN[0]
BGNLOOP
SIN TEMP[0], TEMP[0].xxxx
ENDLOOP
MOV OUT[0], TEMP[0]
END"""
SLOW = {
    "fs": "FRAG\nDCL IN[0], GENERIC[0], LINEAR\nDCL OUT[0], COLOR" + ENDLESS_LOOP,
    "vs": "VERT\nDCL IN[0]\nDCL OUT[0], POSITION" + ENDLESS_LOOP,
}


def test_seeded_kills_never_leave_a_wrong_frame():
    script = "from profiling.endurance import kills; row = kills(6); print(row['kills'], row['wrong'])"
    assert words_printed(script) == ["6", "0"]


def test_scenes_that_are_never_closed_leave_nothing_behind():
    script = """
import gc
from profiling.endurance import scenes
from swr.core.heap import Block
from swr.core.pool import process_pool
for _ in range(2):
    row = scenes(12, 6)
    process_pool().reaper.catch_up()
    print(row["last_files"], sum(type(each) is Block for each in gc.get_objects()))
"""
    printed = words_printed(script)
    assert printed[:2] == printed[2:]


@pytest.mark.parametrize("knobs", [{"KNOB_MAX_WORKER_THREADS": "1"}, {"KNOB_SINGLE_THREADED": "1"}])
def test_ctrl_c_stops_a_frame_of_hours_and_the_next_is_right(knobs):
    _, printed, complaints = endurance.signalled(signal.SIGINT, **knobs)
    assert printed == "right\n" and "Traceback" not in complaints


class Alarm(Exception):
    pass


@pytest.fixture
def alarm():
    def ring(*_):
        raise Alarm

    before = signal.signal(signal.SIGUSR1, ring)
    yield lambda: threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGUSR1)).start()
    signal.signal(signal.SIGUSR1, before)


def queue_days_of_work(rig, stage):
    rig.bind(blend=ADDITIVE, **{stage: SLOW[stage]})
    rig.draw(np.tile(COVERING_TRIANGLE, (60_000, 1)), instance_count=100)


@pytest.mark.parametrize("stage", SLOW)
@pytest.mark.parametrize("count", [0, 1])
def test_an_interrupted_wait_loses_that_contexts_work_and_no_others(alarm, stage, count):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread runs signal handlers")
    rig, bystander = Rig(64, 64, knobs=workers(count)), Rig(knobs=workers(count))
    rig.read()
    bystander.draw(COVERING_TRIANGLE)
    queue_days_of_work(rig, stage)
    fence = rig.context.flush()
    alarm()
    with pytest.raises(Alarm):
        rig.screen.fence_finish(None, fence)
    np.testing.assert_array_equal(bystander.read(), 1)
    with pytest.raises(swr.DeviceLost, match="interrupted"):
        rig.read()
    with pytest.raises(swr.DeviceLost, match="interrupted"):
        rig.screen.fence_finish(None, fence)
    rig.context.clear(color=(2, 2, 2, 2))
    np.testing.assert_array_equal(rig.read(), 2)


@pytest.mark.parametrize("stage", SLOW)
def test_a_kill_is_noticed_in_the_middle_of_days_of_work(stage):
    rig = Rig(64, 64, knobs=workers(1))
    queue_days_of_work(rig, stage)
    threading.Timer(0.3, os.kill, (rig.context.queue.pool.worker_pids[0], signal.SIGKILL)).start()
    with pytest.raises(swr.DeviceLost, match="signal 9"):
        rig.read()


def test_an_abandoned_context_stops_its_work_and_takes_no_more():
    rig = Rig(64, 64, knobs=workers(1))
    queue_days_of_work(rig, "fs")
    fence = rig.context.flush()
    rig.context.abandon()
    with pytest.raises(swr.DeviceLost):
        rig.screen.fence_finish(None, fence)
    with pytest.raises(swr.InputError, match="destroyed"):
        rig.read()


def test_the_workers_of_a_killed_parent_give_up_its_frame():
    _, printed, complaints = endurance.signalled(signal.SIGKILL, KNOB_MAX_WORKER_THREADS="1")
    assert printed == "" and "Traceback" not in complaints


@pytest.mark.parametrize("number", [9, signal.SIGINT])
def test_compilers_end_with_a_command_that_is_stopped(number, tmp_path):
    script = f"""
import signal, swr.cli, swr.native.toolchain.build as build
signal.signal(signal.SIGINT, signal.default_int_handler)
command = build.dependent_command
build.dependent_command = lambda *_: command("timeit", "import time; time.sleep(200)")
swr.cli.main(["demo", "-o", {str(tmp_path / "demo.png")!r}])
"""
    with start("-c", script, SWR_CACHE_DIR=tmp_path / "cache") as process:
        compilers = eventually(psutil.Process(process.pid).children)
        assert eventually(lambda: compilers[0].num_threads() > 1)
        process.send_signal(number)
        complaints = process.communicate(timeout=60)[1]
    assert eventually(lambda: all(map(is_gone, compilers)))
    assert "Traceback" not in complaints and process.returncode == (130 if number == signal.SIGINT else -9)
    assert os.listdir(tmp_path) == ["cache"]


def test_a_process_may_end_while_a_dropped_context_is_busy():
    script = """
from tests.core.test_endings import Rig, queue_days_of_work
queue_days_of_work(Rig(64, 64), "fs")
print(draw.__name__)
"""
    assert words_printed(script) == ["draw"]


@pytest.mark.parametrize("has_namespaces", [True, False])
def test_a_killed_swr_gl_leaves_no_file_and_no_process(has_namespaces, tmp_path_factory):
    """Mesa and the mount are mocked, and the fixed path is one of the test's own."""
    folder = tmp_path_factory.mktemp("gl")
    script = f"""
import swr.cli
from swr.gl import fixed_path, mesa
fixed_path.PATH, fixed_path.cover = {str(folder / "fixed")!r}, lambda *_: 1 / {has_namespaces}
mesa.Probe.__init__, mesa.Probe.takes_any_socket = lambda *_: None, lambda _: False
swr.cli.main(["gl", "--", {sys.executable!r}, "-c", "import time; print(flush=True); time.sleep(200)"])
"""
    with start("-c", script, TMPDIR=folder) as process:
        process.stdout.readline()
        server = psutil.Process(process.pid)
        assert eventually(lambda: server.status() == psutil.STATUS_SLEEPING)
        family = server.children()
        assert len(family) == 2 and len(os.listdir(folder)) == 2
        process.kill()
    assert eventually(lambda: all(map(is_gone, family)))
    assert os.listdir(folder) == []


def test_a_worker_that_is_killed_while_being_dismissed_is_a_loss():
    script = """
import threading
from swr.core.pool import process_pool
draw()
(worker,) = process_pool().worker_pids
os.kill(worker, 19)
threading.Timer(0.2, os.kill, (worker, 9)).start()
os.environ["KNOB_MAX_WORKER_THREADS"] = "2"
try:
    draw()
except swr.DeviceLost:
    import psutil
    print(len(psutil.Process().children(recursive=True)), draw())
"""
    assert output_of(start("-c", DRAW + script)).split() == ["3", "True"]


def test_compiled_code_can_run_on_after_python_has_ended():
    """As a daemon thread may. Its frame holds the pool, and here a handler of C's stands in for it."""
    script = f"""{DRAW}
import ctypes
from swr.core.pool import process_pool
from swr.native.toolchain import loader
draw()
ctypes.pythonapi.Py_IncRef(ctypes.py_object(pool := process_pool()))
pool.state.for_work.sleepers += 1
handler = loader.process.code[pool.code["announce"]], pool.block.address, None
print(getattr(ctypes.CDLL(None), "__cxa_atexit")(*map(ctypes.c_void_p, handler)))
"""
    assert words_printed(script) == ["0"]


@pytest.mark.parametrize("number", [9, 15])
def test_promise_6_the_workers_end_with_their_supervisor(number):
    rig = Rig(64, 64, knobs=workers(3))
    family = [psutil.Process(pid) for pid in rig.context.queue.pool.worker_pids]
    supervisor = family[0].ppid()
    queue_days_of_work(rig, "fs")
    threading.Timer(0.3, os.kill, (supervisor, number)).start()
    with pytest.raises(swr.DeviceLost, match=f"{supervisor} was killed by signal {number}"):
        rig.read()
    assert eventually(lambda: all(map(is_gone, family)))


def test_a_program_that_ignores_signals_or_whose_workers_are_stopped_still_ends():
    script = """
import psutil, signal
for number in (signal.SIGCHLD, signal.SIGTERM):
    signal.signal(number, signal.SIG_IGN)
print(draw())
for each in psutil.Process().children(recursive=True):
    each.suspend()
"""
    assert words_printed(script) == ["True"]
