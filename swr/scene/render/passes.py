"""The passes that make a frame. Each is a function of the `FrameState`, and a renderer runs a list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swr import gallium as g
from swr.scene.render.depth_peeling import peel
from swr.scene.render.draw_cache import DrawKind, SceneDraws
from swr.scene.render.overlay import OverlayQuad, draw_overlay
from swr.scene.render.postprocess import Effects, compose
from swr.scene.render.targets import Canvas

FROM_DEPTH = ("depth", "mask")  # the outputs that need no target of their own


@dataclass
class FrameState:
    """What the passes of one frame share."""

    canvas: Canvas
    scene: SceneDraws
    projection: np.ndarray
    outputs: tuple[str, ...]
    translucent: g.Surface | None = None  # premultiplied, and still to be laid over the picture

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
    kind = DrawKind(
        frame.targets if frame.picture_has_all_outputs else ("color",), frame.canvas.samples, True
    )
    frame.canvas.begin(kind.outputs, kind.samples)
    frame.scene.draw(kind)


def draw_translucent(frame: FrameState) -> None:
    if frame.scene.has_translucent:
        frame.translucent = peel(frame.canvas, frame.scene)


@dataclass(frozen=True)
class Finish:
    """The pass from the samples to the picture: it applies the effects, resolves, and adds the overlay."""

    effects: Effects
    overlay: Sequence[OverlayQuad] = ()

    def __call__(self, frame: FrameState) -> None:
        canvas, scene = frame.canvas, frame.scene
        is_composed, is_clear = frame.translucent is not None or any(self.effects), canvas.background[3] < 1
        if is_composed:
            compose(canvas, self.effects, frame.translucent, frame.projection, scene.bounds, scene.scale)
        if self.overlay and not is_clear:  # before the resolve, which spares storing every sample
            draw_overlay(canvas, self.overlay, mixes=False)
        if not is_composed:
            canvas.resolve()
        if self.overlay and is_clear:
            canvas.bind(("color",))
            draw_overlay(canvas, self.overlay, mixes=True)


def draw_buffers(frame: FrameState) -> None:
    """Draw the outputs other than colour at pixel centres, unless the picture's pass has made them."""
    if not frame.picture_has_all_outputs:
        kind = DrawKind(tuple(name for name in frame.targets if name != "color"))
        frame.canvas.begin(kind.outputs)
        frame.scene.draw(kind)


def usual_passes(outputs: Sequence[str], finish: Finish) -> list[Pass]:
    picture: list[Pass] = [draw_opaque, draw_translucent, finish] if "color" in outputs else []
    return picture + [draw_buffers] * (tuple(outputs) != ("color",))
