"""Reduces an object's named arrays to one scalar for each point, cell or instance."""

import math
import os
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from swr.errors import InputError
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.material.material import Scalars
from swr.scene.objects import voxels
from swr.scene.objects.arrays import finite_span, without_unused_axes
from swr.scene.objects.base import SceneObject, SharedRange
from swr.scene.objects.volume import Volume

VERTEX, CELL, INSTANCE = "vertex", "cell", "instance"  # what an array has a row for

Component = int | str | None

# The names of the columns of an array with so many. Six are a symmetric tensor, in VTK's order.
COLUMNS = {
    2: ("x", "y"),
    3: ("x", "y", "z"),
    6: ("xx", "yy", "zz", "xy", "yz", "xz"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}
_SAFE_SIZES = 1e-20, 1e36  # float32 can interpolate these, and divide by their differences


class Field(NamedTuple):
    """Scalars stored as float32. A value is `offset + stored / scale`, so any range of float64 fits."""

    stored: np.ndarray
    offset: float
    scale: float
    span: tuple[float, float] | None  # of the values that can be mapped, if there are any
    has_nan: bool


class Choice(NamedTuple):
    """An array, and how to make one number of each of its rows."""

    name: str
    component: Component
    rate: str
    array: np.ndarray
    width: int  # the array's components

    @property
    def label(self) -> str:
        if self.component is None:
            return self.name
        names = COLUMNS.get(self.width)
        word = names[self.component] if names and isinstance(self.component, int) else str(self.component)
        return f"{self.name} ({word.replace('von_mises', 'von Mises')})"


def _magnitude(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows, dtype=np.float64))


def _von_mises(rows: np.ndarray) -> np.ndarray:
    column = dict(zip(COLUMNS[rows.shape[1]], rows.astype(np.float64).T))
    xx, yy, zz = column["xx"], column["yy"], column["zz"]
    shears = [(column[pair] + column.get(pair[::-1], column[pair])) / 2 for pair in ("xy", "yz", "xz")]
    return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * sum(s * s for s in shears))


_FORMULAS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"magnitude": _magnitude, "von_mises": _von_mises}


def formulas_for(width: int) -> list[str]:
    """The names of the formulas that an array with so many columns has."""
    return list(_FORMULAS) if width in (6, 9) else ["magnitude"]


def component_of(name: str, asked: Component, width: int) -> Component:
    """Resolve a component to a column's index, a key of `_FORMULAS`, or None for the only column."""
    names, formulas = COLUMNS.get(width, ()), formulas_for(width)
    if width == 1 and asked in (None, 0):
        return None
    if asked is None and width in (2, 3):
        return "magnitude"
    if asked in range(width) or asked in formulas:
        return asked
    if asked in names:
        return names.index(asked)
    fault = "needs a component" if asked is None else f"has no component {asked!r}"
    raise InputError(
        f"array {name!r} {fault}; choose from {', '.join([f'0 to {width - 1}', *names, *formulas])}"
    )


def named_arrays(each: SceneObject) -> Mapping[str, tuple[str, np.ndarray]]:
    """Map names to (rate, array). Where names clash, point data wins, and then cell data."""
    kinds = {INSTANCE: each.instance_data, CELL: each.cell_data, VERTEX: each.point_data}
    return {name: (rate, array) for rate, data in kinds.items() for name, array in data.items()}


def unknown_array(name: str, known: Mapping[str, object]) -> InputError:
    hint = f"choose from {', '.join(map(repr, known))}" if known else "there is no point or cell data"
    return InputError(f"unknown array {name!r}; {hint}")


def choose(each: SceneObject, scalars: Scalars | tuple[str, None]) -> Choice:
    name, component = (scalars, None) if isinstance(scalars, str) else scalars
    if name not in (known := named_arrays(each)):
        raise unknown_array(name, known)
    rate, array = known[name]
    width = math.prod(array.shape[each._row_axes :])
    return Choice(name, component_of(name, component, width), rate, array, width)


@np.errstate(invalid="ignore", over="ignore")
def values_of(array: np.ndarray, component: Component) -> np.ndarray:
    rows = array.reshape(len(array), math.prod(array.shape[1:]))
    if isinstance(component, str):
        return _FORMULAS[component](without_unused_axes(rows))
    return rows[:, component or 0]


def _storage(low: float, high: float, keeps_zero: bool) -> tuple[float, float]:
    """Return the offset and the scale with which float32 holds a range best."""
    offset = 0.0 if keeps_zero else min(max(0.0, low), high)
    size = max(abs(low - offset), abs(high - offset)) or 1.0
    return offset, float(np.clip(size, *_SAFE_SIZES)) / size


@np.errstate(over="ignore")
def _field(
    array: np.ndarray, component: Component, log_scale: bool, stored_span: tuple[float, float] | None
) -> Field:
    values = values_of(array, component)
    span = finite_span(values, 0 if log_scale else -math.inf)
    low, high = stored_span or span or (0.0, 0.0)
    offset, scale = _storage(low, high, log_scale or values.dtype == np.float32)
    stored = values if (offset, scale) == (0, 1) else np.subtract(values, offset, dtype=np.float64) * scale
    return Field(shared_copy(stored, np.float32), offset, scale, span, bool(np.isnan(values).any()))


def _voxel_field(array: np.ndarray, component: Component, log_scale: bool, process: int) -> Field:
    """Return a volume's field, whose values are `Voxels`. A forked child has to make its own."""
    if component is not None or array.ndim > 3:
        array = voxels.by_slabs(lambda rows: values_of(rows, component), array)
    span = voxels.span_of(array, 0 if log_scale else -math.inf)
    low, high = span or (0.0, 0.0)
    offset, scale = _storage(low, high, log_scale or voxels.keeps_detail(array.dtype, low, high))
    return Field(voxels.stored(array, offset, scale), offset, scale, span, False)


def field_of(each: SceneObject, choice: Choice, log_scale: bool) -> Field:
    shared, chosen = each._shared_range, (choice.array, choice.component, log_scale)
    if isinstance(each, Volume):
        field = each._derived(_voxel_field, *chosen, os.getpid())
    else:
        field = each._derived(_field, *chosen, shared and shared.stored_span)
    return field._replace(span=shared.span, has_nan=shared.has_nan) if shared else field


def with_shared_range(each: SceneObject, shared: SharedRange) -> SceneObject:
    """Return the object with its colours mapped over a wider range, unless it has a `clim`."""
    return each if each._shared_range == shared else each._with(_shared_range=shared)
