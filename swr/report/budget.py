"""Where the threads' time goes in the steady state: measured on the timeline, or estimated from buckets."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import Any

from swr.profile.model import Profile
from swr.report.activities import API_THREADS_OWN, ON_A_TILE, WORK, Activity, activity_of
from swr.report.pieces import Intervals
from swr.report.steady import SteadyState
from swr.report.trees import Totals


@dataclass
class Budget:
    """How the threads' time divides up: in nanoseconds if measured on a timeline, or else in cycles."""

    wall: float = 0
    activities: Counter[Activity] = field(default_factory=Counter)  # over all threads
    buckets: Counter[str] = field(default_factory=Counter)  # each bucket's time without its children
    tiles: Counter[tuple[int, int]] = field(default_factory=Counter)
    ring_full: float = 0  # time in which the API thread had no free slot, whether it helped or idled
    # The parts of the waiting that have a known cause
    waiting_for_api: float = 0
    waiting_for_ring: float = 0

    @property
    def api_calls(self) -> Counter[str]:
        """The API thread's own work, by bucket."""
        return Counter(
            {name: ns for name, ns in self.buckets.items() if activity_of(name) in API_THREADS_OWN}
        )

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
        explained = self.waiting_for_api + self.waiting_for_ring + self.buckets["FEWaitForBins"]
        return self.of_all_threads(max(self.activities[Activity.WAITING] - explained, 0))


def measure(states: list[SteadyState]) -> Budget:
    """Measure the budget on timelines, with every frame taken at the median so that stalls do not count."""
    total = vars(Budget())
    for state in states:
        periods = [vars(budget) for budget in _period_budgets(state)]
        for name in total:
            total[name] += _sum_of_medians([period[name] for period in periods])
    return Budget(**total)


def _sum_of_medians(values: list[Any]) -> Any:
    """The median of numbers, times how many there are. Counters are taken key by key."""
    if isinstance(values[0], Counter):
        keys = dict.fromkeys(key for counter in values for key in counter)
        return Counter({key: _sum_of_medians([counter[key] for counter in values]) for key in keys})
    return len(values) * median_low(values)


def _period_budgets(state: SteadyState) -> list[Budget]:
    api = list(state.timed(state.api))
    api_is_busy = Intervals(piece[:2] for piece, _ in api if piece.activity in API_THREADS_OWN)
    ring_is_full = Intervals(piece[:2] for piece, _ in api if piece.is_in("APIGetDrawContext"))
    budgets = [
        Budget(wall=state.length(*period), ring_full=ring_is_full.overlap(*period))
        for period in pairwise(state.period_edges_ns)
    ]
    for pieces in (state.api, *state.workers):
        for period, piece, ns in state.by_period(pieces):
            budget, activity, span = budgets[period], piece.activity, piece.span
            budget.activities[activity] += ns
            budget.buckets[span.name] += ns
            if span.name in ON_A_TILE:
                budget.tiles[span.b, span.c] += ns
            elif activity is Activity.WAITING and span.name != "FEWaitForBins":
                budget.waiting_for_api += api_is_busy.overlap(*piece[:2])
                budget.waiting_for_ring += ring_is_full.overlap(*piece[:2])
    return budgets


def estimate(profile: Profile) -> Budget:
    """Estimate the budget without a timeline. Workers' idling is blamed on the API thread where it fits."""
    api_threads = [thread for thread in profile.threads if thread.role == "API"]
    api, workers = Totals(api_threads), Totals(thread for thread in profile.threads if thread.role != "API")
    processes = max(len(api_threads), 1)
    workers_each = (len(profile.threads) - len(api_threads)) / processes
    preparing = api.spent_on(Activity.PREPARING)
    idle = max(workers.spent_on(Activity.WAITING) - round(preparing * workers_each), 0)

    budget = Budget(tiles=Counter(profile.tile_cycles), ring_full=api.cycles["APIGetDrawContext"])
    for name, cycles in api.own.items():
        if activity_of(name) in (Activity.CALLER, Activity.API):
            budget.buckets[name] = cycles
            budget.activities[activity_of(name)] += cycles
    budget.activities.update({each: api.spent_on(each) + workers.spent_on(each) for each in WORK})
    budget.activities[Activity.WAITING] = api.spent_on(Activity.WAITING) + idle
    budget.wall = budget.activities.total() / max(workers_each + 1, 1)
    budget.waiting_for_api = min(idle, budget.api_calls.total() * workers_each)
    budget.waiting_for_ring = api.own["APIGetDrawContext"]
    budget.buckets["FEWaitForBins"] = api.own["FEWaitForBins"] + workers.own["FEWaitForBins"]
    return budget
