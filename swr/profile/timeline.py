"""Operations on a profile's whole timeline: naming its rows, cutting it, and finding its frames."""

from collections import Counter
from dataclasses import replace

from swr.profile.model import Profile, Thread

_FOREVER = float("inf")


def thread_names(threads: list[Thread]) -> list[str]:
    """Name each thread for a timeline. Workers are numbered within their process."""
    workers: Counter[int] = Counter()
    names = []
    for thread in threads:
        workers[thread.process] += thread.role != "API"
        names.append("API thread" if thread.role == "API" else f"worker {workers[thread.process]}")
    return names


def complete_until(threads: list[Thread]) -> float:
    """Find the time up to which no thread has dropped a span."""
    return min((t.spans[-1].end_ns for t in threads if t.dropped_spans and t.spans), default=_FOREVER)


def cut(profile: Profile, most: int) -> Profile:
    """Cut the timeline at one moment for all threads, so that at most `most` spans and frames are left."""
    ends = sorted([*profile.frame_ends_ns, *(span.end_ns for t in profile.threads for span in t.spans)])
    moment = min(complete_until(profile.threads), ends[most] - 1 if len(ends) > most else _FOREVER)
    threads = []
    for thread in profile.threads:
        spans = [span for span in thread.spans if span.end_ns <= moment]
        dropped = thread.dropped_spans + len(thread.spans) - len(spans)
        threads.append(replace(thread, spans=spans, dropped_spans=dropped))
    ends = [end_ns for end_ns in profile.frame_ends_ns if end_ns <= moment]
    return replace(
        profile, threads=threads, frame_ends_ns=ends, frame_processes=profile.frame_processes[: len(ends)]
    )


def frame_ends_of(profile: Profile, process: int) -> list[int]:
    """When a process's frames ended. Empty for a merged profile that does not say whose each frame is."""
    if len({thread.process for thread in profile.threads}) == 1:
        return sorted(profile.frame_ends_ns)
    return sorted(ns for ns, owner in zip(profile.frame_ends_ns, profile.frame_processes) if owner == process)
