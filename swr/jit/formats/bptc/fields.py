"""Reads bit fields and table rows whose positions differ from lane to lane. All values are `u32`."""

from collections.abc import Sequence

from swr.jit.formats.loads import load_words
from swr.native.simd.arith import select
from swr.native.simd.memory import table
from swr.native.simd.value import Value, u8


def bits_from(words: Sequence[Value], start: Value | int) -> Value:
    """The 32 bits of a block from bit `start` on. Those past its end are arbitrary."""
    if isinstance(start, int):
        low, high = words[start // 32], words[min(start // 32 + 1, len(words) - 1)]
    else:
        low, high = words[0], words[1]
        for index in range(1, len(words)):
            is_reached = start >= 32 * index
            low = select(is_reached, words[index], low)
            high = select(is_reached, words[index + 1], high) if index + 1 < len(words) else high
    shift = start & 31
    return low >> shift | high << 1 << 31 - shift  # in two steps, since a shift by 32 is undefined


def low_bits(value: Value, count: Value | int) -> Value:
    return value & (1 << count) - 1


def row_of(rows: Sequence[Sequence[int]], number: Value) -> list[Value]:
    """Look up each lane's row in a table of bytes. A row has at most 16."""
    padded = [byte for row in rows for byte in bytes(row).ljust(16, b"\0")]
    words = load_words(table(u8, padded), number * 16, len(rows[0]))
    return [words[column // 4] >> 8 * (column % 4) & 0xFF for column in range(len(rows[0]))]
