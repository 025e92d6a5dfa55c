"""A job's points of view. Each is a table of the arguments of one of `Camera`'s methods."""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.batch.job.document import check_key, list_of, text_of
from swr.errors import InputError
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

    @property
    def is_fitted(self) -> bool:
        return not self.arguments.keys() & _MAKERS

    @property
    def follows_the_model(self) -> bool:
        return self.is_fitted or ("eye" in self.arguments and "target" not in self.arguments)

    def cameras(self, objects: list[SceneObject]) -> list[Camera]:
        if self.is_fitted and self.turntable:
            return Camera.turntable(objects, self.turntable, **self.arguments)
        if self.is_fitted:
            return [Camera.fit(objects, **self.arguments)]
        if "eye" not in self.arguments:
            return [_maker(self.arguments)(**self.arguments)]
        arguments = {"up": scene_up(objects), **self.arguments}
        if "target" not in arguments:
            arguments["target"] = scene_centre(framing.shown(objects))
        camera = Camera.look_at(**arguments)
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
    }


def view_of(entry: Any, number: int, turntable: int | None) -> View:
    """A checked view, from a side's name or a table. Its name defaults to its side, or else its number."""
    if not isinstance(entry, str | dict):
        raise InputError(f"a view is a name such as 'iso' or a table, not {entry!r:.60}")
    arguments = {"view": entry} if isinstance(entry, str) else dict(entry)
    side = arguments.get("view")
    name = checks.text("name", arguments.pop("name", side if isinstance(side, str) else f"{number:03}"))
    with naming(f"view {name}"):
        known = _parameters(_maker(arguments))
        for key in arguments:
            with naming(key):
                check_key(key, [*known, "name", *_MAKERS] if key not in _MAKERS else known)
        if missing := [key for key, is_required in known.items() if is_required and key not in arguments]:
            raise InputError(f"it needs {' and '.join(missing)}")
        if turntable and arguments.keys() & {"K", "projection"}:
            raise InputError("a camera from matrices has no centre for a turntable")
        checks.flag("orthographic", arguments.get("orthographic", False))
        trial = dict(arguments)
        if "eye" in trial:
            trial.setdefault("target", 2 * np.abs(checks.vector("eye", trial["eye"])) + 1)
        View(name, trial, None).cameras([])
    return View(name, arguments, turntable)


def entries_in(path: Path) -> list[Any]:
    """The views in a JSON file of cameras, not yet checked."""
    with naming(path):
        text = text_of(path)
        try:
            entries = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        return list_of(entries)


def described(camera: Camera, size: tuple[int, int]) -> dict[str, Any]:
    """A camera's K, R and t for the manifest. An orthographic K takes (x, y, 1) of RX + t."""
    matrices = replace(camera, _orthographic=False).to_opencv(size)
    kind = {"orthographic": True} if camera._orthographic else {}
    return {name: matrix.tolist() for name, matrix in zip("KRt", matrices)} | kind
