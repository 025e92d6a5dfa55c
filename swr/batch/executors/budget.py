"""Sharing a machine's cores and memory among processes that each run one task at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.lookahead import EXPANSION, WORTH_THREADS_BYTES
from swr.batch.tasks.session import Allowance
from swr.batch.tasks.tasks import CompositeFrame, Task
from swr.core import limits
from swr.core.topology import place_workers, this_machine
from swr.knobs import read_knobs

_SHARE_OF_FREE_MEMORY = 0.75
_PROCESS_BYTES = 200e6
_SAMPLE_BYTES = 20  # colour and depth, in tiles and in surfaces, and the frame's copy


class Budget:
    def __init__(
        self,
        settings: RenderSettings,
        knobs: Mapping[str, Any],
        cores: int | None = None,
        memory: float | None = None,
    ) -> None:
        machine = this_machine()
        self._knobs, self._threads = knobs, len(place_workers(machine, read_knobs(knobs))) + 1
        self.cores = min(cores or self._threads, self._threads, machine.usable_cores)
        self.memory = memory or _SHARE_OF_FREE_MEMORY * limits.memory_left(with_swap=False)
        pixels = math.prod(settings.size) * settings.figure.get("scale", 1) ** 2
        self._process_bytes = _PROCESS_BYTES + _SAMPLE_BYTES * pixels * settings.figure.get("samples", 4)

    def share(self, count: int, keep_bytes: float = 0, may_pin: bool = True) -> Allowance:
        """What each of `count` processes may use. Several are not pinned, as all would pick the same CPUs."""
        threads, knobs = self.cores // count, dict(self._knobs)
        if not (may_pin and count == 1 and threads == self._threads):
            knobs |= {"SINGLE_THREADED": threads == 1, "MAX_WORKER_THREADS": threads - 1}
        ahead_bytes = max(self.memory / count - self._process_bytes, 0) if threads > 1 else 0
        return Allowance(knobs, threads, keep_bytes, ahead_bytes)

    def room_for(self, task: Task) -> int:
        """How many tasks of this size fit in memory at once."""
        return int(self.memory // (self._process_bytes + EXPANSION * task.size_bytes))

    def rounds(self, tasks: Sequence[Task]) -> list[tuple[int, list[Task]]]:
        """The tasks in groups, each with the number of processes to run it on.

        A model gets more cores if few of its size fit in memory, or if it is a large part of all the work.
        """
        total = sum({(task.step, getattr(task, "piece", None)): task.size_bytes for task in tasks}.values())
        groups: dict[int, list[Task]] = {}
        for task in tasks:
            size, count, most = task.size_bytes, self.cores, self.room_for(task)
            if size >= WORTH_THREADS_BYTES:
                most = min(most, round(total / size))
            while count > max(most, 1):
                count //= 2
            groups.setdefault(1 if isinstance(task, CompositeFrame) else count, []).append(task)
        return [(min(count, len(groups[count])), groups[count]) for count in sorted(groups, reverse=True)]
