"""The keywords of `load` that name an array: what is asked for, checked, and its numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from swr.datasets.model import Arrays, Dataset
from swr.errors import InputError
from swr.scene.common import checks
from swr.scene.material.material import Material
from swr.scene.objects.arrays import finite_span
from swr.scene.objects.fields import Component, component_of, unknown_array, values_of

_USUAL_SEEDS, _MOST_SEEDS = 100, 1_000_000


@dataclass(frozen=True)
class Selection:
    """An array, and how to make one number of each of its rows. Calling it gives those, if there are any."""

    name: str
    component: Component = None

    def __call__(self, arrays: Arrays) -> np.ndarray | None:
        if (values := arrays.get(self.name)) is None:
            return None
        component = component_of(self.name, self.component, math.prod(values.shape[1:]))
        return values if component is None and values.ndim == 1 else values_of(np.asarray(values), component)

    def is_in(self, dataset: Dataset) -> bool:
        return self.name in dataset.point_data or self.name in dataset.cell_data

    def check_among(self, datasets: Iterable[Dataset]) -> None:
        known = {
            key: None
            for each in datasets
            for key in (*each.point_data, *each.cell_data)
            if isinstance(key, str)
        }
        if self.name not in known:
            raise unknown_array(self.name, known)

    def spread(self, datasets: Iterable[Dataset]) -> str:
        """Words for the range of its values."""
        found = (self(data) for each in datasets for data in (each.point_data, each.cell_data))
        ends = [
            end for values in found if values is not None for end in finite_span(np.asarray(values)) or ()
        ]
        return (
            f"{self.name!r} spans {min(ends):.8g} to {max(ends):.8g}"
            if ends
            else f"{self.name!r} has no finite value"
        )


def _parts(keyword: str, value: Any, form: str, count: int) -> tuple[Selection, list[Any]]:
    if not (isinstance(value, list | tuple) and len(value) == count):
        raise InputError(f"{keyword} must be {form}, not {value!r:.60}")
    try:
        scalars = Material(scalars=value[0] or "").scalars
    except InputError:
        raise InputError(
            f"{keyword} must be {form}, and begin with an array's name, not {value!r:.60}"
        ) from None
    return Selection(*scalars) if isinstance(scalars, tuple) else Selection(value[0]), list(value[1:])


def checked_contour(value: Any) -> tuple[Selection, list[float]]:
    selection, (given,) = _parts("contour", value, "(name, values)", 2)
    levels = checks.finite("the values of contour", checks.numbers("the values of contour", given))
    if levels.ndim > 1 or not levels.size:
        raise InputError(f"the values of contour must be a number or a list of them, not {given!r:.60}")
    return selection, list(dict.fromkeys(levels.astype(float).ravel().tolist()))


def checked_threshold(value: Any) -> tuple[Selection, float, float]:
    selection, ends = _parts("threshold", value, "(name, low, high)", 3)
    low, high = (
        limit if end is None else checks.within("each end of threshold", end, -math.inf, math.inf)
        for end, limit in zip(ends, (-math.inf, math.inf))
    )
    if low > high:
        raise InputError(f"threshold must be (name, low, high), but {low:g} is above {high:g}")
    return selection, low, high


def checked_streamlines(value: Any) -> tuple[Selection, int | np.ndarray]:
    selection, (seeds,) = _parts(
        "streamlines", (value, _USUAL_SEEDS) if isinstance(value, str) else value, "(name, seeds)", 2
    )
    if isinstance(seeds, Integral):
        return selection, checks.count("the count of seeds", seeds, _MOST_SEEDS)
    points = checks.numbers("the seeds", seeds)
    return selection, checks.finite(
        "the seeds", checks.rows("the seeds", np.atleast_2d(points), 3).astype(float)
    )
