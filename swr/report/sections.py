"""The data of each section of the page, ready for JSON. A section is None if the profile lacks its data."""

import base64
from collections import Counter
from dataclasses import fields
from itertools import pairwise
from typing import Any

from swr.knobs import Knobs
from swr.profile import trace
from swr.profile.model import Node, Span
from swr.profile.timeline import frame_ends_of, thread_names
from swr.report import scaling, words
from swr.report.activities import Activity, activity_of
from swr.report.analysis import BUSY, Analysis
from swr.report.funnel import funnel
from swr.report.measurements import Measurements
from swr.report.pieces import Piece, flatten
from swr.report.trees import merged, work_in

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PREPARATIONS = {
    "APICompile": "Compiling",
    "APIUpload": "Uploading",
    "APICluster": "Grouping large meshes",
    "APITransfer": "Mapping and copying",
}


def _overview(analysis: Analysis) -> Any:
    seen, budget = analysis.measured, analysis.measured.budget
    if not seen.states:
        basis = "Estimated from the buckets alone, without compiling and uploading."
    elif frames := sum(len(state.frame_ends_ns) for state in seen.states):
        kind = "Medians" if seen.has_medians else "Measured"
        basis = f"{kind} over {frames:,} {words.noun(frames, 'frame')} after the first."
    else:
        basis = "Measured from the first draw to the last tile, without compiling and uploading."
    if not seen.has_medians:
        basis += " Without medians over several frames, a stall counts as work."
    return {
        "figures": analysis.headline,
        "machine": seen.profile.machine,
        "shares": {each.name: budget.of_all_threads(budget.activities[each]) for each in Activity},
        "basis": basis,
        "warnings": analysis.warnings,
        "isBusy": any(warning.startswith(BUSY) for warning in analysis.warnings),
    }


def _findings(analysis: Analysis) -> Any:
    return [finding._asdict() for finding in analysis.findings]


def _tree(node: Node) -> dict[str, Any]:
    return vars(node) | {"activity": activity_of(node.name).name, "children": list(map(_tree, node.children))}


def _buckets(analysis: Analysis) -> Any:
    profile = analysis.measured.profile
    workers = [node for thread in profile.threads if thread.role != "API" for node in thread.buckets]
    views = {
        "Pipeline work of all threads": list(work_in(node for t in profile.threads for node in t.buckets)),
        "All workers": workers if analysis.measured.workers > 1 else [],
        **{name: thread.buckets for name, thread in zip(_row_names(analysis), profile.threads)},
    }
    trees = [
        {"name": name, "nodes": list(map(_tree, merged(nodes)))} for name, nodes in views.items() if nodes
    ]
    return {"views": trees, "cyclesPerSecond": profile.cycles_per_second} if trees else None


def _row_names(analysis: Analysis) -> list[str]:
    threads = analysis.measured.profile.threads
    if not any(thread.process for thread in threads):
        return [f"Thread {number} ({thread.role})" for number, thread in enumerate(threads)]
    is_one_process = len({thread.process for thread in threads}) == 1
    return [
        name if is_one_process else f"{t.process} {name}" for t, name in zip(threads, thread_names(threads))
    ]


def _row(pieces: list[Piece], buckets: dict[str, int]) -> dict[str, list[int]]:
    """Flatten a thread's pieces and their spans into two lists of numbers, and number any new bucket.

    A piece is its length and its span's index. A span is its bucket's number, its length, its length without
    the spans inside it, and its four arguments.
    """
    spans = [p.span if len(p.spans) > 1 else Span(p.span.name, p.start_ns, p.end_ns) for p in pieces]
    own_ns: Counter[Span] = Counter()
    for piece, span in zip(pieces, spans):
        own_ns[span] += piece.end_ns - piece.start_ns
    index = {span: number for number, span in enumerate(own_ns)}
    return {
        "pieces": [
            x for piece, span in zip(pieces, spans) for x in (piece.end_ns - piece.start_ns, index[span])
        ],
        "spans": [
            x
            for span, ns in own_ns.items()
            for x in (
                buckets.setdefault(span.name, len(buckets)),
                span.end_ns - span.start_ns,
                ns,
                *span.numbers,
            )
        ],
    }


