"""Answers one client's requests. Each answer is a table, and perhaps the bytes of a picture."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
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

_QUALITY = 80
_COARSENINGS = 1, 1.5, 2  # of a picture in motion: the client's pixels to one of ours
_SLOW, _QUICK, _PATIENCE = (
    1 / 40,
    1 / 150,
    3,
)  # seconds to draw, and the frames in a row that change the coarsening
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
        table = cameras.table_of(checked("camera", camera, Camera))
        self._show.start, self._show.latest = (
            camera,
            self._show.latest and self._show.latest | {"camera": table},
        )
        self._tell({"type": "camera", "camera": table})

    def _tell(self, header: dict[str, Any]) -> None:
        raise NotImplementedError


class Studio:
    def __init__(self, show: Show) -> None:
        self._show, self._subject = show, show.subject
        self._jpeg = import_extra("simplejpeg", "the viewer")
        self._figure = lru_cache(2)(self._new_figure)  # for motion and for rest
        self._made: tuple[str, list[SceneObject]] = "", []
        self._sized: list[SceneObject] = []  # those, with the point sizes that they last had at rest
        self._step: Any = "none yet"
        self._latest_clip: Any = None  # of the last picture at rest
        self._coarsening, self._streak = 0, 0

    def close(self) -> None:
        self._figure.cache_clear()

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

    def _settings(self, view: Mapping[str, Any], size: list[int], scale: float) -> dict[str, Any]:
        given = {key: each for key, each in self._show.figure.items() if key != "scale"}
        background = {"background": view["background"]} if "background" in view else {}
        return given | {"size": tuple(size)} | background | ({} if scale == 1 else {"scale": scale})

    def _new_figure(
        self, background: str | None, size: tuple[int, int], scale: float, is_moving: bool
    ) -> Figure:
        settings = self._settings({"background": background} if background else {}, list(size), scale)
        settings |= {"samples": 1} if is_moving else {}
        figure = figure_of(**settings)
        figure.warns = False  # looking away from the model is no mistake here
        return figure

    def _objects(self, view: Mapping[str, Any], is_preview: bool = False) -> list[SceneObject]:
        """The same list while only the camera changes, so that its draws stay recorded."""
        recipe = self._subject.recipe(view, is_preview)
        if self._made[0] != (key := dumps(recipe, default=id)):
            self._made, self._sized = (key, self._subject.objects(recipe)), []
        return self._made[1]

    def _camera(self, table: Mapping[str, Any]) -> dict[str, Any]:
        return cameras.tidied(table, self._subject.up)

    def draw(self, view: dict[str, Any], size: list[int], density: float, moving: bool) -> Answer:
        if messages.is_too_large("draw", (size[0], size[1]), density):
            raise InputError("the window is too large to draw")
        was_made, self._show.latest = self._made, view
        is_sliding = moving and self._latest_clip != view["load"].get("clip")
        objects, camera = self._objects(view, is_sliding), Camera.look_at(**self._camera(view["camera"]))
        if not (self._sized and moving):
            sized = with_fitting_points(objects, camera, (size[0], size[1]))
            is_same = self._sized and all(a.material == b.material for a, b in zip(sized, self._sized))
            self._sized = self._sized if is_same else sized
        scale = min(density, 1 / _COARSENINGS[self._coarsening]) if moving else density
        start = time.perf_counter()
        frame = self._figure(view.get("background"), tuple(size), scale, moving).render(self._sized, camera)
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

    def fit(self, view: dict[str, Any], size: list[int], density: float, side: str) -> Answer:
        """`side` is one of `Camera.fit`'s, or "" to keep the direction. With no camera, it is the first."""
        objects, own = self._objects(view), view.get("camera")
        if own is None:
            camera = self._show.first_camera(objects)
        elif side:
            camera = Camera.fit(objects, side, self._subject.up, orthographic="ortho_height" in own)
        else:
            camera = Camera._along(objects, Camera.look_at(**own))
        aimed = self._figure(view.get("background"), tuple(size), density, False).aimed(objects, camera)
        pivot = camera.target if camera._box is None else camera._box.mean(axis=0)
        return {"camera": cameras.table_of(aimed), "pivot": pivot.tolist()}, b""

    def pick(self, view: dict[str, Any], size: list[int], density: float, at: list[float]) -> Answer:
        objects, camera, (width, height) = (
            self._objects(view),
            Camera.look_at(**self._camera(view["camera"])),
            size,
        )
        sized = with_fitting_points(objects, camera, (width, height))
        return {
            "found": picked(sized, camera, (width, height), (at[0], at[1]), self._show.figure.get("knobs"))
        }, b""

    def save(self, view: dict[str, Any], size: list[int], density: float, pixels: list[int]) -> Answer:
        """In the window's shape, it is the same figure enlarged."""
        if messages.is_too_large("save", (pixels[0], pixels[1]), 1):
            raise InputError(
                f"{pixels[0]} x {pixels[1]} is too large to save from here; copy the command instead"
            )
        scale = pixels[0] / size[0]
        settings = self._settings(
            view, *((size, scale) if round(size[1] * scale) == pixels[1] else (pixels, 1))
        )
        frame = figure_of(**settings).render(
            self._objects(view), Camera.look_at(**self._camera(view["camera"]))
        )
        return {}, encode_png(frame.color, frame.dpi)

    def export(
        self, view: dict[str, Any], size: list[int], density: float, form: str, keyframes: list[Any]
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
