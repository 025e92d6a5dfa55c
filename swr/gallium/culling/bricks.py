"""The range of values in each brick of a volume, by which rays skip what its table leaves clear.

A brick answers for every stride whose middle lies in it, so its range reaches half a brick further each way.
"""

from typing import NamedTuple

import numpy as np

from swr.core.heap import Block, Heap
from swr.core.threads import PREPARING, in_shares
from swr.gallium.resource.resources import upload_array
from swr.native.records.volumes import STRIDE, TOP_DENSITY, TableRow

_ROUNDING = 1e-6  # of a value: interpolation may overshoot by less
_EXTREMES = np.fmin, np.fmax


def _reaches(size: int) -> list[slice]:
    """The voxels along an axis in each half of a brick's reach, with one to spare for rounding."""
    middles = range(0, size - 1 + STRIDE + 1, STRIDE)
    return [slice(max(min(at - STRIDE // 2 - 1, size - 1), 0), at + STRIDE // 2 + 2) for at in middles]


def _windows(extreme: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Reduce the first axis to the extreme of each reach."""
    return np.array([extreme.reduce(values[reach]) for reach in _reaches(len(values))])


def brick_ranges(voxels: np.ndarray) -> np.ndarray:
    """The least and the greatest value for each brick, as (2, z, y, x). NaN counts only where it is all."""
    slabs = _reaches(len(voxels))

    def reduced(first: int, end: int) -> list[list[np.ndarray]]:
        return [
            [_windows(each, each.reduce(voxels[slab])) for each in _EXTREMES] for slab in slabs[first:end]
        ]

    rows, ends = np.concatenate(in_shares(reduced, len(slabs), voxels.nbytes // 16, PREPARING)), []
    for extreme, values in zip(_EXTREMES, rows.transpose(1, 3, 0, 2)):
        halves = _windows(extreme, np.ascontiguousarray(values)).transpose(1, 2, 0)
        for axis in range(3):
            halves = extreme(np.delete(halves, 0, axis), np.delete(halves, -1, axis))
        ends.append(halves)
    return np.array(ends, np.float32, order="C")


class Classified(NamedTuple):
    table: Block  # of `TableRow`s, and one more for the sums of all
    unit: float  # the density that 1 stands for there
    bricks: Block
    brick_pitches: tuple[int, ...]  # along z, y and x


@np.errstate(all="ignore")
def _rows_of(ranges: np.ndarray, low: float, gain: float, is_log: bool, count: int) -> np.ndarray:
    """The first and the last row of the table that each brick's samples may reach."""
    slack = np.where(ranges[0] < ranges[1], np.abs(ranges).max(axis=0) * np.float32(_ROUNDING), 0)
    ends = ranges + np.array([-slack, slack])
    if is_log:
        ends = np.where(ends > 0, np.log2(ends), -np.inf)
    margins = np.array([1.49, 1.51], np.float32).reshape(2, 1, 1, 1)
    return np.nan_to_num(((ends - np.float32(low)) * np.float32(gain) + margins).clip(0, count - 1)).astype(
        np.int16
    )


def classified(
    heap: Heap, ranges: np.ndarray, table: bytes, low: float, gain: float, is_log: bool, keeps_maximum: bool
) -> Classified:
    """Pre-integrate a float32 table of colours and densities, and mark the bricks in which it shows."""
    colors = np.frombuffer(table, np.float32).reshape(-1, 4).astype(np.float64)
    unit, rows = (colors[:, 3].max() or 1) / TOP_DENSITY, np.zeros(len(colors) + 1, TableRow)
    rows["own"][:-1] = own = np.rint(
        np.column_stack([colors[:, :3], np.ones(len(colors))]) * colors[:, 3:] / unit
    )
    rows["before"][1:] = own.cumsum(axis=0)
    (first, last), shown = (
        _rows_of(ranges, low, gain, is_log, len(colors)),
        np.append(0, np.cumsum(own[:, 3] > 0)),
    )
    marks = (last + 1) * (shown[last + 1] > 0) if keeps_maximum else shown[last + 1] > shown[first]
    marks = np.where(np.isnan(ranges[0]), 0, marks).astype(np.uint16)
    pitches = tuple(each // marks.itemsize for each in marks.strides)
    return Classified(upload_array(heap, rows), unit, upload_array(heap, marks), pitches)
