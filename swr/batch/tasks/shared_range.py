"""Making a step look as it does in its series, or a piece as it does in its model."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swr.batch.tasks.extents import Extent, ScalarSpan, shown_fields
from swr.scene.material.material import Material, array_name
from swr.scene.objects import fields
from swr.scene.objects.base import SceneObject, SharedRange
from swr.scene.objects.primitives import Mesh

_OF_THE_BAR = ("scalars", "cmap", "clim", "log_scale", "bands", "nan_color", "below_color", "above_color")


def with_shared_ranges(
    objects: list[SceneObject], spans: Mapping[str, ScalarSpan], whole: Extent | None = None
) -> list[SceneObject]:
    """The objects with `spans` as their colour ranges. With `whole`, values round as in the whole model."""
    changed = {}
    for label, each, _ in shown_fields(objects):
        if (span := spans.get(label)) is not None:
            in_model: Any = whole.spans[label].ends if whole and label in whole.spans else None
            ends: Any = span.ends or None
            changed[each] = fields.with_shared_range(each, SharedRange(ends, span.has_nan, in_model or None))
    return [changed.get(each, each) for each in objects]


def centred_in(whole: Extent, each: SceneObject) -> SceneObject:
    """A piece whose float64 vertices round to float32 as they would in the whole model."""
    vertices = each._vertices.as_part_of(whole.box, whole.origin)
    return each if vertices is each._vertices else each.replace(vertices=vertices)


def placeholder(
    box: np.ndarray | None, spans: Mapping[str, ScalarSpan], changes: Mapping[str, Any]
) -> SceneObject:
    """An object that draws nothing, but has these bounds and the colour bar of the job's material."""
    corners = np.empty((0, 3)) if box is None else box
    nothing = Mesh(corners, np.empty((0, 3), int))
    if (name := array_name(changes.get("scalars"))) is None or not spans:
        return nothing
    width = next(iter(spans.values())).width
    material = Material(**{key: changes[key] for key in _OF_THE_BAR if key in changes})
    shown = nothing.replace(point_data={name: np.zeros((len(corners), width), np.float32)}, material=material)
    return with_shared_ranges([shown], spans)[0]


def absent_bars(
    objects: list[SceneObject], spans: Mapping[str, ScalarSpan], looks: Sequence[Mapping[str, Any]]
) -> list[SceneObject]:
    """Placeholders for the arrays that other steps show and this one does not, so that a film keeps still."""
    shown, added = {choice.name for _, _, choice in shown_fields(objects)}, []
    for look in looks:
        name = array_name(look.get("scalars"))
        if name and name not in shown:
            own = {
                label: each
                for label, each in spans.items()
                if re.match(rf"{re.escape(name)}($| \(|, log)", label)
            }
            added += [placeholder(None, own, look)] if own else []
    return added
