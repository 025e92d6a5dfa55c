"""The passes that make a frame. Each is a function of the `FrameState`, and a renderer runs a list."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from swr.gallium import Snapshot
from swr.scene.render.draw_cache import SceneDraws
from swr.scene.render.overlay import OverlayQuad, draw_overlay, draw_underlay
from swr.scene.render.postprocess import Effects, darken
from swr.scene.render.section import DrawKind
from swr.scene.render.shaders import TRANSLUCENT
from swr.scene.render.targets import Canvas

FROM_DEPTH = ("depth", "mask")  # the outputs that need no target of their own


def target_of(output: str) -> str:
    return "depth" if output in FROM_DEPTH else output


class FrameState(NamedTuple):
    """What the passes of one frame share."""

    canvas: Canvas
    scene: SceneDraws
    projection: np.ndarray
    outputs: tuple[str, ...]
    snapshots: dict[str, Snapshot]  # of the targets that are finished

    def take(self, outputs: Iterable[str]) -> None:
        """Queue a snapshot of the target of each of these outputs, unless it has one already."""
        for name in map(target_of, outputs):
            if name not in self.snapshots:
                self.snapshots[name] = self.canvas.snapshot(name)

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(name for name in self.outputs if name not in FROM_DEPTH)

    @property
    def picture_has_all_outputs(self) -> bool:
        """Whether the picture is drawn just as the other outputs are: plainly, and at pixel centres."""
        scene = self.scene
        return "color" in self.outputs and not (
            self.canvas.samples > 1 or scene.has_translucent or scene.has_outlines
        )


Pass = Callable[[FrameState], None]


def draw_opaque(frame: FrameState) -> None:
    has_buffers = len(frame.outputs) > 1 and frame.picture_has_all_outputs
    kind = DrawKind(frame.targets if has_buffers else ("color",), frame.canvas.samples, True)
    frame.canvas.begin(kind.outputs, kind.samples)
    frame.scene.draw(kind)
    if has_buffers:  # while they are in hot tiles: no later pass changes them
        frame.take(name for name in frame.outputs if name != "color")


def apply_effects(effects: Effects, frame: FrameState) -> None:
    darken(frame.canvas, effects, frame.projection, frame.scene.bounds, frame.scene.scale)


def draw_translucent(frame: FrameState) -> None:
    if frame.scene.has_translucent:
        frame.scene.draw(DrawKind((TRANSLUCENT,), frame.canvas.samples, is_picture=True))
    frame.scene.volumes.draw()
    if frame.scene.has_translucent:
        frame.canvas.states.context.memory_barrier()  # which sets them going; the next pass waits for them


def resolve(overlay: Sequence[OverlayQuad], frame: FrameState) -> None:
    """Lay the overlay on the picture, and queue its snapshot with the samples resolved."""
    canvas = frame.canvas
    is_clear = canvas.background[3] < 1
    if overlay and not is_clear:  # before the resolve, which spares storing every sample
        draw_overlay(canvas, overlay, mixes=False)
    if overlay and is_clear:
        canvas.resolve()
        canvas.bind(("color",))
        draw_overlay(canvas, overlay, mixes=True)
    frame.snapshots["color"] = canvas.snapshot("color", 1 if overlay and is_clear else canvas.samples)


class Finish(NamedTuple):
    """What a picture gets besides its objects."""

    effects: Effects
    overlay: Sequence[OverlayQuad] = ()
    underlay: Sequence[OverlayQuad] = ()

    @property
    def passes(self) -> list[Pass]:
        """The passes that follow the opaque objects."""
        effects: list[Pass] = [partial(apply_effects, self.effects)] * any(self.effects)
        behind: list[Pass] = [lambda frame: draw_underlay(frame.canvas, self.underlay)] * bool(self.underlay)
        return [*effects, *behind, draw_translucent, partial(resolve, self.overlay)]


def draw_buffers(frame: FrameState) -> None:
    """Draw the outputs other than colour at pixel centres, unless the picture's pass has made them."""
    if not frame.picture_has_all_outputs:
        kind = DrawKind(tuple(name for name in frame.targets if name != "color"))
        frame.canvas.begin(kind.outputs)
        frame.scene.draw(kind)


def usual_passes(outputs: Sequence[str], finish: Finish) -> list[Pass]:
    picture: list[Pass] = [draw_opaque, *finish.passes] if "color" in outputs else []
    return picture + [draw_buffers] * (tuple(outputs) != ("color",))
