"""Overrides some arguments of the materials of many objects."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import named_arrays, unknown_array


def restyled(objects: list[SceneObject], changes: Mapping[str, Any]) -> list[SceneObject]:
    """Apply `Material` arguments to each object. An array that they name need be in only some objects."""
    if changes.get("color") is not None:
        changes = {"texture": None, "scalars": None, **changes}
    elif changes.get("texture") is not None:
        changes = {"color": None, "scalars": None, **changes}
    arrays = {key: changes[key] for key in ("scalars", "warp") if changes.get(key) is not None}
    names = {key: value if isinstance(value, str) else value[0] for key, value in arrays.items()}
    known = {name: None for each in objects for name in named_arrays(each)}
    for name in set(names.values()) - known.keys():
        raise unknown_array(name, known)

    def changed(each: SceneObject) -> SceneObject:
        lacking: dict[str, Any] = {key: None for key, name in names.items() if name not in named_arrays(each)}
        return each.replace(material=dataclasses.replace(each.material, **{**changes, **lacking}))

    return list(map(changed, objects)) if changes else objects