def _typical_frame(seen: Measurements, frames: list[tuple[int, int]]) -> int | None:
    """Find the frame after the first whose length is nearest the median. Ties go to the run's middle."""
    if not seen.frame_seconds or len(frames) < 2:
        return None
    steady_ns = 1e9 * seen.frame_seconds
    misses = {index: abs(end - start - steady_ns) for index, (start, end) in enumerate(frames) if index}
    return min(misses, key=lambda index: (misses[index], abs(index - len(frames) // 2)))


def _timeline(analysis: Analysis) -> Any:
    seen, threads = analysis.measured, analysis.measured.profile.threads
    spans = [span for thread in threads for span in thread.spans]
    if not spans:
        return None
    origin_ns, until_ns = min(span.start_ns for span in spans), max(span.end_ns for span in spans)
    process_ends = {t.process: 0 for t in threads}
    for thread in threads:
        process_ends[thread.process] = max([process_ends[thread.process], *(s.end_ns for s in thread.spans)])
    buckets: dict[str, int] = {}
    rows = []
    for name, thread in zip(_row_names(analysis), threads):
        pieces = list(flatten(thread, process_ends[thread.process]))
        start_ns = pieces[0].start_ns - origin_ns if pieces else 0
        rows.append({"name": name, "start": start_ns, **_row(pieces, buckets)})
    ends = frame_ends_of(seen.profile, seen.main_state.process) if seen.main_state else []
    frames = list(pairwise([origin_ns, *(ends or seen.profile.frame_ends_ns)]))
    steady = [(state.start_ns, state.end_ns) for state in seen.states] or [(origin_ns, until_ns)]
    return {
        "rows": rows,
        "buckets": [
            {"name": b, "activity": activity_of(b).name, **trace.span_format(b)._asdict()} for b in buckets
        ],
        "length": max(until_ns - origin_ns, 1),
        "steady": [min(start for start, _ in steady) - origin_ns, max(end for _, end in steady) - origin_ns],
        "frames": [[edge - origin_ns for edge in frame] for frame in frames],
        "typical": _typical_frame(seen, frames),
        "dropped": sum(thread.dropped_spans for thread in threads),
    }


def _tiles(analysis: Analysis) -> Any:
    seen, profile = analysis.measured, analysis.measured.profile
    if not (profile.tile_cycles and profile.tile_size):
        return None
    if seen.steady_frames:
        cycles = {tile: seen.frame_cycles(seen.budget.tiles[tile]) for tile in profile.tile_cycles}
    else:
        cycles = {tile: total / max(profile.frames, 1) for tile, total in profile.tile_cycles.items()}
    fits = profile.picture.startswith(_PNG_SIGNATURE) and profile.frame_size in (None, seen.frame_size)
    return {
        "tiles": [[*tile, each] for tile, each in cycles.items()],
        "tileSize": profile.tile_size,
        "frameSize": seen.frame_size,
        "picture": base64.b64encode(profile.picture).decode() if fits else None,
        "cyclesPerSecond": profile.cycles_per_second,
        "period": "a frame" if profile.frames else "in all",
        "isMedian": seen.has_medians,
    }


def _funnel(analysis: Analysis) -> Any:
    seen = analysis.measured
    return [
        {
            "label": step.label,
            "size": step.size / max(seen.profile.frames, 1),
            "scale": "a frame" if seen.profile.frames else "in all",
            "text": seen.each_frame(step.size, step.unit),
            "unit": step.unit,
        }
        for step in funnel(seen.totals)
    ] or None


def _preparation(analysis: Analysis) -> Any:
    seen, totals = analysis.measured, analysis.measured.totals
    rows = [
        (
            label,
            totals.own[bucket],
            f" in {totals.events[bucket]:,} {words.noun(totals.events[bucket], 'call')}",
        )
        for bucket, label in _PREPARATIONS.items()
        if totals.events[bucket]
    ]
    if not rows:
        return None
    rows.append(("All else on the API thread", max(seen.run_cycles - sum(row[1] for row in rows), 0), ""))
    rate = seen.profile.cycles_per_second
    return [
        {"label": label, "size": cycles / (rate or 1), "scale": bool(rate), "text": seen.time(cycles) + calls}
        for label, cycles, calls in rows
    ]


def _scaling(analysis: Analysis) -> Any:
    if not (analysis.predictions and (state := analysis.measured.main_state)):
        return None
    rows = [
        {
            "cores": each.cores,
            "speedup": each.speedup,
            "frame": words.duration(each.frame_seconds) if each.frame_seconds else "",
            "limit": each.limit.value if each.limit else "",
        }
        for each in analysis.predictions
    ]
    caveat = scaling.caveat(len(state.threads))
    return {"rows": rows, "verdict": scaling.verdict(analysis.predictions), "caveat": caveat}


def _knobs(analysis: Analysis) -> Any:
    defaults = {f"KNOB_{knob.name}": knob.default for knob in fields(Knobs)}
    return [
        {"name": name, "value": value, "default": defaults.get(name, value)}
        for name, value in analysis.measured.profile.knobs.items()
    ] or None


SECTIONS = {
    "overview": _overview,
    "findings": _findings,
    "buckets": _buckets,
    "timeline": _timeline,
    "tiles": _tiles,
    "funnel": _funnel,
    "preparation": _preparation,
    "scaling": _scaling,
    "knobs": _knobs,
}
