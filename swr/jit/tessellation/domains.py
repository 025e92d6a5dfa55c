"""The tessellator, in closed form. A lane is a patch, or any one primitive or vertex of any patch.

A patch numbers its primitives and its vertices from the inside out, so those of its rim come last. Rims run
counter-clockwise in (u, v), from the edge at u = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, and_

from swr.jit.tessellation.edges import Edge, around, edge_of, pick, quotient, starts, stitch
from swr.native.simd import flow
from swr.native.simd.arith import ceil, clamp, maximum, minimum, select, sqrt
from swr.native.simd.lanes import any_lane
from swr.native.simd.value import Value, broadcast, f32, i32
from swr.tgsi import Program

_JUST_OVER_ONE = 1.0 + 2.0**-12
_INNER = 4  # where the inner levels start


def _on_rim(first: Value, along: Value, length: Value) -> Value:
    return first + select(along == length, 0, along)


class _Triangles:
    """The triangle domain: concentric rings, each with sides two segments shorter than the one around it."""

    outer_count, inner_count = 3, 1

    def __init__(self, edges: Sequence[Edge]) -> None:
        self.outer, self.inner = edges[:3], edges[_INNER]

    @staticmethod
    def _triangles_within(side: Value) -> Value:
        return 3 * side * side >> 1

    @staticmethod
    def _vertices_within(side: Value) -> Value:
        """The number of vertices on and inside a ring whose sides have this many segments."""
        return select(side < 0, 0, 3 * (side + 1) * (side + 1) + 3 >> 2)

    def _ring(self, least_side: Value) -> tuple[Value, list[Value]]:
        """The side of the smallest ring of at least this size, and the segments of its three edges."""
        most = self.inner.segments
        side = minimum(least_side + ((least_side ^ most) & 1), most)
        return side, [select(side == most, edge.segments, side) for edge in self.outer]

    def counts(self) -> tuple[Value, Value]:
        side, rim = self.inner.segments - 2, reduce(add, (edge.segments for edge in self.outer))
        return select(side < 0, 1, self._triangles_within(side) + 3 * side + rim), self._vertices_within(
            side
        ) + rim

    def corners(self, number: Value) -> list[Value]:
        side, segments = self._ring(i32(ceil(sqrt(f32(2 * number + 2) / 3.0))))
        inside = side - 2
        edge, step = around(number - self._triangles_within(inside), [each + inside for each in segments])
        outer, inner, has_outer_side = stitch(step, pick(edge, segments), inside)
        *firsts, rim = starts(segments)
        outer, inner = outer + pick(edge, firsts), inner + edge * inside
        outers = [_on_rim(self._vertices_within(inside), outer + k, rim) for k in (0, 1)]
        inners = [_on_rim(self._vertices_within(inside - 2), inner + k, 3 * inside) for k in (0, 1)]
        corners = outers[0], select(has_outer_side, outers[1], inners[1]), inners[0]
        return [select(side == 1, rank, corner) for rank, corner in enumerate(corners)]

    def coordinates(self, vertex: Value) -> list[Value]:
        side, segments = self._ring(i32(sqrt(f32(4 * vertex) / 3.0)))
        edge, step = around(vertex - self._vertices_within(side - 2), segments)
        ring = self.inner.segments - side >> 1
        outer = Edge(*(pick(edge, each) for each in zip(*self.outer)))
        divided = Edge(*(select(ring == 0, *pair) for pair in zip(outer, self.inner)))
        along, third = divided.position(ring + step), self.inner.position(ring) * (1 / 3)
        weights = [2.0 * third, (1.0 - along) - third, along - third]
        return [pick(edge, [weights[axis - each] for each in range(3)]) for axis in range(3)]


class _Quads:
    """The quad domain: a grid, and a rim that joins it to the outer edges."""

    outer_count, inner_count = 4, 2

    def __init__(self, edges: Sequence[Edge]) -> None:
        self.outer, self.inner = edges[:4], edges[_INNER:]
        self.segments = [edge.segments for edge in self.outer]
        self.columns, self.rows = (edge.segments - 2 for edge in self.inner)  # of the grid's cells
        self.is_whole = self.columns < 0
        self.grid_vertices = (self.columns + 1) * (self.rows + 1)

    def counts(self) -> tuple[Value, Value]:
        rim, in_grid = reduce(add, self.segments), 2 * self.columns * self.rows
        return select(
            self.is_whole, 2, in_grid + 2 * (self.columns + self.rows) + rim
        ), self.grid_vertices + rim

    def _of_grid(self, number: Value) -> list[Value]:
        cell, is_upper = number >> 1, number & 1 != 0
        first = cell + quotient(cell, self.columns)
        above = first + self.columns + 1
        return [first, select(is_upper, above, first) + 1, select(is_upper, above, above + 1)]

    def _of_rim(self, number: Value) -> list[Value]:
        columns, rows, width = self.columns, self.rows, self.columns + 1
        inside = [rows, columns, rows, columns]
        edge, step = around(number, list(map(add, self.segments, inside)))
        outer, inner, has_outer_side = stitch(step, pick(edge, self.segments), pick(edge, inside))
        *firsts, rim = starts(self.segments)
        outers = [_on_rim(self.grid_vertices, outer + pick(edge, firsts) + k, rim) for k in (0, 1)]
        stride = pick(edge, [-width, 1, width, -1])
        inner = pick(edge, [rows * width, 0, columns, rows * width + columns]) + inner * stride
        return [outers[0], select(has_outer_side, outers[1], inner + stride), inner]

    def corners(self, number: Value) -> list[Value]:
        past_grid = number - 2 * self.columns * self.rows
        corners = [flow.Variable(corner) for corner in self._of_grid(number)]
        with flow.when(any_lane((past_grid >= 0) | self.is_whole)):
            for corner, of_rim, of_whole in zip(
                corners, self._of_rim(past_grid), (number & 0, number + 1, number + 2)
            ):
                corner.value = select(self.is_whole, of_whole, select(past_grid >= 0, of_rim, corner.value))
        return [corner.value for corner in corners]

    def coordinates(self, vertex: Value) -> list[Value]:
        row, past_grid = quotient(vertex, self.columns + 1), vertex - self.grid_vertices
        places = vertex - row * (self.columns + 1), row
        u, v = (flow.Variable(edge.position(place + 1)) for edge, place in zip(self.inner, places))
        with flow.when(any_lane(past_grid >= 0)):
            edge, step = around(past_grid, self.segments)
            along = Edge(*(pick(edge, each) for each in zip(*self.outer))).position(step)
            u.value = select(past_grid >= 0, pick(edge, [0.0, along, 1.0, 1.0 - along]), u.value)
            v.value = select(past_grid >= 0, pick(edge, [1.0 - along, 0.0, along, 1.0]), v.value)
        return [u.value, v.value, broadcast(f32, 0.0)]


class _Isolines:
    outer_count, inner_count = 2, 0

    def __init__(self, edges: Sequence[Edge]) -> None:
        self.lines, self.line = edges[0].segments, edges[1]

    def counts(self) -> tuple[Value, Value]:
        return self.lines * self.line.segments, self.lines * (self.line.segments + 1)

    def corners(self, number: Value) -> list[Value]:
        first = number + quotient(number, self.line.segments)
        return [first, first + 1]

    def coordinates(self, vertex: Value) -> list[Value]:
        row = quotient(vertex, self.line.segments + 1)
        u = self.line.position(vertex - row * (self.line.segments + 1))
        return [u, f32(row) / f32(self.lines), broadcast(f32, 0.0)]


_SHAPES: dict[str, type[_Triangles | _Quads | _Isolines]] = {
    "TRIANGLES": _Triangles,
    "QUADS": _Quads,
    "LINES": _Isolines,
}


@dataclass(frozen=True)
class Domain:
    """The tessellator that an evaluation shader asks for. `factors` are always those of `to_factors`."""

    shape: str
    spacing: str
    is_clockwise: bool
    is_points: bool

    @staticmethod
    def of(program: Program) -> "Domain":
        given = program.properties
        flags = (bool(given.get(name)) for name in ("TES_VERTEX_ORDER_CW", "TES_POINT_MODE"))
        return Domain(str(given["TES_PRIM_MODE"]), str(given.get("TES_SPACING", "EQUAL")), *flags)

    def _spacing_of(self, level: int) -> str:
        return "EQUAL" if (self.shape, level) == ("LINES", 0) else self.spacing

    def to_factors(self, levels: Sequence[Value], highest: dict[str, float]) -> tuple[list[Value], Value]:
        """Turn six levels into factors, and say whether the patch is kept. `highest` is by spacing."""
        shape, factors = _SHAPES[self.shape], []
        for rank, level in enumerate(levels):
            spacing = self._spacing_of(rank)
            factor = clamp(level, 2.0 if spacing == "FRACTIONAL_EVEN" else 1.0, highest[spacing])
            factors.append(ceil(factor) if spacing == "EQUAL" else factor)
        inner = range(_INNER, _INNER + shape.inner_count)
        is_whole = reduce(and_, (factors[rank] == 1.0 for rank in (*range(shape.outer_count), *inner)))
        for rank in inner:  # a divided patch needs a vertex inside
            least = 2.0 if self.spacing == "EQUAL" else _JUST_OVER_ONE
            factors[rank] = select(is_whole, 1.0, maximum(factors[rank], least))
        return factors, reduce(and_, (level > 0.0 for level in levels[: shape.outer_count]))

    def _divided(self, factors: Sequence[Value]) -> _Triangles | _Quads | _Isolines:
        return _SHAPES[self.shape](
            [edge_of(each, self._spacing_of(rank)) for rank, each in enumerate(factors)]
        )

    def counts(self, factors: Sequence[Value]) -> tuple[Value, Value]:
        """The numbers of primitives and of vertices that a patch makes."""
        primitives, vertices = self._divided(factors).counts()
        return vertices if self.is_points else primitives, vertices

    def corners(self, factors: Sequence[Value], number: Value) -> list[Value]:
        if self.is_points:
            return [number]
        corners = self._divided(factors).corners(number)
        return corners[::-1] if self.is_clockwise and len(corners) == 3 else corners

    def coordinates(self, factors: Sequence[Value], vertex: Value) -> list[Value]:
        return self._divided(factors).coordinates(vertex)
