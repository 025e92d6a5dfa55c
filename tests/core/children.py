"""Scripts in processes of their own."""

import os
import subprocess
import sys
import time

import psutil

from tests.shared_files import ROOT

# `draw()` says whether a triangle covers what it should.
DRAW = """
import os, sys, numpy as np, swr
def draw():
    triangle = swr.Mesh([(-1, -1, 0), (1, -1, 0), (-1, 1.001, 0)])
    camera = swr.Camera.look_at((0, 0, 3), (0, 0, 0), ortho_height=2)
    return int(np.count_nonzero(swr.Renderer(32, 32).render(triangle, camera).color[..., 3])) == 32 * 33 // 2
"""


def start(*arguments, **environment):
    """With one worker, however many cores there are. A variable that is None is removed."""
    variables = os.environ | {"KNOB_MAX_WORKER_THREADS": "1"} | environment
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=ROOT,
        env={name: str(value) for name, value in variables.items() if value is not None},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def output_of(process):
    try:
        output, complaints = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == 0 and "Traceback" not in complaints, complaints
    return output


def words_printed(script, **environment):
    return output_of(start("-c", DRAW + script, **environment)).split()


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return result


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    except psutil.NoSuchProcess:
        return True
