"""The scanner for text with a row of numbers on each line."""

import math
from typing import Annotated

from swr.io.kernels.words import (
    COMMA,
    HASH,
    LINE_FEED,
    POINT,
    QUOTE,
    RETURN,
    SLASH,
    SPACE,
    TAB,
    Doubles,
    Text,
    ends_line,
    read_decimal,
    skip_line,
)
from swr.io.records import MOST_COLUMNS, Fault, RowScan
from swr.native.simd.memory import Pointer
from swr.native.simd.value import i64
from swr.native.toolchain.kernel import entry_point, kernel

Longs = Annotated[Pointer, i64]

CAPITAL_A, CAPITAL_Z = b"AZ"
SEMICOLON = ord(";")


@kernel
def _skip_padding(text: Text, at: int, delimiter: int) -> int:
    while (text[at] == SPACE) | ((text[at] == TAB) & (delimiter != TAB)):
        at += 1
    return at


@kernel
def _ends_field(byte: int, delimiter: int) -> bool:
    return ends_line(byte) | (byte == delimiter) | ((delimiter == SPACE) & ((byte == TAB) | (byte == HASH)))


@kernel
def _is_comment(text: Text, at: int, delimiter: int) -> bool:
    """Whether a comment starts here. A spreadsheet's errors, such as #N/A and #DIV/0!, are no comments."""
    if text[at] != HASH:
        return text[at] == SLASH and text[at + 1] == SLASH
    is_error = CAPITAL_A <= text[at + 1] <= CAPITAL_Z and SLASH <= text[at + 2] <= CAPITAL_Z
    return delimiter == SPACE or not is_error


@kernel
def _closes_row(text: Text, at: int, delimiter: int) -> bool:
    """Whether this is a comma or a semicolon that separates nothing, since the row ends with it."""
    if (text[at] == delimiter) | ((text[at] != COMMA) & (text[at] != SEMICOLON)):
        return False
    after = _skip_padding(text, at + 1, delimiter)
    return ends_line(text[after]) | ((delimiter == SPACE) & (text[after] == HASH))


@kernel
def _closing_quote(text: Text, start: int, delimiter: int) -> int:
    """Find the closing quote, on a later line only if it ends a field there; or else the line's end."""
    at, line_end = start, -1
    while text[at] != 0 and (text[at] != QUOTE or text[at + 1] == QUOTE):
        if line_end < 0 and ends_line(text[at]):
            line_end = at
        at += 1 + (text[at] == QUOTE)
    if line_end < 0:
        return at
    is_closed = text[at] == QUOTE and (text[at + 1] == SPACE or _ends_field(text[at + 1], delimiter))
    return at if is_closed else line_end


@kernel
def _read_field(scan: RowScan, text: Text, start: int, column: int) -> tuple[float, int]:
    """A field's number, and where the field ends."""
    delimiter, is_quoted = scan.delimiter, text[start] == QUOTE
    first = start + is_quoted
    value, after, mark = read_decimal(text, first, is_quoted | (delimiter != COMMA))
    at = _closing_quote(text, after, delimiter) if is_quoted else after
    is_whole = at == after
    at += is_quoted & (text[at] == QUOTE)
    if delimiter != SPACE:
        at = _skip_padding(text, at, delimiter)
    while not _ends_field(text[at], delimiter):
        if _closes_row(text, at, delimiter):
            at = skip_line(text, at)
        else:
            at, is_whole = at + 1, False
    if not is_whole:
        if scan.after_word[min(column, MOST_COLUMNS - 1)] == 0:
            scan.after_word[min(column, MOST_COLUMNS - 1)] = start + 1
        return math.nan, at
    if mark == POINT and scan.after_point == 0:
        scan.after_point = start + 1
    if mark == COMMA and scan.after_comma == 0:
        scan.after_comma = start + 1
    return value if after > first else math.nan, at


@entry_point
def scan_rows(scan: RowScan, text: Text, numbers: Doubles, lengths: Longs, starts: Longs) -> int:
    at, count, delimiter = scan.at, 0, scan.delimiter
    while at < scan.end:
        start, first, is_blank = at, count, True
        at = _skip_padding(text, at, delimiter)
        goes_on = not (ends_line(text[at]) or _is_comment(text, at, delimiter))
        while goes_on:
            numbers[count], after = _read_field(scan, text, at, count - first)
            count, is_blank = count + 1, is_blank & (after == at)
            goes_on = delimiter != SPACE and text[after] == delimiter
            at = _skip_padding(text, after + goes_on, delimiter)
            goes_on |= not _ends_field(text[at], delimiter)
        if is_blank:
            count = first
        else:
            lengths[scan.row_count], starts[scan.row_count] = count - first, start
            scan.row_count += 1
        at = skip_line(text, at)
        if text[at] == 0 and at < scan.end:
            scan.at = at
            return Fault.NOT_TEXT.value
        while (text[at] == LINE_FEED) | (text[at] == RETURN):
            at += 1
    scan.count = count
    return Fault.NONE.value
