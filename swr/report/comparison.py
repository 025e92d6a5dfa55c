"""Compares two profiles bucket by bucket, for the section "What changed"."""

from dataclasses import replace
from typing import Any

from swr.report import words
from swr.report.measurements import Measurements

_MOST_ROWS = 14


def compare(first: Measurements, second: Measurements) -> dict[str, Any]:
    """List the buckets whose own time differs most, waits included, and sum that up in a sentence."""
    both = _over_the_same_frames(first, second)
    in_seconds = all(seen.profile.cycles_per_second for seen in both)
    by_frame = all(seen.profile.frames for seen in both)
    is_steady = all(seen.steady_frames for seen in both)
    show = words.duration if in_seconds else words.amount
    period = "a frame" if by_frame else "in all"

    def costs_of(seen: Measurements) -> dict[str, float]:
        frames = seen.profile.frames if by_frame and not is_steady else 1
        unit = frames * (seen.profile.cycles_per_second if in_seconds else 1)
        cycles = seen.typical_frame() if is_steady else seen.totals.own
        return {name: each / unit for name, each in cycles.items() if each}

    a, b = map(costs_of, both)
    rows = [(name, a.get(name, 0), b.get(name, 0)) for name in a | b]
    rows.sort(key=lambda row: -abs(row[2] - row[1]))
    verdict = [
        f"The largest difference is in `{name}`: {'+' if after > before else '-'}{show(abs(after - before))}"
        f"{'' if in_seconds else ' cycles'} {period}."
        for name, before, after in rows[:1]
        if before != after
    ]
    if rest := rows[_MOST_ROWS:]:
        rows[_MOST_ROWS:] = [("All other buckets", sum(row[1] for row in rest), sum(row[2] for row in rest))]
    before, after = (seen.frame_seconds or 0 for seen in both)
    if before and after:
        rows.insert(0, ("A steady frame", before, after))
        verdict.insert(0, f"A steady frame takes {show(before)} in A and {show(after)} in B.")
    basis = "a frame, over the whole recording" if by_frame else "in all"
    if is_steady:
        basis = "in a steady frame" + (
            "" if both == (first, second) else ", of those that both timelines hold"
        )
    return {
        "rows": [{"label": label, "sizes": sizes, "texts": list(map(show, sizes))} for label, *sizes in rows],
        "unit": f"{'Time' if in_seconds else 'Cycles'} {basis}",
        "verdict": " ".join(verdict) or "No bucket differs.",
    }


def _over_the_same_frames(*both: Measurements) -> tuple[Measurements, ...]:
    """If one timeline was cut, measure the other up to the same frame, since later frames may cost more."""
    shown = [len(seen.profile.frame_ends_ns) for seen in both]
    most = min((frames for frames, seen in zip(shown, both) if seen.is_cut and seen.steady_frames), default=0)
    return tuple(
        Measurements(replace(seen.profile, frame_ends_ns=seen.profile.frame_ends_ns[:most]))
        if 0 < most < frames
        else seen
        for frames, seen in zip(shown, both)
    )
