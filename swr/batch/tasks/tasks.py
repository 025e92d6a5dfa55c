"""The work that is handed to a process. A task is plain data, so it can go to another machine."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from swr.batch.dependencies.fingerprints import Fingerprints, fingerprints_of
from swr.batch.job.job import Shot
from swr.batch.job.steps import Step
from swr.batch.job.times import own_time
from swr.batch.outputs import revisions
from swr.batch.outputs.staging import BadName, staged
from swr.batch.tasks import clouds
from swr.batch.tasks.clouds import SizesByView
from swr.batch.tasks.extents import Extent, ScalarSpan
from swr.batch.tasks.session import Loaded, Session
from swr.batch.tasks.shared_range import absent_bars, placeholder, with_shared_ranges
from swr.errors import Error, InputError
from swr.io.source import naming
from swr.io.views import described
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.figure.figure import Figure
from swr.scene.objects.base import SceneObject
from swr.scene.render.frame import Frame
from swr.scene.render.sort_last import Layer, merged

Saved = dict[str, Any] | Error  # what the manifest records of a frame, or why it could not be saved


@dataclass(frozen=True, eq=False)
class Task:
    step: Step

    @property
    def size_bytes(self) -> int:
        """The size of the files that the task has loaded at one time."""
        return sum(self.step.sizes)

    @property
    def step_to_load_ahead(self) -> Step | None:
        """The step that may be loaded while the task before this one is drawn."""
        return None

    def run(self, session: Session) -> Any:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Measure(Task):
    """Load a step, and return what a function gives for its objects, with the files that were read."""

    measure: Callable[[list[SceneObject]], Any]

    def run(self, session: Session) -> tuple[Any, Fingerprints]:
        objects, inputs = self._load(session)
        with naming(self.step.name):
            return self.measure(objects), inputs

    def _load(self, session: Session) -> Loaded:
        return session.whole(self.step)


@dataclass(frozen=True, eq=False)
class MeasurePiece(Measure):
    """Measure only one of a step's files."""

    piece: int

    @property
    def size_bytes(self) -> int:
        return self.step.sizes[self.piece]

    def _load(self, session: Session) -> Loaded:
        return session.piece(self.step, self.step.files[self.piece])


@lru_cache(1)
def _own_time(run: str, folder: Path, step: Step, otherwise: float | None) -> float | None:
    """The time that a step's file states. The cache reads it once for all the step's frames in a run."""
    return own_time(folder, step, otherwise)


@dataclass(frozen=True, eq=False)
class DrawFrames(Task):
    """Make frames of one step. Cameras and point sizes of None are found from the step itself."""

    shots: Sequence[Shot]
    cameras: Sequence[Camera | None]
    spans: Mapping[str, ScalarSpan]
    sizes: SizesByView | None
    tag: str  # names the hidden folders in which this run stages its files
    doubted: Collection[str]  # frames of an earlier revision, whose files stay if they come out the same

    @property
    def step_to_load_ahead(self) -> Step | None:
        return self.step

    def run(self, session: Session) -> list[Saved]:
        return [self._save(session, *made) for made in self._frames(session)]

    def _frames(self, session: Session) -> Iterator[tuple[Shot, Frame, Fingerprints, float]]:
        start = time.perf_counter()
        objects, inputs = loaded = session.whole(self.step)
        session.load_ahead(self.step, loaded)
        objects = with_shared_ranges(objects, self.spans) + absent_bars(objects, self.spans, session.looks)
        objects = objects or [placeholder(None, {}, {})]
        views = {view.name: view for shot in self.shots for view in (shot.view, shot.lead)}

        @lru_cache(2)
        def own_cameras(view: str) -> list[Camera]:
            return views[view].cameras(objects)

        @lru_cache(1)
        def sized(lead: str) -> list[SceneObject]:
            if self.sizes is not None:
                return clouds.with_sizes(objects, self.sizes.get(lead, ()))
            if not any(each.material.point_size is None for each in clouds.clouds_in(objects)):
                return objects
            return with_fitting_points(objects, own_cameras(lead)[0], session.settings.size)

        def arguments(figure: Figure) -> Iterator[tuple[list[SceneObject], Camera, tuple[str, ...]]]:
            for shot, camera in zip(self.shots, self.cameras):
                figure.title, camera = shot.title, camera or own_cameras(shot.view.name)[shot.turn]
                yield sized(shot.lead.name), camera, tuple(shot.outputs)

        with session.figure() as figure:
            frames = figure.frames(arguments(figure))
        for shot in self.shots:  # each is saved while the next are drawn
            session.check()
            with naming(self.step.name), session.drawing:
                frame = next(frames)
            yield shot, frame, inputs, time.perf_counter() - start
            start = time.perf_counter()

    def _save(
        self, session: Session, shot: Shot, frame: Frame, inputs: Fingerprints, seconds: float
    ) -> Saved:
        start, settings, folder = time.perf_counter(), session.settings, session.settings.folder
        try:
            with ExitStack() as moves:  # no output appears unless all can be written
                for output, name in shot.outputs.items():
                    is_same = partial(revisions.is_same, output) if shot.name in self.doubted else None
                    draft = moves.enter_context(staged(folder / name, self.tag, is_same))
                    frame.save(draft, output, depth_scale=settings.depth_scale)
        except (InputError, BadName) as error:
            return type(error)(str(error))
        (height, width, _), may_differ = frame.color.shape, shot.may_state_time
        return {
            "time": _own_time(settings.run, folder, shot.step, shot.time) if may_differ else shot.time,
            "inputs": inputs,
            "outputs": fingerprints_of(folder, shot.outputs.values()),
            "camera": described(frame.camera, (width, height)),
            "clim": frame.clim,
            "seconds": round(seconds + time.perf_counter() - start, 4),
        }


