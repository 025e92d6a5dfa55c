"""Dividing one edge of a patch, and stitching it to the edge that lies inside it."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import add
from typing import NamedTuple

from swr.native.simd.arith import ceil, minimum, select
from swr.native.simd.value import Operand, Value, broadcast, f32, i32, unify


class Edge(NamedTuple):
    segments: Value
    factor: Value  # all its segments but two are 1 / factor long
    half: Value  # how far the last vertex before its middle may lie

    def position(self, vertex: Value) -> Value:
        """Where a vertex lies along the edge, from 0 to 1. It depends on the level alone, and from the other
        end it is exactly one minus that, so two patches that share an edge share its vertices.
        """
        mirrored = self.segments - vertex
        near = minimum(f32(minimum(vertex, mirrored)) / self.factor, self.half)
        near = (near + 1.0) - 1.0  # to a multiple of 2^-23
        return select(vertex > mirrored, 1.0 - near, near)


def edge_of(factor: Value, spacing: str) -> Edge:
    """Divide an edge by a factor. The two short segments of a fractional spacing lie next to the middle."""
    whole = i32(ceil(factor))
    if spacing == "FRACTIONAL_ODD":
        return Edge(whole | 1, factor, 0.5 - 0.5 / factor)
    return Edge(whole + 1 & ~1 if spacing == "FRACTIONAL_EVEN" else whole, factor, broadcast(f32, 0.5))


def quotient(number: Value, divisor: Value) -> Value:
    """Divide integers as floats, which is exact for the few thousand primitives or vertices of a patch."""
    return i32((f32(number) + 0.5) / f32(divisor))


def pick(index: Value, options: Sequence[Operand]) -> Value:
    """Select `options[index]` in each lane, or the last option if the index is out of range."""
    *others, chosen = unify(*options, lanes=index.lanes)
    for rank, option in enumerate(others):
        chosen = select(index == rank, option, chosen)
    return chosen


def starts(lengths: Sequence[Value]) -> list[Value]:
    """The running totals of the lengths, from zero: where each starts, and then where the last ends."""
    return list(accumulate(lengths, initial=lengths[0] & 0))


def around(number: Value, lengths: Sequence[Value]) -> tuple[Value, Value]:
    """Which of some consecutive sides a number falls on, and how far along that side."""
    firsts = starts(lengths)[:-1]
    side = reduce(add, (i32(number >= first) for first in firsts[1:]))
    return side, number - pick(side, firsts)


class Stitch(NamedTuple):
    """A triangle between two edges: vertex `outer`, then the next on one edge or the other, then `inner`."""

    outer: Value
    inner: Value
    has_outer_side: Value


def stitch(number: Value, outer_segments: Value, inner_segments: Value) -> Stitch:
    """Find a triangle of the strip between two edges, which advance in turn as in Bresenham's line."""
    total = outer_segments + inner_segments
    before, after = (quotient(step * outer_segments + (total >> 1), total) for step in (number, number + 1))
    return Stitch(before, number - before, after > before)
