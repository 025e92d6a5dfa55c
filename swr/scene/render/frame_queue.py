"""The frames that a renderer has queued and not yet handed out."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakSet

from swr.core import profiler
from swr.errors import DeviceLost, InputError, ShaderError
from swr.native.toolchain.garbage import collection_paused
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.render.draw_cache import SceneDraws, divided
from swr.scene.render.frame import Frame
from swr.scene.render.passes import FrameState, Pass, draw_translucent
from swr.scene.render.targets import Canvas, distances
from swr.state.buckets import Bucket


class FramePlan(NamedTuple):
    """What a frame is made from: passes over some objects, and the outputs that those leave."""

    objects: list[SceneObject]
    camera: Camera
    outputs: tuple[str, ...]
    passes: Sequence[Pass]
    scale: float = 1.0  # enlarges lines and points


class QueuedFrame:
    """A frame in flight."""

    def __init__(self, plan: FramePlan, state: FrameState) -> None:
        self.plan, self.state = plan, state
        self.passes_left = list(plan.passes)


class FrameQueue:
    """Draws frames on a canvas, in order. A frame can be begun before the earlier ones are collected.

    A frame stays *open* until the next is begun, or until it is collected. The passes after its translucent
    objects have to wait for those, so they are put off until then.
    """

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self._recording: SceneDraws | None = None
        self._open: QueuedFrame | None = None
        self._sound = WeakSet[QueuedFrame]()  # those whose work has not been lost

    def draw(self, plan: FramePlan) -> Frame:
        """Draw a frame, and wait for it."""
        return self._collect(self._start(plan, bank=0))

    def begin(self, plan: FramePlan, bank: int) -> QueuedFrame:
        """Queue as much of a frame as can be queued without waiting. See `SceneDraws.aim` for the `bank`."""
        frame = self._start(plan, bank)
        self._advance(frame, until=draw_translucent if frame.state.scene.has_translucent else None)
        self._open = frame
        self._sound.add(frame)
        return frame

    def collect(self, frame: QueuedFrame) -> Frame:
        """Wait for a frame. If its work was lost, or was queued elsewhere, it is drawn again."""
        if frame not in self._sound:
            return self.draw(frame.plan)
        if frame is not self._open:
            return self._read(frame)
        self._open = None
        return self._collect(frame)

    def forget_frames(self) -> None:
        """Note that the work in flight is lost."""
        self._open = None
        self._sound.clear()

    def _start(self, plan: FramePlan, bank: int) -> QueuedFrame:
        if self._open:
            self._close(self._open)
        if self._recording is None or self._recording.objects != plan.objects:
            parts = divided(plan.objects, self._recording.sections if self._recording else ())
            self._recording = None  # its geometry goes first, in case nothing else holds it
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                self._recording = SceneDraws(self.canvas.states, parts, self.canvas.size, plan.scale)
        projection = self._recording.aim(plan.camera, bank)
        return QueuedFrame(plan, FrameState(self.canvas, self._recording, projection, plan.outputs, {}))

    def _advance(self, frame: QueuedFrame, until: Pass | None = None) -> None:
        """Run a frame's passes, up to and including `until`. After the last, take its outputs."""
        while frame.passes_left:
            (each := frame.passes_left.pop(0))(frame.state)
            if each is until:
                return
        frame.state.take(frame.plan.outputs)

    def _close(self, frame: QueuedFrame) -> None:
        """Queue the rest of the open frame, to make way for another."""
        self._open = None
        try:
            self._advance(frame)
        except DeviceLost:
            raise
        except (InputError, ShaderError):  # it is met again when the frame is collected
            self._sound.discard(frame)
        else:
            self.canvas.end_frame(with_color="color" in frame.plan.outputs)

    def _collect(self, frame: QueuedFrame) -> Frame:
        self._advance(frame)
        finished = self._read(frame)
        self.canvas.end_frame(with_color="color" in frame.plan.outputs)
        return finished

    def _read(self, frame: QueuedFrame) -> Frame:
        state = frame.state
        arrays = {name: self.canvas.wait_for(name, each) for name, each in state.snapshots.items()}
        if "mask" in state.outputs:
            arrays["mask"] = arrays["depth"] > 0
        if "depth" in state.outputs:
            arrays["depth"] = distances(arrays["depth"], state.projection)
        return Frame(frame.plan.camera, state.scene.clim, **{name: arrays[name] for name in state.outputs})
