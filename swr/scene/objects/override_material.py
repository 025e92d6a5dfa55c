"""Overrides some arguments of the materials of many objects."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import named_arrays, unknown_array
from swr.scene.objects.volume import Volume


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

    styled = list(map(changed, objects)) if changes else objects
    if not (isinstance(changes.get("opacity"), tuple) and any(map(_has_values, styled))):
        return styled
    return [new if _has_values(new) else _with_opacity(new, old) for new, old in zip(styled, objects)]


def _has_values(each: SceneObject) -> bool:
    return isinstance(each, Volume) or each.material.scalars is not None


def _with_opacity(each: SceneObject, like: SceneObject) -> SceneObject:
    return each.replace(material=dataclasses.replace(each.material, opacity=like.material._alpha))
