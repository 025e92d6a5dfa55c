"""Chooses the range of values that each object's colour map spans."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swr.scene.material.colormaps import Palette
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import Field, choose, field_of

Range = tuple[float, float]


class Scale(NamedTuple):
    """A mapping from values to colours, as a colour bar shows it. Objects coloured alike have equal ones."""

    name: str
    label: str
    clim: Range
    is_log: bool
    palette: Palette
    has_nan: bool

    @np.errstate(over="ignore", divide="ignore")
    def mapping(self, field: Field) -> tuple[float, float, float]:
        """Return (low, gain, bias): a stored value, or its log, x maps to `(x - low) * gain + bias`."""
        ends = (np.array(self.clim) - field.offset) * field.scale
        low, high = (np.log(ends) if self.is_log else ends).astype(np.float32).clip(-1e38, 1e38).tolist()
        return (low, min(1 / (high - low), 1e38), 0.0) if high > low else (low, 1e38, 0.5)


def _clim(material: Material, span: Range | None) -> Range:
    low, high = span or ((1.0, 10.0) if material.log_scale else (0.0, 1.0))
    fixed_low, fixed_high = material.clim or (None, None)
    low = min(low, math.inf if fixed_high is None else fixed_high) if fixed_low is None else fixed_low
    return low, max(low, high) if fixed_high is None else fixed_high


def color_scales(objects: Iterable[SceneObject]) -> dict[SceneObject, Scale]:
    """Return the scale of each object with scalars. Without `clim`, objects showing one array share it."""
    shown: dict[tuple[str, str, bool], list[tuple[SceneObject, Field]]] = {}
    for each in objects:
        if (scalars := each.material.scalars) is not None:
            choice, log_scale = choose(each, scalars), each.material.log_scale
            group = shown.setdefault((choice.name, choice.label, log_scale), [])
            group.append((each, field_of(each, choice, log_scale)))

    scales = {}
    for (name, label, log_scale), group in shown.items():
        ends = [end for _, field in group for end in field.span or ()]
        span, has_nan = (min(ends), max(ends)) if ends else None, any(field.has_nan for _, field in group)
        for each, _ in group:
            low, high = _clim(each.material, span)
            is_log = log_scale and low < high
            scales[each] = Scale(name, label, (low, high), is_log, each.material._palette, has_nan)
    return scales
