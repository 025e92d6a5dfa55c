"""From objects to a picture that is ready to show: framed, antialiased and annotated."""

import inspect
import os
import warnings
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from swr.image import is_vector
from swr.image.extras import import_extra
from swr.scene.annotation import text
from swr.scene.annotation.layout import Annotations, Contents, Layout, Marks
from swr.scene.annotation.marks import FONT_SIZE, Page
from swr.scene.annotation.raster import overlay_of, underlay_of
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import SIZE, Camera
from swr.scene.common import checks
from swr.scene.convert.detect import Objects, object_list, with_material
from swr.scene.figure.picture import DPI, Picture, ink_on
from swr.scene.material.colors import WHITE, Color, parse_color
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.render.frame import Frame
from swr.scene.render.frame_queue import FramePlan
from swr.scene.render.passes import Finish
from swr.scene.render.renderer import output_names
from swr.scene.render.sort_last import DrawPieces, Layer, pasting_passes
from swr.state.checked import checked

_USUAL_SIZE, _SMALLEST_UNIT = (800, 600), 0.62  # annotations grow with the picture, but text stays legible
_LARGEST_FONT = 1000


class _Sheet(NamedTuple):
    """One frame's annotations."""

    camera: Camera
    marks: Marks
    finish: Finish


class Figure:
    """The settings of `render`, with a renderer that is kept from one frame to the next.

    If its frames are `meant_for` a PDF or an SVG file, their annotations are left out until they are saved.
    """

    def __init__(
        self,
        size: tuple[int, int] = SIZE,
        meant_for: str | os.PathLike[Any] = "",
        /,
        *,
        samples: int = 4,
        background: Color = "white",
        scale: float = 1,
        dpi: float | None = None,
        title: str | None = None,
        font_size: float | None = None,
        ambient_occlusion: bool = False,
        eye_dome: bool | None = None,
        knobs: Mapping[str, object] | None = None,
        **annotations: Any,
    ) -> None:
        self._size, self._scale = checks.size(size), checks.number("scale", scale, above=0)
        self._dpi = DPI * self._scale if dpi is None else checks.within("dpi", dpi, 1, 100_000)
        width, height = (max(round(side * self._scale), 1) for side in self._size)
        self._background, self._is_vector = parse_color(background), is_vector(meant_for)
        if self._is_vector:
            import_extra("matplotlib", "PDF or SVG")
        behind = (*self._background[:3], 0) if self._is_vector else background
        self._picture = Picture(
            (width, height), samples, behind, self._scale, ambient_occlusion, eye_dome, knobs
        )
        unit = max(min(side / usual for side, usual in zip(self._size, _USUAL_SIZE)), _SMALLEST_UNIT)
        if font_size is not None:
            unit = checks.within("font_size", font_size, 1, _LARGEST_FONT) / FONT_SIZE
        paper = self._background if self._background[3] > 0.5 else WHITE
        self._page = Page(width, height, unit * self._scale, ink_on(self._background), paper)
        self.title, self._asked = title and text.checked("title", title), Annotations(**annotations)
        self._contents: Contents | None = None  # of the last list of objects, as are the effects
        self._effects = self._picture.renderer.effects
        self.warns = True  # of a picture that is empty

    def render(
        self, objects: Objects, camera: Camera | None = None, outputs: Sequence[str] = ("color",)
    ) -> Frame:
        plan, sheet = self._plan(objects, camera, outputs)
        return self._finished(self._picture.renderer.run(plan), plan, sheet)

    def frames(self, views: Iterable[tuple[Objects, Camera, Sequence[str]]]) -> Iterator[Frame]:
        """Yield a frame for each set of `render`'s arguments, with several in flight.

        A frame has the `title` that the figure has when its arguments are read.
        """
        planned = deque[tuple[FramePlan, _Sheet]]()

        def plans() -> Iterator[FramePlan]:
            for view in views:
                planned.append(self._plan(*view))
                yield planned[-1][0]

        for frame in self._picture.renderer.run_all(plans()):
            yield self._finished(frame, *planned.popleft())

    def _plan(
        self, objects: Objects, camera: Camera | None, outputs: Sequence[str]
    ) -> tuple[FramePlan, _Sheet]:
        objects, names = object_list(objects), output_names(outputs)
        camera = checked("camera", camera, Camera | None) or Camera.fit(objects)
        sheet = self._lay_out(objects := with_fitting_points(objects, camera, self._size), camera)
        return self._picture.plan(objects, sheet.camera, names, sheet.finish), sheet

    def _finished(self, frame: Frame, plan: FramePlan, sheet: _Sheet) -> Frame:
        if self.warns:
            self._picture.checked(frame, plan, sheet.finish.overlay)
        return self._ready_to_save(frame, sheet)

    def _ready_to_save(self, frame: Frame, sheet: _Sheet) -> Frame:
        frame.dpi = self._dpi
        if self._is_vector:
            from swr.scene.figure.vector import write_vector

            around: dict[str, Any] = {
                "page": self._page,
                "marks": sheet.marks,
                "background": self._background,
            }
            frame._write_vector = partial(write_vector, **around, dpi=self._dpi)
        return frame

    def aimed(self, objects: list[SceneObject], camera: Camera) -> Camera:
        """The camera that a frame would be drawn with."""
        return self._lay_out(objects, camera).camera

    def layer_of(
        self, pieces: Iterable[list[SceneObject]], whole: SceneObject, camera: Camera, with_centres: bool
    ) -> Layer:
        """Draw some pieces of a model into a sort-last layer. `whole` gives the bounds and colour bar."""
        camera = self.aimed([whole], camera)
        drawing = DrawPieces(pieces, camera, with_centres)
        self._picture.renderer.run(FramePlan([whole], camera, (), [drawing], self._scale))
        return drawing.layer

    def render_layer(self, layer: Layer, whole: SceneObject, camera: Camera, outputs: Sequence[str]) -> Frame:
        """Finish the figure from the merged layer of all a model's pieces."""
        if not layer.depth.any():
            warnings.warn("the picture is empty: the camera sees none of the pieces", stacklevel=1)
        sheet = self._lay_out([whole], camera)
        plan = FramePlan(
            [whole], sheet.camera, output_names(outputs), pasting_passes(layer, sheet.finish), self._scale
        )
        return self._ready_to_save(self._picture.renderer.run(plan), sheet)

    def _lay_out(self, objects: list[SceneObject], camera: Camera) -> _Sheet:
        if self._contents is None or self._contents.objects != objects:
            self._contents, self._effects = Contents(self._asked, objects), self._picture.effects_for(objects)
        layout = Layout(self._contents, self._page, self.title and text.checked("title", self.title))
        camera = layout.aimed(camera, self._size, self._scale)
        marks = layout.marks(camera, partial(self._picture.depths, objects, camera), self._scale)
        marks.over["margins"] = layout.fixed
        if self._is_vector:
            return _Sheet(camera, marks, Finish(self._effects))
        overlay = overlay_of(mark for some in marks.over.values() for mark in some)
        return _Sheet(
            camera, marks, Finish(self._effects, overlay, underlay_of(marks.under, self._background))
        )

    def close(self) -> None:
        self._picture.renderer.close()
        self._contents = None


