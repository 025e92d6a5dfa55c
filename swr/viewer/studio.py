"""Answers one client's requests. Each answer is a table, and perhaps the bytes of a picture."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from json import dumps
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import encode_png
from swr.image.extras import import_extra
from swr.io.views import View
from swr.scene.annotation.colorbar import colors_at
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.figure.figure import Figure, figure_of
from swr.scene.objects.base import SceneObject
from swr.scene.objects.scalar_range import color_scales
from swr.state.checked import checked
from swr.viewer import cameras, exports, messages
from swr.viewer.picking import picked
from swr.viewer.subject import Subject, kinds_in

Answer = tuple[dict[str, Any], bytes]
Size = tuple[int, int]

_QUALITY = 80
_COARSENINGS = 1, 1.5, 2  # of a picture in motion: the client's pixels to one of ours
_SLOW, _QUICK = 1 / 40, 1 / 150  # seconds to draw, beyond which the coarsening changes
_PATIENCE = 3  # frames in a row that it takes
_RAMP_STOPS = 16


@dataclass
class Show:
    """What all the clients of one viewer share."""

    subject: Subject
    figure: Mapping[str, Any]  # the settings
    start: View | Camera
    exporters: Mapping[str, exports.Exporter]
    latest: dict[str, Any] | None = None  # the view that any of them asked for last

    def first_camera(self, objects: list[SceneObject]) -> Camera:
        return self.start if isinstance(self.start, Camera) else self.start.cameras(objects)[0]


class HasCamera:
    """What a page and a widget have in common."""

    _show: Show

    @property
    def camera(self) -> Camera:
        """The one that was used last. Setting it moves every client's."""
        show, subject = self._show, self._show.subject
        if show.latest:
            return Camera.look_at(**cameras.tidied(show.latest["camera"], subject.up))
        return show.first_camera(subject.objects(subject.recipe(subject.first_view())))

    @camera.setter
    def camera(self, camera: Camera) -> None:
        table, show = cameras.table_of(checked("camera", camera, Camera)), self._show
        show.start, show.latest = camera, show.latest and show.latest | {"camera": table}
        self._tell({"type": "camera", "camera": table})

    def _tell(self, header: dict[str, Any]) -> None:
        raise NotImplementedError


