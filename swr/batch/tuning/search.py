"""Finding the fastest knobs with a noisy clock. Candidates take turns, so that drift falls on all alike."""

import math
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Setting = tuple[tuple[str, Any], ...]  # a value for each knob that is searched
Measure = Callable[[Setting], float]  # seconds; infinite for a setting that must not be used

_CLEARLY_SLOWER = 1.5
_LEAST_GAIN = 1.02  # less is not worth a line in the job
_MOST_ROUNDS, _FEWEST_CONFIRMATIONS, _MOST_CONFIRMATIONS = 8, 3, 30
_STUDENT = (12.71, 4.31, 3.19, 2.78, 2.58, 2.45, 2.37, 2.31, 2.27)  # for 95%, by degrees of freedom


class Gain(NamedTuple):
    """How many times as fast, with its 95% interval."""

    ratio: float
    low: float
    high: float

    @property
    def is_real(self) -> bool:
        return self.low > 1 and self.ratio >= _LEAST_GAIN


def gain_of(before: Sequence[float], after: Sequence[float]) -> Gain:
    """The gain from `before` to `after`, whose times were taken in pairs."""
    logs = [math.log(old / new) for old, new in zip(before, after)]
    freedom, mean = len(logs) - 1, statistics.fmean(logs)
    student = _STUDENT[freedom - 1] if freedom <= len(_STUDENT) else 1.96 + 2.7 / freedom
    margin = student * statistics.stdev(logs) / math.sqrt(len(logs))
    return Gain(*map(math.exp, (mean, mean - margin, mean + margin)))


def changed(setting: Setting, changes: Mapping[str, Any]) -> Setting:
    return tuple((dict(setting) | dict(changes)).items())


def _drift(taken: Mapping[Setting, float], typical: Mapping[Setting, float]) -> float:
    """How many times as long a round took as the same settings did before."""
    ratios = [taken[each] / typical[each] for each in taken if math.isfinite(typical.get(each, math.inf))]
    return statistics.median([ratio for ratio in ratios if math.isfinite(ratio)] or [1])


def _race(
    measure: Measure, settings: Sequence[Setting], deadline: float, finalists: int
) -> dict[Setting, float]:
    """The typical time of each that got a turn. The slower half drops out after each round but the first.

    Times are scaled to the pace of the first round, so that those who stay compare with those who left.
    """
    times: dict[Setting, list[float]] = {}
    typical: dict[Setting, float] = {}
    racing = list(dict.fromkeys(settings))
    for turn in range(_MOST_ROUNDS):
        taken: dict[Setting, float] = {}
        for setting in racing:
            if time.perf_counter() < deadline or not (times or taken):
                taken[setting] = measure(setting)
        drift = _drift(taken, typical)
        for setting, seconds in taken.items():
            times.setdefault(setting, []).append(seconds / drift)
        typical = {setting: statistics.median(seconds) for setting, seconds in times.items()}
        ranked = sorted(filter(typical.__contains__, racing), key=typical.__getitem__)
        ranked = [each for each in ranked if typical[each] <= _CLEARLY_SLOWER * typical[ranked[0]]]
        best = ranked[: max(len(ranked) // 2, finalists)] if turn else ranked
        racing = list(dict.fromkeys([*filter(ranked.__contains__, settings[:1]), *best]))
        if turn % 2:
            racing.reverse()
        if len(racing) == 1:
            break
    return typical


def fastest(
    measure: Measure, base: Setting, choices: Mapping[str, Sequence[Any]], deadline: float
) -> Setting:
    """Try each knob's values by themselves, and then the gains together."""

    def race(settings: Sequence[Setting], share: float, finalists: int) -> dict[Setting, float]:
        return _race(measure, settings, deadline - (1 - share) * (deadline - time.perf_counter()), finalists)

    columns = range(max(map(len, choices.values())))  # so that a short budget still gives each knob a try
    steps = [
        {name: values[column]} for column in columns for name, values in choices.items() if values[column:]
    ]
    times = race([base, *(changed(base, step) for step in steps)], 0.75, 4)

    def seconds(step: Mapping[str, Any]) -> float:
        return times.get(changed(base, step), math.inf)

    gains = sorted((step for step in steps if seconds(step) * _LEAST_GAIN < times[base]), key=seconds)
    if not gains:
        return base
    together = {name: value for step in reversed(gains) for name, value in step.items()}
    times = race([changed(base, step) for step in (*gains[:1], together, *gains[1:2])], 1, 2)
    return min(times, key=times.__getitem__)


def confirmed(measure: Measure, settings: Sequence[Setting], deadline: float) -> dict[Setting, list[float]]:
    """Time each setting afresh, since the times that chose the winner flatter it.

    A very slow setting stops early, so that there is time to tell the others apart.
    """
    times: dict[Setting, list[float]] = {setting: [] for setting in settings}
    order, spent = list(times), dict.fromkeys(times, 0.0)
    allowance = (deadline - time.perf_counter()) / len(times)
    for turns in range(1, 1 + (_MOST_CONFIRMATIONS if len(times) > 1 else _FEWEST_CONFIRMATIONS)):
        for setting in order:
            start = time.perf_counter()
            times[setting].append(measure(setting))
            spent[setting] += time.perf_counter() - start
        least, order = min(spent[each] for each in order), order[1:] + order[:1]
        if turns >= _FEWEST_CONFIRMATIONS and least * (turns + 1) / turns > allowance:
            break
        if turns > 1:
            order = [each for each in order if spent[each] <= max(allowance * turns / (turns + 1), 2 * least)]
    return times
