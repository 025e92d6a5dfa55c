"""Points of view, as jobs and commands give them: tables of the arguments of one of `Camera`'s methods."""

import inspect
import json
import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.io.documents import check_key, list_of, text_of
from swr.io.source import naming
from swr.scene.camera import framing
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.objects.base import SceneObject
from swr.scene.objects.scene_extent import scene_centre, scene_up

# The method for a view that has each key. A view with none of them is for `Camera.fit`.
_MAKERS: dict[str, Callable[..., Camera]] = {
    "eye": Camera.look_at,
    "K": Camera.from_opencv,
    "projection": Camera.from_matrices,
}


class View(NamedTuple):
    name: str
    arguments: Mapping[str, Any]
    turntable: int | None
    keyframes: tuple["View", ...] = ()  # of a path, whose `arguments` say how many frames it has

    @property
    def is_fitted(self) -> bool:
        """Whether it, or any of its keyframes, is for `Camera.fit`."""
        return (
            any(each.is_fitted for each in self.keyframes)
            if self.keyframes
            else not self.arguments.keys() & _MAKERS
        )

    @property
    def frames(self) -> int:
        return self.arguments["frames"] if self.keyframes else self.turntable or 1

    @property
    def follows_the_model(self) -> bool:
        if self.keyframes:
            return any(each.follows_the_model for each in self.keyframes)
        return self.is_fitted or ("eye" in self.arguments and "target" not in self.arguments)

    def cameras(self, objects: list[SceneObject]) -> list[Camera]:
        if self.keyframes:
            return Camera.path([each.cameras(objects)[0] for each in self.keyframes], self.frames)
        if self.is_fitted and self.turntable:
            return Camera.turntable(objects, self.turntable, **self.arguments)
        if self.is_fitted:
            return [Camera.fit(objects, **self.arguments)]
        if "eye" not in self.arguments:
            return [_maker(self.arguments)(**self.arguments)]
        arguments = {"up": scene_up(objects), **self.arguments}
        if "target" not in arguments:
            arguments["target"] = scene_centre(framing.shown(objects))
        is_orthographic = arguments.pop("orthographic", False) and "ortho_height" not in arguments
        camera = Camera.look_at(**arguments)
        if is_orthographic:  # and as large as it would be at its target
            height = 2 * camera._distance * math.tan(math.radians(camera.fov_y) / 2)
            camera = Camera.look_at(**arguments, ortho_height=height)
        if self.turntable:
            return camera._orbit(arguments["target"], arguments["up"], self.turntable)
        return [camera]


def _maker(arguments: Mapping[str, Any]) -> Callable[..., Camera]:
    return next((make for key, make in _MAKERS.items() if key in arguments), Camera.fit)


@cache
def _parameters(make: Callable[..., Camera]) -> dict[str, bool]:
    """The keys that a view for this method may have, each with whether it is required."""
    listed = inspect.signature(make).parameters
    return {
        name: each.default is each.empty and name != "target"
        for name, each in listed.items()
        if name != "objects"
    } | ({"orthographic": False} if "eye" in listed else {})


def _tried(arguments: Mapping[str, Any]) -> Camera:
    """A view's camera for no model, which shows any fault in its numbers."""
    trial = dict(arguments)
    if "eye" in trial:
        trial.setdefault("target", 2 * np.abs(checks.vector("eye", trial["eye"])) + 1)
    return View("", trial, None).cameras([])[0]


def view_of(entry: Any, number: int, turntable: int | None, is_named: bool = True) -> View:
    """A checked view, from a side's name or a table. Its name defaults to its side, or else its number."""
    if not isinstance(entry, str | dict):
        raise InputError(f"a view is a name such as 'iso' or a table, not {entry!r:.60}")
    arguments = {"view": entry} if isinstance(entry, str) else dict(entry)
    side = arguments.get("view")
    name = checks.text("name", arguments.pop("name", side if isinstance(side, str) else f"{number:03}"))
    with naming(f"view {name}") if is_named else nullcontext():
        known = _parameters(_maker(arguments))
        for key in arguments:
            with naming(key):
                check_key(key, [*known, "name", *_MAKERS] if key not in _MAKERS else known)
        if missing := [key for key, is_required in known.items() if is_required and key not in arguments]:
            raise InputError(f"it needs {' and '.join(missing)}")
        if turntable and arguments.keys() & {"K", "projection"}:
            raise InputError("a camera from matrices has no centre for a turntable")
        checks.flag("orthographic", arguments.get("orthographic", False))
        _tried(arguments)
    return View(name, arguments, turntable)


def path_of(entries: list[Any], frames: int) -> View:
    """The view that moves through some others in so many frames."""
    keyframes = tuple(view_of(entry, number, None) for number, entry in enumerate(entries))
    view = View("path", {"camera_path": entries, "frames": frames}, None, keyframes)
    Camera.path([_tried(each.arguments) for each in keyframes], 1)
    return view


def _table_of(camera: Camera) -> dict[str, Any]:
    """The view that makes a camera again."""
    lens = {"fov_y": camera.fov_y} if camera.ortho_height is None else {"ortho_height": camera.ortho_height}
    return {name: getattr(camera, name).tolist() for name in ("eye", "target", "up")} | lens


def entries_of(text: str) -> list[Any]:
    try:
        return list_of(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None


def entries_in(path: Path) -> list[Any]:
    """The views in a JSON file of cameras, not yet checked; or the one in a file of ParaView's."""
    if path.suffix.lower() == ".pvcc":
        return [_table_of(Camera.from_vtk(path))]
    with naming(path):
        return entries_of(text_of(path))


def described(camera: Camera, size: tuple[int, int]) -> dict[str, Any]:
    """A camera's K, R and t for the manifest. An orthographic K takes (x, y, 1) of RX + t."""
    matrices = replace(camera, _orthographic=False).to_opencv(size)
    kind = {"orthographic": True} if camera._orthographic else {}
    return {name: matrix.tolist() for name, matrix in zip("KRt", matrices)} | kind
