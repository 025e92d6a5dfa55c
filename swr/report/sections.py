"""The data of each section of the page, ready for JSON. A section is None if the profile lacks its data."""

import base64
from dataclasses import fields
from typing import Any

from swr.knobs import Knobs
from swr.profile import trace
from swr.profile.model import Node
from swr.profile.timeline import thread_names
from swr.report import scaling, words
from swr.report.activities import Activity, activity_of
from swr.report.analysis import Analysis
from swr.report.funnel import funnel
from swr.report.pieces import flatten
from swr.report.trees import merged, work_in

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PREPARATIONS = {
    "APICompile": "Compiling",
    "APIUpload": "Uploading",
    "APICluster": "Grouping large meshes",
    "APITransfer": "Mapping and copying",
}


def _overview(analysis: Analysis) -> Any:
    seen, budget = analysis.evidence, analysis.evidence.budget
    if not seen.states:
        basis = "Estimated from the buckets alone, without compiling and uploading."
    elif frames := sum(len(state.frame_ends_ns) for state in seen.states):
        basis = f"Measured over {frames:,} {words.noun(frames, 'frame')} after the first."
    else:
        basis = "Measured from the first draw to the last tile, without compiling and uploading."
    return {
        "figures": analysis.headline,
        "machine": seen.profile.machine,
        "shares": {each.name: budget.of_all_threads(budget.activities[each]) for each in Activity},
        "basis": basis,
    }


def _findings(analysis: Analysis) -> Any:
    return [finding._asdict() for finding in analysis.findings]


def _tree(node: Node) -> dict[str, Any]:
    return vars(node) | {"activity": activity_of(node.name).name, "children": list(map(_tree, node.children))}


def _buckets(analysis: Analysis) -> Any:
    profile = analysis.evidence.profile
    workers = [node for thread in profile.threads if thread.role != "API" for node in thread.buckets]
    views = {
        "Pipeline work of all threads": list(work_in(node for t in profile.threads for node in t.buckets)),
        "All workers": workers if analysis.evidence.workers > 1 else [],
        **{name: thread.buckets for name, thread in zip(_row_names(analysis), profile.threads)},
    }
    trees = [
        {"name": name, "nodes": list(map(_tree, merged(nodes)))} for name, nodes in views.items() if nodes
    ]
    return {"views": trees, "cyclesPerSecond": profile.cycles_per_second} if trees else None


def _row_names(analysis: Analysis) -> list[str]:
    threads = analysis.evidence.profile.threads
    if not any(thread.process for thread in threads):
        return [f"Thread {number} ({thread.role})" for number, thread in enumerate(threads)]
    is_one_process = len({thread.process for thread in threads}) == 1
    return [
        name if is_one_process else f"{t.process} {name}" for t, name in zip(threads, thread_names(threads))
    ]


def _timeline(analysis: Analysis) -> Any:
    """A row is a flat list with each piece's length, its bucket's number, and its span's four numbers."""
    seen, threads = analysis.evidence, analysis.evidence.profile.threads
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
        numbers = [
            (
                piece.end_ns - piece.start_ns,
                buckets.setdefault(piece.span.name, len(buckets)),
                *piece.span[3:],
            )
            for piece in pieces
        ]
        start_ns = pieces[0].start_ns - origin_ns if pieces else 0
        rows.append({"name": name, "start": start_ns, "pieces": [x for each in numbers for x in each]})
    steady = [(state.start_ns, state.end_ns) for state in seen.states] or [(origin_ns, until_ns)]
    return {
        "rows": rows,
        "buckets": [{"name": b, "activity": activity_of(b).name, **trace.look(b)._asdict()} for b in buckets],
        "length": max(until_ns - origin_ns, 1),
        "steady": [min(start for start, _ in steady) - origin_ns, max(end for _, end in steady) - origin_ns],
        "frameEnds": [end_ns - origin_ns for end_ns in seen.profile.frame_ends_ns],
        "dropped": sum(thread.dropped_spans for thread in threads),
    }


def _tiles(analysis: Analysis) -> Any:
    profile = analysis.evidence.profile
    if not (profile.tile_cycles and profile.tile_size):
        return None
    reach = [(max(axis) + 1) * profile.tile_size for axis in zip(*profile.tile_cycles)]
    is_png = profile.picture.startswith(_PNG_SIGNATURE)
    return {
        "tiles": [[*tile, cycles / max(profile.frames, 1)] for tile, cycles in profile.tile_cycles.items()],
        "tileSize": profile.tile_size,
        "frameSize": profile.frame_size or reach,
        "picture": base64.b64encode(profile.picture).decode() if is_png else None,
        "cyclesPerSecond": profile.cycles_per_second,
        "period": "a frame" if profile.frames else "in all",
    }


def _funnel(analysis: Analysis) -> Any:
    seen = analysis.evidence
    return [
        {
            "label": step.label,
            "size": step.size,
            "text": seen.each_frame(step.size, step.unit),
            "unit": step.unit,
        }
        for step in funnel(seen.totals)
    ] or None


def _preparation(analysis: Analysis) -> Any:
    seen, totals = analysis.evidence, analysis.evidence.totals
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
    return [
        {"label": label, "size": cycles, "text": seen.time(cycles) + calls} for label, cycles, calls in rows
    ]


def _scaling(analysis: Analysis) -> Any:
    if not analysis.predictions:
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
    return {"rows": rows, "verdict": scaling.verdict(analysis.predictions), "caveat": scaling.caveat()}


def _knobs(analysis: Analysis) -> Any:
    defaults = {f"KNOB_{knob.name}": knob.default for knob in fields(Knobs)}
    return [
        {"name": name, "value": value, "default": defaults.get(name, value)}
        for name, value in analysis.evidence.profile.knobs.items()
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
