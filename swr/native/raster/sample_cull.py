"""Telling from one word for each vertex that a triangle holds no sample, as most of a heavy mesh do not.

A vertex's *cell* says between which pixel centres it lies, in 16 bits for each axis. The first and last cells
take all that is off the screen. A vertex that is outside a plane has its outcode in both halves instead.
"""

from collections.abc import Sequence

from swr.native.records.bins import Y_SHIFT
from swr.native.records.front import OUTSIDE
from swr.native.records.pipeline import SUBPIXEL_BITS, Cells
from swr.native.simd.arith import clamp, round_to_i32, select
from swr.native.simd.builder import prologue
from swr.native.simd.value import Value, bitcast, i32, splat, u16, u32

_BOTH_HALVES = 1 + (1 << Y_SHIFT)
_HAS_OUTCODE = 0xC000 * _BOTH_HALVES  # above every cell, and clear of an outcode's bits


def cell_of(position: Sequence[Value], outcode: Value, cells: Cells) -> Value:
    """The cell of each vertex in a vector. `cells` must have been loaded in the prologue."""
    with prologue():
        rules = [(splat(cells.bias[axis]), splat(cells.last[axis])) for axis in range(2)]
    x, y = (
        clamp(round_to_i32(at) + bias >> SUBPIXEL_BITS, 0, last) for at, (bias, last) in zip(position, rules)
    )
    outside = outcode & OUTSIDE
    return u32(select(outside == 0, x | y << Y_SHIFT, outside | outside << Y_SHIFT | _HAS_OUTCODE))


def shares_a_plane(a: Value, b: Value, c: Value) -> Value:
    """The outcode test: whether a triangle's corners are all outside the same clip plane."""
    return a & b & c > _HAS_OUTCODE


def holds_no_sample(a: Value, b: Value, c: Value, cells: Cells) -> Value:
    """Whether a triangle's corners lie in one row or column of cells that has no samples."""
    first, spread, sampled = (bitcast(each, u16) for each in (a, a ^ b | a ^ c, splat(cells.sampled)))
    return bitcast(-u16((spread == 0) & (first - 1 >= sampled)), i32) != 0
