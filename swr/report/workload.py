"""Extracts a steady state's jobs, sweeps and API calls, so that they can be simulated on any threads.

A position in a ring's work is a *distance*: the nanoseconds of front-end work before it, in API order. Claims
and sweeps both cover a range of distances, so when either is cut anew, its share of the other follows.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

from swr.profile.model import Span
from swr.report.activities import API_THREADS_OWN
from swr.report.pieces import Intervals
from swr.report.stalls import Stall
from swr.report.steady import SteadyState

_CLAIMS = ("FEProcessDraw", "FEProcessStoreTiles")
_MOST_SPANS = 20_000  # the most that are simulated, unless one frame has more

Tile = tuple[int, int]


@dataclass
class Job:
    after: int  # jobs of its ring that must retire first
    items: list[int]  # the item at which each measured claim begins, and then the job's end
    distances: list[float]  # the distance at each of `items`
    is_draw: bool = True  # other jobs are claimed whole
    extra_segments: int = 0  # segments that its claims needed beyond their first

    def distance(self, item: int) -> float:
        """Interpolate an item's distance, taking all items of a measured claim to cost the same."""
        claim = bisect_right(self.items, item) - 1
        if claim == len(self.items) - 1:
            return self.distances[-1]
        (first, end), (near, far) = self.items[claim : claim + 2], self.distances[claim : claim + 2]
        return near + (far - near) * (item - first) / (end - first)


@dataclass
class Sweep:
    near: float
    far: float
    opening_ns: float = 0
    tile_ns: dict[Tile, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, other: "Sweep", part: float) -> None:
        self.opening_ns += part * other.opening_ns
        for tile, ns in other.tile_ns.items():
            self.tile_ns[tile] += part * ns


@dataclass
class RingWork:
    jobs: list[Job]
    sweeps: list[Sweep]  # as measured, in order

    def sweep(self, near: float, far: float) -> Sweep:
        """Make the sweep over a range of distances, from its share of each measured one that it overlaps."""
        result = Sweep(near, far)
        for index in range(bisect_right(self.sweeps, near, key=lambda sweep: sweep.far), len(self.sweeps)):
            measured = self.sweeps[index]
            if measured.near >= far:
                break
            shared = min(far, measured.far) - max(near, measured.near)
            result.add(measured, shared / (measured.far - measured.near))
        return result


class Serial(NamedTuple):
    """The API thread works on its own."""

    ns: int


class Publish(NamedTuple):
    ring: int


class Wait(NamedTuple):
    """The API thread helps until that many of the ring's jobs have retired."""

    ring: int
    jobs: int


class Workload(NamedTuple):
    script: list[Serial | Publish | Wait]
    rings: dict[int, RingWork]
    frames: int  # zero if it is not whole frames


def extract(state: SteadyState, stalls: list[Stall]) -> Workload:
    """Take apart the start of a steady state, without the time that its stalls cost."""
    state = _after_one_offs(state)
    end_ns, frames = _modelled_part(state)
    own_ns: Counter[Span] = Counter()
    outgrown: Counter[Span] = Counter()
    for piece in (piece for pieces in (state.api, *state.workers) for piece in pieces):
        own_ns[piece.span] += piece.end_ns - piece.start_ns
        if piece.span.name == "FEWaitForBins" and piece.start_ns == piece.span.start_ns:
            outgrown[piece.spans[-2]] += 1
    stalled_ns = {(stall.piece.span, stall.piece.start_ns): stall.ns for stall in stalls}
    for stall in stalls:
        own_ns[stall.piece.span] -= stall.ns
    serial = Intervals(
        (piece.start_ns + stalled_ns.get((piece.span, piece.start_ns), 0), piece.end_ns)
        for _, piece, _ in state.by_period(state.api)
        if piece.activity in API_THREADS_OWN
    )

    published, ring_spans = defaultdict(list), defaultdict(list)
    for span in state.spans:
        ring_spans[span.ring].append(span)
        if span.name == "APIDrawWakeAllThreads" and state.start_ns <= span.start_ns < end_ns:
            published[span.ring].append(span)
    rings = {ring: _ring_work(jobs, ring_spans[ring], own_ns, outgrown) for ring, jobs in published.items()}
    return Workload(list(_script(state, end_ns, published, serial)), rings, frames)


