"""The steady state of a process: its timeline without what happens only once.

That leaves out the first frame if there are more, or else all before the first draw and after the last tile.
It also leaves out compiling, uploading and grouping large meshes, unless most frames do them.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from swr.profile.model import Profile, Span, Thread
from swr.report.activities import WORK, Activity, activity_of
from swr.report.pieces import Piece, Stretches, flatten


@dataclass
class SteadyState:
    api: list[Piece]  # all of the API thread's timeline
    workers: list[list[Piece]]
    spans: list[Span]  # of all those threads, by start
    start_ns: int
    end_ns: int
    frame_ends_ns: list[int]  # of the frames that it consists of; none if it is not cut at frames
    one_offs: Stretches

    def length(self, start_ns: int, end_ns: int) -> int:
        """How much of that time is steady."""
        start_ns, end_ns = max(start_ns, self.start_ns), min(end_ns, self.end_ns)
        return end_ns - start_ns - self.one_offs.overlap(start_ns, end_ns) if start_ns < end_ns else 0

    def timed(self, pieces: list[Piece]) -> Iterator[tuple[Piece, int]]:
        """Those that have a steady part, each with its length."""
        return ((piece, ns) for piece in pieces if (ns := self.length(piece.start_ns, piece.end_ns)))


def steady_states(profile: Profile) -> list[SteadyState]:
    """One for each process whose timeline has any work."""
    processes = defaultdict(list)
    for thread in profile.threads:
        processes[thread.process].append(thread)
    frame_ends_ns = sorted(profile.frame_ends_ns) if len(processes) == 1 else []  # they do not say whose
    states = (_steady_state(threads, frame_ends_ns) for threads in processes.values())
    return [state for state in states if state and state.length(state.start_ns, state.end_ns)]


def _steady_state(threads: list[Thread], frame_ends_ns: list[int]) -> SteadyState | None:
    spans = sorted((span for thread in threads for span in thread.spans), key=lambda span: span.start_ns)
    work = [span for span in spans if activity_of(span.name) in WORK]
    if not work:
        return None
    if len(frame_ends_ns) > 1 and any(frame_ends_ns[0] < span.start_ns < frame_ends_ns[-1] for span in work):
        start_ns, *frame_ends_ns = frame_ends_ns
        end_ns = frame_ends_ns[-1]
    else:
        start_ns, end_ns, frame_ends_ns = _first_draw_ns(spans, work), max(s.end_ns for s in work), []

    until_ns = max(end_ns, *(span.end_ns for span in spans))
    by_role = sorted(threads, key=lambda thread: (thread.role != "API", -len(thread.spans)))
    api, *workers = (list(flatten(thread, until_ns)) for thread in by_role)
    preparing = [piece for piece in api if piece.activity is Activity.PREPARING]
    recurring = _in_most_frames([p for p in preparing if start_ns <= p.start_ns < end_ns], frame_ends_ns)
    one_offs = Stretches(piece[:2] for piece in preparing if piece.span.name not in recurring)
    return SteadyState(api, workers, spans, start_ns, end_ns, frame_ends_ns, one_offs)


def _first_draw_ns(spans: list[Span], work: list[Span]) -> int:
    claim = next((span for span in work if span.name == "FEProcessDraw"), work[0])
    published = (s for s in spans if (s.name, s.ring, s.a) == ("APIDrawWakeAllThreads", claim.ring, claim.a))
    return next(published, claim).start_ns


def _in_most_frames(pieces: list[Piece], frame_ends_ns: list[int]) -> set[str]:
    frames = defaultdict(set)
    for piece in pieces:
        frames[piece.span.name].add(bisect_left(frame_ends_ns, piece.start_ns))
    return {name for name, seen in frames.items() if len(seen) > max(len(frame_ends_ns) / 2, 1)}
