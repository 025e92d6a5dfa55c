"""Workers as threads, as on Windows and macOS. On Linux, `SWR_ONLY_POSIX` selects them."""

import os

import pytest

from tests.core.children import words_printed

PRELUDE = """
import threading
from swr.core.pool import process_pool
from tests.core.test_endings import Rig, queue_days_of_work
from tests.rig import workers
def threads():
    return sum(each.name == "swr worker" for each in threading.enumerate())
"""


def printed_with_threads(script):
    return words_printed(PRELUDE + script, SWR_ONLY_POSIX=1, KNOB_MAX_WORKER_THREADS=None)


def test_promise_1_any_number_of_threads_draws_the_same_bytes():
    script = """
mesh = swr.Mesh(np.random.default_rng(0).random((3000, 3), np.float32))
frames = set()
for count in (0, 5, 2, 0):
    frame = swr.Renderer(200, 150, knobs=workers(count)).render(mesh).color
    frames.add(frame.tobytes())
    print(threads(), process_pool().worker_count)
print(len(frames), frame.any(), process_pool().worker_pids, process_pool().heap.descriptor)
"""
    assert " ".join(printed_with_threads(script)) == "0 0 5 5 2 2 0 0 1 True [] -1"


def test_threads_finish_a_frame_that_nobody_helps_with():
    script = """
from tests.core.children import eventually
from tests.rig import COVERING_TRIANGLE
rig = Rig(knobs=workers(2) | {"WORKER_SPIN_LOOP_COUNT": 0})
rig.draw(COVERING_TRIANGLE)
fence = rig.context.flush()
print(eventually(lambda: rig.screen.fence_finish(None, fence, 0)), rig.read().min())
"""
    assert printed_with_threads(script) == ["True", "1.0"]


@pytest.mark.parametrize("stage", ["vs", "fs"])
def test_promise_6_threads_that_are_busy_end_with_the_program(stage):
    script = f"""
rig = Rig(64, 64, knobs=workers(3) | {{"LOOP_TIMEOUT": 0}})
queue_days_of_work(rig, {stage!r})
rig.context.flush()
print(threads())
"""
    assert printed_with_threads(script) == ["3"]


def test_if_threads_cannot_be_started_it_draws_with_those_that_can():
    script = """
import warnings
start = threading.Thread.start
def start_two_only(thread):
    if threads() == 2:
        raise RuntimeError("can't start new thread")
    start(thread)
threading.Thread.start, os.environ["KNOB_MAX_WORKER_THREADS"] = start_two_only, "7"
with warnings.catch_warnings(record=True) as caught:
    print(draw(), caught[0].message)
"""
    assert " ".join(printed_with_threads(script)) == "True 2 of 7 workers started: can't start new thread"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_draws_with_threads_of_its_own():
    script = """
os.environ["KNOB_MAX_WORKER_THREADS"] = "2"
draw()
if os.fork() == 0:
    os._exit(10 * draw() + threads())
print(os.waitstatus_to_exitcode(os.wait()[1]), draw())
"""
    assert printed_with_threads(script) == ["12", "True"]
