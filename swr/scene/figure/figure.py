"""From objects to a picture that is ready to show: framed, antialiased, and with its colour bar."""

import inspect
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.convert.detect import Objects, object_list, with_material
from swr.scene.figure import emptiness, ticks
from swr.scene.figure.colorbar import color_bar
from swr.scene.figure.orientation_axes import REACH, axes_marker
from swr.scene.figure.text import Page, Text
from swr.scene.material.colors import Color, Rgba, parse_color
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import unknown_array
from swr.scene.objects.primitives import Points
from swr.scene.objects.scalar_range import color_scales
from swr.scene.render.frame import Frame
from swr.scene.render.frame_queue import FramePlan
from swr.scene.render.overlay import OverlayQuad
from swr.scene.render.passes import Finish, draw_buffers, usual_passes
from swr.scene.render.postprocess import Effects
from swr.scene.render.renderer import Renderer, output_names
from swr.scene.render.sort_last import DrawPieces, Layer, pasting_passes
from swr.state.checked import checked

SIZE = 1280, 720

_USUAL_SIZE, _SMALLEST_UNIT = (800, 600), 0.62  # the overlay grows with the picture, but text stays legible
_MARGIN, _TITLE_SIZE = 18, 26
_MOST_MARGIN = 0.5  # a bar or axes that would take more of a small picture is left out
_LEAST_BAR_HEIGHT = 90
_DARK, _LIGHT = (0.1, 0.1, 0.1, 1.0), (0.94, 0.94, 0.94, 1.0)


def _text_color(background: Rgba) -> Rgba:
    """Choose light or dark text to suit the background, taking a transparent one to end up on white."""
    *rgb, alpha = background
    return _LIGHT if alpha * (1 - np.dot(rgb, (0.3, 0.59, 0.11))) > 0.5 else _DARK


def is_bare_cloud(each: SceneObject) -> bool:
    """Whether the object is a point cloud that asks for lighting, but has no normals or spheres."""
    material = each.material
    return (
        isinstance(each, Points)
        and each.normals is None
        and material.lighting == "kit"
        and not material.spheres
    )


class _Contents(NamedTuple):
    """The colour bars and effects for a list of objects, kept while that list stays the same."""

    objects: list[SceneObject]
    bars: list[OverlayQuad]
    right_margin: int
    effects: Effects


