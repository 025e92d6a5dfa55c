"""ESRI's ASCII grid of heights, which becomes a terrain with a vertex at the centre of each cell."""

import math
import re

import numpy as np

from swr.errors import InputError
from swr.io.attributes import narrowed
from swr.io.encoding import line_number, without_bom
from swr.io.maps import Units, in_degrees, on_a_map, units_of
from swr.io.model import Model
from swr.io.source import Source
from swr.io.text import numbers_between
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Mesh, Points

_KEYWORD = rb"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
_ENTRY = re.compile(rb"\s*+(%b)[ \t]++(?=[^a-z\s]|nan)(\S+)" % _KEYWORD, re.IGNORECASE)
_DEFAULT_NO_DATA = -9999
_LARGEST_HEIGHT = 1e38  # the end of float32's range marks no data, and is printed with any number of digits


def is_grid(text: bytes) -> bool:
    return bool((first := _ENTRY.match(text)) and _ENTRY.match(text, first.end()))


def read_grid(text: bytes, source: Source) -> Model:
    header, start = _header(text)
    columns, rows = (_count(header, name) for name in ("ncols", "nrows"))
    heights = numbers_between(text, start, len(text))
    if len(heights) != rows * columns:
        cause = f"it has {len(heights)} heights for a grid of {columns} x {rows}"
        raise InputError(f"the file is truncated: {cause}" if len(heights) < rows * columns else cause)
    no_data = header.get("nodata_value", header.get("nodata", _DEFAULT_NO_DATA))
    is_known = (heights != no_data) & (np.abs(heights) < _LARGEST_HEIGHT)
    if not is_known.any():
        raise InputError("every cell of the grid is marked as having no data")
    x, y = _centres(header, "x", columns), _centres(header, "y", rows)[::-1]  # rows run from the north
    vertices = np.column_stack([np.tile(x, rows), np.repeat(y, columns), heights])
    vertices = vertices if is_known.all() else vertices[is_known]
    units = _units(source, vertices, _spacing(header, "x"), columns)
    terrain = _terrain(vertices if units.in_degrees else narrowed(vertices), is_known.reshape(rows, columns))
    return Model([on_a_map(terrain, units)], len(heights))


def _header(text: bytes) -> tuple[dict[str, float], int]:
    """The header's entries, and the offset at which the heights begin."""
    header, at = {}, 0
    while entry := _ENTRY.match(text, at):
        name, at = entry[1].decode().lower().replace("centre", "center"), entry.end()
        if name in header:
            raise InputError(f"line {line_number(text, at)}: the grid's header has {name} twice")
        header[name] = numbers_between(text, *entry.span(2))[0]
    return header, at


def _entry(header: dict[str, float], *names: str) -> float:
    value = next((header[name] for name in names if name in header), math.nan)
    if not math.isfinite(value):
        raise InputError(f"the grid's header needs a number for {' or '.join(names)}")
    return value


def _count(header: dict[str, float], name: str) -> int:
    if (count := _entry(header, name)) < 1 or count % 1:
        raise InputError(f"{name} must be a whole number above 0, not {count:g}")
    return int(count)


def _spacing(header: dict[str, float], axis: str) -> float:
    if (spacing := _entry(header, f"d{axis}", "cellsize")) <= 0:
        raise InputError(f"the size of a cell must be above 0, not {spacing:g}")
    return spacing


def _centres(header: dict[str, float], axis: str, count: int) -> np.ndarray:
    steps = np.arange(count) + (0 if f"{axis}llcenter" in header else 0.5)
    return _entry(header, f"{axis}llcenter", f"{axis}llcorner") + _spacing(header, axis) * steps


def _units(source: Source, vertices: np.ndarray, spacing: float, columns: int) -> Units:
    """The units in the .prj file beside the grid. With none, it is in degrees if too steep for ground."""
    name = source.path.stem if source.path.suffix.lower() == ".gz" else source.path.name
    try:
        path = source.find(f"./{name[: -len(source.extension)]}.prj")
    except InputError:
        units = Units()
    else:
        units = units_of(without_bom(source.read_named(path)).decode(errors="replace"))
    if units.in_degrees is None and abs(columns * spacing - 360) <= spacing < 10 and vertices[:, 1].min() < 0:
        units = units._replace(in_degrees=True)  # it goes round the globe
    steepest = 1 if spacing < 0.01 else 20 if spacing < 1 else math.inf
    return units._replace(in_degrees=in_degrees(vertices, units.in_degrees, steepest))


def _terrain(vertices: np.ndarray, is_known: np.ndarray) -> SceneObject:
    """Join each four neighbours that have heights with a square. Vertices keep their cells' numbers."""
    numbers = (np.cumsum(is_known, dtype=np.int32) - 1).reshape(is_known.shape)
    corners = np.s_[1:, :-1], np.s_[1:, 1:], np.s_[:-1, 1:], np.s_[:-1, :-1]  # anticlockwise from above
    is_whole = np.logical_and.reduce([is_known[corner] for corner in corners])
    squares = np.column_stack([numbers[corner][is_whole] for corner in corners])
    data = {"elevation": vertices[:, 2]}
    shape = Mesh(vertices, squares, point_data=data) if len(squares) else Points(vertices, point_data=data)
    return shape if is_known.all() else shape._from_file(vertex_ids=np.flatnonzero(is_known))