SETTINGS = [
    *(name for name, each in inspect.signature(Figure).parameters.items() if each.kind is each.KEYWORD_ONLY),
    *inspect.signature(Annotations).parameters,
]
# Where an argument goes that is mistaken for a setting.
_ELSEWHERE: dict[str, Any] = {"material=swr.Material": Material, "camera=swr.Camera.fit": Camera.fit}


def check_settings(settings: Mapping[str, Any], known: Collection[str] = SETTINGS) -> None:
    for name in settings:
        if name not in known:
            homes = (home for home, make in _ELSEWHERE.items() if name in inspect.signature(make).parameters)
            home = next(homes, None)
            hint = f"give it as {home}({name}=...)" if home else f"choose from {', '.join(SETTINGS)}"
            raise TypeError(f"a figure has no setting {name!r}; {hint}")


def figure_of(
    meant_for: str | os.PathLike[Any] = "", /, size: tuple[int, int] = SIZE, **settings: Any
) -> Figure:
    check_settings(settings)
    return Figure(size, meant_for, **settings)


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
    scale=1, dpi=96          the same figure with that many times the pixels each way; its file's resolution
    title=None, axes=False   words along the top, with maths between dollar signs; three arrows in a corner
    colorbar=True            or "bottom"; with `label` for the array's name, and numbers by `number_format`
    grid=False               a box with ticks: True, a unit, or three titles
    scale_bar=False          True, or a unit
    extremes=False           marks the "min" and the "max" of the scalars, or both
    legend=False             for named objects and categories; or a dictionary of the categories' names
    font_size=None           in pixels; by default it goes with the picture's size
    ambient_occlusion=False  darkens hollows
    eye_dome=None            gives relief; by default, to a scene of only points without normals
    knobs=None               as for a `Renderer`
    """
    with closing(figure_of(size=size, **settings)) as figure:
        return figure.render(with_material(objects, material), camera, outputs)
