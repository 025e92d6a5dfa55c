"""Two profiles, bucket by bucket."""

from typing import Any

from swr.report import words
from swr.report.activities import WORK, Activity, activity_of
from swr.report.evidence import Evidence

_MOST_ROWS = 14


def compare(first: Evidence, second: Evidence) -> dict[str, Any]:
    """The buckets whose own time differs most. It is by frame, and in seconds, if both profiles know them."""
    both = first, second
    by_frame = all(seen.profile.frames for seen in both)
    in_seconds = all(seen.profile.cycles_per_second for seen in both)

    def cost(seen: Evidence, bucket: str) -> float:
        rate = seen.profile.cycles_per_second if in_seconds else 1
        return seen.totals.own[bucket] / rate / (seen.profile.frames if by_frame else 1)

    def row(label: str, costs: list[float], show: Any) -> dict[str, Any]:
        return {"label": label, "sizes": costs, "texts": [show(each) for each in costs]}

    buckets = [
        name for name in first.totals.own | second.totals.own if activity_of(name) in (*WORK, Activity.API)
    ]
    buckets.sort(key=lambda name: -abs(cost(first, name) - cost(second, name)))
    show = words.duration if in_seconds else words.amount
    rows = [row(name, [cost(seen, name) for seen in both], show) for name in buckets[:_MOST_ROWS]]
    if first.frame_seconds and second.frame_seconds:
        rows.insert(0, row("A steady frame", [first.frame_seconds, second.frame_seconds], words.duration))
    return {
        "rows": rows,
        "unit": f"{'Time' if in_seconds else 'Cycles'} {'a frame' if by_frame else 'in all'}",
    }
