"""The first pass, which finds the cameras, colour range and point sizes of a series or a model in pieces."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import Fingerprints, digest, fingerprint_of
from swr.batch.executors.dispatch import Dispatcher
from swr.batch.job.job import Job, Shot
from swr.batch.job.render_settings import OPEN_END
from swr.batch.job.steps import Step
from swr.batch.job.views import View
from swr.batch.outputs.manifest import DONE, FAILED, REVISION, Manifest
from swr.batch.runs import piece_prepass
from swr.batch.tasks.clouds import SizesByView, sizes_from_json
from swr.batch.tasks.extents import Extent, ScalarSpan, from_json, union
from swr.batch.tasks.tasks import FitPoints, MeasureStep
from swr.errors import Error, InputError
from swr.io.source import naming
from swr.scene.camera.camera import Camera
from swr.scene.common.progress import progress

_OF_THE_SHAPE = ("scalars", "log_scale", "warp", "warp_scale", "lighting", "spheres")  # of a material


def _needs(job: Job) -> set[str]:
    """What the steps share and the job does not spell out."""
    material = job.settings.material
    may_show_scalars = "scalars" in material or bool(job.settings.loader)
    is_open = {
        "camera": any(view.follows_the_model for view in job.views),
        "clim": may_show_scalars and OPEN_END in material.get("clim", [OPEN_END]),
    }
    return {name for name in job.shared if is_open[name] and len(job.steps) > 1}


def _shares_sizes(job: Job) -> bool:
    return "camera" in job.shared and len(job.steps) > 1 and "point_size" not in job.settings.material


class PrepassResult:
    """The cameras and spans that follow from the extents of the steps."""

    def __init__(self, job: Job, extents: Mapping[Step, Extent], errors: Mapping[Step, Error]) -> None:
        self.extents, self.errors, self._needs, self._in_pieces = extents, errors, _needs(job), job.sort_last
        self._series = union(extents[step] for step in job.steps if step in extents)
        self._cameras: dict[tuple[str, Step | None], list[Camera]] = {}
        self.point_sizes: dict[Step | None, SizesByView] = {}  # None stands for the whole series

    def camera(self, step: Step, view: View, turn: int = 0) -> Camera | None:
        """None if whoever loads the step is to find it."""
        is_shared = "camera" in self._needs
        if step in self.errors or not (is_shared or self._in_pieces):
            return None
        if (key := (view.name, None if is_shared else step)) not in self._cameras:
            with naming(f"view {view.name}"):
                extent = self._series if is_shared else self.extents[step]
                self._cameras[key] = view.cameras(extent.stand_in())
        return self._cameras[key][turn]

    def sizes(self, step: Step) -> SizesByView | None:
        return self.point_sizes.get(None, self.point_sizes.get(step))

    def spans(self, step: Step) -> Mapping[str, ScalarSpan]:
        if "clim" in self._needs:
            return self._series.spans
        return self.extents[step].spans if self._in_pieces else {}

    def key(self, shot: Shot) -> list[Any]:
        """What a frame takes from other steps."""
        spans = self._series.spans if "clim" in self._needs else None
        camera = self.camera(shot.step, shot.view, shot.turn) if "camera" in self._needs else None
        return [spans, _digits(camera), self.point_sizes.get(None, {}).get(shot.lead.name)]


def _digits(camera: Camera | None) -> list[str] | None:
    """Machines differ in the last digits of a camera."""
    if camera is None:
        return None
    numbers = np.append(camera._view[:3], camera._lens.to_ndc(1000, 1000))
    return [f"{number:.9g}" for number in numbers.round(12) + 0.0]


class Prepass:
    """An extent is kept in the manifest, so only new and changed steps are loaded for it."""

    def __init__(self, job: Job, manifest: Manifest, shard: tuple[int, int] | None) -> None:
        self._job, self._manifest, self._shard = job, manifest, shard or (0, 1)
        frames = "camera" in _needs(job) or job.sort_last
        self._views: Sequence[View] = [view for view in job.views if view.is_fitted and frames]
        self._key = digest(
            [
                REVISION,
                job.sort_last,
                [job.recorded_settings.get(key) for key in ("loader", "load", "contents")],
                [job.settings.material.get(key) for key in _OF_THE_SHAPE],
                [(view.arguments, bool(view.turntable)) for view in self._views],
            ]
        )
        self._leads = list({shot.lead.name: shot.lead for shot in job.shots}.values())
        self._shares_sizes = _shares_sizes(job)
        self._extents: dict[Step, Extent] = {}
        self._errors: dict[Step, Error] = {}

    def recalled(self) -> PrepassResult | None:
        """From the manifest alone, or None if a series has steps that it does not know."""
        for step in self._unknown(self._job.steps if _needs(self._job) or self._job.sort_last else []):
            if _needs(self._job) and not self._manifest.find(*self._entry(step), FAILED):
                return None
            self._errors[step] = InputError("it has not been loaded")
        found = PrepassResult(self._job, self._extents, self._errors)
        for step in self._samples() if self._shares_sizes else ():
            if (sizes := self._known_sizes(found, step)) is not None:
                found.point_sizes[None] = sizes
                break
            if not self._manifest.find(*self._sizes_entry(found, step), FAILED):
                return None
        return found

    def run(self, dispatcher: Dispatcher, drawn: Collection[Step], rereads: bool) -> PrepassResult:
        """A shard begins with its own share of a series, and then does what the others have not yet done."""
        steps, (index, count) = self._job.steps, self._shard
        if not (_needs(self._job) or (self._job.sort_last and self._shares_sizes)):
            steps, count = [step for step in steps if step in drawn and self._job.sort_last], 1
        for turn in range(index, index + count):
            share = steps[len(steps) * (turn % count) // count : len(steps) * (turn % count + 1) // count]
            if turn > index and rereads and self._unknown(share):
                self._manifest.read()
            self._measure(dispatcher, self._unknown(share))
        found = PrepassResult(self._job, self._extents, self._errors)
        if "point_size" not in self._job.settings.material:
            self._fit_points(dispatcher, found)
        return found

    def _samples(self) -> list[Step]:
        """The steps that may have clouds, from the middle outwards. The first that loads speaks for all."""
        known, steps = self._extents, self._job.steps
        steps = [
            step
            for step in steps
            if step not in self._errors and (step not in known or known[step].point_count)
        ]
        return [steps[at] for at in sorted(range(len(steps)), key=lambda at: abs(at - (len(steps) - 1) // 2))]

    def _fit_points(self, dispatcher: Dispatcher, found: PrepassResult) -> None:
        """Each model in pieces gets point sizes, and a series one set. Any other step finds its own."""
        for step in self._samples() if self._shares_sizes or self._job.sort_last else ():
            if self._job.sort_last and step not in self._extents:  # another shard draws it
                continue
            if (sizes := self._known_sizes(found, step)) is None:
                sizes = self._find_sizes(dispatcher, found, step)
            if sizes is not None:
                found.point_sizes[None if self._shares_sizes else step] = sizes
                if self._shares_sizes:
                    return

    def _sizes_entry(self, found: PrepassResult, step: Step) -> tuple[str, str, str]:
        views = [(view, _digits(found.camera(step, view))) for view in self._leads]
        return "point sizes", self._entry(step)[1], digest([self._key, self._job.settings.size, views])

    def _known_sizes(self, found: PrepassResult, step: Step) -> SizesByView | None:
        record = self._manifest.find(*self._sizes_entry(found, step))
        return record and sizes_from_json(record.get("sizes"))

    def _find_sizes(self, dispatcher: Dispatcher, found: PrepassResult, step: Step) -> SizesByView | None:
        cameras = [found.camera(step, view) for view in self._leads]
        task = FitPoints(step, self._leads, cameras)
        if self._job.sort_last:
            outcome = piece_prepass.point_sizes(
                dispatcher, task, self._extents[step], self._job.settings.size
            )
        else:
            ((_, outcome),) = dispatcher.outcomes([task])
        if isinstance(outcome, Error):
            self._note_failure(self._sizes_entry(found, step), step)
            if self._job.sort_last:
                self._errors[step] = outcome
            return None
        sizes, inputs = outcome
        self._manifest.add(*self._sizes_entry(found, step), DONE, inputs=inputs, sizes=sizes)
        return sizes

    def _entry(self, step: Step) -> tuple[str, str, str]:
        name = step.label if step.files == (step.name,) else f"{step.label} ({digest(step.files)})"
        return "extent", name, self._key

    def _unknown(self, steps: Sequence[Step]) -> list[Step]:
        for step in steps:
            record = step not in self._extents and self._manifest.find(*self._entry(step))
            if record and (extent := from_json(record.get("extent"))):
                self._extents[step] = extent
        return [step for step in steps if step not in self._extents]

    def _measure(self, dispatcher: Dispatcher, steps: list[Step]) -> None:
        if not self._job.sort_last:
            outcomes = dispatcher.outcomes([MeasureStep(step, self._views) for step in steps])
            for _, (task, outcome) in zip(progress(steps, "step"), outcomes, strict=True):
                self._record(task.step, outcome)
            return
        for step in progress(steps, "step"):
            self._record(step, piece_prepass.extent(dispatcher, step, self._views))

    def _note_failure(self, entry: tuple[str, str, str], step: Step) -> None:
        inputs = {file: fingerprint_of(self._job.folder / file) for file in step.files}
        self._manifest.add(*entry, FAILED, inputs=inputs)

    def _record(self, step: Step, outcome: tuple[Extent, Fingerprints] | Error) -> None:
        if isinstance(outcome, Error):
            self._errors[step] = outcome
            self._note_failure(self._entry(step), step)
        else:
            self._extents[step], inputs = outcome
            self._manifest.add(*self._entry(step), DONE, inputs=inputs, extent=outcome[0].as_json())
