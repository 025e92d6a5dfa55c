"""Edge functions, on positions that are snapped to subpixels. They serve vectors and scalars alike.

Every tie is broken one way: as if the sample lay a hair to the right, and a far finer hair down (or up,
under the bottom edge rule). For triangles that is the top-left rule, and it gives a shared edge to one side.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from swr.native.simd.arith import select
from swr.native.simd.value import Value


class EdgeFunction(NamedTuple):
    """An edge function. A sample is inside the edge where `a x + b y + c >= 0`."""

    a: Any
    b: Any
    c: Any


def with_tie_rule(a: Value, b: Value, c: Value, bottom_edge_rule: Any) -> EdgeFunction:
    inwards = select(a == 0, b * (1 - 2 * bottom_edge_rule), a)
    return EdgeFunction(a, b, select(inwards > 0, c, c - 1))


def edge_between(
    start: Sequence[Value], end: Sequence[Value], is_negative: Any, bottom_edge_rule: Any
) -> EdgeFunction:
    """The edge function of one side of a convex polygon, given whether the polygon's area is negative."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    a, b = select(is_negative, dy, -dy), select(is_negative, -dx, dx)
    return with_tie_rule(a, b, -(a * start[0] + b * start[1]), bottom_edge_rule)


def edge_at(edge: EdgeFunction, x: Any, y: Any) -> Any:
    """Evaluate an edge function. Vectors wrap on the way, but end up exact near a small primitive."""
    return edge.a * x + edge.b * y + edge.c
