import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from swr.profile import files
from tests.systems import linux_only

DRAWS = """
import sys, swr
for _ in range(2):
    swr.Renderer(64, 64).render(swr.Mesh([(0, 0, 0), (1, 0, 0), (0, 0, 1)]))
sys.exit(3)
"""
SHOWS_KNOBS = (
    "import json, os; json.dump({k: v for k, v in os.environ.items() if 'KNOB_' in k}, open('k', 'w'))"
)


def test_all_processes_and_contexts_end_in_one_profile(run):
    twice = (
        f"import subprocess, sys; exit(max(subprocess.call([sys.executable, '-c', {DRAWS!r}]) for _ in 'ab'))"
    )
    status, out, _ = run("profile", "-o", "new/folder", "--", sys.executable, "-c", twice)
    assert status == 3
    assert (
        out.startswith("4 frames")
        and "2 processes" in out
        and out.endswith(f"{Path('new/folder/report.html')}\n")
    )
    assert sorted(os.listdir("new/folder")) == ["rdtsc.txt", "report.html", "trace.json"]
    assert sorted(os.listdir()) == ["new", "pyramid.ply"]
    threads = files.load("new/folder/rdtsc.txt").threads
    assert len({thread.process for thread in threads if thread.spans}) == 2


def test_the_users_window_of_frames_stands(run, monkeypatch):
    monkeypatch.setenv("KNOB_BUCKETS_START_FRAME", "5")
    monkeypatch.setenv("KNOB_ENABLE_RDTSC", "0")
    run("profile", sys.executable, "-c", SHOWS_KNOBS)
    assert json.loads(Path("k").read_text()) == {
        "KNOB_ENABLE_RDTSC": "1",
        "KNOB_BUCKETS_ENABLE_THREADVIZ": "1",
        "KNOB_BUCKETS_START_FRAME": "5",
        "KNOB_BUCKETS_END_FRAME": "4294967295",
    }


@pytest.mark.parametrize("expected", [0, 7])
def test_a_command_that_never_uses_swr(run, expected):
    status, out, err = run("profile", "--", sys.executable, "-c", f"exit({expected})")
    assert (status, out, os.listdir()) == (expected, "", ["pyramid.ply"])
    assert "never used swr" in err and err.count("\n") == 1


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ([], "Missing argument"),
        (["--", "./absent"], "cannot run ./absent: it was not found"),
        (["--", "./pyramid.ply"], "cannot run ./pyramid.ply: "),
        (
            ["-o", "pyramid.ply", "--", sys.executable, "-c", SHOWS_KNOBS],
            "cannot make the folder pyramid.ply",
        ),
    ],
)
def test_bad_input_is_one_line_and_runs_nothing(run, args, cause):
    status, out, err = run("profile", *args)
    assert (status, out, os.listdir()) == (2, "", ["pyramid.ply"])
    assert cause in err and err.count("\n") == 1


@linux_only
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_is_passed_on(tmp_path, number):
    """The command waits until its parent catches SIGTERM, as the sign that it is ready to pass it on."""
    waits = """
import os, re, signal, time
signal.signal(signal.SIGINT, signal.SIG_DFL)
caught = lambda: int(re.search(r"SigCgt:\\s*(\\w+)", open(f"/proc/{os.getppid()}/status").read())[1], 16)
while not caught() >> signal.SIGTERM - 1 & 1:
    time.sleep(0.01)
print(flush=True)
time.sleep(60)
"""
    command = [sys.executable, "-m", "swr", "profile", "--", sys.executable, "-c", waits]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, start_new_session=True) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait() == 128 + number
