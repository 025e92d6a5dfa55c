"""Batcher's bitonic sort, down a column of vectors. Each lane is sorted by itself, so nothing is shuffled."""

from collections.abc import Callable, Sequence

from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum
from swr.native.simd.memory import Pointer, load, stack
from swr.native.simd.value import Value, i32, lane_count

AT_ONCE = 8  # vectors. More would not stay in registers


def _merged(rows: Sequence[Value]) -> list[Value]:
    """Sort rows that rise and then fall: a bitonic merge."""
    if not (half := len(rows) // 2):
        return list(rows)
    return [row for pick in (minimum, maximum) for row in _merged(list(map(pick, rows[:half], rows[half:])))]


def _sorted(rows: Sequence[Value]) -> list[Value]:
    half = len(rows) // 2
    return _merged(_sorted(rows[:half]) + _sorted(rows[half:])[::-1]) if half else list(rows)


def _load(column: Pointer, places: Sequence[Value]) -> list[Value]:
    return [load(column + place * lane_count()) for place in places]


def _store(column: Pointer, first: Value, step: int, rows: Sequence[Value]) -> None:
    for rank, row in enumerate(rows):
        column[(first + rank * step) * lane_count()] = row


def sorted_column(count: int, rows_from: Callable[[Value], Sequence[Value]]) -> Pointer:
    """Sort each lane of `count` (a power of two) `i32` vectors. `rows_from(i)` gives `AT_ONCE` from i."""
    column, spare, size = stack(i32, count * lane_count()), stack(i32, count * lane_count()), AT_ONCE
    with flow.counting(0, count, AT_ONCE) as first:
        _store(column, first, 1, _sorted(rows_from(first)))
    while (size := 2 * size) <= count:  # each merge is the steps between distant rows, and then the rest
        with flow.counting(0, count, size) as first, flow.counting(0, AT_ONCE) as offset:
            places = [offset + start for start in range(0, size // 2, AT_ONCE)]
            rows = _load(column, [first + at for at in places] + [first + (size - 1) - at for at in places])
            _store(spare, first + offset, AT_ONCE, _merged(rows))
        with flow.counting(0, count, AT_ONCE) as first:
            _store(column, first, 1, _merged(_load(spare, [first + rank for rank in range(AT_ONCE)])))
    return column
