"""What a viewer shows, and how a client's view of it becomes objects."""

import glob
import os
import threading
from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from json import dumps
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from swr.errors import InputError
from swr.io import facts
from swr.io.filters import Filters
from swr.io.formats import loaded_for, model_in
from swr.io.model import Model
from swr.io.planes import box_around
from swr.io.source import naming
from swr.io.vtk.series import chosen_step
from swr.scene.convert.detect import object_list
from swr.scene.convert.from_dataset import block_names
from swr.scene.material.material import checked_arguments
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import COLUMNS, formulas_for
from swr.scene.objects.label import Label
from swr.scene.objects.override_material import restyled
from swr.scene.objects.primitives import Points
from swr.scene.objects.scene_extent import scene_up
from swr.scene.objects.vertices import Vertices
from swr.scene.objects.volume import Volume
from swr.viewer import messages

_MOST_PARTS = 500  # that are listed
_KEPT = 2  # steps, and sets of objects made from them: one each for a drag and for the picture after it


class Recipe(NamedTuple):
    """A picture's objects, in the words of a job file."""

    files: list[tuple[str, bool]]  # each with whether it is loaded as a volume
    hidden: list[int]  # among objects in memory
    loading: dict[str, Any]
    material: dict[str, Any]
    labels: Sequence[tuple[str, Any]]


def _has_solids(model: Model) -> bool:
    return any(piece.has_solids for part in model.parts if isinstance(part, list) for piece in part)


