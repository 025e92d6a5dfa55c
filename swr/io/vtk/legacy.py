"""The legacy VTK format: a run of sections, each of which begins with its keyword."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any
from urllib.parse import unquote

import numpy as np

from swr.datasets import cell_types, curved, grids, model
from swr.datasets.lists import runs
from swr.datasets.model import Dataset
from swr.errors import InputError
from swr.io.encoding import without_bom
from swr.io.model import Model, model_of
from swr.io.source import Buffer, Source
from swr.io.vtk import numbers
from swr.io.vtk.cursor import Cursor

_SIGNATURE = re.compile(rb"#\s*vtk\s+DataFile[^\r\n]*", re.IGNORECASE)
_FORMAT = re.compile(rb"[\r\n][ \t]*(ASCII|BINARY)\s+DATASET\s", re.IGNORECASE)
_HEADER_BYTES = 4096
_POLY_LISTS = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), cell_types.POLY_LISTS.values()))
_AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")


@dataclass
class _Table:
    """The arrays that follow POINT_DATA or CELL_DATA."""

    count: int = 0
    named: dict[str, np.ndarray] = field(default_factory=dict)
    active: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, values: np.ndarray, attribute: str = "") -> None:
        if len(values):
            self.named[unquote(name)] = values
            self.active.setdefault(attribute, unquote(name))


class _Sections(dict[str, Any]):
    def __missing__(self, keyword: str) -> Any:
        raise InputError(f"the file is truncated or incomplete: it has no {keyword}")


def cursor_in(data: Buffer) -> Cursor:
    """A cursor at the kind of data set, which ends the header."""
    if not _SIGNATURE.search(data, 0, _HEADER_BYTES):
        raise InputError("line 1: not a legacy VTK file, which would begin with '# vtk DataFile'")
    if not (header := _FORMAT.search(data, 0, _HEADER_BYTES)):
        raise InputError("the header is truncated, or lacks ASCII or BINARY and then DATASET")
    return Cursor(data, header.end(), header[1].upper() == b"ASCII")


def read(source: Source) -> Model:
    cursor = cursor_in(without_bom(source.buffer()))
    if (kind := cursor.word().upper()) not in _KINDS:
        raise InputError(f"swr cannot draw a DATASET {kind[:40]!r}; it reads {', '.join(_KINDS)}")
    sections, tables = _read_sections(cursor)
    if "EXTENT" in sections:
        sections["DIMENSIONS"] = grids.sizes_in(sections["EXTENT"])
    if "DIMENSIONS" in sections:
        has_data = kind == "STRUCTURED_GRID" or any(table.named for table in tables.values())
        sizes = sections["DIMENSIONS"]
        numbers.check_grid_size(sizes, has_data, source)
        for table, count in zip(tables.values(), (prod(sizes), grids.cell_count(sizes))):
            if table.named and any(len(values) != count for values in table.named.values()):
                raise InputError(f"its data has {table.count} rows, where its DIMENSIONS make {count}")
        if not all(sizes):
            return model_of([])
    point_data, cell_data = (model.with_roles(table.named, table.active) for table in tables.values())
    dataset = _KINDS[kind](sections).changed(point_data=point_data, cell_data=cell_data)
    version = numbers.version_in(_SIGNATURE.findall(cursor.data, 0, _HEADER_BYTES)[0].decode("latin-1"))
    return model_of([curved.with_elements(dataset, version < (5, 1))])


def _read_sections(cursor: Cursor) -> tuple[_Sections, dict[str, _Table]]:
    sections, tables = _Sections(), {"POINT_DATA": _Table(), "CELL_DATA": _Table()}
    table = _Table()  # arrays of the whole data set, which are dropped
    try:
        while keyword := (word := cursor.word()).upper():
            if keyword in _GEOMETRY:
                sections[keyword] = _GEOMETRY[keyword](cursor)
            elif keyword in tables:
                table = tables[keyword]
                table.count = cursor.count()
            elif keyword in _ATTRIBUTES:
                _ATTRIBUTES[keyword](cursor, table, cursor.word())
            else:
                raise InputError(f"expected a keyword, but found {word[:40]!r}")
    except InputError as error:
        raise (
            error if str(error).startswith("line ") else InputError(f"{cursor.location()}: {error}")
        ) from None
    return sections, tables


def _points(cursor: Cursor) -> np.ndarray:
    count = cursor.count()
    points = cursor.array(cursor.word(), count, 3, numbers.as_coordinates).reshape(-1, 3)
    return points if points.dtype.kind == "f" else points.astype(np.float64)


def _axis(cursor: Cursor) -> np.ndarray:
    count = cursor.count()
    return cursor.array(cursor.word(), count, 1, numbers.as_printed)


def _lists(cursor: Cursor) -> tuple[np.ndarray, np.ndarray]:
    """Read cells' nodes and sizes. Version 5 has two arrays; before it, each cell follows its size."""
    count, total = cursor.count(), cursor.count()
    if not cursor.skips("OFFSETS"):
        return numbers.prefixed_lists(cursor.array("int", total), count)
    offsets = numbers.as_indices(cursor.array(cursor.word(), count))
    if not cursor.skips("CONNECTIVITY"):
        raise InputError("the file is truncated, or CONNECTIVITY does not follow the OFFSETS")
    nodes = numbers.as_indices(cursor.array(cursor.word(), total))
    return nodes, model.sizes_of(offsets[1:], len(nodes))


