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
    factor: Value  # all its segments but two have one over this for their length
    half: Value  # how far the last vertex before its middle may lie

    def position(self, vertex: Value) -> Value:
        """From 0 to 1. It depends on the level alone, and read from the other end it is exactly one minus
        itself, so two patches that share an edge share its vertices.
        """
        mirrored = self.segments - vertex
        near = minimum(f32(minimum(vertex, mirrored)) / self.factor, self.half)
        near = (near + 1.0) - 1.0  # to a multiple of 2^-23
        return select(vertex > mirrored, 1.0 - near, near)


def edge_of(factor: Value, spacing: str) -> Edge:
    """The two short segments of a fractional spacing lie next to the middle."""
    whole = i32(ceil(factor))
    if spacing == "FRACTIONAL_ODD":
        return Edge(whole | 1, factor, 0.5 - 0.5 / factor)
    return Edge(whole + 1 & ~1 if spacing == "FRACTIONAL_EVEN" else whole, factor, broadcast(f32, 0.5))


def quotient(number: Value, divisor: Value) -> Value:
    """Exact for the few thousand things that a patch has."""
    return i32((f32(number) + 0.5) / f32(divisor))


def pick(index: Value, options: Sequence[Operand]) -> Value:
    """The last option stands for every index that is not that of another."""
    *others, chosen = unify(*options, lanes=index.lanes)
    for rank, option in enumerate(others):
        chosen = select(index == rank, option, chosen)
    return chosen


def starts(lengths: Sequence[Value]) -> list[Value]:
    """Of things that are laid end to end, and then their end."""
    return list(accumulate(lengths, initial=lengths[0] & 0))


def around(number: Value, lengths: Sequence[Value]) -> tuple[Value, Value]:
    """Which of some sides a number falls on, and how far along that."""
    firsts = starts(lengths)[:-1]
    side = reduce(add, (i32(number >= first) for first in firsts[1:]))
    return side, number - pick(side, firsts)


class Stitch(NamedTuple):
    """A triangle between two edges: vertex `outer`, then the next on one edge or the other, then `inner`."""

    outer: Value
    inner: Value
    has_outer_side: Value


def stitch(number: Value, outer_segments: Value, inner_segments: Value) -> Stitch:
    """The two edges take turns as a line's pixels do."""
    total = outer_segments + inner_segments
    before, after = (quotient(step * outer_segments + (total >> 1), total) for step in (number, number + 1))
    return Stitch(before, number - before, after > before)