class Subject:
    """Files, or objects of any library, with their first settings. Several clients may share it."""

    def __init__(
        self,
        files: Sequence[tuple[str, bool]] = (),
        objects: Sequence[Any] = (),
        loading: Mapping[str, Any] | None = None,
        material: Mapping[str, Any] | None = None,
        labels: Sequence[tuple[str, Any]] = (),
    ) -> None:
        self._files, self._objects, self._labels = list(files), list(objects), labels
        self._loading, self._material = dict(loading or {}), dict(material or {})
        self.has_files, self._lock = bool(files), threading.Lock()
        self._models = lru_cache(_KEPT)(self._read)
        self._made: dict[str, list[SceneObject]] = {}
        self.file_names = WeakKeyDictionary[Vertices, str]()  # for parts that have no name of their own
        self.times: list[float] = []
        self.is_ready = threading.Event()

    def open(self) -> None:
        """Read the first step, and raise whatever is wrong with the files or the settings."""
        self._in_time = facts.taking_a_step([path for path, _ in self._files])
        self.times = min(map(facts.times, self._in_time), key=len, default=[])
        wanted = self._loading.pop("step", None), self._loading.pop("time", None)
        if len(self.times) > 1:
            self._loading["step"] = chosen_step(self.times, *wanted)
        elif wanted not in ((None, None), (0, None), (-1, None)) and not self.times:
            raise InputError("no file is a series, so there is only step 0")
        models = self._models(self._loading.get("step"))
        self._has_solids = any(map(_has_solids, models))
        self._blocks = self._listed_blocks(models[0]) if len(self._files or self._objects) == 1 else {}
        self.up = scene_up(self.objects(self.recipe(self.first_view())))
        self.is_ready.set()

    def _read(self, step: int | None) -> list[Model]:
        if not self._files:
            return [model_in(self._objects)]
        return [model_in(path, step if path in self._in_time else None) for path, _ in self._files]

    def _listed_blocks(self, model: Model) -> dict[str, bool]:
        """Whether each is shown at first. They are listed only if each has a name, and there are few."""
        names = block_names(model.all_paths)
        if not (all(names) and 1 < len(set(names)) <= _MOST_PARTS):
            return {}
        shown = {name for _, name in Filters(self._loading.get("blocks")).chosen_parts(model)}
        return {name: name in shown for name in names if name}

    def _parts(self) -> list[str]:
        names = (
            getattr(each, "text", None) or getattr(each, "name", None) or f"{type(each).__name__} {n}"
            for n, each in enumerate(self._objects[:_MOST_PARTS])
        )
        return list(self._blocks) or [path for path, _ in self._files] or list(names)

    def first_view(self) -> dict[str, Any]:
        """The settings that a client may change. One that it could not have sent stays here."""

        def open_to_change(given: dict[str, Any], rules: Mapping[str, messages.Rule]) -> dict[str, Any]:
            return {
                key: value
                for key, rule in rules.items()
                if key in given and rule(value := _as_json(given[key]))
            }

        kinds = {is_volume for _, is_volume in self._files}
        load = open_to_change(self._loading, messages.LOAD) | ({"volume": True} if kinds == {True} else {})
        hidden = [number for number, is_shown in enumerate(self._blocks.values()) if not is_shown]
        return {"hidden": hidden, "material": open_to_change(self._material, messages.MATERIAL), "load": load}

    def facts(self, step: int | None) -> dict[str, Any]:
        """What a client's controls need to know."""
        with self._lock:
            models = self._models(step)
        arrays = {each["name"]: each for model in models[::-1] for each in facts.arrays_in(model)[::-1]}
        for each in arrays.values():
            columns = COLUMNS.get(width := each["components"], range(min(width, 64)))
            each["choices"] = [*formulas_for(width), *columns] if width > 1 else []
        parts = [part for model in models for part in model.parts]
        return {
            "parts": self._parts(),
            "arrays": list(arrays.values())[::-1],
            "box": np.nan_to_num(box_around(parts), posinf=0, neginf=0).tolist(),
            "up": self.up,
            "times": self.times,
            "has_solids": self._has_solids and "slice" not in self._loading,
            "can_clip": "slice" not in self._loading,
        }

    def recipe(self, view: Mapping[str, Any], is_preview: bool = False) -> Recipe:
        """A preview leaves a clipped solid hollow, which takes no time."""
        first, hidden = self.first_view(), set(view["hidden"])
        overruled = ("color", "texture") if "scalars" in view["material"] else ()
        loading = _without(self._loading, first["load"]) | view["load"]
        material = _without(self._material, [*first["material"], *overruled]) | view["material"]
        if isinstance(material.get("scalars"), list):
            material["scalars"] = tuple(material["scalars"])
        if isinstance(loading.get("clip"), list) and (is_preview or not self._has_solids):
            material["clip_planes"] = [*material.get("clip_planes", ()), loading.pop("clip")]
        is_volume = loading.pop("volume", False) if self._files else False
        is_mixed = len({each for _, each in self._files}) > 1
        files = [(path, is_volume or (own and is_mixed)) for path, own in self._files]
        if self._blocks:  # they are those of one source, which is hidden only if they all are
            shown = [glob.escape(name) for number, name in enumerate(self._blocks) if number not in hidden]
            loading |= {"blocks": shown} if hidden != set(first["hidden"]) else {}
            hidden = set() if shown else {0}
        files = [each for number, each in enumerate(files) if number not in hidden]
        return Recipe(files, [] if self._files else sorted(hidden), loading, material, self._labels)

    def objects(self, recipe: Recipe) -> list[SceneObject]:
        changes = checked_arguments(recipe.material)
        has_volume = recipe.loading.get("volume") or any(is_volume for _, is_volume in recipe.files)
        key = dumps([*recipe[:3], changes.get("scalars") if has_volume else None], default=repr)
        with self._lock:
            made = self._made.pop(key) if key in self._made else self._filtered(recipe, changes)
            self._made = dict([*self._made.items(), (key, made)][-_KEPT:])
        return [*(made and restyled(made, changes)), *(Label(*each) for each in recipe.labels)]

    def _filtered(self, recipe: Recipe, changes: Mapping[str, Any]) -> list[SceneObject]:
        loading = dict(recipe.loading)
        models = self._models(loading.pop("step", None))
        if not self._files:
            hidden = set(recipe.hidden)
            shown = [each for number, each in enumerate(self._objects) if number not in hidden]
            return loaded_for(changes, shown, **loading) if loading and shown else object_list(shown)
        objects, by_path = [], dict(zip((path for path, _ in self._files), models))
        for path, is_volume in recipe.files:
            with naming(path):
                made = Filters(**loading, volume=is_volume).objects_in(by_path[path], changes)
            self.file_names.update((each._vertices, os.path.basename(path)) for each in made)
            objects += made
        return objects


def kinds_in(objects: Sequence[SceneObject]) -> dict[str, bool]:
    """Which of the controls for only some kinds of object these need."""
    return {
        name: any(isinstance(each, kind) for each in objects)
        for name, kind in (("volume", Volume), ("points", Points))
    }


def _without(table: Mapping[str, Any], keys: Container[str]) -> dict[str, Any]:
    return {key: each for key, each in table.items() if key not in keys}


def _as_json(value: Any) -> Any:
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else value
