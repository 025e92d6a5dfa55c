"""Guesses a table's delimiter, header and first row of numbers from its first lines."""

import csv
import re
from itertools import pairwise, product
from typing import NamedTuple

from swr.errors import InputError
from swr.io.encoding import line_number
from swr.io.rows import thousands_hint
from swr.io.table.names import are_a_header, coordinate_names

_SAMPLE_BYTES = 1 << 16
_SAMPLE_LINES = 200
_DELIMITERS = ";,\t| "  # of those that find equally many numbers, the first is taken
_NUMBER = re.compile(r"[-+]?(?:(?:\d++(?:\.\d*+|,\d++)?|[.,]\d++)(?:[de][-+]?\d++)?|nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?://|#(?!N/A\b|[A-Z/0]+[!?]))")  # a spreadsheet's #N/A or #DIV/0! is data
# A line, or several if a quoted field goes on over their ends.
_ROW = re.compile(rb'[ \t]*+(?:#|//)[^\r\n]*+|(?:(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])|[^\r\n])++')
_AS_SCANNED = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\r\n\0", "--  ?")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\w) +(?=[(\[])")


class Layout(NamedTuple):
    start: int  # of the first row of numbers
    delimiter: str
    names: list[str]  # of the columns; none if there is no header
    units: list[str]  # the row that follows the header, unless that is one of numbers
    declared: int | None  # a number that stood alone before the rows


def layout_of(text: bytes) -> Layout:
    sample = _ROW.finditer(text[:_SAMPLE_BYTES])
    lines = {line.start(): line[0].decode(errors="replace") for line in sample if line[0].strip()}
    rows = {at: line for at, line in lines.items() if not _COMMENT.match(line)}
    rows = dict(list(rows.items())[:_SAMPLE_LINES])
    delimiter = max(_DELIMITERS, key=lambda each: sum(_score(_fields(line, each)) for line in rows.values()))
    split = {at: _fields(line, delimiter) for at, line in rows.items()}
    full = [fields for fields in split.values() if _score(fields) and not _is_header(fields)]
    if not full:
        at, last = next(reversed(rows.items()), (0, ""))
        cause = f"expected rows of x, y and z, but found {last[:60]!r}{thousands_hint(last)}"
        raise InputError(f"line {line_number(text, at)}: {cause}")
    start = next(at for at, fields in split.items() if _is_data(fields, len(full[len(full) // 2])))
    before = [line for at, line in lines.items() if at < start]
    counts = [int(line) for line in before if re.fullmatch(r"\s*[0-9]{1,18}\s*", line)]
    names, units = _header(before, delimiter, split[start], line_number(text, start))
    return Layout(start, delimiter, names, units, counts[-1] if counts else None)


def _fields(line: str, delimiter: str) -> list[str]:
    if line.rstrip().endswith(tuple({",", ";"} - {delimiter})):  # it closes the row, and separates nothing
        line = line.rstrip()[:-1]
    line = (line.replace("\t", " ").strip() if delimiter == " " else line).translate(_AS_SCANNED)
    return [
        field.strip() for field in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _numbers(fields: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(field)) for field in fields)


def _score(fields: list[str]) -> int:
    return count if (count := _numbers(fields)) >= 3 else 0


def _is_header(fields: list[str]) -> bool:
    """Whether a row names the coordinates, or numbers the columns as pandas does beside its index."""
    words = [field for field in fields if not _NUMBER.fullmatch(field)]
    is_numbered = fields == ["", *map(str, range(max(len(fields) - 1, 3)))]
    return is_numbered or (len(words) >= 3 and len(coordinate_names(words)) == 3)


def _is_data(fields: list[str], width: int) -> bool:
    """Whether a row is data, even if damaged: a bad first row must be refused, not taken for a title."""
    if _is_header(fields) or _numbers(fields) < 2:
        return False
    return len(fields) == width or bool(_NUMBER.fullmatch(fields[0]))


def _header(
    before: list[str], delimiter: str, first_row: list[str], line: int
) -> tuple[list[str], list[str]]:
    """Names and units: from the last line that names the coordinates, or else has a name for each column."""
    for text, following in reversed(list(pairwise([*before, ""]))):
        for each in (delimiter, *_DELIMITERS):
            if len(coordinate_names(names := _names(text, each))) == 3:
                if (_width(first_row) > len(names) and delimiter == ",") or _width(names) > len(first_row):
                    hint = "; do commas also mark decimals?" * (delimiter == ",")
                    raise InputError(
                        f"line {line}: {len(first_row)} fields follow a header of {len(names)}{hint}"
                    )
                units = _names(following, each)
                return names, units if len(units) == len(names) else []
    width = _width(first_row)
    for text, each in product(reversed(before[-2:]), (delimiter, *_DELIMITERS)):
        if _numbers(names := _names(text, each)) or (each == " " != delimiter):
            continue
        if each == delimiter != " ":
            if _width(names) == width:
                return names, []
        elif are_a_header(names[: _width(names)], width, bool(_COMMENT.match(text))):
            return names, []
    return [], []


def _names(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#/% ")
    return _fields(_SPACE_BEFORE_UNIT.sub("", line) if delimiter == " " else line, delimiter)


def _width(fields: list[str]) -> int:
    return max((number for number, field in enumerate(fields, 1) if field), default=0)
