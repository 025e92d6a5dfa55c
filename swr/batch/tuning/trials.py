"""Timing knobs on a sample of a job's frames, drawn in as many processes as the job would have."""

import hashlib
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from swr.batch.executors.budget import Budget
from swr.batch.executors.local_executor import LocalExecutor
from swr.batch.job.job import Job, Shot
from swr.batch.tasks.session import Allowance, Session
from swr.batch.tasks.tasks import Task
from swr.core.pool import process_pool
from swr.errors import Error, InputError
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.render.frame import Frame

_MOST_SHOTS = 4
_MOST_BYTES = 64 << 20  # of files in the sample, unless the first has more
_MOST_START_SECONDS = 2
_LEAST_SECONDS = 0.05  # of a trial; a shorter one would time the clock


@dataclass(frozen=True, eq=False)
class Trial(Task):
    """Draw some frames, and return the seconds that one takes and a digest of their pixels."""

    shots: Sequence[Shot]

    def run(self, session: Session) -> tuple[float, str]:
        scenes = [session.whole(shot.step, group="sample").objects for shot in self.shots]
        cameras = [shot.view.cameras(objects)[shot.turn] for shot, objects in zip(self.shots, scenes)]
        scenes = [with_fitting_points(*each, session.settings.size) for each in zip(scenes, cameras)]
        session.close_figure()  # the process's workers follow its newest context
        with session.figure() as figure:

            def draw(number: int) -> Frame:
                return figure.render(scenes[number], cameras[number], tuple(self.shots[number].outputs))

            draw(-1)  # touches the new context's memory
            _await_workers()
            start, passes = time.perf_counter(), 0
            while (seconds := time.perf_counter() - start) < _LEAST_SECONDS or not passes:
                frames, passes = list(map(draw, range(len(scenes)))), passes + 1
        pixels = hashlib.sha256()
        for frame, shot in zip(frames, self.shots):
            for output in shot.outputs:
                pixels.update(getattr(frame, output).tobytes())
        return seconds / (passes * len(scenes)), pixels.hexdigest()


def _await_workers() -> None:
    """Wait for new workers to start. A frame does not, so a short trial would be timed without them."""
    pool, deadline = process_pool(), time.perf_counter() + _MOST_START_SECONDS
    while not pool.workers_are_ready and time.perf_counter() < deadline:
        time.sleep(0.005)


def _spread(shots: Sequence[Shot]) -> list[Shot]:
    """A few frames from all over the job, as far as their files fit the sample."""
    count, chosen = min(len(shots), _MOST_SHOTS), list[Shot]()
    for number in range(count):
        # The second term keeps the stride from landing on one view each time.
        place = len(shots) * number // count + number * (len(shots) >= count * count)
        shot = shots[min(place, len(shots) - 1)]
        steps = {each.step for each in (*chosen, shot)}
        if not chosen or sum(sum(step.sizes) for step in steps) <= _MOST_BYTES:
            chosen.append(shot)
    return chosen


def _with_one_piece(shot: Shot) -> Shot:
    size, file = max(zip(shot.step.sizes, shot.step.files))
    return shot._replace(step=shot.step._replace(files=(file,), sizes=(size,)))


class Stopwatch:
    """Times knobs in child processes. After `close`, it starts new ones."""

    def __init__(self, job: Job) -> None:
        self._job = job
        shots = list(map(_with_one_piece, job.shots)) if job.sort_last else job.shots
        self._work = [Task(shot.step) for shot in shots]
        self._trial = Trial(shots[0].step, _spread(shots))
        self._executor = LocalExecutor(job.settings, Budget(job.settings, job.knobs))
        self._layout = cache(self._find_layout)

    @property
    def frames(self) -> int:
        return len(self._trial.shots)

    def _find_layout(self, **knobs: Any) -> tuple[int, Allowance]:
        """How many processes would draw most of the job's bytes, and what each of them may use."""
        budget = Budget(self._job.settings, self._job.knobs | knobs)
        count, _ = max(budget.rounds(self._work), key=lambda each: sum(task.size_bytes for task in each[1]))
        count = 1 if self._job.sort_last else count
        return count, budget.share(count)

    def prepare(self, knobs: Mapping[str, Any]) -> None:
        """Load and compile, and leave out of the sample what cannot be drawn."""
        share, shots = self._layout(**knobs)[1], self._trial.shots
        outcomes = [self._executor.on_each(1, share, replace(self._trial, shots=[shot]))[0] for shot in shots]
        sound = [shot for shot, outcome in zip(shots, outcomes) if not isinstance(outcome, InputError)]
        if not sound:
            raise outcomes[0]
        self._trial = replace(self._trial, shots=sound)

    def time(self, knobs: Mapping[str, Any]) -> tuple[float, frozenset[str]]:
        """The machine's seconds for a frame, and the digests of the pixels."""
        outcomes = self._executor.on_each(*self._layout(**knobs), self._trial)
        for error in (each for each in outcomes if isinstance(each, Error)):
            raise error
        frames_a_second = math.fsum(1 / seconds for seconds, _ in outcomes)
        return 1 / frames_a_second, frozenset(pixels for _, pixels in outcomes)

    def close(self) -> None:
        self._executor.close()