class Figure:
    """The settings of `render`, with a renderer that is kept from one frame to the next."""

    def __init__(
        self,
        size: tuple[int, int] = SIZE,
        *,
        samples: int = 4,
        background: Color = "white",
        scale: float = 1,
        title: str | None = None,
        axes: bool = False,
        colorbar: bool = True,
        label: str | Mapping[str, str] | None = None,
        number_format: str | None = None,
        ambient_occlusion: bool = False,
        eye_dome: bool | None = None,
        knobs: Mapping[str, object] | None = None,
    ) -> None:
        self._size, self._scale = checks.size(size), checks.number("scale", scale, above=0)
        width, height = (max(round(side * self._scale), 1) for side in self._size)
        self._renderer = Renderer(
            width, height, samples, background, ambient_occlusion=ambient_occlusion, knobs=knobs
        )
        unit = max(min(side / usual for side, usual in zip(self._size, _USUAL_SIZE)), _SMALLEST_UNIT)
        self._page = Page(width, height, unit * self._scale, _text_color(parse_color(background)))
        self.title = title
        self._has_axes = checks.flag("axes", axes) and 2 * REACH * unit <= _MOST_MARGIN * self._size[0]
        self._has_bars = checks.flag("colorbar", colorbar) and self._size[1] >= _LEAST_BAR_HEIGHT
        self._label, self._number_format = label, number_format
        for words in label.values() if isinstance(label, Mapping) else [label or ""]:
            checks.text("label", words)
        if number_format is not None:
            ticks.formatted(checks.text("number_format", number_format), 1.0)
        self._eye_dome = None if eye_dome is None else checks.flag("eye_dome", eye_dome)
        self._contents: _Contents | None = None

    def render(
        self, objects: Objects, camera: Camera | None = None, outputs: Sequence[str] = ("color",)
    ) -> Frame:
        plan, overlay = self._plan(objects, camera, outputs)
        return self._checked(self._renderer.run(plan), plan, overlay)

    def frames(self, views: Iterable[tuple[Objects, Camera, Sequence[str]]]) -> Iterator[Frame]:
        """Yield a frame for each set of `render`'s arguments, with several in flight.

        A frame has the `title` that the figure has when its arguments are read.
        """
        planned = deque[tuple[FramePlan, Sequence[OverlayQuad]]]()

        def plans() -> Iterator[FramePlan]:
            for view in views:
                planned.append(self._plan(*view))
                yield planned[-1][0]

        for frame in self._renderer.run_all(plans()):
            yield self._checked(frame, *planned.popleft())

    def _plan(
        self, objects: Objects, camera: Camera | None, outputs: Sequence[str]
    ) -> tuple[FramePlan, Sequence[OverlayQuad]]:
        objects, names = object_list(objects), output_names(outputs)
        camera = checked("camera", camera, Camera | None) or Camera.fit(objects)
        objects = with_fitting_points(objects, camera, self._size)
        camera, finish = self._lay_out(objects, camera)
        return FramePlan(objects, camera, names, usual_passes(names, finish), self._scale), finish.overlay

    def _checked(self, frame: Frame, plan: FramePlan, overlay: Sequence[OverlayQuad]) -> Frame:
        """Return the frame, after a warning if it shows nothing."""
        if emptiness.is_empty(frame, plan.outputs[0], self._renderer.background, overlay):
            covers = partial(self._covers, plan.camera)
            cause = emptiness.why_empty(plan.objects, plan.camera, self._renderer.size, covers)
            warnings.warn(f"the picture is empty: {cause}", stacklevel=1)
        return frame

    def layer_of(
        self, pieces: Iterable[list[SceneObject]], whole: SceneObject, camera: Camera, with_centres: bool
    ) -> Layer:
        """Draw some pieces of a model into a sort-last layer. `whole` gives the bounds and colour bar."""
        camera, _ = self._lay_out([whole], camera)
        drawing = DrawPieces(pieces, camera, with_centres)
        self._renderer.run(FramePlan([whole], camera, (), [drawing], self._scale))
        return drawing.layer

    def render_layer(self, layer: Layer, whole: SceneObject, camera: Camera, outputs: Sequence[str]) -> Frame:
        """Finish the figure from the merged layer of all a model's pieces."""
        if not layer.depth.any():
            warnings.warn("the picture is empty: the camera sees none of the pieces", stacklevel=1)
        camera, finish = self._lay_out([whole], camera)
        return self._renderer.run(
            FramePlan([whole], camera, output_names(outputs), pasting_passes(layer, finish), self._scale)
        )

    def _covers(self, camera: Camera, objects: list[SceneObject]) -> bool:
        plan = FramePlan(objects, camera, ("mask",), [draw_buffers], self._scale)
        return bool(self._renderer.run(plan).mask.any())

    def _lay_out(self, objects: list[SceneObject], camera: Camera) -> tuple[Camera, Finish]:
        """Place the bars, the title and the axes. A fitted camera moves clear of them."""
        if self._contents is None or self._contents.objects != objects:
            is_cloud = bool(objects) and all(map(is_bare_cloud, objects))
            effects = self._renderer.effects._replace(
                eye_dome=is_cloud if self._eye_dome is None else self._eye_dome
            )
            self._contents = _Contents(objects, *self._bars(objects), effects)
        _, overlay, right, effects = self._contents
        heading, top = self._heading()
        if self._has_axes:
            heading += axes_marker(camera._view, self._page)
        corner = min(2 * REACH * self._page.unit * self._has_axes, 0.75 * self._page.width - right)
        margins = corner / self._scale, right / self._scale, top / self._scale
        return camera._for_figure(self._size, self._scale, margins), Finish(effects, overlay + heading)

    def _bars(self, objects: list[SceneObject]) -> tuple[list[OverlayQuad], int]:
        """Lay out a bar for each distinct scale, from the right. Return the quads and their width."""
        page, overlay, taken = self._page, [], 0
        scales = dict.fromkeys(color_scales(objects).values()) if self._has_bars else {}
        labels = self._label if isinstance(self._label, Mapping) else {}
        for name in labels.keys() - (shown := {scale.name: scale for scale in scales}) if scales else ():
            raise InputError(f"label: {unknown_array(name, shown)}")
        for scale in scales:
            label = self._label if isinstance(self._label, str) else labels.get(scale.name, scale.label)
            bar = color_bar(scale, label, self._number_format, page)
            if (wanted := taken + page.pixels(_MARGIN) + bar.width) <= _MOST_MARGIN * page.width:
                overlay += bar.at(page.width - (taken := wanted))
        return overlay, taken

    def _heading(self) -> tuple[list[OverlayQuad], int]:
        """Lay out the title. Return its quads and the height that it takes."""
        if self.title is None or not checks.text("title", self.title):
            return [], 0
        page, margin = self._page, self._page.pixels(_MARGIN)
        text = Text(self.title, _TITLE_SIZE * page.unit, room=0.96 * page.width)
        quad = text.at(page.width / 2, margin, page.ink, anchor=(0.5, 0))
        return [quad], min(margin + text.height, int(_MOST_MARGIN * page.height))

    def close(self) -> None:
        self._renderer.close()
        self._contents = None


# Where an argument goes that is mistaken for a setting.
_ELSEWHERE: dict[str, Any] = {"material=swr.Material": Material, "camera=swr.Camera.fit": Camera.fit}


def figure_of(size: tuple[int, int], settings: Mapping[str, Any]) -> Figure:
    known = list(inspect.signature(Figure).parameters)[1:]
    for name in settings:
        if name not in known:
            homes = (home for home, make in _ELSEWHERE.items() if name in inspect.signature(make).parameters)
            home = next(homes, None)
            hint = f"give it as {home}({name}=...)" if home else f"choose from {', '.join(known)}"
            raise TypeError(f"a figure has no setting {name!r}; {hint}")
    return Figure(size, **settings)


def render(
    objects: Objects,
    camera: Camera | None = None,
    size: tuple[int, int] = SIZE,
    *,
    outputs: Sequence[str] = ("color",),
    material: Material | None = None,
    **settings: Any,
) -> Frame:
    """A figure: antialiased, on white, with a colour bar for scalars, and framed unless a camera is given.

    Where `material` differs from the default, it replaces that of every object. The settings and defaults:

    samples=4, background="white"
    scale=1                  the same figure with that many times the pixels each way, for print
    title=None, axes=False   words along the top; three arrows in a corner
    colorbar=True            with `label` in place of the array's name, and numbers by `number_format`
    ambient_occlusion=False  darkens hollows
    eye_dome=None            gives relief; by default, to a scene of only points without normals
    knobs=None               as for a `Renderer`
    """
    with closing(figure_of(size, settings)) as figure:
        return figure.render(with_material(objects, material), camera, outputs)
