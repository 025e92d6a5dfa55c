"""The measurements that findings rest on."""

from swr.profile.model import Profile
from swr.report import budget, words
from swr.report.activities import WORK
from swr.report.steady import steady_states
from swr.report.trees import Totals


class Evidence:
    def __init__(self, profile: Profile) -> None:
        self.profile, self.totals, self.states = profile, Totals(profile.threads), steady_states(profile)
        self.budget = budget.measure(self.states) if self.states else budget.estimate(profile)
        self.api_threads = [thread for thread in profile.threads if thread.role == "API"]
        self.workers = len(profile.threads) - len(self.api_threads)
        self.run_cycles = sum(node.cycles for thread in self.api_threads for node in thread.buckets)

    def share_of(self, work_cycles: float) -> float:
        """The part of the frame that some of the pipeline's work takes, with the waiting that it causes."""
        all_work = self.totals.spent_on(*WORK)
        return (1 - self.budget.api_share) * min(work_cycles / all_work, 1) if all_work else 0

    def each_frame(self, count: float, things: str) -> str:
        """Such as "12 draws a frame"."""
        frames = self.profile.frames
        return f"{words.amount(count / max(frames, 1))} {things} {'a frame' if frames else 'in all'}"

    def time(self, cycles: float) -> str:
        rate = self.profile.cycles_per_second
        return words.duration(cycles / rate) if rate else f"{words.amount(cycles)} cycles"

    def knob(self, name: str) -> str:
        """Its name as code, with its value if that is known."""
        knobs = self.profile.knobs
        return f"`{name}`" + (f" (now {knobs[name]})" if name in knobs else "")

    @property
    def frame_seconds(self) -> float | None:
        """The median of the steady frames."""
        lengths = sorted(
            state.length(start_ns, end_ns)
            for state in self.states
            for start_ns, end_ns in zip([state.start_ns, *state.frame_ends_ns], state.frame_ends_ns)
        )
        return lengths[len(lengths) // 2] / 1e9 if lengths else None
