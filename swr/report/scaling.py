"""Predicts the speed on more cores, and what limits it first, with the model of the scheduler."""

from typing import NamedTuple

from swr.knobs import Knobs
from swr.native.records.bins import MAX_CLAIM
from swr.report.measurements import Measurements
from swr.report.scheduler_model import Limit, Rules, simulate
from swr.report.workload import extract

# How far off the model is in predicting two cores from one: the median over runs of profiling/model_error.py.
TWO_CORE_ERROR_PERCENT = 11

CORES = (1, 2, 4, 8, 16, 32, 64, 128)
GOOD_EFFICIENCY = 0.75


class Prediction(NamedTuple):
    cores: int
    speedup: float  # over one core
    frame_seconds: float | None
    limit: Limit | None  # the largest cause of idling, if the cores are not well used


def _rules(seen: Measurements, threads: int) -> Rules:
    chunk = MAX_CLAIM if seen.knob("KNOB_DISABLE_SPLIT_DRAW") else seen.knob("KNOB_MAX_PRIMS_PER_DRAW")
    segments = Knobs(BIN_SEGMENTS=seen.knob("KNOB_BIN_SEGMENTS")).bin_segments(threads)
    return Rules(threads, min(chunk, MAX_CLAIM), seen.knob("KNOB_MAX_DRAWS_IN_FLIGHT") + 1, segments)


def predict(seen: Measurements) -> list[Prediction]:
    """Model the process with the longest timeline on each count of cores. Empty if it has no jobs."""
    workload = extract(seen.main_state, seen.stalls) if seen.main_state else None
    if not (workload and workload.rings):
        return []
    timings = [simulate(workload, _rules(seen, cores)) for cores in CORES]
    if not all(timing.ns for timing in timings):
        return []
    predictions = []
    for cores, (ns, idle_ns) in zip(CORES, timings):
        speedup = timings[0].ns / ns
        is_limited = speedup < GOOD_EFFICIENCY * cores and idle_ns
        limit = max(idle_ns, key=idle_ns.__getitem__) if is_limited else None
        predictions.append(
            Prediction(cores, speedup, ns / 1e9 / workload.frames if workload.frames else None, limit)
        )
    return predictions


def verdict(predictions: list[Prediction]) -> str:
    for each in predictions:
        if each.limit:
            use = f"At {each.cores} cores, only {each.speedup / each.cores:.0%} of their time is used."
            return f"The first serial limit is {each.limit.value}. {use}"
    return f"No serial limit shows up to {CORES[-1]} cores."


def caveat() -> str:
    return (
        "This is a model, not a measurement: the measured chunk and tile times, replayed through the"
        " scheduler's rules. It leaves out memory bandwidth, caches and locks, so large machines will be"
        " slower. It also leaves out the sweep that opens between the two passes of a large mesh."
        " In predicting two cores from"
        f" one on the benchmark, its median error is {TWO_CORE_ERROR_PERCENT}%."
    )
