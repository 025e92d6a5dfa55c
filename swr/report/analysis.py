"""Analyses one profile: its headline figures, findings, modelled scaling and warnings."""

from typing import NamedTuple

from swr.profile import trace
from swr.profile.model import Profile
from swr.report import words
from swr.report.activities import WORK
from swr.report.findings import Finding, find
from swr.report.measurements import Measurements
from swr.report.scaling import Prediction, predict

BUSY = "The machine was busy"
_BUSY_SHARE = 0.1


class Analysis(NamedTuple):
    name: str
    measured: Measurements
    headline: list[tuple[str, str]]  # pairs of a figure and its label
    findings: list[Finding]
    predictions: list[Prediction]
    warnings: list[str]  # why the figures may not be those of the whole run on a quiet machine


def analyse(profile: Profile, name: str) -> Analysis:
    seen = Measurements(profile)
    return Analysis(name, seen, _headline(seen), find(seen), predict(seen), _warnings(seen))


def _headline(seen: Measurements) -> list[tuple[str, str]]:
    frames, threads, processes = seen.profile.frames, len(seen.profile.threads), len(seen.api_threads)
    primitives = seen.totals.events["FEPrimitives"] / max(frames, 1)
    each_frame = " a frame" if frames else ""
    figures = [
        (frames, words.amount(frames), words.noun(frames, "frame")),
        (seen.frame_seconds, words.duration(seen.frame_seconds or 0), "a steady frame"),
        (primitives, words.amount(primitives), words.noun(primitives, "primitive") + each_frame),
        (threads, str(threads), words.noun(threads, "thread")),
        (processes > 1, str(processes), "processes"),
        (seen.run_cycles, seen.time(seen.run_cycles), "recorded"),
    ]
    return [(value, label) for is_known, value, label in figures if is_known]


def _warnings(seen: Measurements) -> list[str]:
    warnings = []
    if signs := _signs_of_load(seen):
        effect = "Medians leave out rare stalls, but not constant ones"
        effect = effect if seen.has_medians else "That counts as work"
        warnings.append(f"{BUSY}: {signs}. {effect}. For exact times, profile on a quiet machine.")
    if seen.is_cut:
        shown, frames = len(seen.profile.frame_ends_ns), seen.profile.frames
        part = f"the first {shown:,} of {frames:,} frames" if shown else "the start of the run"
        warnings.append(f"The timeline had room only for {part}, so the steady state ends there.")
        if 0 < shown < frames:
            first = seen.profile.knobs.get("KNOB_BUCKETS_START_FRAME")
            later = shown + (first if isinstance(first, int) else 0)
            warnings[-1] += f" For the next ones, try `KNOB_BUCKETS_START_FRAME={later}`."
    return warnings


def _signs_of_load(seen: Measurements) -> str:
    """Describe the signs that threads lost their cores. Only work counts: a program may choose to pause."""
    signs = []
    if seen.profile.preempted_share >= _BUSY_SHARE:
        signs.append(f"the main thread waited for a core {seen.profile.preempted_share:.0%} of the time")
    if stalls := [stall for stall in seen.stalls if stall.piece.activity in WORK]:
        worst = max(stalls, key=lambda stall: stall.ns)
        work_ns, frame_ns = (
            sum(seen.budget.activities[each] for each in WORK),
            1e9 * (seen.frame_seconds or 0),
        )
        if sum(stall.ns for stall in stalls) >= _BUSY_SHARE * work_ns or worst.ns >= frame_ns:
            times = f"{len(stalls):,} times, at worst" if len(stalls) > 1 else "once,"
            where = f"{trace.title(worst.piece.span)}, in frame {worst.frame}"
            signs.append(f"work stalled {times} for {words.duration(worst.ns / 1e9)} ({where})")
    return ", and ".join(signs)
