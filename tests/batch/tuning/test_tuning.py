"""The search against a made-up clock, and the command's parts against a real renderer."""

import math
import random
import subprocess
import tomllib
from itertools import product
from types import SimpleNamespace

import pytest

import swr
from swr import batch
from swr.batch.job.job import Job
from swr.batch.tuning import search, tuning
from swr.batch.tuning.trials import Stopwatch
from swr.knobs import Knobs
from tests.batch.jobs import write_job, write_step
from tests.systems import posix_only

BAD = {"MAX_PRIMS_PER_DRAW": 3, "BIN_SEGMENTS": 1, "FAST_CLEAR": False, "SINGLE_THREADED": True}


def hilly(knobs):
    """At its least for 8160 primitives and 128 segments, where the defaults take four fifths longer."""
    chunk, segments = (
        math.log2(knobs["MAX_PRIMS_PER_DRAW"] / 8160),
        math.log2((knobs["BIN_SEGMENTS"] or 20) / 128),
    )
    return (
        (1 + 0.04 * chunk**2)
        * (1 + 0.08 * segments**2)
        * (2 - knobs["FAST_CLEAR"])
        * (1 + knobs["SINGLE_THREADED"])
    )


@pytest.fixture
def tuned(tmp_path, monkeypatch):
    """Tunes on a machine whose frames cost so much, with 5% of noise and a slow drift."""

    def tune(cost, knobs, seed=0, pixels=lambda knobs: "same"):
        clock, dice = SimpleNamespace(now=0.0, closes=[]), random.Random(seed)

        def time(knobs):
            seconds = 0.05 * cost(knobs) * dice.lognormvariate(0, 0.05) * (1 + 0.3 * math.sin(clock.now / 9))
            clock.now += 5 * seconds
            return seconds, pixels(knobs)

        fake = SimpleNamespace(prepare=id, time=time, close=lambda: clock.closes.append(clock.now))
        monkeypatch.setattr(tuning, "Stopwatch", lambda job: fake)
        for module in (tuning, search):
            monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
        (tmp_path / "a.vtu").touch()
        found = batch.tune(write_job(tmp_path, knobs=knobs), seconds=60)
        # It confirms on new processes, and overruns only to time the job's own knobs twice.
        assert clock.closes[0] < clock.now < 61 + 2 * 5 * 0.07 * cost(vars(Knobs()) | knobs)
        return found, vars(Knobs()) | knobs | found.knobs

    return tune


@pytest.mark.parametrize("seed", range(8))
def test_from_bad_knobs_it_gets_within_a_tenth_of_a_sweep(tuned, seed):
    grid = product([2**n for n in range(17)], [2**n for n in range(10)], (True, False), (True, False))
    found, knobs = tuned(hilly, BAD, seed)
    assert hilly(knobs) < 1.1 * min(hilly(dict(zip(BAD, values))) for values in grid)
    low, high = found.gain_range
    assert 0.95 * low < hilly(BAD) / hilly(knobs) < 1.05 * high and not found.defaults_are_as_good


def test_a_machine_that_slows_down_does_not_hide_a_gain():
    base, costs = (("a", 0), ("b", 0)), {(0, 0): 1.6, (1, 0): 1.0, (0, 1): 1.4, (1, 1): 0.85}
    calls = []

    def measure(setting):
        calls.append(setting)
        return costs[tuple(dict(setting).values())] * (1 if len(calls) <= 3 else 2)

    assert dict(search.fastest(measure, base, {"a": [1], "b": [1]}, 1e18)) == {"a": 1, "b": 1}


def test_noise_is_seldom_taken_for_a_gain(tuned):
    found = [tuned(lambda knobs: 1, {}, seed)[0] for seed in range(20)]
    assert sum(each.defaults_are_as_good and (each.knobs, each.gain) == ({}, 1) for each in found) >= 18


