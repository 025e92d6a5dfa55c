"""One run of a job: find what is out of date, make it, and record it."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import digest, fingerprint_of, fingerprints_of, shortened
from swr.batch.executors.budget import Budget
from swr.batch.executors.dask_executor import DaskExecutor
from swr.batch.executors.executor import Executor
from swr.batch.executors.local_executor import LocalExecutor
from swr.batch.job.job import Job, Shot
from swr.batch.outputs.locks import holding
from swr.batch.outputs.manifest import DONE, FAILED, REVISION, Manifest, Record
from swr.batch.outputs.revisions import may_stand
from swr.batch.outputs.staging import BadName, CannotWrite, check_folder, remove_leftovers, staged
from swr.batch.runs.prepass import Prepass
from swr.batch.tasks.tasks import CompositeFrame, DrawFrames, Saved
from swr.errors import Error, InputError
from swr.image import write_film
from swr.image.termination import cleaning_up
from swr.io.source import blaming_the_file, naming
from swr.scene.common import checks
from swr.scene.common.progress import progress

_MOST_SHOTS_A_TASK = 8  # a kill loses no more than these
_TASKS_A_SLOT = 4
_MOST_CORES = 1 << 16


@dataclass
class Report:
    """What became of each frame and film, by the path of its picture."""

    made: list[Path] = field(default_factory=list)  # in a dry run, every file that would be
    kept: list[Path] = field(default_factory=list)  # they were up to date
    failed: dict[Path, Error] = field(default_factory=dict)


def run(
    job: str | os.PathLike[Any] | Job,
    *,
    scheduler: str | None = None,
    shard: tuple[int, int] | None = None,
    cores: int | None = None,
    memory: float | None = None,
    force: bool = False,
    dry_run: bool = False,
) -> Report:
    """Make what is missing or out of date of a job, or all of it by `force`.

    A bad job raises, as does a disk or folder that cannot be written.
    A bad input is reported in `failed`, and the rest go on.
    `scheduler` is the address of a Dask cluster. Otherwise the job keeps within `cores` and `memory` bytes.
    `shard=(i, n)` makes one of n shares, counted from 0 or from 1.
    """
    if scheduler is not None and (cores or memory):
        raise InputError("a Dask worker has its own cores and memory: see its --nthreads and --memory-limit")
    cores = None if cores is None else checks.count("cores", cores, _MOST_CORES)
    memory = None if memory is None else checks.number("memory", memory, above=0)
    checked = job if isinstance(job, Job) else Job(job)
    this = _JobRun(checked, _checked_shard(shard))
    if dry_run:
        return this.dry_run(force)
    executor: Executor
    if scheduler is None:
        executor = LocalExecutor(checked.settings, Budget(checked.settings, checked.knobs, cores, memory))
    else:
        executor = DaskExecutor(checked.settings, checked.knobs, checks.text("scheduler", scheduler))
    with warnings.catch_warnings():  # tasks put a listener in the place of `showwarning`
        return this.perform(executor, force)


def _checked_shard(shard: Any) -> tuple[int, int] | None:
    match shard:
        case None:
            return None
        case [int(index), int(count)] if count > 0 and 0 <= index <= count:
            return index % count, count
    raise InputError(f"a shard is I of N, with I from 0 to N - 1 or from 1 to N, not {shard!r}")


class _JobRun:
    def __init__(self, job: Job, shard: tuple[int, int] | None) -> None:
        self._job, self._shard, name = job, shard, job.document.path.name
        self._part = "{}of{}".format(*shard) if shard else ""
        self._manifest = Manifest(job.folder, name, self._part)
        self._tag = digest([job.folder.name, name])[:8] + (f"-{self._part}_" if shard else "")
        self._report = Report()
        index, count = shard or (0, 1)
        self._shots = job.shots[len(job.shots) * index // count : len(job.shots) * (index + 1) // count]
        self._films = {} if shard else job.films  # a film needs the frames of all
        self._prepass = Prepass(job, self._manifest)
        self._doubted: dict[str, Record] = {}  # by name: the frames of an earlier revision
        self._unchecked: dict[str, None] = {}  # why some of those could not be drawn again

    def dry_run(self, force: bool) -> Report:
        if not force:
            self._manifest.read()
        stale = self._stale() if self._prepass.recall() else self._shots
        names = {shot.name for shot in stale}
        self._report.made += [self._path(name) for shot in stale for name in shot.outputs.values()]
        for name, shots in self._films.items():
            is_kept = not any(shot.name in names for shot in shots) and self._is_filmed(name, shots)
            (self._report.kept if is_kept else self._report.made).append(self._path(name))
        return self._report

    def perform(self, executor: Executor, force: bool) -> Report:
        job, manifest = self._job, self._manifest
        names = [*(name for shot in self._shots for name in shot.outputs.values()), *self._films]
        folders = {job.folder / folder for folder in {"", *map(os.path.dirname, names)}}
        afterwards = ExitStack()
        with cleaning_up(afterwards.close):
            afterwards.enter_context(holding(job.document.path, self._part))
            afterwards.callback(remove_leftovers, folders, self._tag)
            if not force:
                manifest.read()
            manifest.begin()
            for name in [*names[: len(job.shots[0].outputs)], *list(self._films)[:1]]:
                check_folder(self._path(name), self._tag)
            with closing(executor):
                self._prepass.run(
                    executor, {shot.step for shot in self._shots}, self._shard or (0, 1), not force
                )
                self._draw(executor)
            for name, shots in self._films.items():
                self._film(name, shots)
            if not self._shard:
                manifest.gather(names, self._tag)
        for cause in self._unchecked:
            warnings.warn(f"{cause}; what an earlier release drew of it is kept unchecked", stacklevel=1)
        places = {self._path(name): place for place, name in enumerate(names)}
        for paths in (self._report.made, self._report.kept):
            paths.sort(key=places.__getitem__)
        self._report.failed = dict(sorted(self._report.failed.items(), key=lambda item: places[item[0]]))
        return self._report

    def _path(self, name: str) -> Path:
        return self._job.folder / name

    def _settings(self, shot: Shot) -> dict[str, Any]:
        own = {"view": shot.view.arguments, "turntable": shot.view.turntable, "title": shot.title}
        return self._job.recorded_settings | {key: value for key, value in own.items() if value}

    def _key(self, shot: Shot) -> str:
        """A digest of everything that a frame depends on, except its input files."""
        own = shot.step.files, shot.step.moment, shot.turn, shot.outputs, shot.lead.arguments
        return digest([REVISION, self._settings(shot), *own, self._prepass.key(shot)])

    def _stale(self) -> list[Shot]:
        stale = []
        for shot in self._shots:
            record = self._manifest.find("frame", shot.name, self._key(shot))
            if record and shot.step not in self._prepass.errors:
                place = _position(shot)  # it changes when a step is inserted before this one
                if shot.may_state_time and shot.step.time is None:
                    del place["time"]
                record.update(place)
                self._report.kept.append(self._path(shot.name))
            else:
                stale.append(shot)
        return stale

    def _draw(self, executor: Executor) -> None:
        stale, errors = self._stale(), self._prepass.errors
        self._doubted = {shot.name: old for shot in stale if (old := self._manifest.doubted(shot.name))}
        for shot in (shot for shot in stale if shot.step in errors):
            self._record(shot, errors[shot.step])
        if not (stale := [shot for shot in stale if shot.step not in errors]):
            return
        most = min(math.ceil(len(stale) / (_TASKS_A_SLOT * executor.slots())), _MOST_SHOTS_A_TASK)
        tasks = list(self._tasks(stale, 1 if self._job.sort_last else most))
        outcomes = (
            pair
            for task, outcome in executor.outcomes(tasks)
            for pair in zip(task.shots, outcome if isinstance(outcome, list) else [outcome] * len(task.shots))
        )
        for _, (shot, outcome) in zip(progress(stale, "frame"), outcomes, strict=True):
            self._record(shot, outcome)

    def _tasks(self, stale: list[Shot], most: int) -> Iterator[DrawFrames]:
        """Tasks that each draw up to `most` frames of one step."""
        found, in_pieces = self._prepass, self._job.sort_last
        for (_, step), group in groupby(stale, lambda shot: (shot.step_index, shot.step)):
            while shots := list(islice(group, most)):
                cameras = [found.camera(step, shot.view, shot.turn) for shot in shots]
                doubted = {shot.name for shot in shots if shot.name in self._doubted}
                common = step, shots, cameras, found.spans(step), found.sizes(step), self._tag, doubted
                yield CompositeFrame(*common, found.extents[step]) if in_pieces else DrawFrames(*common)

    def _record(self, shot: Shot, outcome: Saved) -> None:
        key, settings, old = self._key(shot), self._settings(shot), self._doubted.get(shot.name)
        facts = _position(shot) | {"settings": settings}
        if old and isinstance(outcome, InputError) and may_stand(old, shot, settings):
            self._unchecked[self._cause(outcome)] = None
            self._report.kept.append(self._path(shot.name))
        elif isinstance(outcome, Error):
            facts["inputs"] = fingerprints_of(self._job.folder, shot.step.files)
            names_its_file = isinstance(outcome, InputError | CannotWrite | BadName)
            if not names_its_file and shot.step.name not in str(outcome):
                outcome = type(outcome)(f"{shot.step.name}: {outcome}")
            self._note("frame", shot.name, key, outcome, facts)
        elif old and outcome["outputs"] == old["outputs"]:
            self._manifest.add("frame", shot.name, key, DONE, **facts | outcome)
            self._report.kept.append(self._path(shot.name))
        else:
            self._note("frame", shot.name, key, outcome, facts)

    def _cause(self, error: Error) -> str:
        return shortened(self._job.folder, str(error))

    def _note(self, kind: str, name: str, key: str, outcome: Saved, facts: dict[str, Any]) -> None:
        if isinstance(outcome, CannotWrite):
            raise Error(f"{outcome}. What is finished is kept, and the next run goes on from there")
        if isinstance(outcome, Error):
            cause = self._cause(outcome)
            self._manifest.add(kind, name, key, FAILED, **facts, error=cause)
            self._report.failed[self._path(name)] = type(outcome)(cause)
        else:
            self._manifest.add(kind, name, key, DONE, **facts | outcome)
            self._report.made.append(self._path(name))

    def _film_key(self, name: str, shots: Sequence[Shot]) -> str:
        frames = [(shot.name, fingerprint_of(self._path(shot.name))) for shot in shots]
        revision = [] if name.lower().endswith(".gif") else [REVISION]  # no revision has changed a GIF
        return digest([self._job.fps, frames, *revision])

    def _is_filmed(self, name: str, shots: Sequence[Shot]) -> bool:
        return bool(self._manifest.find("film", name, self._film_key(name, shots)))

    def _film(self, name: str, shots: Sequence[Shot]) -> None:
        """Make a film from the saved frames. It skips those of bad inputs, but fails if others are lost."""
        errors = (self._report.failed.get(self._path(shot.name)) for shot in shots)
        if lost := sum(not isinstance(error, InputError | None) for error in errors):
            cause = Error(f"{name} is not made, since it would lack {lost} of its frames")
            self._note("film", name, "", cause, {})
            return
        shots = [shot for shot in shots if self._path(shot.name) not in self._report.failed]
        if self._is_filmed(name, shots):
            self._report.kept.append(self._path(name))
            return
        outcome: Saved
        try:
            with staged(self._path(name), self._tag) as draft:
                pictures = (_picture(self._path(shot.name)) for shot in progress(shots, "frame"))
                write_film(draft, pictures, self._job.fps)
            outcome = {"outputs": {name: fingerprint_of(self._path(name))}}
        except Error as error:
            outcome = error
        facts = {"frames": len(shots), "fps": self._job.fps}
        self._note("film", name, self._film_key(name, shots), outcome, facts)


def _position(shot: Shot) -> dict[str, Any]:
    return {"index": shot.step_index, "time": shot.time, "view": shot.view.name, "frame": shot.turn}


def _picture(path: Path) -> np.ndarray:
    from PIL import Image

    with naming(path), blaming_the_file("picture"), Image.open(path) as image:
        return np.asarray(image)
