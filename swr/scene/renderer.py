"""Draws objects, frame after frame."""

import os
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from swr.core import profiler
from swr.errors import DeviceLost, InputError, ShaderError, reporting_memory
from swr.gallium import Screen
from swr.native.toolchain.garbage import collection_paused
from swr.scene import checks
from swr.scene.camera import Camera
from swr.scene.canvas import Canvas
from swr.scene.colors import Color, parse_color
from swr.scene.device import Device
from swr.scene.effects import Effects, compose
from swr.scene.frame import OUTPUTS, Frame
from swr.scene.marks import Mark, draw_marks
from swr.scene.objects import Objects, SceneObject, object_list
from swr.scene.peeling import peel
from swr.scene.recording import Pass, Recording
from swr.state.buckets import Bucket
from swr.state.checked import checked
from swr.state.limits import MAX_BUFFER_BYTES, SAMPLE_COUNTS

_FROM_DEPTH = ("depth", "mask")


class Finish(NamedTuple):
    """What a picture gets besides its objects."""

    effects: Effects
    scale: float = 1.0  # of lines, points and the eye dome
    marks: Sequence[Mark] = ()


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
        self._size = checks.size((width, height))
        if samples not in SAMPLE_COUNTS:
            raise InputError(f"samples must be 1, 2, 4 or 8, not {samples!r}")
        if 4 * self._size[0] * self._size[1] * int(samples) > MAX_BUFFER_BYTES:
            raise InputError(f"a size of {width}x{height} with {samples} samples takes 4 GiB or more")
        self._samples, self._background = int(samples), parse_color(background)
        self._effects = Effects(
            checks.flag("ambient_occlusion", ambient_occlusion), checks.flag("eye_dome", eye_dome)
        )
        self._screen = Screen(knobs)
        self._locks: dict[int, threading.Lock] = {}
        self._process = 0  # that made the canvas: a forked child starts its own
        self._canvas: Canvas | None = None
        self._recording: Recording | None = None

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
        return self._render(objects, camera, names, Finish(self._effects))

    def _render(
        self, objects: list[SceneObject], camera: Camera, outputs: tuple[str, ...], finish: Finish
    ) -> Frame:
        with self._lock, reporting_memory():
            try:
                canvas, recording = self._prepare(objects, finish.scale)
                projection = camera._projection(*self._size, recording.bounds, recording.bulge)
                recording.aim(camera._view, projection)
                arrays = _draw(canvas, recording, projection, outputs, finish)
                canvas.end_frame(with_color="color" in outputs)
            except (InputError, ShaderError, DeviceLost):
                raise
            except BaseException:  # Ctrl-C or a lack of memory, which may have come between any two lines
                if self._canvas:
                    self._canvas.device.context.abandon()
                self._canvas = self._recording = None
                raise
            return Frame(camera, recording.clim, **arrays)

    def _prepare(self, objects: list[SceneObject], scale: float) -> tuple[Canvas, Recording]:
        if self._canvas is None or self._process != os.getpid():
            self._canvas = Canvas(Device(self._screen), self._size, self._samples, self._background)
            self._process, self._recording = os.getpid(), None
        if self._recording is None or self._recording.objects != objects:
            self._recording = None  # its geometry goes first, in case nothing else holds it
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                self._recording = Recording(self._canvas.device, objects, self._size, scale)
        return self._canvas, self._recording

    def close(self) -> None:
        """Free its targets and its hold on the last frame's objects. It can still render afterwards."""
        with self._lock:
            self._canvas = self._recording = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _draw(
    canvas: Canvas, recording: Recording, projection: np.ndarray, outputs: tuple[str, ...], finish: Finish
) -> dict[str, Any]:
    """Other outputs come from the picture's own pass if they can, and else from one at pixel centres."""
    targets = tuple(name for name in outputs if name not in _FROM_DEPTH)
    passes_differ = canvas.samples > 1 or recording.has_translucent or recording.has_outlines
    if "color" in outputs:
        first = Pass(("color",) if passes_differ else targets, canvas.samples, is_picture=True)
        canvas.begin(first.outputs, first.samples)
        recording.draw(first)
        _finish(canvas, recording, projection, finish)
    if "color" not in outputs or (passes_differ and len(outputs) > 1):
        exact = Pass(tuple(name for name in targets if name != "color"))
        canvas.begin(exact.outputs)
        recording.draw(exact)

    arrays = {name: canvas.take(name) for name in targets}
    if "depth" in outputs:
        arrays["depth"] = canvas.distance(projection)
    if "mask" in outputs:
        arrays["mask"] = canvas.read("depth") > 0
    return arrays


def _finish(canvas: Canvas, recording: Recording, projection: np.ndarray, finish: Finish) -> None:
    """From the opaque scene to the whole picture, with one sample a pixel."""
    veil = peel(canvas, recording) if recording.has_translucent else None
    is_composed, is_clear = veil is not None or any(finish.effects), canvas.background[3] < 1
    if is_composed:
        compose(canvas, finish.effects, veil, projection, recording.bounds, finish.scale)
    if finish.marks and not is_clear:  # before the resolve, which spares storing every sample
        draw_marks(canvas, finish.marks, mixes=False)
    if not is_composed:
        canvas.resolve()
    if finish.marks and is_clear:
        canvas.bind(("color",))
        draw_marks(canvas, finish.marks, mixes=True)
