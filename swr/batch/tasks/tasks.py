"""The work that is handed to a process. A task is plain data, so it can go to another machine."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.batch.dependencies.fingerprints import Fingerprints, fingerprint_of
from swr.batch.job.job import Shot
from swr.batch.job.steps import Step
from swr.batch.job.times import own_time
from swr.batch.job.views import View, described
from swr.batch.outputs import revisions
from swr.batch.outputs.staging import BadName, staged
from swr.batch.tasks import clouds, shared_range
from swr.batch.tasks.clouds import Sizes, SizesByView
from swr.batch.tasks.extents import Extent, ScalarSpan, extent_of, extent_of_piece
from swr.batch.tasks.replies import Reply, collecting_warnings
from swr.batch.tasks.session import Session
from swr.errors import Error, InputError, OutOfMemory
from swr.io.source import naming
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.render.frame import Frame
from swr.scene.render.sort_last import Layer, merged

Facts = dict[str, Any]  # for the manifest


@dataclass(frozen=True, eq=False)
class Task:
    step: Step

    @property
    def size_bytes(self) -> int:
        """Of the files that it holds at once."""
        return sum(self.step.sizes)

    def run(self, session: Session) -> Any:
        raise NotImplementedError


def reply_of(work: Callable[..., Any], *arguments: Any) -> Reply:
    with collecting_warnings(messages := list[str]()):
        outcome = _outcome_of(work, *arguments)
    return Reply(outcome, tuple(dict.fromkeys(messages)))


def _outcome_of(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or else the error, without the traceback, which would hold on to the model."""
    try:
        return work(*arguments)
    except Error as error:
        return type(error)(str(error))
    except MemoryError as error:
        return OutOfMemory(str(error) or "out of memory")
    except BaseException as error:  # a fault of ours with one input must not cost the night
        return Error(f"{type(error).__name__}: {error}")


@dataclass(frozen=True, eq=False)
class MeasureStep(Task):
    """Find the extent of a step."""

    views: Sequence[View]

    def run(self, session: Session) -> tuple[Extent, Fingerprints]:
        objects, inputs = session.whole(self.step)
        with naming(self.step.name):
            return extent_of(objects, self.views), inputs


@dataclass(frozen=True, eq=False)
class FitPoints(Task):
    """Find the point sizes that fit a step in each view. A camera of None is found from the step itself."""

    views: Sequence[View]
    cameras: Sequence[Camera | None]

    def run(self, session: Session) -> tuple[SizesByView, Fingerprints]:
        (objects, inputs), sizes = session.whole(self.step), dict[str, list[Sizes]]()
        if not objects:
            raise InputError(f"{self.step.name}: it has nothing to draw")
        for view, camera in zip(self.views, self.cameras) if clouds.clouds_in(objects) else ():
            with naming(self.step.name):
                sizes[view.name] = [
                    clouds.sizes_of(objects, camera or view.cameras(objects)[0], session.settings.size)
                ]
        return sizes, inputs


@dataclass(frozen=True, eq=False)
class PieceTask(Task):
    piece: int

    @property
    def size_bytes(self) -> int:
        return self.step.sizes[self.piece]


@dataclass(frozen=True, eq=False)
class MeasurePiece(PieceTask):
    """Find the extent of one piece of a step."""

    views: Sequence[View] = ()
    whole: Extent | None = None
    with_clouds: bool = True

    def run(self, session: Session) -> tuple[Extent, Fingerprints]:
        objects, inputs = session.piece(self.step, self.step.files[self.piece])
        with naming(self.step.name):
            return extent_of_piece(objects, self.views, self.whole, self.with_clouds), inputs


@dataclass(frozen=True, eq=False)
class GatherPoints(PieceTask):
    """Fetch every so many points of each cloud in one piece, and the extent of its other objects."""

    stride: int

    def run(self, session: Session) -> tuple[tuple[list[np.ndarray], Extent], Fingerprints]:
        objects, inputs = session.piece(self.step, self.step.files[self.piece])
        points = [clouds.thinned(each, self.stride) for each in clouds.clouds_in(objects)]
        return (points, extent_of_piece(objects, (), None, with_clouds=False)), inputs


@lru_cache(1)
def _own_time(run: str, folder: Path, step: Step, otherwise: float | None) -> float | None:
    """Read once for all the frames of a step in one run."""
    return own_time(folder, step, otherwise)