class PartialFrame(NamedTuple):
    """The colour and depth samples of some of a frame's pieces."""

    layer: Layer
    inputs: Fingerprints
    seconds: float

    def before(self, other: "PartialFrame") -> "PartialFrame":
        """Merge with the pieces that come after these."""
        layer = merged(self.layer, other.layer)
        return PartialFrame(layer, self.inputs | other.inputs, self.seconds + other.seconds)


@dataclass(frozen=True, eq=False)
class CompositeFrame(DrawFrames):
    """Make one frame sort-last. On Dask, several workers `draw` and one calls `finish`."""

    whole: Extent

    @property
    def size_bytes(self) -> int:
        return max(self.step.sizes)

    @property
    def step_to_load_ahead(self) -> None:
        return None

    def run(self, session: Session) -> list[Saved]:
        return self.finish(session, self.draw(session, self.step.files))

    def draw(self, session: Session, files: Sequence[str]) -> PartialFrame:
        (shot,), (camera,), inputs, start = self.shots, self.cameras, {}, time.perf_counter()
        assert camera
        places = {file: place for place, file in enumerate(self.step.files)}

        def piece(file: str) -> list[SceneObject]:
            objects, fingerprints = session.piece(self.step, file, self.whole)
            objects = with_shared_ranges(objects, self.spans, self.whole if self.step.is_split else None)
            inputs.update(fingerprints)
            return clouds.with_sizes(objects, (self.sizes or {}).get(shot.lead.name, ()), places[file])

        with session.figure(shot.title, eye_dome=self.whole.is_cloud) as figure:
            layer = figure.layer_of(
                map(piece, files), self._placeholder(session), camera, len(shot.outputs) > 1
            )
        return PartialFrame(layer, inputs, time.perf_counter() - start)

    def finish(self, session: Session, drawn: PartialFrame) -> list[Saved]:
        (shot,), (camera,) = self.shots, self.cameras
        assert camera
        with session.figure(shot.title, eye_dome=self.whole.is_cloud) as figure:
            frame = figure.render_layer(drawn.layer, self._placeholder(session), camera, tuple(shot.outputs))
        return [self._save(session, shot, frame, drawn.inputs, drawn.seconds)]

    def _placeholder(self, session: Session) -> SceneObject:
        if (scalars := session.changes.get("scalars")) and not self.whole.spans:
            raise InputError(f"{self.step.name}: none of its pieces has the array {scalars!r}")
        return placeholder(self.whole.box, self.spans, session.changes)