class Studio:
    def __init__(self, show: Show) -> None:
        self._show, self._subject = show, show.subject
        self._jpeg = import_extra("simplejpeg", "the viewer")
        self._figures: dict[bool, tuple[dict[str, Any], Figure]] = {}  # in motion and at rest
        self._made: tuple[str, list[SceneObject]] = "", []
        self._sized: list[SceneObject] = []  # those, with the point sizes that they last had at rest
        self._step: Any = "none yet"
        self._latest_clip: Any = None  # of the last picture at rest
        self._coarsening, self._streak = 0, 0

    def close(self) -> None:
        self._figures.clear()

    def hello(self) -> Answer:
        self._subject.is_ready.wait()
        view = self._subject.first_view()
        background = (
            {"background": each} if isinstance(each := self._show.figure.get("background"), str) else {}
        )
        fixed = "background" in self._show.figure and not background
        answer = {"view": view | background, "latest": self._show.latest, "has_background": not fixed}
        return answer | {"forms": list(self._show.exporters), **self._news(view)}, b""

    def _news(self, view: Mapping[str, Any]) -> dict[str, Any]:
        """The subject's facts, if the client does not have those of this step."""
        if self._step == (step := view["load"].get("step")):
            return {}
        news, self._step = {"facts": self._subject.facts(step)}, step
        return news

    def _settings(self, view: Mapping[str, Any], size: Size, scale: float) -> dict[str, Any]:
        """Those of the figure. A label that was given for one array does not go with another."""
        is_other = view["material"].get("scalars") != self._subject.first_view()["material"].get("scalars")
        dropped = ("scale", "label", "number_format") if is_other else ("scale",)
        given = {key: each for key, each in self._show.figure.items() if key not in dropped}
        background = {"background": view["background"]} if "background" in view else {}
        return given | {"size": size} | background | ({} if scale == 1 else {"scale": scale})

    def _figure(self, view: Mapping[str, Any], size: Size, scale: float, is_moving: bool) -> Figure:
        settings: dict[str, Any] = self._settings(view, size, scale) | ({"samples": 1} if is_moving else {})
        if is_moving not in self._figures or repr(self._figures[is_moving][0]) != repr(settings):
            self._figures[is_moving] = settings, figure_of(**settings)
            self._figures[is_moving][1].warns = False  # looking away from the model is no mistake here
        return self._figures[is_moving][1]

    def _objects(self, view: Mapping[str, Any], is_preview: bool = False) -> list[SceneObject]:
        """The same list while only the camera changes, so that its draws stay recorded."""
        recipe = self._subject.recipe(view, is_preview)
        if self._made[0] != (key := dumps(recipe, default=id)):
            self._made, self._sized = (key, self._subject.objects(recipe)), []
        return self._made[1]

    def _camera(self, table: Mapping[str, Any]) -> dict[str, Any]:
        return cameras.tidied(table, self._subject.up)

    def _seen(self, view: Mapping[str, Any], is_preview: bool = False) -> tuple[list[SceneObject], Camera]:
        return self._objects(view, is_preview), Camera.look_at(**self._camera(view["camera"]))

    def draw(self, view: dict[str, Any], size: Size, density: float, moving: bool) -> Answer:
        if messages.is_too_large("draw", size, density):
            raise InputError("the window is too large to draw")
        was_made, self._show.latest = self._made, view
        is_sliding = moving and self._latest_clip != view["load"].get("clip")
        objects, camera = self._seen(view, is_sliding)
        if not (self._sized and moving):
            sized = with_fitting_points(objects, camera, size)
            is_same = self._sized and all(a.material == b.material for a, b in zip(sized, self._sized))
            self._sized = self._sized if is_same else sized
        scale = min(density, 1 / _COARSENINGS[self._coarsening]) if moving else density
        start = time.perf_counter()
        frame = self._figure(view, size, scale, moving).render(self._sized, camera)
        answer = {"moving": moving, **self._news(view)}
        if moving:
            if was_made is self._made:
                self._adapt(time.perf_counter() - start)
            return answer, self._jpeg.encode_jpeg(frame.color, _QUALITY, "RGBA", "420", fastdct=True)
        self._latest_clip = view["load"].get("clip")
        return answer | {"kinds": kinds_in(objects), "scale": _scale_of(objects)}, encode_png(frame.color)

    def _adapt(self, seconds: float) -> None:
        vote = (seconds > _SLOW) - (seconds < _QUICK)
        self._streak = self._streak + vote if vote * self._streak >= 0 and vote else vote
        if abs(self._streak) >= _PATIENCE:
            self._coarsening, self._streak = min(max(self._coarsening + vote, 0), len(_COARSENINGS) - 1), 0

    def fit(self, view: dict[str, Any], size: Size, density: float, side: str) -> Answer:
        """`side` is one of `Camera.fit`'s, or "" to keep the direction. With no camera, it is the first."""
        objects, own = self._objects(view), view.get("camera")
        if own is None:
            camera = self._show.first_camera(objects)
        elif side:
            camera = Camera.fit(objects, side, self._subject.up, orthographic="ortho_height" in own)
        else:
            camera = Camera._along(objects, Camera.look_at(**own))
        aimed = self._figure(view, size, density, False).aimed(objects, camera)
        pivot = camera.target if camera._box is None else camera._box.mean(axis=0)
        return {"camera": cameras.table_of(aimed), "pivot": pivot.tolist()}, b""

    def pick(self, view: dict[str, Any], size: Size, density: float, at: tuple[float, float]) -> Answer:
        objects, camera = self._seen(view)
        sized, knobs = with_fitting_points(objects, camera, size), self._show.figure.get("knobs")
        if not (hit := picked(sized, camera, size, at, knobs)):
            return {"found": None}, b""
        each = objects[hit[0]]
        name = each.name or self._subject.file_names.get(each._vertices) or f"{type(each).__name__} {hit[0]}"
        return {"found": {"part": name, **hit[1]}}, b""

    def save(self, view: dict[str, Any], size: Size, density: float, pixels: Size) -> Answer:
        """In the window's shape, it is the same figure enlarged."""
        if messages.is_too_large("save", pixels, 1):
            raise InputError(
                f"{pixels[0]} x {pixels[1]} is too large to save from here; copy the command instead"
            )
        scale = pixels[0] / size[0]
        is_alike = round(size[1] * scale) == pixels[1]
        settings = self._settings(view, size, scale) if is_alike else self._settings(view, pixels, 1)
        frame = figure_of(**settings).render(*self._seen(view))
        return {}, encode_png(frame.color, frame.dpi)

    def export(
        self, view: dict[str, Any], size: Size, density: float, form: str, keyframes: list[Any]
    ) -> Answer:
        write = self._show.exporters[checks.choice("form", form, self._show.exporters)]
        if not self._objects(view):
            raise InputError("every part is hidden")
        recipe, camera = exports.absolute(self._subject.recipe(view)), self._camera(view["camera"])
        keys, steps = list(map(self._camera, keyframes)), len(self._subject.times)
        Camera.path([Camera.look_at(**each) for each in keys or [camera]], 1)
        return {
            "text": write(exports.Shot(recipe, camera, self._settings(view, size, density), keys, steps))
        }, b""


def _scale_of(objects: list[SceneObject]) -> dict[str, Any] | None:
    """The first colour scale, or a volume's, for the controls of its range and its opacity."""
    scale = max(color_scales(objects).values(), key=lambda each: bool(each.opacities), default=None)
    if scale is None:
        return None
    colors = colors_at(scale, np.linspace(0, 1, _RAMP_STOPS))[:, :3].tolist()
    return {"clim": scale.clim, "opacities": scale.opacities, "colors": colors}
