"""The measurements of one profile that findings, comparisons and charts are made from."""

from collections import Counter
from itertools import pairwise
from statistics import median_low

from swr.knobs import Knobs
from swr.profile.model import Profile
from swr.report import budget, words
from swr.report.activities import WORK, Activity, activity_of
from swr.report.stalls import find_stalls
from swr.report.steady import steady_states
from swr.report.trees import Totals

_WITHOUT_SPANS = ("APIUpload", "APISetState")  # the timeline shows their time as the program's own


def _stage_of(bucket: str) -> Activity:
    """The activity that the timeline shows for a bucket. A wait for a turn has no span of its own."""
    return Activity.FRONT if bucket == "FEWaitForTurn" else activity_of(bucket)


class Measurements:
    def __init__(self, profile: Profile) -> None:
        self.profile, self.totals, self.states = profile, Totals(profile.threads), steady_states(profile)
        self.budget = budget.measure(self.states) if self.states else budget.estimate(profile)
        self.main_state = max(self.states, key=lambda state: len(state.spans), default=None)
        self.stalls = [stall for state in self.states for stall in find_stalls(state)]
        self.api_threads = [thread for thread in profile.threads if thread.role == "API"]
        self.workers = len(profile.threads) - len(self.api_threads)
        self.run_cycles = sum(node.cycles for thread in self.api_threads for node in thread.buckets)
        self.is_cut = any(thread.dropped_spans for thread in profile.threads)
        self.has_medians = any(len(state.period_edges_ns) > 2 for state in self.states)
        self.steady_frames = 0  # how many frames the budget covers; zero if it is not whole frames
        if profile.cycles_per_second and any(state.frame_ends_ns for state in self.states):
            self.steady_frames = sum(len(state.frame_ends_ns) or 1 for state in self.states)
        is_by_frame = self.steady_frames and all(state.frames_a_period == 1 for state in self.states)
        self._median_cycles = Counter(profile.median_cycles if is_by_frame else {})
        self._split_callers_time()

    def _split_callers_time(self) -> None:
        """Move the calls that have no spans out of the program's own time, by their recorded medians."""
        buckets, activities = self.budget.buckets, self.budget.activities
        for name in _WITHOUT_SPANS:
            if self.steady_frames and not buckets[name]:
                ns = min(round(self._median_cycles[name] / self.frame_cycles(1)), buckets["APICaller"])
                buckets += {name: ns, "APICaller": -ns}
                activities += {activity_of(name): ns, Activity.CALLER: -ns}

    def frame_cycles(self, budget_ns: float) -> float:
        """Convert a time of the budget into cycles a frame. There must be steady frames."""
        return budget_ns * self.profile.cycles_per_second / 1e9 / self.steady_frames

    def steady_cycles(self, *buckets: str) -> float:
        """Those buckets' own cycles over the recording, if every frame had been a typical one.

        Without recorded medians, the timeline tells how much a stage ran over, but not in which bucket. It
        is then taken to be in these, so that no stall can make them look slow.
        """
        own, frames = self.totals.own, self.profile.frames
        if self._median_cycles:
            return sum(min(own[name], frames * self._median_cycles[name]) for name in buckets)
        cycles = 0.0
        for stage in WORK:
            whole, overrun = sum(own[name] for name in own if _stage_of(name) is stage), 0.0
            if self.steady_frames:
                overrun = max(whole - frames * self.frame_cycles(self.budget.activities[stage]), 0)
            cycles += max(sum(own[name] for name in buckets if activity_of(name) is stage) - overrun, 0)
        return cycles

    def typical_frame(self) -> dict[str, float]:
        """Each bucket's own cycles in a steady frame. A stage's time is shared out among its buckets."""
        cycles = {
            name: self.frame_cycles(ns)
            for name, ns in self.budget.buckets.items()
            if _stage_of(name) not in WORK
        }
        weights = self._median_cycles or self.totals.own
        for stage in WORK:
            inner = {name: weight for name, weight in weights.items() if weight and _stage_of(name) is stage}
            whole = self.frame_cycles(self.budget.activities[stage])
            cycles |= {name: whole * weight / sum(inner.values()) for name, weight in inner.items()}
        return cycles

    def share_of(self, work_cycles: float) -> float:
        """The part of the frame that some `steady_cycles` take, with the waiting that they cause."""
        all_work = self.steady_cycles(*(name for name in self.totals.own if activity_of(name) in WORK))
        return (1 - self.budget.api_share) * min(work_cycles / all_work, 1) if all_work else 0

    def each_frame(self, count: float, things: str) -> str:
        """Put a total into words as a rate, such as "12 draws a frame"."""
        frames = self.profile.frames
        return f"{words.amount(count / max(frames, 1))} {things} {'a frame' if frames else 'in all'}"

    def time(self, cycles: float) -> str:
        rate = self.profile.cycles_per_second
        return words.duration(cycles / rate) if rate else f"{words.amount(cycles)} cycles"

    def knob(self, name: str) -> int:
        """The value that a knob had, by its full name. It is the default if the profile does not say."""
        value = self.profile.knobs.get(name)
        return value if isinstance(value, int) and value > 0 else getattr(Knobs, name.removeprefix("KNOB_"))

    @property
    def frame_size(self) -> tuple[int, int]:
        """The first frame's width and height, or more if later frames had tiles beyond it."""
        size, tiles = self.profile.tile_size, self.profile.tile_cycles
        width, height = self.profile.frame_size or (0, 0)
        right, bottom = (size * max((tile[axis] for tile in tiles), default=0) for axis in (0, 1))
        return width if right < width else right + size, height if bottom < height else bottom + size

    @property
    def frame_seconds(self) -> float | None:
        """The median length of a steady frame."""
        lengths = [
            state.length(*period) / state.frames_a_period
            for state in self.states
            if state.frame_ends_ns
            for period in pairwise(state.period_edges_ns)
        ]
        return median_low(lengths) / 1e9 if lengths else None
