"""Cuts the threads' timelines into tasks: stretches of work that wait for nothing once they have begun."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum

from swr.profile.model import Span, Thread
from swr.report.activities import API_THREADS_OWN, IDLE
from swr.report.pieces import Piece, flatten
from swr.report.stalls import Stall
from swr.report.steady import SteadyState

PUBLISH, WAITS = "APIDrawWakeAllThreads", ("APIWaitForIdle", "APIGetDrawContext")


class Cause(Enum):
    """What time goes to: a kind of task, or a cost of sharing tasks out."""

    API = "the API thread's own work"
    CLAIM = "the front end's slowest claims"
    OPENING = "opening sweeps, one at a time"
    TURN = "the slowest tiles"
    STRIP = "the strips of hot tiles"
    WAKING = "waking threads"
    LOCKS = "taking turns at the ring's lock and queues"


_KINDS = {
    "FEProcessDraw": Cause.CLAIM,
    "FEProcessStoreTiles": Cause.CLAIM,
    "WorkerOpenSweep": Cause.OPENING,
    "WorkerWorkOnFifoBE": Cause.TURN,
    "WorkerWorkOnStrip": Cause.STRIP,
}


@dataclass(eq=False, slots=True)
class Task:
    """A claim has a task for each segment that it fills, and a turn one on either side of its strips."""

    kind: Cause | None  # one without a kind takes no time, and only gathers needs
    span: Span | None = None  # for the API thread, the publication or the wait that ends it
    start_ns: int = 0  # when it began in the recorded run
    ns: int = 0  # of CPU time
    overhead_ns: int = 0  # the scheduler's CPU time around it: finding it, locking, and waking others
    needs: list["Task"] = field(default_factory=list, repr=False)  # which would print every path


def _timed_pieces(thread: Thread, stalls: Iterable[Stall]) -> Iterator[tuple[Piece, int]]:
    """Yield each piece with its CPU time, or with its length if the thread's clock was not recorded.

    One that stalled takes no longer than it usually does.
    """
    stalled_ns = {(stall.piece.span.name, stall.piece.start_ns): stall.ns for stall in stalls}
    clock = {
        edge_ns: cpu_ns
        for span in thread.spans
        for edge_ns, cpu_ns in zip((span.start_ns, span.end_ns), span.cpu_ns or ())
    }
    for piece in flatten(thread, max((span.end_ns for span in thread.spans), default=0), keeps_idling=True):
        start_ns, end_ns = clock.get(piece.start_ns), clock.get(piece.end_ns)
        length_ns = max(
            piece.end_ns - piece.start_ns - stalled_ns.get((piece.span.name, piece.start_ns), 0), 0
        )
        if start_ns is not None and end_ns is not None:
            yield piece, min(max(end_ns - start_ns, 0), length_ns)
        elif piece.activity in API_THREADS_OWN or piece.span.name in _KINDS:
            yield piece, length_ns


def tasks_of(thread: Thread, state: SteadyState, stalls: Iterable[Stall]) -> Iterator[Task]:
    """Yield a thread's tasks in order. The API thread's own are cut wherever it publishes or waits.

    They are also cut where a frame ends, and leave out one-off costs and the profiler's work there.
    """
    own: Task | None = None  # the API thread's task that is still growing
    last: Task | None = None  # the latest since the thread was idle
    overhead_ns, wait = 0, None
    for piece, ns in _timed_pieces(thread, stalls):
        span = piece.span
        if (waiting := next((each for each in piece.spans if each.name in WAITS), wait)) is not wait:
            wait = waiting
            yield Task(Cause.API, wait, piece.start_ns)
            own = None
        if span.name in _KINDS:
            yield (last := Task(_KINDS[span.name], span, piece.start_ns, ns, overhead_ns))
            overhead_ns = 0
        elif span.name == "APIProfile":
            own = None
        elif piece.activity in API_THREADS_OWN:
            if not own or state.frame_of(piece.start_ns) != state.frame_of(own.start_ns):
                yield (own := Task(Cause.API, None, piece.start_ns, 0, overhead_ns))
            own.ns += 0 if state.one_offs.overlap(piece.start_ns, piece.end_ns) else ns
            last, overhead_ns = None, 0
            if span.name == PUBLISH:
                own.span, own = span, None
        elif span.name == IDLE and len(piece.spans) > 1:
            if last:  # or else the thread woke in vain, which delayed nothing
                last.overhead_ns += overhead_ns
            last, overhead_ns = None, 0
        else:
            overhead_ns += ns
