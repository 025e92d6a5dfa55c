"""Predicts the speed on more cores, and what limits it first, from the graph of a recorded run's tasks."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

from swr.knobs import Knobs
from swr.profile.old_links import with_links
from swr.report import words
from swr.report.measurements import Measurements
from swr.report.simulation import Costs, simulate
from swr.report.steady import SteadyState
from swr.report.task_graph import Graph, graph_of
from swr.report.tasks import Cause

# How far off the model is in predicting two cores from one: the median of runs of `make bench ARGS=model`.
TWO_CORE_ERROR_PERCENT = 2

CORES = (1, 2, 4, 8, 16, 32, 64, 128)
GOOD_EFFICIENCY = 0.75
_MOST_SPANS = 20_000  # the most that are simulated, unless one frame has more
_SPIN_NS = 25  # one look for work


class Prediction(NamedTuple):
    cores: int
    speedup: float  # over one core
    frame_seconds: float | None
    limit: Cause | None  # the largest cause of idling, if the cores are not well used


def _modelled_part(state: SteadyState) -> tuple[int, int, int]:
    """Choose what to simulate. Returns its start, its end and its count of frames.

    It follows the last one-off cost, since a large mesh is slower until it is prepared.
    """
    edges = state.period_edges_ns
    start_ns = next((ns for ns in edges[:-1] if not state.one_offs.overlap(ns, state.end_ns)), edges[0])
    last = bisect_left(state.spans, start_ns, key=lambda span: span.start_ns) + _MOST_SPANS
    end_ns = min(state.spans[last].start_ns, state.end_ns) if last < len(state.spans) else state.end_ns
    if not (frame_ends_ns := [ns for ns in state.frame_ends_ns if ns > start_ns]):
        return start_ns, end_ns, 0
    frames = max(bisect_right(frame_ends_ns, end_ns), 1)
    return start_ns, frame_ends_ns[frames - 1], frames


def costs_with(spin_count: int) -> Costs:
    """The model's costs under a value of `KNOB_WORKER_SPIN_LOOP_COUNT`."""
    return Costs(spin_count * _SPIN_NS)


def _costs(seen: Measurements) -> Costs:
    spin_count = seen.profile.knobs.get("KNOB_WORKER_SPIN_LOOP_COUNT")
    return costs_with(spin_count if isinstance(spin_count, int) else Knobs.WORKER_SPIN_LOOP_COUNT)


def _prediction(graph: Graph, frames: int, cores: int, costs: Costs) -> Prediction:
    ns, idle_ns = simulate(graph, cores, costs)
    speedup = graph.work_ns / ns
    limit = idle_ns.most_common(1)[0][0] if speedup < GOOD_EFFICIENCY * cores and idle_ns else None
    return Prediction(cores, speedup, ns / 1e9 / frames if frames else None, limit)


def predict(seen: Measurements) -> list[Prediction]:
    """Model the process with the longest timeline on each count of cores. Empty if it has no jobs."""
    if not seen.main_state:
        return []
    start_ns, end_ns, frames = _modelled_part(seen.main_state)
    threads = with_links(seen.main_state.threads, seen.knob("KNOB_MAX_PRIMS_PER_DRAW"))
    graph = graph_of(replace(seen.main_state, threads=threads), start_ns, end_ns, seen.stalls)
    if not any(task.kind is Cause.CLAIM and task.ns for task in graph.tasks):
        return []
    return [_prediction(graph, frames, cores, _costs(seen)) for cores in CORES]


def verdict(predictions: list[Prediction]) -> str:
    for each in predictions:
        if each.limit:
            use = f"At {each.cores} cores, only {each.speedup / each.cores:.0%} of their time is used."
            return f"The first serial limit is {each.limit.value}. {use}"
    return f"No serial limit shows up to {CORES[-1]} cores."


def caveat(threads: int) -> str:
    return (
        "This is a model, not a measurement: the recorded pieces of work, each run as soon as what it waited"
        " for is done and a core is free. It charges assumed costs for locks and for waking threads. It"
        " leaves out memory bandwidth and caches, so large machines will be slower. The run had"
        f" {threads} {words.noun(threads, 'thread')}. For more, its claims are cut finer, but its sweeps stay"
        " as they were and no more tiles are split, so record with as many threads as you ask about."
        f" In predicting two cores from one on the benchmark, its median error is {TWO_CORE_ERROR_PERCENT}%."
    )
