"""Draws objects, frame after frame."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import cycle
from typing import Self, TypeVar

import numpy as np

from swr.errors import DeviceLost, InputError, ShaderError, reporting_memory
from swr.gallium import Screen
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.convert.detect import Objects, object_list
from swr.scene.material.colors import Color, parse_color
from swr.scene.render.frame import OUTPUTS, Frame
from swr.scene.render.frame_queue import FramePlan, FrameQueue, QueuedFrame
from swr.scene.render.passes import Finish, Pass, target_of, usual_passes
from swr.scene.render.postprocess import Effects
from swr.scene.render.state_cache import StateCache
from swr.scene.render.targets import Canvas, frame_bytes
from swr.state.checked import checked
from swr.state.limits import MAX_BUFFER_BYTES, SAMPLE_COUNTS

T = TypeVar("T")

_MOST_IN_FLIGHT = 3  # frames: one is being saved while the tiles of the next overlap the front end of a third
_MOST_BYTES_AHEAD = 512 << 20  # of the arrays of frames that have not been asked for yet


def output_names(outputs: str | Sequence[str]) -> tuple[str, ...]:
    """Check the names of some outputs, and return them once each in the order of `OUTPUTS`."""
    if type(outputs) is tuple and outputs == ("color",):
        return outputs
    listed = [outputs] if isinstance(outputs, str) or not np.iterable(outputs) else outputs
    names = [checks.choice("output", name, OUTPUTS) for name in listed]
    if not names:
        raise InputError(f"outputs must name at least one of {', '.join(OUTPUTS)}")
    return tuple(name for name in OUTPUTS if name in names)


@cache
def _plain_passes(outputs: tuple[str, ...], effects: Effects) -> Sequence[Pass]:
    return usual_passes(outputs, Finish(effects))


class Renderer:
    """Draws exact, plain frames: there is no antialiasing unless `samples` is 2, 4 or 8.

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
        self._locks: dict[int, threading.Lock] = {}  # one to a process: a fork may find it held
        self._process = 0  # that made the queue: a forked child starts its own
        self._queue: FrameQueue | None = None

    def render(
        self, objects: Objects, camera: Camera | None = None, outputs: Sequence[str] = ("color",)
    ) -> Frame:
        """Draw one frame and return it. Without a camera, `Camera.fit` frames the objects."""
        objects, names = object_list(objects), output_names(outputs)
        if not isinstance(camera, Camera):
            camera = checked("camera", camera, Camera | None) or Camera.fit(objects)
        return self.run(FramePlan(objects, camera, names, _plain_passes(names, self.effects)))

    def frames(
        self, objects: Objects, cameras: Iterable[Camera], outputs: Sequence[str] = ("color",)
    ) -> Iterator[Frame]:
        """Yield the frame that `render` would give for each camera. The next few are drawn meanwhile.

        `cameras` may be lazy or endless, and is read up to two ahead. An error that comes from it, or from
        one of its cameras, is raised after the frames before it.
        """
        objects, names = object_list(objects), output_names(outputs)
        if not np.iterable(cameras):
            raise InputError(f"cameras must be an iterable of Cameras, not {type(cameras).__name__}")
        passes = _plain_passes(names, self.effects)
        return self.run_all(
            FramePlan(objects, checked("each of cameras", each, Camera), names, passes) for each in cameras
        )

    def run(self, plan: FramePlan) -> Frame:
        """Draw the frame of a plan, and wait for it."""
        return self._on_queue(FrameQueue.draw, plan)

    def run_all(self, plans: Iterable[FramePlan]) -> Iterator[Frame]:
        """Yield the frames of some plans in order, with several in flight."""
        in_flight, failure, plans = deque[QueuedFrame](), None, iter(plans)
        for bank in cycle(range(_MOST_IN_FLIGHT)):
            try:
                if (plan := next(plans, None)) is None:
                    break
                most = self._most_in_flight(plan)
                in_flight.append(self._on_queue(FrameQueue.begin, plan, bank if most > 1 else 0))
            except DeviceLost:
                raise
            except Exception as error:
                failure = error
                break
            while len(in_flight) >= most:
                yield self._on_queue(FrameQueue.collect, in_flight.popleft())
        while in_flight:
            yield self._on_queue(FrameQueue.collect, in_flight.popleft())
        if failure:
            raise failure

    def _most_in_flight(self, plan: FramePlan) -> int:
        """Return how many such frames to queue. With no workers, nothing would draw those ahead."""
        if self._screen.knobs.SINGLE_THREADED:
            return 1
        size_bytes = frame_bytes(self.size, set(map(target_of, plan.outputs)))
        return min(1 + _MOST_BYTES_AHEAD // size_bytes, _MOST_IN_FLIGHT)

    def _on_queue(self, method: Callable[..., T], *arguments: object) -> T:
        """Call a method of the frame queue under the lock. Whatever it raises, the renderer stays usable."""
        process = os.getpid()
        with self._locks.setdefault(process, threading.Lock()):
            try:
                if self._queue is None or self._process != process:
                    canvas = Canvas(StateCache(self._screen), self.size, self._samples, self.background)
                    self._queue, self._process = FrameQueue(canvas), process
                return method(self._queue, *arguments)
            except DeviceLost:
                if self._queue:
                    self._queue.forget_frames()
                raise
            except (InputError, ShaderError):
                raise
            except BaseException:  # Ctrl-C or a lack of memory, which may have come between any two lines
                queue, self._queue = self._queue, None
                if queue:
                    queue.canvas.states.context.abandon()
                with reporting_memory():
                    raise

    def close(self) -> None:
        """Free its targets and its hold on the last frame's objects. It can still render afterwards."""
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            self._queue = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
