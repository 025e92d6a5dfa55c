"""`trace.json`: the timeline as Chrome trace events, one to a line, and under "swr" the rest of a profile.

Stored profiles must open in every later release. So add to the format, and change nothing that is in it.
"""

import base64
import binascii
import hashlib
import json
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from swr.profile import rdtsc
from swr.profile.document import Document
from swr.profile.model import LINKS, Profile, Span, Thread
from swr.profile.timeline import cut, thread_names

VERSION = 1
MAX_EVENTS = 150_000


class SpanFormat(NamedTuple):
    """The title and the names of the arguments that a bucket's spans have in a viewer."""

    title: str  # filled in from a span's fields
    arguments: tuple[str, ...] = ("ring", "a", "b", "c")


_CLAIM, _WAIT = ("ring", "job", "first_item", "items"), ("ring", "until_retired", "b", "c")
_TILE = ("ring", "sweep", "column", "row")
_FORMATS = {
    "FEProcessDraw": SpanFormat("draw {a}: chunks", _CLAIM),
    "FEProcessStoreTiles": SpanFormat("job {a}: for every tile", _CLAIM),
    "FEWaitForBins": SpanFormat("wait for bins"),
    "WorkerOpenSweep": SpanFormat("open sweep {a}", ("ring", "sweep", "last_job", "tiles")),
    "WorkerWorkOnFifoBE": SpanFormat("tile {b},{c}", _TILE),
    "WorkerWorkOnStrip": SpanFormat("strip of tile {b},{c}", _TILE),
    "WorkerShareStrips": SpanFormat("share strips"),
    "WorkerWaitForThreadEvent": SpanFormat("wait for work"),
    "APIDrawWakeAllThreads": SpanFormat("publish job {a}", ("ring", "job", "after_retired", "items")),
    "APIWaitForIdle": SpanFormat("wait for jobs", _WAIT),
    "APIGetDrawContext": SpanFormat("wait for a slot", _WAIT),
}
_PLAIN = SpanFormat("{name}")


def span_format(bucket: str) -> SpanFormat:
    return _FORMATS.get(bucket, _PLAIN)


def title(span: Span) -> str:
    return span_format(span.name).title.format(name=span.name, a=span.a, b=span.b, c=span.c)


def _arguments(span: Span) -> dict[str, int]:
    """Name a span's arguments, leaving out those that its bucket does not use."""
    names = span_format(span.name).arguments
    numbers = {name: x for name, x in zip(names, span.numbers) if x or name not in _PLAIN.arguments}
    return numbers | (span.links._asdict() if span.links else {})


def _thread_times(span: Span) -> dict[str, float]:
    return (
        {"tts": span.cpu_ns[0] / 1e3, "tdur": (span.cpu_ns[1] - span.cpu_ns[0]) / 1e3} if span.cpu_ns else {}
    )


def _fingerprint(threads: list[Thread]) -> str:
    return hashlib.sha256(rdtsc.to_text(threads).encode()).hexdigest()


def bounded(profile: Profile) -> Profile:
    """Cut a profile's timeline to fit a trace, leaving room for the labels and the mark of the cut."""
    return cut(profile, MAX_EVENTS - len(list(_labels(profile.threads))) - 1)


def to_text(profile: Profile) -> str:
    profile = bounded(profile)
    threads, frame_ends_ns = profile.threads, profile.frame_ends_ns
    spans = [span for thread in threads for span in thread.spans]
    origin_ns = min(chain((span.start_ns for span in spans), frame_ends_ns), default=0)
    marks = {f"end of frame {number}": end_ns for number, end_ns in enumerate(frame_ends_ns, 1)}
    if dropped := sum(thread.dropped_spans for thread in threads):
        last_ns = max((span.end_ns for span in spans), default=origin_ns)
        marks[f"timeline cut here: {dropped:,} later events left out"] = last_ns

    first_process = threads[0].process if threads else 0
    instants = (
        {"name": name, "ph": "i", "s": "g", "pid": first_process, "tid": 1, "ts": (time_ns - origin_ns) / 1e3}
        for name, time_ns in marks.items()
    )
    encode = json.JSONEncoder(separators=(",", ":")).encode
    facts = _facts(profile, origin_ns)
    fact_lines = ",\n".join(f'"{name}":{encode(value)}' for name, value in facts.items())
    event_lines = ",\n".join(map(encode, chain(_labels(threads), instants, _span_events(threads, origin_ns))))
    return f'{{"swr":{{\n{fact_lines}\n}},\n"displayTimeUnit":"ms",\n"traceEvents":[\n{event_lines}\n]}}\n'


def _facts(profile: Profile, origin_ns: int) -> dict[str, Any]:
    threads = profile.threads
    return {
        "version": VERSION,
        "rdtsc_sha256": _fingerprint(threads),
        "origin_ns": origin_ns,
        "threads": [
            {"process": t.process, "cycles": t.cycles, "dropped_spans": t.dropped_spans} for t in threads
        ],
        "frames": profile.frames,
        "frame_ends_ns": profile.frame_ends_ns,
        "cycles_per_second": profile.cycles_per_second,
        "knobs": profile.knobs,
        "machine": profile.machine,
        "tile_size": profile.tile_size,
        "tile_cycles": [[*tile, cycles] for tile, cycles in profile.tile_cycles.items()],
        "frame_size": profile.frame_size,
        "picture": base64.b64encode(profile.picture).decode(),
        "bin_segments": profile.bin_segments,
        "median_cycles": profile.median_cycles,
        "preempted_share": profile.preempted_share,
        "frame_processes": profile.frame_processes,
    }