def test_knobs_that_are_already_best_stay(tuned):
    found, knobs = tuned(lambda knobs: 2 - (knobs["MAX_PRIMS_PER_DRAW"] == 777), {"MAX_PRIMS_PER_DRAW": 777})
    assert knobs["MAX_PRIMS_PER_DRAW"] == 777 and not found.defaults_are_as_good


def test_knobs_that_change_the_picture_never_win(tuned):
    with pytest.warns(UserWarning, match="changed the picture: {'BIN_SEGMENTS': 128}"):
        _, knobs = tuned(hilly, {}, pixels=lambda knobs: knobs["BIN_SEGMENTS"] == 128)
    assert (knobs["BIN_SEGMENTS"], knobs["MAX_PRIMS_PER_DRAW"]) == (48, 8160)


def test_a_bad_knob_of_the_environment_is_overridden(tuned, monkeypatch):
    monkeypatch.setenv("KNOB_FAST_CLEAR", "0")
    assert tuned(hilly, {})[0].knobs["FAST_CLEAR"] is True


@pytest.mark.parametrize("pairs", [3, 8, 25])
def test_the_interval_holds_the_true_gain_19_times_in_20(pairs):
    dice = random.Random(pairs)
    gains = [
        search.gain_of([2 * dice.lognormvariate(0, 0.2) for _ in range(pairs)], [1] * pairs)
        for _ in range(2000)
    ]
    assert 0.935 < sum(gain.low < 2 < gain.high for gain in gains) / len(gains) < 0.965


def test_a_trial_draws_with_its_knobs_and_passes_over_bad_inputs(tmp_path):
    write_step(tmp_path / "a.vtu"), (tmp_path / "b.vtu").touch()
    stopwatch = Stopwatch(Job(write_job(tmp_path, knobs={"SINGLE_THREADED": True})))
    try:
        stopwatch.prepare({})
        plain, odd, tossed = (stopwatch.time(knobs)[1] for knobs in ({}, BAD, {"TOSS_DRAW": True}))
    finally:
        stopwatch.close()
    assert plain == odd != tossed


FOUND = batch.Tuning({"BIN_SEGMENTS": 24, "FAST_CLEAR": True}, 2, (1.9, 2.1), 0.01, False)


@pytest.mark.parametrize(
    "knobs",
    [
        "",
        "[knobs] # mine\nknob_bin_segments = 1  # why\nBASE_CORE = 0\n\n# looks\n[material]\n",
        "knobs = { BIN_SEGMENTS = 1 } # why\n",
        "knobs.BIN_SEGMENTS = 1 # why\n[material]\n",
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_saving_keeps_the_rest_of_the_job(tmp_path, knobs, line_end):
    text = f"# My job\ninputs = 'a.vtu'   # one\noutput = 'a.png'\n{knobs}"
    (job := tmp_path / "job.toml").write_bytes(text.replace("\n", line_end).encode())
    (tmp_path / "a.vtu").touch(), job.chmod(0o640)
    mode = job.stat().st_mode
    FOUND.save(job)
    saved = job.read_bytes().decode()
    assert Job(job).knobs.items() >= FOUND.knobs.items() and job.stat().st_mode == mode
    assert all(line[line.find("#") :] + line_end in saved for line in text.splitlines() if "#" in line)
    assert tomllib.loads(saved) | {"knobs": 0} == tomllib.loads(text) | {"knobs": 0}


@posix_only("sh")
def test_exports_can_be_sourced(tmp_path):
    FOUND.export(tmp_path / "knobs.sh")
    script = ". ./knobs.sh; printenv KNOB_BIN_SEGMENTS KNOB_FAST_CLEAR"
    assert subprocess.check_output(["sh", "-c", script], cwd=tmp_path, text=True) == "24\ntrue\n"


def test_a_job_with_nothing_that_loads_cannot_be_tuned(tmp_path):
    (tmp_path / "a.vtu").touch()
    with pytest.raises(swr.InputError, match=r"a\.vtu: the file is empty"):
        batch.tune(write_job(tmp_path))