@dataclass(frozen=True, eq=False)
class DrawFrames(Task):
    """Make frames of one step. Cameras and point sizes of None are found from the step itself."""

    shots: Sequence[Shot]
    cameras: Sequence[Camera | None]
    spans: Mapping[str, ScalarSpan]
    sizes: SizesByView | None
    tag: str
    doubted: Collection[str]  # the frames whose files are to stay if they come out the same

    def run(self, session: Session) -> list[Facts | Error]:
        if session.share.threads == 1 or len(self.shots) == 1:
            return [self._save(session, *made) for made in self._frames(session)]
        with ThreadPoolExecutor(1) as encoder:  # so that the other threads need not wait for it
            saves = []
            for made in self._frames(session):
                saves.append(encoder.submit(self._save, session, *made))
                for before in saves[-2:-1]:
                    before.result()
        return [each.result() for each in saves]

    def _frames(self, session: Session) -> Iterator[tuple[Shot, Frame, Fingerprints, float]]:
        start = time.perf_counter()
        objects, inputs = session.whole(self.step)
        objects = shared_range.with_shared_ranges(objects, self.spans) or [
            shared_range.placeholder(None, self.spans, session.changes)
        ]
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

        for shot, camera in zip(self.shots, self.cameras):
            session.check()
            with naming(self.step.name), session.figure(shot.title) as figure:
                camera = camera or own_cameras(shot.view.name)[shot.turn]
                frame = figure.render(sized(shot.lead.name), camera, tuple(shot.outputs))
            yield shot, frame, inputs, time.perf_counter() - start
            start = time.perf_counter()

    def _save(
        self, session: Session, shot: Shot, frame: Frame, inputs: Fingerprints, seconds: float
    ) -> Facts | Error:
        start, settings = time.perf_counter(), session.settings
        try:
            with ExitStack() as moves:  # none appears unless all can be written
                for output, name in shot.outputs.items():
                    is_same = partial(revisions.is_same, output) if shot.name in self.doubted else None
                    draft = moves.enter_context(staged(settings.folder / name, self.tag, is_same))
                    frame.save(draft, output, depth_scale=settings.depth_scale)
        except (InputError, BadName) as error:
            return type(error)(str(error))
        height, width, _ = frame.color.shape
        return {
            "time": _own_time(settings.run, settings.folder, self.step, shot.time)
            if shot.may_state_time
            else shot.time,
            "inputs": inputs,
            "outputs": {name: fingerprint_of(settings.folder / name) for name in shot.outputs.values()},
            "camera": described(frame.camera, (width, height)),
            "clim": frame.clim,
            "seconds": round(seconds + time.perf_counter() - start, 4),
        }


class PartialFrame(NamedTuple):
    """Some of a frame's pieces."""

    layer: Layer
    inputs: Fingerprints
    seconds: float

    def before(self, other: "PartialFrame") -> "PartialFrame":
        layer = merged(self.layer, other.layer)
        return PartialFrame(layer, self.inputs | other.inputs, self.seconds + other.seconds)


@dataclass(frozen=True, eq=False)
class CompositeFrame(DrawFrames):
    """Make one frame from its pieces. A cluster runs the two halves apart."""

    whole: Extent

    @property
    def size_bytes(self) -> int:
        return max(self.step.sizes)

    def run(self, session: Session) -> list[Facts | Error]:
        return self.finish(session, self.draw(session, self.step.files))

    def draw(self, session: Session, files: Sequence[str]) -> PartialFrame:
        (shot,), (camera,), inputs, start = self.shots, self.cameras, {}, time.perf_counter()
        assert camera
        places = {file: place for place, file in enumerate(self.step.files)}

        def piece(file: str) -> list[SceneObject]:
            objects, fingerprints = session.piece(self.step, file, self.whole)
            objects = shared_range.with_shared_ranges(
                objects, self.spans, self.whole if self.step.is_split else None
            )
            inputs.update(fingerprints)
            return clouds.with_sizes(objects, (self.sizes or {}).get(shot.lead.name, ()), places[file])

        with session.figure(shot.title, eye_dome=self.whole.is_cloud) as figure:
            layer = figure.layer_of(
                map(piece, files), self._placeholder(session), camera, len(shot.outputs) > 1
            )
        return PartialFrame(layer, inputs, time.perf_counter() - start)

    def finish(self, session: Session, drawn: PartialFrame) -> list[Facts | Error]:
        (shot,), (camera,) = self.shots, self.cameras
        assert camera
        with session.figure(shot.title, eye_dome=self.whole.is_cloud) as figure:
            frame = figure.render_layer(drawn.layer, self._placeholder(session), camera, tuple(shot.outputs))
        return [self._save(session, shot, frame, drawn.inputs, drawn.seconds)]

    def _placeholder(self, session: Session) -> SceneObject:
        if session.changes.get("scalars") and not self.whole.spans:
            raise InputError(
                f"{self.step.name}: none of its pieces has the array {session.changes['scalars']!r}"
            )
        return shared_range.placeholder(self.whole.box, self.spans, session.changes)
