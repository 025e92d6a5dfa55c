"""The time of each step, for jobs that give no `time_step`."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePath

from swr.batch.job.numbering import number_named, patterns
from swr.batch.job.steps import Step
from swr.errors import InputError
from swr.io import facts
from swr.io.readers import READERS
from swr.io.source import Source


def folder_times(folder: Path, steps: Sequence[Step]) -> list[float | None]:
    """The number that each step's folder is named as, as in OpenFOAM's `0.5/U`.

    A folder that holds a series of its own, such as `2024/s1` and `2024/s2`, is not a time.
    """

    def numbered_folder(step: Step) -> PurePath:
        path = PurePath(step.name)
        folders = [path] * (folder / path).is_dir() + list(path.parents)
        return next((each for each in folders if number_named(each.name) is not None), PurePath())

    found = list(zip(map(numbered_folder, steps), patterns([step.name for step in steps])))
    counts = Counter(found)
    return [number_named(each[0].name) if counts[each] == 1 else None for each in found]


def own_time(folder: Path, step: Step, otherwise: float | None) -> float | None:
    """The time that a step's .pvd or its first file states."""
    stated = facts.time_of(folder / step.name) if step.time is None else step.time
    return otherwise if stated is None else stated


def times_to_show(folder: Path, steps: Sequence[Step]) -> list[float]:
    """The steps' own times. If none has one, their indices, with a warning."""
    times = [own_time(folder, step, time) for step, time in zip(steps, folder_times(folder, steps))]
    timeless = [step.name for step, time in zip(steps, times) if time is None]
    if len(timeless) == len(steps):
        cause = f"{timeless[0]} states no time, so {{time}} is the step's index"
        warnings.warn(f"{cause}; give the time between steps as time_step", stacklevel=1)
    elif name := next((name for name in timeless if _can_be_read(folder / name)), None):
        raise InputError(f"{name} states no time, though other inputs do; leave it out, or give time_step")
    return [float(index) if time is None else time for index, time in enumerate(times)]


def _can_be_read(path: Path) -> bool:
    """Whether swr or a loader can read a file. One that is half written fails only its own step."""
    try:
        return bool(facts.facts_of(path))
    except InputError:
        return path.is_dir() or (path.exists() and Source(path).extension not in READERS)