def _after_one_offs(state: SteadyState) -> SteadyState:
    """Skip the frames up to the last one-off cost, since a large mesh is slower until it is prepared."""
    edges = state.period_edges_ns
    start_ns = next((ns for ns in edges[:-1] if not state.one_offs.overlap(ns, state.end_ns)), edges[0])
    return replace(
        state, start_ns=start_ns, frame_ends_ns=[ns for ns in state.frame_ends_ns if ns > start_ns]
    )


def _modelled_part(state: SteadyState) -> tuple[int, int]:
    """Choose how much of the steady state to simulate. Returns its end, and its count of frames."""
    last = bisect_left(state.spans, state.start_ns, key=lambda span: span.start_ns) + _MOST_SPANS
    end_ns = min(state.spans[last].start_ns, state.end_ns) if last < len(state.spans) else state.end_ns
    if not state.frame_ends_ns:
        return end_ns, 0
    frames = max(bisect_right(state.frame_ends_ns, end_ns), 1)
    return state.frame_ends_ns[frames - 1], frames


def _count_below(published: list[Span], number: int) -> int:
    """Count the simulated jobs whose number in their ring is below `number`."""
    return bisect_left(published, number, key=lambda span: span.a)


def _script(
    state: SteadyState, end_ns: int, published: dict[int, list[Span]], own: Intervals
) -> Iterator[Serial | Publish | Wait]:
    """Yield the API thread's steps in order. Waits for a slot are left out: the model finds its own."""
    steps: list[tuple[int, Publish | Wait]] = []
    for ring, jobs in published.items():
        steps += [(span.start_ns, Publish(ring)) for span in jobs]
    for span in state.spans:
        if (
            span.name == "APIWaitForIdle"
            and span.ring in published
            and state.start_ns <= span.start_ns < end_ns
        ):
            jobs_before = bisect_right(published[span.ring], span.start_ns, key=lambda job: job.start_ns)
            steps.append(
                (span.start_ns, Wait(span.ring, min(_count_below(published[span.ring], span.a), jobs_before)))
            )
    steps.sort(key=lambda step: step[0])

    now = state.start_ns
    for time_ns, step in steps:
        yield from (Serial(own.overlap(now, time_ns)), step)
        now = time_ns
    yield Serial(own.overlap(now, end_ns))


def _ring_work(
    published: list[Span], spans: list[Span], own_ns: Counter[Span], outgrown: Counter[Span]
) -> RingWork:
    claims = sorted((span for span in spans if span.name in _CLAIMS), key=lambda span: (span.a, span.b))
    distances = [0.0, *accumulate(max(own_ns[claim], 1) for claim in claims)]
    jobs: list[Job] = []
    for job in published:
        first, end = (bisect_left(claims, number, key=lambda claim: claim.a) for number in (job.a, job.a + 1))
        own = claims[first:end]
        items = [0, *accumulate(max(claim.c, 1) for claim in own)]
        after = min(_count_below(published, job.b), len(jobs))
        is_draw = any(claim.name == "FEProcessDraw" for claim in own)
        jobs.append(Job(after, items, distances[first : end + 1], is_draw, sum(outgrown[c] for c in own)))
    return RingWork(jobs, _sweeps(spans, claims, distances, own_ns))


def _sweeps(
    spans: list[Span], claims: list[Span], distances: list[float], own_ns: Counter[Span]
) -> list[Sweep]:
    """Find the distances that each measured sweep covered: its finished claims, or part of a running one."""
    sweeps: list[Sweep] = []
    swept, is_partial = 0, False
    for span in spans:
        if span.name == "WorkerOpenSweep":
            first = swept
            while swept < len(claims) and claims[swept].end_ns <= span.start_ns and claims[swept].a <= span.b:
                swept += 1
            if first < len(claims) and not is_partial:
                sweeps.append(Sweep(distances[first], distances[first]))
            if sweeps:
                is_partial = swept == first
                sweeps[-1].far = distances[min(swept + is_partial, len(claims))]
                sweeps[-1].opening_ns += own_ns[span]
        elif span.name == "WorkerWorkOnFifoBE" and sweeps:
            sweeps[-1].tile_ns[span.b, span.c] += own_ns[span]
    return sweeps
