"""What the columns of a table of points mean: by their names, or else by their values."""

from collections.abc import Callable

import numpy as np

from swr.errors import InputError
from swr.io.attributes import are_unit_vectors, narrowed, scaled_colors
from swr.io.maps import Units, in_degrees, on_a_map
from swr.io.table.layout import Layout
from swr.io.table.lookalikes import NAME_THEM, refuse_matrices
from swr.io.table.names import (
    are_placeholders,
    color_names,
    coordinate_names,
    is_counter,
    named_units,
    normal_names,
)
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points
from swr.scene.objects.repair_normals import with_normals

_SAMPLE_ROWS = 4096
_MOST_CLASSES = 32
_SURE_ROWS = 8  # so many do not count up by chance
_FARTHEST_ON_A_MAP = 1e8


def counts_rows(column: np.ndarray) -> bool:
    """Whether a column holds whole numbers that rise, mostly by one, or else the seconds of a clock."""
    if len(column) < 2 or not column[0] < column[1] or not ((steps := np.diff(column)) >= 0).all():
        return False
    return bool(
        column[0] > _FARTHEST_ON_A_MAP or (steps.all() and _are_whole(column) and np.median(steps) == 1)
    )


def coordinate_columns(table: np.ndarray, names: list[str], filled: list[int]) -> list[int]:
    """Choose the columns of x, y and z. `filled` lists the columns that have numbers."""
    if len(xyz := coordinate_names(names)) == 3:
        return xyz
    if len(filled) < 3:
        raise InputError("fewer than three of its columns have numbers")
    if not names:
        return _unnamed_coordinates(table, filled)
    others = [column for column in filled if column not in xyz]
    if len(filled) > 3 and others[0] == filled[0] and counts_rows(table[:, filled[0]]):
        del others[0]
    labels = [names[column] if column < len(names) else "" for column in others]
    if len(xyz + others) != 3 or (is_counter(labels[0]) if xyz else not are_placeholders(labels)):
        listed = ", ".join(names)[:200]
        raise InputError(f"cannot tell the coordinates among {listed!r}: name them x, y and z")
    return xyz + others


def _unnamed_coordinates(table: np.ndarray, filled: list[int]) -> list[int]:
    sample = _sample(table)[:, filled]
    refuse_matrices(sample, len(table))
    if not counts_rows(table[:, filled[0]]):
        return filled[:3]
    if len(filled) == 3:
        if len(table) >= _SURE_ROWS and not _are_whole(sample):
            raise InputError(f"its first column only counts the rows, and just two more follow; {NAME_THEM}")
        return filled
    # Points along a line count up too, and then a colour or a normal follows the third column.
    is_x = len(filled) in (6, 9) and (_are_bytes(sample[:, 3:6]) or are_unit_vectors(sample[:, 3:6]))
    is_id = not is_x and (len(table) > 2 or not _are_whole(sample[:, 1:3]))
    return filled[is_id : is_id + 3]


def cloud_of(table: np.ndarray, layout: Layout, xyz: list[int], others: list[int]) -> SceneObject:
    if names := layout.names:
        normals, colors = (
            found if set(found) <= set(others) else [] for found in (normal_names(names), color_names(names))
        )
    else:
        later = [column for column in others if column > xyz[2]]
        normals = _triple(table, later, are_unit_vectors)
        colors = _unnamed_colors(table, [column for column in later if column not in normals])
    others = [column for column in others if column not in normals + colors]
    labels = dict(enumerate(names)) or ({3: "intensity"} if others == [3] else {})
    vertices = _columns(table, xyz)
    units = _units(layout, xyz)
    units = units._replace(in_degrees=in_degrees(vertices, units.in_degrees))
    cloud = Points(
        vertices if units.in_degrees else narrowed(vertices),
        colors=_colors(_columns(table, colors)) if colors else None,
        point_data=_named_columns(table, others, labels),
    )
    return on_a_map(with_normals(cloud, _columns(table, normals) if normals else None), units)


def _units(layout: Layout, xyz: list[int]) -> Units:
    names, units = (
        [dict(enumerate(row)).get(column, "") for column in xyz] for row in (layout.names, layout.units)
    )
    return named_units(names, units)


def _sample(table: np.ndarray) -> np.ndarray:
    return table[:: len(table) // _SAMPLE_ROWS + 1]


def _named_columns(table: np.ndarray, columns: list[int], labels: dict[int, str]) -> dict[str, np.ndarray]:
    """The columns by name. A name that is already taken gains its column's number."""
    named: dict[str, np.ndarray] = {}
    for column in columns:
        name = labels.get(column) or f"column {column + 1}"
        while name in named:
            name += f" {column + 1}"
        named[name] = table[:, column]
    return named


def _columns(table: np.ndarray, columns: list[int]) -> np.ndarray:
    is_run = columns == list(range(columns[0], columns[0] + 3))
    return table[:, columns[0] : columns[0] + 3] if is_run else table[:, columns]


def _colors(channels: np.ndarray) -> np.ndarray:
    are_bytes = channels.max() > 1 and _are_bytes(channels)
    return channels.astype(np.uint8) if are_bytes else scaled_colors(channels)


def _unnamed_colors(table: np.ndarray, columns: list[int]) -> list[int]:
    """Find a colour's three columns. A label or an alpha may follow them, and has far fewer values."""
    found = _triple(table, columns, _are_colors)
    earlier = _triple(table, [column for column in columns if column not in found[2:]], _are_colors)
    if found and earlier[1:] == found[:2]:
        *channels, last = (len(np.unique(_sample(table)[:, column])) for column in [*earlier, found[2]])
        if last <= _MOST_CLASSES < min(channels):
            return earlier
    return found


def _triple(table: np.ndarray, columns: list[int], fits: Callable[[np.ndarray], bool]) -> list[int]:
    """The last three neighbouring columns whose values fit: an intensity comes before a colour."""
    sample = _sample(table)
    triples = (columns[first : first + 3] for first in reversed(range(len(columns) - 2)))
    return next((triple for triple in triples if fits(sample[:, triple])), [])


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.floor(values)).all())


def _are_bytes(values: np.ndarray) -> bool:
    return bool(values.min() >= 0 and values.max() <= 255) and _are_whole(values)


def _are_colors(values: np.ndarray) -> bool:
    """Whether the values could be colours. Small ones alone are classes or returns, and would be black."""
    return _are_bytes(values) and bool(values.max() == 1 or values.max() >= _MOST_CLASSES)
