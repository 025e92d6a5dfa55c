"""Chooses the range of values that each object's colour map spans."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swr.scene.material.colormaps import Palette
from swr.scene.material.material import Material
from swr.scene.material.opacities import Function, for_volume
from swr.scene.objects import voxels
from swr.scene.objects.base import SceneObject, SharedRange
from swr.scene.objects.fields import Choice, Field, choose, field_of, with_shared_range
from swr.scene.objects.volume import Volume

Range = tuple[float, float]
_Shown = tuple[str, str, bool]  # an array's name and label, and whether its scale is logarithmic
Spans = dict[_Shown, tuple[Range | None, bool]]  # the range of each one's values, and whether any is NaN


class Scale(NamedTuple):
    """A mapping from values to colours, as a colour bar shows it. Objects coloured alike have equal ones."""

    name: str
    label: str
    clim: Range
    is_log: bool
    palette: Palette
    has_nan: bool
    opacities: Function = ()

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


def _shown(objects: Iterable[SceneObject]) -> Iterator[tuple[SceneObject, _Shown, Choice]]:
    for each in objects:
        if (scalars := each._scalars) is not None:
            choice = choose(each, scalars)
            yield each, (choice.name, choice.label, each.material.log_scale), choice


def merged_spans(parts: Iterable[Spans]) -> Spans:
    merged: Spans = {}
    for part in parts:
        for key, (span, has_nan) in part.items():
            before, had_nan = merged.get(key, (None, False))
            ends = [*(span or ()), *(before or ())]
            merged[key] = (min(ends), max(ends)) if ends else None, has_nan or had_nan
    return merged


def spans_of(objects: Iterable[SceneObject]) -> Spans:
    fields = ((key, field_of(each, choice, key[2])) for each, key, choice in _shown(objects))
    return merged_spans({key: (field.span, field.has_nan)} for key, field in fields)


def color_scales(objects: Sequence[SceneObject], spans: Spans | None = None) -> dict[SceneObject, Scale]:
    """Return the scale of each object with scalars. Without `clim`, objects showing one array share it."""
    spans, scales = spans or spans_of(objects), {}
    for each, key, _ in _shown(objects):
        scales[each] = scale_of(each, key, *spans[key])
    return scales


def scale_of(each: SceneObject, key: _Shown, span: Range | None, has_nan: bool) -> Scale:
    (name, label, log_scale), material = key, each.material
    low, high = clim = _clim(material, span)
    is_log, function = log_scale and low < high, material._opacities
    is_even = low == high or (material.opacity_distance is not None and material._alpha < 1)
    if isinstance(each, Volume) and not function and is_even:
        function = ((low, material._alpha),)
    elif isinstance(each, Volume) and not function:
        field = field_of(each, choose(each, each._classified), log_scale)
        background = field.offset + each._derived(voxels.background_of, field.stored) / field.scale
        function = for_volume(clim, background, is_log, material.blending == "maximum", material._alpha)
    return Scale(name, label, clim, is_log, material._palette, has_nan, function)


def sharing(objects: list[SceneObject], spans: Spans) -> list[SceneObject]:
    """Return the objects with their colours mapped over the spans of a whole series."""
    shared = {
        each: with_shared_range(each, SharedRange(*spans[key]))
        for each, key, _ in _shown(objects)
        if key in spans
    }
    return [shared.get(each, each) for each in objects]
