"""The steady state of a process: its timeline without what happens only once.

That leaves out the first frame if there are more, or else all before the first draw and after the last tile.
It also leaves out compiling, uploading and grouping large meshes, unless most frames do them.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from swr.profile.model import Profile, Span, Thread
from swr.profile.timeline import frame_ends_of
from swr.report.activities import WORK, Activity, activity_of
from swr.report.pieces import Intervals, Piece, flatten

_NEARLY_ALL = 0.75


@dataclass
class SteadyState:
    process: int
    threads: list[Thread]
    api: list[Piece]  # all of the API thread's timeline
    workers: list[list[Piece]]
    spans: list[Span]  # of all the process's threads, sorted by start
    start_ns: int
    end_ns: int
    frame_ends_ns: list[int]  # of its frames; empty if it does not consist of whole frames
    one_offs: Intervals
    frames_a_period: int  # medians are taken over periods: see `_frames_a_period`

    @property
    def period_edges_ns(self) -> list[int]:
        size = self.frames_a_period
        return [self.start_ns, *self.frame_ends_ns[size - 1 : -1 : size], self.end_ns]

    def frame_of(self, time_ns: int) -> int:
        """Number the frame that a moment is in. All before the steady state is frame -1."""
        return bisect_right(self.frame_ends_ns, time_ns) if time_ns >= self.start_ns else -1

    def length(self, start_ns: int, end_ns: int) -> int:
        """Measure an interval without one-off costs and without what lies outside the steady state."""
        start_ns, end_ns = max(start_ns, self.start_ns), min(end_ns, self.end_ns)
        return end_ns - start_ns - self.one_offs.overlap(start_ns, end_ns) if start_ns < end_ns else 0

    def timed(self, pieces: list[Piece]) -> Iterator[tuple[Piece, int]]:
        """Yield the pieces that overlap the steady state, each with the length of the overlap."""
        return ((piece, ns) for piece in pieces if (ns := self.length(piece.start_ns, piece.end_ns)))

    def by_period(self, pieces: list[Piece]) -> Iterator[tuple[int, Piece, int]]:
        """Cut pieces where periods end. Gives each steady part with its period's index and its length."""
        edges = self.period_edges_ns
        for piece in pieces:
            index = max(bisect_right(edges, piece.start_ns), 1)
            while index < len(edges) and edges[index - 1] < piece.end_ns:
                part = max(piece.start_ns, edges[index - 1]), min(piece.end_ns, edges[index])
                if ns := self.length(*part):
                    yield index - 1, Piece(*part, piece.spans), ns
                index += 1


def steady_states(profile: Profile) -> list[SteadyState]:
    """Find the steady state of each process whose timeline has any work."""
    processes = defaultdict(list)
    for thread in profile.threads:
        processes[thread.process].append(thread)
    states = (_steady_state(threads, frame_ends_of(profile, each)) for each, threads in processes.items())
    return [state for state in states if state and state.length(state.start_ns, state.end_ns)]


def _steady_state(threads: list[Thread], frame_ends_ns: list[int]) -> SteadyState | None:
    spans = sorted((span for thread in threads for span in thread.spans), key=lambda span: span.start_ns)
    work = [span for span in spans if activity_of(span.name) in WORK]
    if not work:
        return None
    if len(frame_ends_ns) > 1 and any(frame_ends_ns[0] < span.start_ns < frame_ends_ns[-1] for span in work):
        start_ns, *frame_ends_ns = frame_ends_ns
        size = _frames_a_period([start_ns, *frame_ends_ns], work)
        del frame_ends_ns[len(frame_ends_ns) // size * size :]
        end_ns = frame_ends_ns[-1]
    else:
        start_ns, end_ns = _first_draw_ns(spans, work), max(span.end_ns for span in work)
        frame_ends_ns, size = [], 1

    until_ns = max(end_ns, *(span.end_ns for span in spans))
    by_role = sorted(threads, key=lambda thread: (thread.role != "API", -len(thread.spans)))
    api, *workers = (list(flatten(thread, until_ns)) for thread in by_role)
    preparing = [piece for piece in api if piece.activity is Activity.PREPARING]
    recurring = _in_most_frames([p for p in preparing if start_ns <= p.start_ns < end_ns], frame_ends_ns)
    one_offs = Intervals(piece[:2] for piece in preparing if piece.span.name not in recurring)
    return SteadyState(
        threads[0].process, threads, api, workers, spans, start_ns, end_ns, frame_ends_ns, one_offs, size
    )


def _frames_a_period(edges_ns: list[int], work: list[Span]) -> int:
    """The fewest frames in a row that nearly always have back-end work.

    That is one, unless many frames are empty, or the program runs ahead and its frames are swept together.
    Then the median frame would be one without work.
    """
    frames, size = len(edges_ns) - 1, 1
    drawn = {bisect_right(edges_ns, span.start_ns) - 1 for span in work if span.name != "FEProcessDraw"}
    while size < frames:
        periods = range(frames // size)
        if len({frame // size for frame in drawn}.intersection(periods)) > _NEARLY_ALL * len(periods):
            return size
        size += size
    return max(frames, 1)


def _first_draw_ns(spans: list[Span], work: list[Span]) -> int:
    claim = next((span for span in work if span.name == "FEProcessDraw"), work[0])
    published = (s for s in spans if (s.name, s.ring, s.a) == ("APIDrawWakeAllThreads", claim.ring, claim.a))
    return next(published, claim).start_ns


def _in_most_frames(pieces: list[Piece], frame_ends_ns: list[int]) -> set[str]:
    frames = defaultdict(set)
    for piece in pieces:
        frames[piece.span.name].add(bisect_left(frame_ends_ns, piece.start_ns))
    return {name for name, seen in frames.items() if len(seen) > max(len(frame_ends_ns) / 2, 1)}
