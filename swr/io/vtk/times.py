"""The times that VTK files state, found without reading their geometry."""

import re
from contextlib import suppress

import numpy as np

from swr.errors import InputError
from swr.io.source import Buffer, Source
from swr.io.vtk import collections, legacy, series
from swr.io.vtk.arrays import ArrayReader
from swr.io.vtk.markup import ARRAY_TAGS, Document, parse, parse_head

_NAMES = ("TimeValue", "TIME")  # of field data: VTK's own, and VisIt's
_LEGACY_FIELD = re.compile(rb"(?:%b)[ \t]+1[ \t]+1[ \t]+(?=\w+\s)" % "|".join(_NAMES).encode())
_HEAD_BYTES = 1 << 18


def _head(source: Source) -> Buffer:
    if source.size <= _HEAD_BYTES or source.path.suffix.lower() == ".gz":
        return source.buffer()
    with source.path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _finite(values: np.ndarray) -> float | None:
    """By way of text, so that a float32 0.1 stays 0.1."""
    return float(str(values.flat[0])) if values.size == 1 and np.isfinite(values).all() else None


def legacy_time(source: Source) -> float | None:
    for read in (_head, Source.buffer):
        data = read(source)
        for field in _LEGACY_FIELD.finditer(data):
            if data[field.start() - 1 : field.start()].isspace() and field.end() + 64 < _end(data, source):
                cursor = legacy.cursor_in(data)
                cursor.at = field.end()
                return _finite(cursor.array(cursor.word(), 1))
    return None


def _end(data: Buffer, source: Source) -> float:
    """Where the data may have been cut off."""
    return len(data) if len(data) < source.size else np.inf


def xml_time(source: Source) -> float | None:
    """A file of pieces or blocks that states no time has that of the first file in it."""
    with suppress(InputError):  # the head may end before the array does
        document = parse_head(_head(source))
        if (time := _field_time(document, source)) is not None or document.appended_at:
            return time
    document = parse(source)
    if (time := _field_time(document, source)) is not None:
        return time
    return xml_time(first) if (first := collections.first_member(document.content, source)) else None


def _field_time(document: Document, source: Source) -> float | None:
    holders = (document.root, document.content, *document.content.all("Piece")[:1])
    arrays = {
        array.attributes.get("Name"): array
        for holder in holders
        for section in holder.all("FieldData")
        for array in section.all(*ARRAY_TAGS)
    }
    array = next((arrays[name] for name in _NAMES if name in arrays), None)
    return None if array is None else _finite(ArrayReader(document, source).read(array))


def inner_times(source: Source) -> list[float]:
    """The times of the steps inside an XML file, or inside its pieces."""
    content = parse_head(_head(source)).content
    if first := collections.first_member(content, source):
        return inner_times(first)
    return list(series.inner_steps(content))
