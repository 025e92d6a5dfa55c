"""Where the threads' time goes in the steady state: measured on the timeline, or estimated from buckets."""

from collections import Counter
from dataclasses import dataclass, field

from swr.profile.model import Profile
from swr.report.activities import API_THREADS_OWN, WORK, Activity, activity_of
from swr.report.pieces import Stretches
from swr.report.steady import SteadyState
from swr.report.trees import Totals


@dataclass
class Budget:
    """Nanoseconds if it is from a timeline, and else cycles. Only their ratios are used."""

    wall: float = 0
    activities: Counter[Activity] = field(default_factory=Counter)  # over all threads
    api_calls: Counter[str] = field(default_factory=Counter)  # the API thread's own work, by bucket
    tiles: Counter[tuple[int, int]] = field(default_factory=Counter)
    ring_full: float = 0  # how long the API thread wanted a slot, be it working or idle
    # The parts of the waiting that have a known cause
    waiting_for_api: float = 0
    waiting_for_ring: float = 0
    waiting_for_bins: float = 0

    def of_wall(self, time: float) -> float:
        return min(time / self.wall, 1) if self.wall else 0

    def of_all_threads(self, time: float) -> float:
        capacity = self.activities.total()
        return min(time / capacity, 1) if capacity else 0

    @property
    def api_share(self) -> float:
        """The part of the frame that goes to the API thread's own work, and to waiting for it."""
        return self.of_all_threads(self.api_calls.total() + self.waiting_for_api)

    @property
    def starved_share(self) -> float:
        explained = self.waiting_for_api + self.waiting_for_ring + self.waiting_for_bins
        return self.of_all_threads(max(self.activities[Activity.WAITING] - explained, 0))


def measure(states: list[SteadyState]) -> Budget:
    budget = Budget()
    for state in states:
        budget.wall += state.length(state.start_ns, state.end_ns)
        api = list(state.timed(state.api))
        api_is_busy = Stretches(piece[:2] for piece, _ in api if piece.activity in API_THREADS_OWN)
        ring_is_full = Stretches(piece[:2] for piece, _ in api if piece.is_in("APIGetDrawContext"))
        budget.ring_full += ring_is_full.overlap(state.start_ns, state.end_ns)

        for piece, ns in (each for pieces in (state.api, *state.workers) for each in state.timed(pieces)):
            activity, span = piece.activity, piece.span
            budget.activities[activity] += ns
            if activity in API_THREADS_OWN:
                budget.api_calls[span.name] += ns
            elif span.name == "WorkerWorkOnFifoBE":
                budget.tiles[span.b, span.c] += ns
            elif activity is Activity.WAITING and piece.is_in("FEWaitForBins"):
                budget.waiting_for_bins += ns
            elif activity is Activity.WAITING:
                steady_part = max(piece.start_ns, state.start_ns), min(piece.end_ns, state.end_ns)
                budget.waiting_for_api += api_is_busy.overlap(*steady_part)
                budget.waiting_for_ring += ring_is_full.overlap(*steady_part)
    return budget


def estimate(profile: Profile) -> Budget:
    """Buckets do not say when. So put the workers' idling down to the API thread, as far as it can be."""
    api_threads = [thread for thread in profile.threads if thread.role == "API"]
    api, workers = Totals(api_threads), Totals(thread for thread in profile.threads if thread.role != "API")
    processes = max(len(api_threads), 1)
    workers_each = (len(profile.threads) - len(api_threads)) / processes
    preparing = api.spent_on(Activity.PREPARING)
    idle = max(workers.spent_on(Activity.WAITING) - round(preparing * workers_each), 0)

    budget = Budget(tiles=Counter(profile.tile_cycles), ring_full=api.cycles["APIGetDrawContext"])
    for name, cycles in api.own.items():
        if activity_of(name) in (Activity.CALLER, Activity.API):
            budget.api_calls[name] = cycles
            budget.activities[activity_of(name)] += cycles
    budget.activities.update({each: api.spent_on(each) + workers.spent_on(each) for each in WORK})
    budget.activities[Activity.WAITING] = api.spent_on(Activity.WAITING) + idle
    budget.wall = budget.activities.total() / max(workers_each + 1, 1)

    def waiting_in(totals: Totals, bucket: str) -> int:
        return totals.own[bucket] + totals.inside[bucket, "WorkerWaitForThreadEvent"]

    budget.waiting_for_api = min(idle, budget.api_calls.total() * workers_each)
    budget.waiting_for_ring = waiting_in(api, "APIGetDrawContext")
    budget.waiting_for_bins = waiting_in(api, "FEWaitForBins") + waiting_in(workers, "FEWaitForBins")
    return budget
