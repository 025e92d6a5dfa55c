"""Draws objects, frame after frame."""

import os
import threading
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

from swr.core import profiler
from swr.errors import InputError
from swr.gallium import Screen
from swr.scene import checks
from swr.scene.camera import Camera
from swr.scene.canvas import Canvas
from swr.scene.colors import Color, parse_color
from swr.scene.device import Device
from swr.scene.frame import OUTPUTS, Frame
from swr.scene.objects import Objects, SceneObject, object_list
from swr.scene.recording import Recording
from swr.state.buckets import Bucket
from swr.state.checked import checked
from swr.state.limits import MAX_BUFFER_BYTES, MAX_TARGET_SIZE, SAMPLE_COUNTS

_Side = Annotated[int, range(1, MAX_TARGET_SIZE + 1)]


class _Session(NamedTuple):
    process: int  # a forked child starts its own
    device: Device
    canvas: Canvas


class Renderer:
    """Exact and plain: no antialiasing unless `samples` is 2, 4 or 8, and no face is culled.

    Drawing the same objects again costs Python next to nothing, however many they are. Closing is optional.
    `knobs` maps `KNOB_` names to values, and wins over the environment.
    """

    def __init__(
        self,
        width: int,
        height: int,
        samples: int = 1,
        background: Color = (0, 0, 0, 0),
        *,
        knobs: Mapping[str, object] | None = None,
    ) -> None:
        self._size: tuple[int, int] = checked("width", width, _Side), checked("height", height, _Side)
        if samples not in SAMPLE_COUNTS:
            raise InputError(f"samples must be 1, 2, 4 or 8, not {samples!r}")
        if 4 * self._size[0] * self._size[1] * int(samples) > MAX_BUFFER_BYTES:
            raise InputError(f"a size of {width}x{height} with {samples} samples takes 4 GiB or more")
        self._samples, self._background = int(samples), parse_color(background)
        self._screen, self._lock = Screen(knobs), threading.Lock()
        self._session: _Session | None = None
        self._recording: Recording | None = None

    def render(
        self, objects: Objects, camera: Camera | None = None, outputs: Sequence[str] = ("color",)
    ) -> Frame:
        """One finished frame. Without a camera, `Camera.fit` frames the objects."""
        objects = object_list(objects)
        outputs = [
            checks.choice("outputs", name, OUTPUTS)
            for name in ([outputs] if isinstance(outputs, str) else outputs)
        ]
        if not outputs:
            raise InputError(f"outputs must name at least one of {', '.join(OUTPUTS)}")
        camera = checked("camera", camera, Camera | None) or Camera.fit(objects)
        with self._lock:
            return Frame(camera, **self._draw(objects, camera, outputs))

    def _draw(self, objects: list[SceneObject], camera: Camera, outputs: list[str]) -> dict[str, Any]:
        if self._session is None or self._session.process != os.getpid():
            device = Device(self._screen)
            self._session = _Session(
                os.getpid(), device, Canvas(device, self._size, self._samples, self._background)
            )
            self._recording = None
        _, device, canvas = self._session
        canvas.begin(with_color="color" in outputs)
        if self._recording is None or self._recording.objects != objects:
            self._recording = None  # its geometry goes first, in case nothing else holds it
            with profiler.bucket(Bucket.APIRecordScene):
                self._recording = Recording(device, objects, self._size)
        recording, arrays = self._recording, {}

        projection = camera._projection(*self._size, recording.bounds)
        recording.aim(camera._view, projection)
        recording.draw()
        if "color" in outputs:
            arrays["color"] = canvas.color()
        if "depth" in outputs:
            if "color" in outputs and self._samples > 1:
                canvas.begin(with_color=False)
                recording.draw()
            arrays["depth"] = canvas.distance(projection)
        canvas.end_frame(with_color="color" in outputs)
        return arrays

    def close(self) -> None:
        """Free its targets and its hold on the last frame's objects. It can still render afterwards."""
        with self._lock:
            self._session = self._recording = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
