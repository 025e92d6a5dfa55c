"""What a small machine can tell of a large one: work and span, and the cost of many workers."""

import statistics
import tempfile
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise

from profiling.contestant import BenchmarkError, Contestant, Setup
from profiling.figures import FIGURES
from profiling.races import Row, turns_of, warm_the_code_cache
from profiling.workloads import HUGE, WORKLOADS
from swr.knobs import Knobs
from swr.profile import launch
from swr.report.analysis import Analysis, analyse
from swr.report.scaling import costs_with
from swr.report.simulation import simulate
from swr.report.task_graph import Graph, graph_of

CORES = 64
_SETTLING_FRAMES = 6  # by their end, a large mesh is prepared and every worker has started
_MOST_FRAMES = 12  # that a timeline of so many threads has room for


def _with_workers(workload: str, count: int) -> Setup:
    """They do not spin, which on too few cores would only keep the others from working."""
    knobs = {"KNOB_MAX_WORKER_THREADS": str(count), "KNOB_WORKER_SPIN_LOOP_COUNT": "0"}
    return Setup("swr", workload, environment=knobs)


def _profiled(setup: Setup, frames: int, method: str = "time_frames") -> Analysis:
    """Contestants cannot take turns here: the pauses would be in the timeline, as the program's own work."""
    end = _SETTLING_FRAMES + frames
    with tempfile.TemporaryDirectory() as folder:
        window = {"KNOB_BUCKETS_START_FRAME": str(_SETTLING_FRAMES - 1), "KNOB_BUCKETS_END_FRAME": str(end)}
        environment = {**launch.environment(folder), **window, **setup.environment}
        with Contestant(replace(setup, environment=environment)) as contestant:
            contestant.ask("first_frame")
            contestant.ask(method, range(1, end + 3))
        profile = launch.collect(folder)
    analysis = profile and analyse(profile, setup.workload)
    if not (analysis and analysis.measured.frame_seconds):
        raise BenchmarkError(f"swr left no timeline of steady frames of {setup.workload}")
    return analysis


def _summary(graph: Graph) -> Row:
    causes: Counter = graph.span_by_cause()
    modelled_ns = simulate(graph, CORES, costs_with(Knobs.WORKER_SPIN_LOOP_COUNT)).ns
    return {
        "work_ms": graph.work_ns / 1e6,
        "span_ms": causes.total() / 1e6,
        "parallelism": graph.work_ns / causes.total(),
        "modelled": graph.work_ns / modelled_ns,
        "span_ms_by_cause": {cause.name.lower(): ns / 1e6 for cause, ns in causes.most_common()},
    }


def work_and_span(workload: str, frames: int) -> Row:
    """Of the median frame, and of several that are in flight together."""
    setup, frames = _with_workers(workload, CORES - 1), min(frames, _MOST_FRAMES)
    warm_the_code_cache(setup)
    single, film = (_profiled(setup, frames, each).measured for each in ("time_frames", "film"))
    state = single.main_state
    each_frame = [_summary(graph_of(state, *edges)) for edges in pairwise(state.period_edges_ns)]
    median = sorted(each_frame, key=lambda row: row["parallelism"])[len(each_frame) // 2]
    state = film.main_state
    in_flight = _summary(graph_of(state, state.start_ns, state.end_ns, film.stalls))
    return {"workload": workload, **median, "film": in_flight}


def many_workers(frames: int, workload: str = "surface-10m") -> Row:
    """The CPU time of a frame with 63 workers, over that with one."""
    one, many = (_with_workers(workload, count) for count in (1, CORES - 1))
    warm_the_code_cache(one)
    with Contestant(one) as few, Contestant(many) as crowd:
        _, first_s = (each.ask("first_frame") for each in (few, crowd))
        seconds = [
            [each.ask("cpu_seconds", turn) / len(turn) for each in (few, crowd)]
            for turn in turns_of(_SETTLING_FRAMES + frames)
        ]
    one_ms, many_ms = (1e3 * statistics.median(each) for each in zip(*seconds[-len(turns_of(frames)) :]))
    times = {"one_ms": one_ms, "many_ms": many_ms, "first_s": first_s}
    return {"workload": workload, "workers": CORES - 1, "ratio": many_ms / one_ms} | times


def model_error(frames: int, workload: str = "surface-10m") -> Row:
    """How far off the report's model is, in predicting two cores from a profile of one.

    Both runs are profiled, so that the cost of profiling is not taken for an error. The report quotes the
    result: keep `TWO_CORE_ERROR_PERCENT` in swr/report/scaling.py in step with it.
    """
    one = _profiled(Setup("swr", workload, environment={"KNOB_SINGLE_THREADED": "1"}, cores=slice(1)), frames)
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


# The two that are left out cannot go through `Renderer.frames`, whose objects stay the same.
_SPANNED = [name for name in (*FIGURES, *WORKLOADS) if name not in ("series-4m", "layers-16", *HUGE)]
EXTRAS = {
    **{
        f"span-{name}": (
            partial(work_and_span, name),
            "{workload}: {work_ms:.1f} ms of work over a span of {span_ms:.2f} ms is {parallelism:.0f}, and "
            "{film[parallelism]:.0f} in a film. "
            "Modelled on 64 cores: {modelled:.0f}x and {film[modelled]:.0f}x",
        )
        for name in _SPANNED
    },
    "many-workers": (
        many_workers,
        "{workload}: {one_ms:.1f} ms of CPU with one worker, and {many_ms:.1f} ms with {workers}: "
        "{ratio:.2f}x. Their first frame takes {first_s:.2f} s",
    ),
    "model": (model_error, "the scaling model, predicting two cores from one: off by {error_percent:.1f}%"),
}
