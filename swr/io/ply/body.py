"""The rows of a PLY file, as columns.

Text is first scanned into a run of numbers, and then read like a binary file whose every type is float64.
"""

from typing import Any

import numpy as np

from swr.datasets.lists import Polygons
from swr.errors import InputError
from swr.io.encoding import without_padding
from swr.io.ply.header import Element, Header, Property
from swr.io.source import Buffer

Column = np.ndarray | Polygons  # (rows,) for a number; (rows, k) or ragged for a list
Columns = dict[str, Column]

_DOUBLE = np.dtype(np.float64)


def read_body(data: Buffer, header: Header) -> dict[str, Columns]:
    """The columns of each element that has rows."""
    if header.is_text:
        from swr.io.text import numbers_between  # imports LLVM, which most binary files do without

        text = without_padding(data)
        body = numbers_between(text, header.size, len(text)).view(np.uint8)
    else:
        body = np.frombuffer(data, np.uint8, offset=header.size)

    tables = {}
    for element in header.elements:
        if element.rows and element.properties:
            columns, size = _read_element(body, _as_doubles(element) if header.is_text else element)
            tables[element.name] = _as_declared(columns, element) if header.is_text else columns
            body = body[size:]
    if header.is_text and len(body):
        raise InputError(
            f"the file has {len(body) // _DOUBLE.itemsize} more numbers than its header declares"
        )
    return tables


def _as_doubles(element: Element) -> Element:
    doubles = [
        Property(name, _DOUBLE, None if length is None else _DOUBLE) for name, _, length in element.properties
    ]
    return element._replace(properties=doubles)


def _as_declared(columns: Columns, element: Element) -> Columns:
    """Give integers from text their declared types. Floats stay float64, which keeps all their digits."""
    for name, dtype, _ in element.properties:
        column = columns[name]
        if dtype.kind != "f" and isinstance(column, np.ndarray):
            columns[name] = integers = column.astype(dtype)
            if (wrong := integers != column).any():
                at = tuple(np.argwhere(wrong)[0])
                raise InputError(f"{element.name} {at[0]}: {name} is {column[at]:g}, not a {dtype} value")
    return columns


def _truncated(element: Element, row: int) -> InputError:
    return InputError(
        f"the file is truncated: it ends in {element.name} {row} of the {element.rows} declared"
    )


def _not_a_length(element: Element, row: int) -> InputError:
    return InputError(f"{element.name} {row}: a list does not begin with its length")


def _read_element(body: np.ndarray, element: Element) -> tuple[Columns, int]:
    """The columns of the element that `body` begins with, and its size in bytes."""
    columns, rows, size = _read_alike(body, element, 0)
    if rows == element.rows:
        return columns, size
    _read_alike(body[size:], element, rows)  # finds a file that is merely cut short, without compiling
    return _read_ragged(body, element)


def _view(body: np.ndarray, dtype: np.dtype, at: int, shape: tuple[int, ...], *strides: int) -> np.ndarray:
    return np.ndarray(shape, dtype, body, at, strides)


def _read_alike(body: np.ndarray, element: Element, first_row: int) -> tuple[Columns, int, int]:
    """The columns, count and size of the leading rows whose lists are as long as the first one's."""
    spans, row_size = [], 0
    for _, dtype, length_type in element.properties:
        length = 1
        if length_type is not None:
            if row_size + length_type.itemsize > len(body):
                raise _truncated(element, first_row)
            length = _view(body, length_type, row_size, (1,), 0).item()
            if not (length >= 0 and length % 1 == 0):
                raise _not_a_length(element, first_row)
            row_size += length_type.itemsize
        spans.append((row_size, int(length)))
        row_size += int(length) * dtype.itemsize

    rows = min(element.rows - first_row, len(body) // row_size)
    if not rows:
        raise _truncated(element, first_row)
    columns: Columns = {}
    for (name, dtype, length_type), (at, length) in zip(element.properties, spans):
        if length_type is None:
            columns[name] = _view(body, dtype, at, (rows,), row_size)
            continue
        differs = _view(body, length_type, at - length_type.itemsize, (rows,), row_size) != length
        rows = int(differs.argmax()) if differs.any() else rows
        columns[name] = _packed(_view(body, dtype, at, (rows, length), row_size, dtype.itemsize))
    return columns, rows, rows * row_size


def _packed(lists: np.ndarray) -> np.ndarray:
    """A contiguous copy. Moving each row as one item is several times quicker than NumPy's own way."""
    if not lists.size:
        return lists
    return lists.view(f"V{lists[0].nbytes}").copy().view(lists.dtype)


def _read_ragged(body: np.ndarray, element: Element) -> tuple[Columns, int]:
    lengths = iter(_list_lengths(body, element).T)
    counts: list[np.ndarray | None] = []
    sizes: list[Any] = []  # of each property in bytes: one for all rows, or one for each
    for _, dtype, length_type in element.properties:
        if length_type is None:
            counts.append(None)
            sizes.append(dtype.itemsize)
        else:
            counts.append(items := next(lengths))
            sizes.append(length_type.itemsize + items * dtype.itemsize)
    ends = np.cumsum(sum(sizes))
    at = ends - sum(sizes)

    columns: Columns = {}
    for (name, dtype, _), count, size in zip(element.properties, counts, sizes):
        at_any_byte = _view(body, dtype, 0, (max(len(body) - dtype.itemsize + 1, 0),), 1)
        if count is None:
            columns[name] = at_any_byte[at]
        else:
            # Item i of all the lists together lies i items after a base that is the same within each list.
            bases = at + size - np.cumsum(count) * dtype.itemsize
            items = at_any_byte[np.repeat(bases, count) + np.arange(count.sum()) * dtype.itemsize]
            columns[name] = Polygons(items, count)
        at += size
    return columns, int(ends[-1])


def _list_lengths(body: np.ndarray, element: Element) -> np.ndarray:
    """The length of each list in each row, checked to fit in `body`."""
    from swr.io.records import ListLayout
    from swr.io.text import measure_lists

    lists, gap = [], 0
    for _, dtype, length_type in element.properties:
        if length_type is None:
            gap += dtype.itemsize
        else:
            is_big_endian = length_type.str.startswith(">")
            lists.append(
                ListLayout(gap, length_type.itemsize, length_type.kind == "f", is_big_endian, dtype.itemsize)
            )
            gap = 0
    # Each list takes at least a byte, which bounds the memory that a false header can ask for.
    rows = min(element.rows, len(body) // max(len(lists), 1) + 1)
    whole, lengths = measure_lists(body, lists, gap, rows)
    if whole < element.rows:
        raise (_not_a_length if (lengths[whole] < 0).any() else _truncated)(element, whole)
    return lengths
