"""A view as Python or as a job file, which draws just what is on the screen."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import tomlkit

from swr.errors import InputError
from swr.io.facts import taking_a_step
from swr.scene.material.material import Material
from swr.viewer.subject import Recipe

OUTPUT = "view.png"
_FRAMES_A_LEG = 60


class Shot(NamedTuple):
    """All that decides a picture, and the cameras that have been collected for a film of it."""

    recipe: Recipe
    camera: dict[str, Any]
    figure: dict[str, Any]
    keyframes: Sequence[dict[str, Any]]
    steps: int

    @property
    def is_film(self) -> bool:
        return len(self.keyframes) > 1

    @property
    def frames(self) -> int:
        return _FRAMES_A_LEG * (len(self.keyframes) - 1)

    @property
    def film(self) -> str:
        return "flight.mp4" if shutil.which("ffmpeg") else "flight.gif"


Exporter = Callable[[Shot], str]


def absolute(recipe: Recipe) -> Recipe:
    """The recipe with paths that hold in any folder."""
    texture = {
        key: os.path.abspath(each)
        for key, each in recipe.material.items()
        if key == "texture" and isinstance(each, str)
    }
    files = [(os.path.abspath(path), is_volume) for path, is_volume in recipe.files]
    return recipe._replace(files=files, material=recipe.material | texture)


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    written = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(line := f"{function}({', '.join(written)})") <= 90:
        return line
    return f"{function}(\n" + "".join(f"    {each},\n" for each in written) + ")"


def as_python(shot: Shot) -> str:
    """With no files, it goes on from a list called `objects`."""
    recipe, lines = shot.recipe, ["import swr", ""]
    for key, each in recipe.material.items():
        if callable(each) or isinstance(each, np.ndarray):
            raise InputError(f"the {key} cannot be written out; give it to the objects' own materials")
    in_time = taking_a_step([path for path, _ in recipe.files])
    for number, (path, is_volume) in enumerate(recipe.files):
        loading = {key: each for key, each in recipe.loading.items() if key != "step" or path in in_time}
        load = _call("swr.load", repr(path), **loading, **{"volume": True} if is_volume else {})
        lines.append(f"shown {'+=' if number else '='} {load}")
    if not recipe.files:
        kept = (
            f"[each for n, each in enumerate(objects) if n not in {recipe.hidden}]"
            if recipe.hidden
            else "objects"
        )
        lines.append(f"shown = {_call('swr.load', kept, **recipe.loading) if recipe.loading else kept}")
    lines += (f"shown.append({_call('swr.Label', repr(text), at=at)})" for text, at in recipe.labels)
    given = Material(**recipe.material)._given()
    if usual := {
        key: each for key, each in recipe.material.items() if key not in given
    }:  # a figure ignores these
        lines.insert(0, "from dataclasses import replace\n")
        lines.append(
            f"shown = [each.replace(material={_call('replace', 'each.material', **usual)}) for each in shown]"
        )
    look = {key: each for key, each in recipe.material.items() if key in given}
    lines.append(f"look = {_call('swr.Material', **look)}")
    if shot.is_film:
        lines += [
            "keyframes = [",
            *(f"    {_call('swr.Camera.look_at', **each)}," for each in shot.keyframes),
            "]",
        ]
        cameras = f"swr.Camera.path(keyframes, {shot.frames})"
        lines.append(_call("swr.film", "shown", repr(shot.film), cameras, "material=look", **shot.figure))
    else:
        lines.append(f"camera = {_call('swr.Camera.look_at', **shot.camera)}")
        lines.append(
            f"{_call('swr.render', 'shown', 'camera', 'material=look', **shot.figure)}.save({OUTPUT!r})"
        )
    return "\n".join(lines) + "\n"


def _written(value: Any) -> Any:
    """A value as a job has it, where an open end is "auto"."""
    if isinstance(value, Mapping):
        return {key: _written(each) for key, each in value.items()}
    return (
        list(map(_written, value)) if isinstance(value, list | tuple) else "auto" if value is None else value
    )


def as_job(shot: Shot) -> str:
    recipe, figure, loading = shot.recipe, dict(shot.figure), dict(shot.recipe.loading)
    if len(kinds := {is_volume for _, is_volume in recipe.files}) != 1:
        raise InputError("a job needs files, and loads them all as volumes or all as surfaces")
    if "title" in figure:
        figure["title"] = figure["title"].replace("{", "{{").replace("}", "}}")
    if "threshold" in loading:
        name, low, high = loading["threshold"]
        loading["threshold"] = (
            name,
            -float("inf") if low is None else low,
            float("inf") if high is None else high,
        )
    paths, plays = (
        [path for path, _ in recipe.files],
        shot.is_film and shot.steps > 1 and len(recipe.files) == 1,
    )
    job: dict[str, Any] = {"inputs": paths if len(paths) == 1 else [paths]}
    if shot.is_film:
        job |= {
            "output": shot.film,
            "frames": max(shot.frames, shot.steps * plays),
            **figure,
            "camera_path": shot.keyframes,
        }
    else:
        job |= {"output": OUTPUT, **figure, "views": [shot.camera]}
    if plays:
        del loading["step"]
    tables = {
        "labels": [{"text": text, "at": at} for text, at in recipe.labels],
        "load": loading | ({"volume": True} if True in kinds else {}),
        "material": recipe.material,
    }
    return tomlkit.dumps(_written(job | {key: each for key, each in tables.items() if each}))


EXPORTERS: dict[str, Exporter] = {"python": as_python, "job": as_job}
