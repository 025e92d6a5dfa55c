"""Writes a view of the viewer's as the `swr render` command that draws it."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

from swr.cli.picture_options import NEEDS
from swr.io.readers import is_scan
from swr.viewer.exports import OUTPUT, Shot

_NAMES = {"fov_y": "fov", "blocks": "block", "clip_planes": "clip_plane"}
_REPEATED = ("block", "clip_plane", "annotate")
_NEGATIVES = {
    "smooth": "--flat",
    "colorbar": "--no-colorbar",
    "eye_dome": "--no-eye-dome",
    "volume": "--no-volume",
}


def _listed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_listed, value))
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _plane(value: Any) -> str:
    return value if isinstance(value, str) else ":".join(map(_listed, value))


def _named(value: Any) -> str:
    return value if isinstance(value, str) else f"{value[0]}={_listed(value[1:])}"


_WRITERS: dict[str, Callable[[Any], str]] = {
    "size": lambda size: f"{size[0]}x{size[1]}",
    "opacity": lambda value: ",".join(map(_plane, value)) if isinstance(value, list) else _listed(value),
    "annotate": lambda label: f"{_listed(label[1])}:{label[0]}",
    **dict.fromkeys(("clip", "slice", "clip_plane"), _plane),
    **dict.fromkeys(("contour", "threshold", "streamlines"), _named),
}


def _values(shot: Shot) -> dict[str, Any]:
    """By the names of the options, without those that could have no effect."""
    recipe, kinds = shot.recipe, {is_volume for _, is_volume in shot.recipe.files}
    given = recipe.loading | recipe.material | shot.camera | shot.figure | {"annotate": recipe.labels}
    values = {_NAMES.get(name, name): value for name, value in given.items()}
    if isinstance(values.get("scalars"), tuple):
        values["scalars"], values["component"] = values["scalars"]
    if edges := values.pop("edges", False):
        values["edges" if edges is True else "feature_edges"] = True
    present = {*values, *["volume"] * (True in kinds)}
    kept = {name: value for name, value in values.items() if name not in NEEDS or present & {*NEEDS[name]}}
    return kept | ({"volume": kinds.pop()} if len(kinds) == 1 else {})


def _options(name: str, value: Any) -> Iterator[str]:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        yield flag if value else _NEGATIVES[name]
    else:
        yield from (
            f"{flag}={_WRITERS.get(name, _listed)(each)}"
            for each in (value if name in _REPEATED else [value])
        )


def as_command(shot: Shot) -> str:
    paths, values = [path for path, _ in shot.recipe.files], _values(shot)
    if values.get("volume") is False and not any(map(is_scan, paths)):
        del values["volume"]
    words = [
        "swr",
        "render",
        *paths,
        "-o",
        OUTPUT,
        *(word for pair in values.items() for word in _options(*pair)),
    ]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
