"""The prepass, which finds the cameras, colour range and point sizes of a series or a model in pieces."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import digest, fingerprints_of
from swr.batch.executors.executor import Executor
from swr.batch.job.job import Job, Shot
from swr.batch.job.render_settings import OPEN_END
from swr.batch.job.steps import Step
from swr.batch.outputs.manifest import DONE, FAILED, REVISION, Manifest
from swr.batch.runs.piece_prepass import PieceFailed, Pieces
from swr.batch.tasks.clouds import SizesByView, sizes_by_view, sizes_from_json
from swr.batch.tasks.extents import Extent, ScalarSpan, extent_of, from_json, union
from swr.batch.tasks.tasks import Measure
from swr.errors import Error, InputError
from swr.io.source import naming
from swr.io.views import View
from swr.scene.camera.camera import Camera
from swr.scene.common.progress import progress

# The arguments of a material that can change a step's extent.
_SHAPE_KEYS = ("scalars", "log_scale", "warp", "warp_scale", "lighting", "spheres")


class Prepass:
    """Its results are kept in the manifest, so a later run measures only new and changed steps."""

    def __init__(self, job: Job, manifest: Manifest) -> None:
        self._job, self._manifest, materials = job, manifest, job.settings.materials
        shared = job.shared if len(job.steps) > 1 else ()
        has_volume = any(each.get("volume") for each in job.settings.filters)
        shown = [each for each in materials if "scalars" in each or has_volume or job.settings.loader]
        needs_box = any(job.settings.figure.get(key) for key in ("grid", "scale_bar"))
        follows = any(view.follows_the_model for view in job.views)
        is_path = any(view.keyframes for view in job.views) and len(job.steps) > 1
        self._shares_camera = ("camera" in shared or is_path) and (follows or needs_box)
        self._shares_box = self._shares_camera and needs_box
        self._shares_clim = "clim" in shared and any(OPEN_END in m.get("clim", [OPEN_END]) for m in shown)
        self._shares_sizes = "camera" in shared and any("point_size" not in each for each in materials)
        self._needs_all_steps = self._shares_camera or self._shares_clim
        self._views = [
            view for view in job.views if view.is_fitted and (self._shares_camera or job.sort_last)
        ]
        loading = [job.recorded_settings.get(key) for key in ("loader", "load", "contents")]
        views = [(view.arguments, bool(view.turntable)) for view in self._views]
        shapes = [each.get(key) for each in materials for key in _SHAPE_KEYS]
        shapes += [layer.loading for layer in job.settings.layers]
        self._key = digest([REVISION, job.sort_last, loading, shapes, views])
        self._leads = list({shot.lead.name: shot.lead for shot in job.shots}.values())
        self._cameras: dict[tuple[str, Step | None], list[Camera]] = {}  # None stands for the whole series
        self._sizes: dict[Step | None, SizesByView] = {}
        self.extents: dict[Step, Extent] = {}
        self.errors: dict[Step, Error] = {}

    def recall(self) -> bool:
        """Take the results from the manifest alone. False if it lacks some that a series needs."""
        for step in self._unknown(self._job.steps if self._needs_all_steps or self._job.sort_last else []):
            if self._needs_all_steps and not self._manifest.find(*self._entry(step), FAILED):
                return False
            self.errors[step] = InputError("it has not been loaded")
        for step in self._steps_with_clouds() if self._shares_sizes else ():
            if (sizes := self._known_sizes(step)) is not None:
                self._sizes[None] = sizes
                break
            if not self._manifest.find(*self._sizes_entry(step), FAILED):
                return False
        return True

    def run(self, executor: Executor, drawn: Collection[Step], shard: tuple[int, int], rereads: bool) -> None:
        """Measure the steps. A shard does its own share first, and then what others have not yet done."""
        job, steps, (index, count) = self._job, self._job.steps, shard
        if not (self._needs_all_steps or (job.sort_last and self._shares_sizes)):
            steps, count = [step for step in steps if step in drawn and job.sort_last], 1
        for turn in range(index, index + count):
            share = steps[len(steps) * (turn % count) // count : len(steps) * (turn % count + 1) // count]
            if turn > index and rereads and self._unknown(share):
                self._manifest.read()
            self._measure(executor, self._unknown(share))
        if self._shares_sizes or (job.sort_last and "point_size" not in job.settings.material):
            self._fit_points(executor)

    @cached_property
    def _series(self) -> Extent:
        return union(self.extents[step] for step in self._job.steps if step in self.extents)

    def camera(self, step: Step, view: View, turn: int = 0) -> Camera | None:
        """The camera of a frame, or None if the process that loads the step is to fit one."""
        if step in self.errors or not (self._shares_camera or self._job.sort_last):
            return None
        if (key := (view.name, None if self._shares_camera else step)) not in self._cameras:
            with naming(f"view {view.name}"):
                extent = self._series if self._shares_camera else self.extents[step]
                self._cameras[key] = [each._showing(extent.box) for each in view.cameras(extent.stand_in())]
        return self._cameras[key][turn]

    def sizes(self, step: Step) -> SizesByView | None:
        return self._sizes.get(None, self._sizes.get(step))

    def spans(self, step: Step) -> Mapping[str, ScalarSpan]:
        if self._shares_clim:
            return self._series.spans
        return self.extents[step].spans if self._job.sort_last else {}

    def key(self, shot: Shot) -> list[Any]:
        """The colour range, camera and point sizes that a frame takes from other steps."""
        spans = self._series.spans if self._shares_clim else None
        camera = self.camera(shot.step, shot.view, shot.turn) if self._shares_camera else None
        box = [self._series.box.tolist()] if self._shares_box and self._series.box is not None else []
        return [spans, _digits(camera), self._sizes.get(None, {}).get(shot.lead.name), *box]

    def _entry(self, step: Step) -> tuple[str, str, str]:
        """The kind, name and key under which the manifest has a step's extent."""
        name = step.label if step.files == (step.name,) else f"{step.label} ({digest(step.files)})"
        return "extent", name, self._key

    def _sizes_entry(self, step: Step) -> tuple[str, str, str]:
        views = [(view, _digits(self.camera(step, view))) for view in self._leads]
        return "point sizes", self._entry(step)[1], digest([self._key, self._job.settings.size, views])

    def _unknown(self, steps: Sequence[Step]) -> list[Step]:
        """Take these steps' extents from the manifest, and return the steps that have none there."""
        for step in steps:
            record = step not in self.extents and self._manifest.find(*self._entry(step))
            if record and (extent := from_json(record.get("extent"))):
                self.extents[step] = extent
        return [step for step in steps if step not in self.extents]

    def _measure(self, executor: Executor, steps: list[Step]) -> None:
        if self._job.sort_last:
            ended = ((step, _in_pieces(executor, step, Pieces.extent, self._views)) for step in steps)
        else:
            tasks = [Measure(step, partial(extent_of, fitted=self._views)) for step in steps]
            ended = ((task.step, outcome) for task, outcome in executor.outcomes(tasks))
        for _, (step, outcome) in zip(progress(steps, "step"), ended, strict=True):
            if isinstance(outcome, Error):
                self.errors[step] = outcome
                self._note_failure(self._entry(step), step)
            else:
                self.extents[step], inputs = outcome
                self._manifest.add(*self._entry(step), DONE, inputs=inputs, extent=outcome[0].as_json())

    def _steps_with_clouds(self) -> list[Step]:
        """The steps that may have point clouds, from the middle of the series outwards."""
        cloudless = {step for step, extent in self.extents.items() if not extent.point_count}
        steps = [step for step in self._job.steps if step not in self.errors and step not in cloudless]
        return [steps[at] for at in sorted(range(len(steps)), key=lambda at: abs(at - (len(steps) - 1) // 2))]

    def _fit_points(self, executor: Executor) -> None:
        """Find point sizes for each model in pieces, or for a series from its first step that loads."""
        for step in self._steps_with_clouds():
            if self._job.sort_last and step not in self.extents:  # another shard draws it
                continue
            if (sizes := self._known_sizes(step)) is None:
                sizes = self._find_sizes(executor, step)
            if sizes is not None:
                self._sizes[None if self._shares_sizes else step] = sizes
                if self._shares_sizes:
                    return

    def _known_sizes(self, step: Step) -> SizesByView | None:
        record = self._manifest.find(*self._sizes_entry(step))
        return record and sizes_from_json(record.get("sizes"))

    def _find_sizes(self, executor: Executor, step: Step) -> SizesByView | None:
        cameras, size = [(view, self.camera(step, view)) for view in self._leads], self._job.settings.size
        if self._job.sort_last:
            outcome = _in_pieces(executor, step, Pieces.point_sizes, self.extents[step], cameras, size)
        else:
            ((_, outcome),) = executor.outcomes([Measure(step, partial(sizes_by_view, cameras, size))])
        if isinstance(outcome, Error):
            self._note_failure(self._sizes_entry(step), step)
            if self._job.sort_last:
                self.errors[step] = outcome
            return None
        sizes, inputs = outcome
        self._manifest.add(*self._sizes_entry(step), DONE, inputs=inputs, sizes=sizes)
        return sizes

    def _note_failure(self, entry: tuple[str, str, str], step: Step) -> None:
        self._manifest.add(*entry, FAILED, inputs=fingerprints_of(self._job.folder, step.files))


def _in_pieces(executor: Executor, step: Step, method: Callable[..., Any], *arguments: Any) -> Any:
    """Call a method of `Pieces`, and return its result and inputs, or else the error of a piece."""
    try:
        return method(pieces := Pieces(executor, step), *arguments), pieces.inputs
    except PieceFailed as failure:
        return failure.args[0]


def _digits(camera: Camera | None) -> list[str] | None:
    """A camera's numbers without their last digits, in which machines differ."""
    if camera is None:
        return None
    numbers = np.append(camera._view[:3], camera._lens.to_ndc(1000, 1000))
    return [f"{number:.9g}" for number in numbers.round(12) + 0.0]