_GEOMETRY: dict[str, Callable[[Cursor], Any]] = {
    "POINTS": _points,
    "CELL_TYPES": lambda cursor: cursor.array("int", cursor.count()),
    "DIMENSIONS": lambda cursor: [cursor.count() for _ in range(3)],
    "EXTENT": lambda cursor: [cursor.integer() for _ in range(6)],
    **dict.fromkeys(("CELLS", *_POLY_LISTS), _lists),
    **dict.fromkeys(("ORIGIN", "SPACING", "ASPECT_RATIO"), Cursor.vector),
    **dict.fromkeys(_AXES, _axis),
    "DIRECTION": lambda cursor: [cursor.vector() for _ in range(3)],
}


def _plain(components: int, attribute: str, cursor: Cursor, table: _Table, name: str) -> None:
    table.add(name, cursor.array(cursor.word(), table.count, components), attribute)


def _scalars(cursor: Cursor, table: _Table, name: str) -> None:
    type_name = cursor.word()
    components = cursor.count() if cursor.words_left_on_line() else 1
    if cursor.skips("LOOKUP_TABLE"):
        cursor.word()
    table.add(name, cursor.array(type_name, table.count, components), "Scalars")


def _colors(cursor: Cursor, count: int, channels: int) -> np.ndarray:
    """Read colours as bytes. A text file has them as fractions."""
    return cursor.array("unsigned_char", count, channels, _fractions_as_bytes)


def _fractions_as_bytes(values: np.ndarray, _: np.dtype) -> np.ndarray:
    return np.rint(np.nan_to_num(values).clip(0, 1) * 255).astype(np.uint8)


def _field(cursor: Cursor, table: _Table, _: str) -> None:
    for _array in range(cursor.count()):
        if (name := cursor.word()) != "NULL_ARRAY":
            components, count = cursor.count(), cursor.count()
            values = cursor.array(cursor.word(), count, components)
            if count == table.count:  # any other belongs to the whole data set, such as its time
                table.add(name, values)


_ATTRIBUTES: dict[str, Callable[[Cursor, _Table, str], Any]] = {
    "SCALARS": _scalars,
    "COLOR_SCALARS": lambda cursor, table, name: table.add(
        name, _colors(cursor, table.count, cursor.count()), "Scalars"
    ),
    "LOOKUP_TABLE": lambda cursor, table, name: _colors(cursor, cursor.count(), 4),
    "TEXTURE_COORDINATES": lambda cursor, table, name: _plain(cursor.count(), "TCoords", cursor, table, name),
    "FIELD": _field,
    "NORMALS": partial(_plain, 3, "Normals"),
    "VECTORS": partial(_plain, 3, ""),
    "TENSORS": partial(_plain, 9, ""),
    "TENSORS6": partial(_plain, 6, ""),
    **dict.fromkeys(("GLOBAL_IDS", "PEDIGREE_IDS", "EDGE_FLAGS"), partial(_plain, 1, "")),
}


def _poly_data(sections: _Sections) -> Dataset:
    lists: Any = (
        (shape, *sections[keyword]) for keyword, shape in _POLY_LISTS.items() if keyword in sections
    )
    return model.poly_data(sections["POINTS"], lists)


def _unstructured(sections: _Sections) -> Dataset:
    if "CELLS" not in sections or not len(sections["CELLS"][1]):
        return Dataset(sections["POINTS"])
    (nodes, sizes), types = sections["CELLS"], sections["CELL_TYPES"]
    blocks = list(model.typed_blocks(types, nodes, sizes))
    if len(cells := np.flatnonzero(types == cell_types.POLYHEDRON_TYPE)):
        streams = nodes[runs((np.cumsum(sizes) - sizes)[cells], sizes[cells])]
        blocks += numbers.streamed_polyhedra(streams, sizes[cells], cells)
    return Dataset(sections["POINTS"], blocks, len(types))


def _image(sections: _Sections) -> Dataset:
    extent = sections.get("EXTENT") or [end for size in sections["DIMENSIONS"] for end in (0, size - 1)]
    spacing = sections.get("SPACING", sections.get("ASPECT_RATIO", (1, 1, 1)))
    return grids.image_of(extent, sections.get("ORIGIN", (0, 0, 0)), spacing, sections.get("DIRECTION"))


_KINDS: dict[str, Callable[[_Sections], Dataset]] = {
    "POLYDATA": _poly_data,
    "UNSTRUCTURED_GRID": _unstructured,
    "STRUCTURED_POINTS": _image,
    "STRUCTURED_GRID": lambda sections: grids.grid_of(sections["POINTS"], sections["DIMENSIONS"]),
    "RECTILINEAR_GRID": lambda sections: grids.rectilinear(
        [sections[axis] for axis in _AXES], sections["DIMENSIONS"]
    ),
}
