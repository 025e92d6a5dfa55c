"""Making objects look as they do in a larger whole: a step in its series, or a piece in its model."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from swr.batch.extents import Extent, Span, shown_fields
from swr.scene import fields
from swr.scene.arrays import read_only
from swr.scene.material import Material
from swr.scene.objects import Mesh, SceneObject
from swr.scene.storage import shared_copy

_OF_THE_BAR = ("scalars", "cmap", "clim", "log_scale", "bands", "nan_color", "below_color", "above_color")


def _as_part_of(
    array: np.ndarray, component: fields.Component, log_scale: bool, *ends: float
) -> fields.Field:
    """A field is stored relative to its range, so it rounds as the whole does only with the whole's ends."""
    values = fields.values_of(array, component)
    return fields._field(np.append(values, np.array(ends, values.dtype)), None, log_scale)


def widen(objects: list[SceneObject], spans: Mapping[str, Span], whole: Extent | None = None) -> None:
    """From now on their colours stand for these spans, where a `clim` does not say otherwise."""
    for label, each, choice in shown_fields(objects):
        if (span := spans.get(label)) is None:
            continue
        inputs = choice.array, choice.component, each.material.log_scale
        if whole and label in whole.spans:
            field = each._derived(_as_part_of, *inputs, *whole.spans[label].ends)
        else:
            field = fields.field_of(each, choice, each.material.log_scale)
        ends: Any = span.ends or None
        each._memory[fields._field, None] = inputs, field._replace(span=ends, has_nan=span.has_nan)


def centred_in(whole: Extent, each: SceneObject) -> SceneObject:
    """Float64 vertices round to float32 about their middle, so the pieces of one model must share it.

    They share its box too, by which the renderer tells when a camera is too close for that rounding.
    """
    if np.all(each._vertices.box == whole.box) and tuple(each._vertices.origin) == whole.origin:
        return each
    vertices = copy.copy(each._vertices)
    vertices.box, vertices.origin = whole.box, read_only(np.array(whole.origin))
    vertices.exact = read_only(vertices.exact.astype(np.float64, copy=False))
    vertices.positions = shared_copy(vertices.exact - vertices.origin, np.float32)
    return each.replace(vertices=vertices)


def ghost(box: np.ndarray | None, spans: Mapping[str, Span], changes: Mapping[str, Any]) -> SceneObject:
    """An object that draws nothing, but has these bounds and the colour bar of the job's material."""
    corners = np.empty((0, 3)) if box is None else box
    nothing = Mesh(corners, np.empty((0, 3), int))
    if (scalars := changes.get("scalars")) is None or not spans:
        return nothing
    name, width = scalars if isinstance(scalars, str) else scalars[0], next(iter(spans.values())).width
    material = Material(**{key: changes[key] for key in _OF_THE_BAR if key in changes})
    shown = nothing.replace(point_data={name: np.zeros((len(corners), width), np.float32)}, material=material)
    widen([shown], spans)
    return shown
