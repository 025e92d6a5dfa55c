"""Draws objects, frame after frame."""

import os
import threading
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from swr.core import profiler
from swr.errors import DeviceLost, InputError, ShaderError, reporting_memory
from swr.gallium import Screen
from swr.native.toolchain.garbage import collection_paused
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.convert.detect import Objects, object_list
from swr.scene.material.colors import Color, parse_color
from swr.scene.objects.base import SceneObject
from swr.scene.render.draw_cache import SceneDraws
from swr.scene.render.frame import OUTPUTS, Frame
from swr.scene.render.passes import FROM_DEPTH, Finish, FrameState, Pass, usual_passes
from swr.scene.render.postprocess import Effects
from swr.scene.render.state_cache import StateCache
from swr.scene.render.targets import Canvas
from swr.state.buckets import Bucket
from swr.state.checked import checked
from swr.state.limits import MAX_BUFFER_BYTES, SAMPLE_COUNTS


def output_names(outputs: str | Sequence[str]) -> tuple[str, ...]:
    """Once each, and in the order of `OUTPUTS`."""
    listed = [outputs] if isinstance(outputs, str) or not np.iterable(outputs) else outputs
    names = [checks.choice("output", name, OUTPUTS) for name in listed]
    if not names:
        raise InputError(f"outputs must name at least one of {', '.join(OUTPUTS)}")
    return tuple(name for name in OUTPUTS if name in names)


class Renderer:
    """Exact and plain: no antialiasing unless `samples` is 2, 4 or 8, and no face is culled.

    Drawing the same objects again costs Python next to nothing, however many they are. Closing is optional.
    `ambient_occlusion` darkens hollows, and `eye_dome` gives relief to points that have no normals.
    `knobs` maps `KNOB_` names to values, and wins over the environment.
    """

    def __init__(
        self,
        width: int,
        height: int,
        samples: int = 1,
        background: Color = (0, 0, 0, 0),
        *,
        ambient_occlusion: bool = False,
        eye_dome: bool = False,
        knobs: Mapping[str, object] | None = None,
    ) -> None:
        self.size = checks.size((width, height))
        if samples not in SAMPLE_COUNTS:
            raise InputError(f"samples must be 1, 2, 4 or 8, not {samples!r}")
        if 4 * self.size[0] * self.size[1] * int(samples) > MAX_BUFFER_BYTES:
            raise InputError(f"a size of {width}x{height} with {samples} samples takes 4 GiB or more")
        self._samples, self.background = int(samples), parse_color(background)
        self.effects = Effects(
            checks.flag("ambient_occlusion", ambient_occlusion), checks.flag("eye_dome", eye_dome)
        )
        self._screen = Screen(knobs)
        self._locks: dict[int, threading.Lock] = {}
        self._process = 0  # that made the canvas: a forked child starts its own
        self._canvas: Canvas | None = None
        self._recording: SceneDraws | None = None

    @property
    def _lock(self) -> threading.Lock:
        """One to a process, since another thread may be holding it at a fork."""
        return self._locks.setdefault(os.getpid(), threading.Lock())

    def render(
        self, objects: Objects, camera: Camera | None = None, outputs: Sequence[str] = ("color",)
    ) -> Frame:
        """One finished frame. Without a camera, `Camera.fit` frames the objects."""
        objects, names = object_list(objects), output_names(outputs)
        camera = checked("camera", camera, Camera | None) or Camera.fit(objects)
        return self.run(objects, camera, names, usual_passes(names, Finish(self.effects)))

    def run(
        self,
        objects: list[SceneObject],
        camera: Camera,
        outputs: tuple[str, ...],
        passes: Sequence[Pass],
        scale: float = 1.0,
    ) -> Frame:
        """Run some passes, and read the outputs that they leave. `scale` enlarges lines and points."""
        with self._lock, reporting_memory():
            try:
                canvas, draws = self._prepare(objects, scale)
                state = FrameState(canvas, draws, draws.aim(camera), outputs)
                for each in passes:
                    each(state)
                arrays = {name: _read(canvas, name, state.projection) for name in outputs}
                canvas.end_frame(with_color="color" in outputs)
            except (InputError, ShaderError, DeviceLost):
                raise
            except BaseException:  # Ctrl-C or a lack of memory, which may have come between any two lines
                if self._canvas:
                    self._canvas.states.context.abandon()
                self._canvas = self._recording = None
                raise
            return Frame(camera, draws.clim, **arrays)

    def _prepare(self, objects: list[SceneObject], scale: float) -> tuple[Canvas, SceneDraws]:
        if self._canvas is None or self._process != os.getpid():
            self._canvas = Canvas(StateCache(self._screen), self.size, self._samples, self.background)
            self._process, self._recording = os.getpid(), None
        if self._recording is None or self._recording.objects != objects:
            self._recording = None  # its geometry goes first, in case nothing else holds it
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                self._recording = SceneDraws(self._canvas.states, objects, self.size, scale)
        return self._canvas, self._recording

    def close(self) -> None:
        """Free its targets and its hold on the last frame's objects. It can still render afterwards."""
        with self._lock:
            self._canvas = self._recording = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _read(canvas: Canvas, name: str, projection: np.ndarray) -> np.ndarray:
    if name not in FROM_DEPTH:
        return canvas.take(name)
    return canvas.distance(projection) if name == "depth" else canvas.read("depth") > 0
