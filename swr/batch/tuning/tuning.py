"""`tune`: the fastest knobs for a job on this machine."""

import math
import os
import shutil
import statistics
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swr.batch.job.document import JobFile
from swr.batch.job.job import Job, knob_name
from swr.batch.tuning.search import Setting, confirmed, fastest, gain_of
from swr.batch.tuning.trials import Stopwatch
from swr.core.topology import this_machine
from swr.errors import Error
from swr.image.atomic import replacing
from swr.io.documents import table_of
from swr.knobs import PREFIX, Knobs, read_knobs, spelled
from swr.scene.common import checks

_SHARE_FOR_SEARCH = 0.65
# Values to try besides the start's and the default, the likeliest first.
_CHOICES: dict[str, Sequence[Any]] = {
    "MAX_PRIMS_PER_DRAW": (8160, 510, 32640),
    "BIN_SEGMENTS": (48, 128, 8),  # the default is 14 for one thread, 20 for two and 104 for sixteen
    "MAX_DRAWS_IN_FLIGHT": (640, 40),
    "WORKER_SPIN_LOOP_COUNT": (50000, 200),
}
# Knobs that are tried at the job's value and their default, and for some machines one more.
_OTHERS = (
    *("SINGLE_THREADED", "MAX_WORKER_THREADS", "MAX_THREADS_PER_CORE", "MAX_CORES_PER_NUMA_NODE"),
    *("MAX_NUMA_NODES", "DISABLE_SPLIT_DRAW", "FAST_CLEAR", "USE_GENERIC_STORETILE"),
)


@dataclass(frozen=True)
class Tuning:
    knobs: Mapping[str, Any]  # those to set: each differs from its default, or from what the job had
    gain: float  # how many times as fast they draw as the job did
    gain_range: tuple[float, float]  # its 95% interval
    seconds: float  # that the machine takes to draw a frame with them
    defaults_are_as_good: bool  # nothing was found to be faster

    def save(self, job: str | os.PathLike[Any]) -> None:
        """Set the knobs in a job file. The rest of it stays as it is, comments and all."""
        import tomlkit

        document = JobFile(job)
        with document.at("knobs"):
            written = {knob_name(key): key for key in table_of(document.keys.get("knobs", {}))}
        if not self.knobs:
            return
        tables = tomlkit.parse(document.text.replace("\r\n", "\n"))
        if "knobs" not in tables:
            tables["knobs"] = tomlkit.table()
        table: Any = tables["knobs"]
        for name, value in self.knobs.items():
            table[written.get(name, name)] = value
        with replacing(document.path) as file:
            file.write(tables.as_string().replace("\n", "\r\n" if "\r\n" in document.text else "\n").encode())
            shutil.copymode(document.path, file.name)

    def export(self, path: str | os.PathLike[Any]) -> None:
        """Write the knobs as a file for a shell to source."""
        lines = (f"export {PREFIX}{name}={spelled(value)}\n" for name, value in self.knobs.items())
        with replacing(Path(path)) as file:
            file.write("".join(lines).encode())


def _choices(start: Setting, defaults: Setting) -> dict[str, list[Any]]:
    machine, choices = this_machine(), {name: list(_CHOICES.get(name, ())) for name, _ in start}
    if len({(cpu.node, cpu.core) for cpu in machine.cpus}) < len(machine.cpus):
        choices["MAX_THREADS_PER_CORE"].append(0)
    if len({cpu.node for cpu in machine.cpus}) > 1:
        choices["MAX_NUMA_NODES"].append(1)
    if machine.usable_cores > 3:
        choices["MAX_WORKER_THREADS"].append(machine.usable_cores // 2 - 1)
    for (name, value), (_, default) in zip(start, defaults):
        choices[name] += [default, value] * (value != default)
    return choices


def tune(job: str | os.PathLike[Any], seconds: float = 60) -> Tuning:
    """Search for about `seconds` for the knobs that draw the job's frames fastest. No file is written."""
    begun, seconds, checked = time.perf_counter(), checks.number("seconds", seconds, above=0), Job(job)
    start, defaults = (
        tuple((name, getattr(knobs, name)) for name in (*_CHOICES, *_OTHERS))
        for knobs in (read_knobs(checked.knobs), Knobs())
    )
    with closing(Stopwatch(checked)) as stopwatch:
        stopwatch.prepare(dict(defaults))
        _, pixels = stopwatch.time(dict(defaults))

        def measure(setting: Setting) -> float:
            taken, drawn = stopwatch.time(dict(setting))
            if drawn == pixels:
                return taken
            if setting == defaults:
                raise Error(f"{job}: its frames differ from one run to the next, so knobs cannot be compared")
            warnings.warn(
                f"these knobs changed the picture: {dict(set(setting) - set(defaults))}", stacklevel=1
            )
            return math.inf

        choices = _choices(start, defaults)
        winner = fastest(measure, defaults, choices, begun + _SHARE_FOR_SEARCH * seconds)
        stopwatch.close()
        measure(defaults)  # starts the new processes
        times = confirmed(measure, [start, defaults, winner], begun + seconds)

    def beats(setting: Setting, other: Setting) -> bool:
        if math.inf in times[setting] + times[other]:
            return math.inf not in times[setting]
        return gain_of(times[other], times[setting]).is_real

    best = winner if beats(winner, defaults) else defaults
    if beats(start, best):
        best = start
    gain = gain_of(times[start], times[best]) if math.inf not in times[start] else (1.0, 1.0, 1.0)
    knobs = {name: value for name, value in best if (name, value) not in set(start) & set(defaults)}
    return Tuning(knobs, gain[0], (gain[1], gain[2]), statistics.median(times[best]), best == defaults)
