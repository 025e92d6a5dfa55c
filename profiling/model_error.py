"""How far off the report's model of more cores is, in predicting two cores from a profile of one.

The report quotes the result: keep `TWO_CORE_ERROR_PERCENT` in swr/report/scaling.py in step with it.
"""

import tempfile
from dataclasses import replace

from profiling.contestant import BenchmarkError, Contestant, Setup
from profiling.races import Row
from swr.profile import launch
from swr.report.analysis import Analysis, analyse


def _profiled(setup: Setup, frames: int) -> Analysis:
    """Contestants cannot take turns here: the pauses would be in the timeline, as the program's own work."""
    with tempfile.TemporaryDirectory() as folder:
        window = {"KNOB_BUCKETS_START_FRAME": "0", "KNOB_BUCKETS_END_FRAME": str(frames + 1)}
        environment = {**launch.environment(folder), **window, **setup.environment}
        with Contestant(replace(setup, environment=environment)) as contestant:
            contestant.ask("first_frame")
            contestant.ask("time_frames", range(1, frames + 1))
        profile = launch.collect(folder)
    analysis = profile and analyse(profile, setup.workload)
    if not (analysis and analysis.measured.frame_seconds):
        raise BenchmarkError(f"swr left no timeline of steady frames of {setup.workload}")
    return analysis


def model_error(frames: int, workload: str = "surface-10m") -> Row:
    """Both runs are profiled, so that the cost of profiling is not taken for an error."""
    one = _profiled(Setup("swr", workload, environment={"KNOB_SINGLE_THREADED": "1"}, core=0), frames)
    two = _profiled(Setup("swr", workload, environment={"KNOB_MAX_WORKER_THREADS": "1"}), frames)
    one_ms, two_ms = (1e3 * run.measured.frame_seconds for run in (one, two))
    predicted_ms = one_ms / next(each.speedup for each in one.predictions if each.cores == 2)
    return {
        "workload": workload,
        "one_ms": one_ms,
        "predicted_ms": predicted_ms,
        "two_ms": two_ms,
        "error_percent": 100 * abs(predicted_ms - two_ms) / two_ms,
    }
