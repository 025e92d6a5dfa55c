"""The times that VTK files state, found without reading their geometry.

A job asks for the time of every input before it starts, so a large file is searched only at its two ends,
where writers put their field data.
"""

import re
from contextlib import suppress

import numpy as np

from swr.errors import InputError
from swr.io.source import Source
from swr.io.vtk import collections, legacy, series
from swr.io.vtk.arrays import ArrayReader
from swr.io.vtk.cursor import Cursor
from swr.io.vtk.markup import ARRAY_TAGS, Document, parse, parse_head

_NAMES = ("TimeValue", "TIME")  # of field data: VTK's own, and VisIt's
_LEGACY_FIELD = re.compile(rb"\s(?:%b)[ \t]+1[ \t]+1[ \t]+(?=\w+\s)" % "|".join(_NAMES).encode())
_END_BYTES = 1 << 18
_VALUE_BYTES = 64  # room for the type and the number that follow the name of an array


def _finite(values: np.ndarray) -> float | None:
    """The one finite number of an array, if that is all it has. A float32 0.1 stays 0.1, by way of text."""
    return float(str(values.flat[0])) if values.size == 1 and np.isfinite(values).all() else None


def legacy_time(source: Source) -> float | None:
    head = source.head(_END_BYTES + _VALUE_BYTES)
    field = _LEGACY_FIELD.search(head, 0, _END_BYTES) or _LEGACY_FIELD.search(source.tail(_END_BYTES))
    if not field:
        return None
    cursor = Cursor(field.string, field.end(), legacy.cursor_in(head).is_text)
    return _finite(cursor.array(cursor.word(), 1))


def xml_time(source: Source) -> float | None:
    """The time in an XML file. It is parsed whole only if its field data lies beyond its head."""
    with suppress(InputError):  # the head may end before the array does
        head = parse_head(source.head(_END_BYTES))
        if head.appended_at or (head.content.all("Piece") and b"</FieldData" not in source.tail(_END_BYTES)):
            return _field_time(head, source)
    return _field_time(parse(source), source)


def _field_time(document: Document, source: Source) -> float | None:
    """The time in a document's field data, or else in that of the first piece or block that it names."""
    holders = (document.root, document.content, *document.content.all("Piece")[:1])
    arrays = {
        array.attributes.get("Name"): array
        for holder in holders
        for section in holder.all("FieldData")
        for array in section.all(*ARRAY_TAGS)
    }
    if name := next(filter(arrays.__contains__, _NAMES), None):
        return _finite(ArrayReader(document, source).read(arrays[name]))
    return xml_time(first) if (first := collections.first_member(document.content, source)) else None


def inner_times(source: Source) -> list[float]:
    """The times of the steps inside an XML file, or inside its pieces."""
    content = parse_head(source.head(_END_BYTES)).content
    if first := collections.first_member(content, source):
        return inner_times(first)
    return list(series.inner_steps(content))