def _labels(threads: list[Thread]) -> Iterator[dict[str, Any]]:
    for process in dict.fromkeys(thread.process for thread in threads):
        yield {"name": "process_name", "ph": "M", "pid": process, "tid": 0, "args": {"name": "swr"}}
    for row, (thread, name) in enumerate(zip(threads, thread_names(threads)), 1):
        yield {"name": "thread_name", "ph": "M", "pid": thread.process, "tid": row, "args": {"name": name}}


def _span_events(threads: list[Thread], origin_ns: int) -> Iterator[dict[str, Any]]:
    for row, thread in enumerate(threads, 1):
        for span in sorted(thread.spans, key=lambda span: (span.start_ns, -span.end_ns)):
            yield {
                "name": title(span),
                "cat": span.name,
                "ph": "X",
                "pid": thread.process,
                "tid": row,
                "ts": (span.start_ns - origin_ns) / 1e3,
                "dur": (span.end_ns - span.start_ns) / 1e3,
                **_thread_times(span),
                "args": _arguments(span),
            }


def from_text(text: str, source: str, threads: list[Thread]) -> Profile | None:
    """Complete an `rdtsc.txt`'s threads from a trace. Returns None if it is of another run or program."""
    document = Document.parse(text, source)
    if "swr" not in document:
        return None
    facts = document["swr"]
    if facts["version"].amount() > VERSION:
        facts["version"].fail(f"a later swr wrote this trace; this one reads up to version {VERSION}")
    if facts["rdtsc_sha256"].checked(str) != _fingerprint(threads):
        return None
    if len(facts["threads"].checked(list)) != len(threads):
        facts["threads"].fail(f"expected the {len(threads)} threads of the rdtsc.txt")

    spans = _read_spans(document["traceEvents"], facts["origin_ns"].amount(), len(threads))
    tiles = (tile.amounts(3) for tile in facts["tile_cycles"])
    size, knobs, medians = facts["frame_size"], facts["knobs"], facts.get("median_cycles", {})
    width, height = (0, 0) if size.value is None else size.amounts(2)
    return Profile(
        [_read_thread(*parts) for parts in zip(threads, facts["threads"], spans)],
        frames=facts["frames"].amount(),
        frame_ends_ns=[end.amount() for end in facts["frame_ends_ns"]],
        cycles_per_second=facts["cycles_per_second"].amount(float),
        knobs={name: knobs[name].checked(bool, int, float, str) for name in knobs.checked(dict)},
        machine=facts["machine"].checked(str),
        tile_size=facts["tile_size"].amount(),
        tile_cycles={(column, row): cycles for column, row, cycles in tiles},
        frame_size=(width, height) if width and height else None,
        picture=_read_picture(facts["picture"]),
        bin_segments=facts["bin_segments"].amount(),
        median_cycles={name: medians[name].amount() for name in medians.checked(dict)},
        preempted_share=facts.get("preempted_share", 0.0).amount(float),
        frame_processes=[process.amount() for process in facts.get("frame_processes", [])],
    )


def _read_thread(thread: Thread, facts: Document, spans: list[Span]) -> Thread:
    process, cycles, dropped = (facts[name].amount() for name in ("process", "cycles", "dropped_spans"))
    spans.sort(key=lambda span: (span.end_ns, -span.start_ns))
    return Thread(thread.role, thread.buckets, process, cycles, spans, dropped)


def _read_spans(events: Document, origin_ns: int, rows: int) -> list[list[Span]]:
    spans: list[list[Span]] = [[] for _ in range(rows)]
    for event in events:
        if event["ph"].value != "X":
            continue
        name, row, given = event["cat"].checked(str), event["tid"].amount(), event["args"]
        if not 1 <= row <= rows:
            event["tid"].fail(f"there is no thread {row}")
        start_ns, end_ns = _read_interval(event["ts"], event["dur"], origin_ns)
        cpu_ns = _read_interval(event["tts"], event["tdur"], 0) if "tts" in event else None
        ring, a, b, c = (
            given[key].checked(int) if key in given else 0 for key in span_format(name).arguments
        )
        spans[row - 1].append(Span(name, start_ns, end_ns, ring, a, b, c, cpu_ns, _read_links(name, given)))
    return spans


def _read_interval(start: Document, length: Document, origin_ns: int) -> tuple[int, int]:
    start_ns = origin_ns + round(1e3 * start.amount(float))
    return start_ns, start_ns + round(1e3 * length.amount(float))


def _read_links(bucket: str, given: Document) -> Any:
    kind = LINKS.get(bucket)
    return kind(*(given[key].amount() for key in kind._fields)) if kind and kind._fields[0] in given else None


def _read_picture(picture: Document) -> bytes:
    try:
        return base64.b64decode(picture.checked(str).encode(errors="replace"), validate=True)
    except binascii.Error:
        picture.fail("expected a PNG in base 64")
