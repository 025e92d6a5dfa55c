"""Measures rows of lists that follow their lengths. Where a row starts depends on all those before it."""

from typing import Annotated

from swr.io.records import ListLayout
from swr.native.simd.memory import Pointer, cast
from swr.native.simd.value import f64, i64, u8
from swr.native.toolchain.kernel import entry_point, kernel

Bytes = Annotated[Pointer, u8]


@kernel
def _read_length(field: Bytes, layout: ListLayout) -> int:
    """A list's length, or -1 if it is not a count."""
    if layout.is_double:
        number = cast(field, f64)[0]
        return int(number) if 0 <= number < 2**32 and number == int(number) else -1
    length = 0
    for k in range(layout.length_size):
        length = length << 8 | field[k if layout.is_big_endian else layout.length_size - 1 - k]
    return length if length < 2**32 else -1


@entry_point
def measure_lists(
    body: Bytes,
    size: int,
    layouts: Annotated[Pointer, ListLayout],
    list_count: int,
    tail: int,
    row_count: int,
    lengths: Annotated[Pointer, i64],
) -> int:
    """Fill `lengths[row, list]` and return how many rows are whole. `tail` bytes follow the last list."""
    at = 0
    for row in range(row_count):
        for k in range(list_count):
            layout = layouts[k]
            at += layout.gap + layout.length_size
            if at > size:
                return row
            length = _read_length(body + (at - layout.length_size), layout)
            lengths[row * list_count + k] = length
            if length < 0:
                return row
            at += length * layout.item_size
        at += tail
        if at > size:
            return row
    return row_count
