"""3MF through trimesh, and STEP through its companion cascadio, which tessellates it with Open CASCADE."""

from pathlib import Path
from typing import Any

from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.libraries.apart import apart
from swr.io.model import Model, model_of_objects
from swr.io.readers import format_of
from swr.io.source import Source
from swr.scene.convert.from_trimesh import objects_of
from swr.scene.objects.base import SceneObject

_COMPANIONS = {"3MF": ("lxml", "networkx"), "STEP": ("cascadio",)}
# A facet strays by this share of its edge's length, and turns by this many radians, at most.
_OPTIONS: dict[str, dict[str, Any]] = {
    "STEP": {"tol_linear": 0.01, "tol_relative": True, "tol_angular": 0.25}
}


def _read(name: str, path: Path) -> list[SceneObject]:
    trimesh, *_ = (import_extra(module, name) for module in ("trimesh", *_COMPANIONS[name]))
    if not (objects := objects_of(trimesh.load(path, force="scene", **_OPTIONS.get(name, {})))):
        raise InputError(f"its reader found no surface in it, so it is empty or not valid {name}")
    return objects


def read(source: Source) -> Model:
    objects = apart(name := format_of(source).name, _read, name, source.path.absolute())
    return model_of_objects(objects)
