"""The pixels of a figure: its model, with the effects that suit it."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.figure import emptiness
from swr.scene.material.colors import Color, Rgba
from swr.scene.objects.base import SceneObject
from swr.scene.objects.label import Label
from swr.scene.objects.primitives import Points
from swr.scene.render.frame import Frame
from swr.scene.render.frame_queue import FramePlan
from swr.scene.render.overlay import OverlayQuad
from swr.scene.render.passes import Finish, draw_buffers, usual_passes
from swr.scene.render.postprocess import Effects
from swr.scene.render.renderer import Renderer

DPI = 96  # at a scale of 1, as in CSS

_DARK, _LIGHT = (0.1, 0.1, 0.1, 1.0), (0.94, 0.94, 0.94, 1.0)


def ink_on(background: Rgba) -> Rgba:
    """Choose light or dark text to suit the background, taking a transparent one to end up on white."""
    *rgb, alpha = background
    return _LIGHT if alpha * (1 - np.dot(rgb, (0.3, 0.59, 0.11))) > 0.5 else _DARK


def is_bare_cloud(objects: Sequence[SceneObject]) -> bool:
    """Whether all of them are points that ask for lighting, but have no normals or spheres."""
    return all(
        isinstance(each, Points)
        and each.normals is None
        and each.material.lighting == "kit"
        and not each.material.spheres
        for each in objects
        if not isinstance(each, Label)
    )


class Picture:
    """A renderer, kept from one frame to the next. `scale` enlarges lines and points."""

    def __init__(
        self,
        pixels: tuple[int, int],
        samples: int = 4,
        background: Color = "white",
        scale: float = 1,
        ambient_occlusion: bool = False,
        eye_dome: bool | None = None,
        knobs: Mapping[str, object] | None = None,
    ) -> None:
        self.renderer = Renderer(
            *pixels, samples, background, ambient_occlusion=ambient_occlusion, knobs=knobs
        )
        self.scale, self._eye_dome = scale, None if eye_dome is None else checks.flag("eye_dome", eye_dome)

    def effects_for(self, objects: list[SceneObject]) -> Effects:
        is_cloud = bool(objects) and is_bare_cloud(objects)
        return self.renderer.effects._replace(eye_dome=is_cloud if self._eye_dome is None else self._eye_dome)

    def plan(
        self, objects: list[SceneObject], camera: Camera, outputs: tuple[str, ...], finish: Finish
    ) -> FramePlan:
        return FramePlan(objects, camera, outputs, usual_passes(outputs, finish), self.scale)

    def alone(self, objects: list[SceneObject], camera: Camera) -> Frame:
        """Draw one frame with no annotations, and free what that took."""
        with closing(self.renderer):
            plan = self.plan(objects, camera, ("color",), Finish(self.effects_for(objects)))
            return self.checked(self.renderer.run(plan), plan, ())

    def depths(self, objects: list[SceneObject], camera: Camera) -> np.ndarray:
        """Those of what cannot be seen through."""
        solid = [
            each for each in objects if each.material.opacity == 1 and (each.material.rgba or [1])[-1] == 1
        ]
        return self._buffer("depth", camera, solid)

    def _buffer(self, name: str, camera: Camera, objects: list[SceneObject]) -> np.ndarray:
        return getattr(
            self.renderer.run(FramePlan(objects, camera, (name,), [draw_buffers], self.scale)), name
        )

    def checked(self, frame: Frame, plan: FramePlan, overlay: Sequence[OverlayQuad]) -> Frame:
        """Return the frame, after a warning if it shows nothing."""
        if emptiness.is_empty(frame, plan.outputs[0], self.renderer.background, overlay):
            mask_of = partial(self._buffer, "mask", plan.camera)
            objects = [each for each in plan.objects if not isinstance(each, Label)]
            cause = emptiness.why_empty(
                objects, plan.camera, self.renderer.size, lambda some: bool(mask_of(some).any())
            )
            warnings.warn(f"the picture is empty: {cause}", stacklevel=1)
        return frame
