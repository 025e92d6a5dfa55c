"""Primitive assembly. A primitive's vertices follow from its number alone, so a draw can be cut anywhere,
and the back end can find them again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Protocol

from swr.jit.formats import load_words
from swr.native.records.front import BATCH, CONTINUES_STIPPLE, Batch
from swr.native.records.jobs import Draw, IndexRun
from swr.native.simd import flow
from swr.native.simd.arith import leading_zeros, maximum, minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import highest, lane_index, lowest, shuffle
from swr.native.simd.layout import size_of
from swr.native.simd.memory import cast, load, prefetch_stream
from swr.native.simd.value import Scalar, Value, broadcast, i64, lane_count, u32, u64
from swr.state.enums import Prim
from swr.state.topology import TOPOLOGIES


class _InRun(NamedTuple):
    """A vector of primitives, each numbered within its run of vertices between primitive restarts."""

    number: Value
    vertices: Value  # in the run
    provokes_first: bool  # whether the provoking vertex must be the first corner; else it is the last

    @property
    def is_odd(self) -> Value:
        return self.number & 1 != 0


Corners = tuple[list[Value], Any]  # positions in the run, and the primitive's flags


def _consecutive(count: int, stride: int) -> Callable[[_InRun], Corners]:
    return lambda at: ([at.number * stride + corner for corner in range(count)], 0)


def _line_strip(count: int) -> Callable[[_InRun], Corners]:
    return lambda at: (
        [at.number + corner for corner in range(count)],
        u32(at.number != 0) * CONTINUES_STIPPLE,
    )


def _line_loop(at: _InRun) -> Corners:
    (start, end), flags = _line_strip(2)(at)
    return [start, select(end == at.vertices, 0, end)], flags


def _triangle_strip(at: _InRun) -> Corners:
    first, odd = at.number, at.number & 1
    swapped = [first, first + 1 + odd, first + 2 - odd], [first + odd, first + 1 - odd, first + 2]
    return swapped[0 if at.provokes_first else 1], 0


def _fan(at: _InRun) -> Corners:
    hub, rim = at.number & 0, [at.number + 1, at.number + 2]
    return [*rim, hub] if at.provokes_first else [hub, *rim], 0


def _polygon(at: _InRun) -> Corners:
    hub, rim = at.number & 0, [at.number + 1, at.number + 2]
    leaves_hub, reaches_hub = u32(at.number != 0), u32(at.number + 3 != at.vertices)
    stipple = leaves_hub * CONTINUES_STIPPLE
    if at.provokes_first:
        return [hub, *rim], leaves_hub | reaches_hub << 2 | stipple
    return [*rim, hub], reaches_hub << 1 | leaves_hub << 2 | stipple


def _quads(stride: int, by_first: Any, by_last: Any) -> Callable[[_InRun], Corners]:
    """Split quads in two. Each triangle is given as three corners, then which edge is the diagonal."""

    def corners(at: _InRun) -> Corners:
        *offsets, diagonal = (
            u32(select(at.is_odd, b, a)) for a, b in zip(*(by_first if at.provokes_first else by_last))
        )
        flags = 1 << diagonal | u32(at.is_odd) * CONTINUES_STIPPLE
        return [(at.number >> 1) * stride + offset for offset in offsets], flags

    return corners


def _triangle_strip_adjacency(at: _InRun) -> Corners:
    first = at.number * 2
    before = select(at.number == 0, 1, first - 2)
    after = select(first + 8 > at.vertices, first + 5, first + 6)
    even = [first, before, first + 2, after, first + 4, first + 3]
    odd = [first + 2, before, first, first + 3, first + 4, after]
    odd = odd[2:] + odd[:2] if at.provokes_first else odd
    return [select(at.is_odd, b, a) for a, b in zip(even, odd)], 0


_CORNERS: dict[Prim, Callable[[_InRun], Corners]] = {
    Prim.POINTS: _consecutive(1, 1),
    Prim.LINES: _consecutive(2, 2),
    Prim.LINE_LOOP: _line_loop,
    Prim.LINE_STRIP: _line_strip(2),
    Prim.TRIANGLES: _consecutive(3, 3),
    Prim.TRIANGLE_STRIP: _triangle_strip,
    Prim.TRIANGLE_FAN: _fan,
    Prim.QUADS: _quads(4, ((0, 1, 2, 2), (0, 2, 3, 0)), ((0, 1, 3, 1), (1, 2, 3, 2))),
    Prim.QUAD_STRIP: _quads(2, ((0, 1, 3, 2), (0, 3, 2, 0)), ((0, 1, 3, 2), (2, 0, 3, 1))),
    Prim.POLYGON: _polygon,
    Prim.LINES_ADJACENCY: _consecutive(4, 4),
    Prim.LINE_STRIP_ADJACENCY: _line_strip(4),
    Prim.TRIANGLES_ADJACENCY: _consecutive(6, 6),
    Prim.TRIANGLE_STRIP_ADJACENCY: _triangle_strip_adjacency,
}
_WITHOUT_NEIGHBOURS = {4: slice(1, 3), 6: slice(0, 6, 2)}
_LISTS = (Prim.POINTS, Prim.LINES, Prim.TRIANGLES)


class Primitives(NamedTuple):
    vertices: list[Value]  # indices, with the bias
    flags: Value
    id: Value


class Assembler(Protocol):
    @property
    def mode(self) -> Prim: ...

    def primitives(self, draw: Draw, number: Value, with_neighbours: bool = False) -> Primitives: ...


class _Run(NamedTuple):
    """The number and the fields of the `IndexRun` that each lane's primitive lies in."""

    number: Value
    first_primitive: Value
    start: Value
    length: Value


def _only_run(draw: Draw) -> _Run:
    return _Run(broadcast(u32, 0), u32(0), draw.start, broadcast(u32, draw.count))


def _find_run(draw: Draw, primitive: Value) -> _Run:
    """Find the `IndexRun` of each lane's primitive by binary search."""
    found, step = flow.Variable(broadcast(u32, 0)), flow.Variable(1 << 31 - leading_zeros(draw.run_count))
    with flow.loop() as leave_if:
        candidate = minimum(found.value + step.value, draw.run_count - 1)
        (first_primitive,) = load_words(draw.runs, u64(candidate) * size_of(IndexRun), 4)
        found.value = select(first_primitive <= primitive, candidate, found.value)
        step.value = step.value >> 1
        leave_if(step.value == 0)
    return _Run(found.value, *load_words(draw.runs, u64(found.value) * size_of(IndexRun), 12))


@dataclass(frozen=True)
class Assembly:
    mode: Prim
    index_size: int
    restarts: bool
    provokes_first: bool

    @property
    def is_list(self) -> bool:
        return self.mode in _LISTS and not self.restarts

    def primitives(self, draw: Draw, number: Value, with_neighbours: bool = False) -> Primitives:
        """Assemble the primitives with these numbers. The API thread has checked that they exist."""
        run, first, start, count = _find_run(draw, number) if self.restarts else _only_run(draw)
        positions, flags = _CORNERS[self.mode](_InRun(number - first, count, self.provokes_first))
        if not with_neighbours:
            positions = positions[_WITHOUT_NEIGHBOURS.get(len(positions), slice(None))]
        vertices = [position + start for position in positions]
        if self.index_size:
            vertices = [index + u32(draw.index_bias) for index in self._look_up(draw, vertices)]
        id = run if self.mode is Prim.POLYGON else number // TOPOLOGIES[self.mode].pieces
        return Primitives(vertices, broadcast(u32, flags), id)

    def patch_vertices(self, draw: Draw, number: Value, size: int) -> Callable[[Value], Value]:
        """Return a function from a corner's number to that vertex's index in each lane's patch."""
        _, first, start, _ = _find_run(draw, number) if self.restarts else _only_run(draw)

        def vertex(corner: Value) -> Value:
            position = (number - first) * size + start + corner
            return self._look_up(draw, [position])[0] + u32(draw.index_bias) if self.index_size else position

        return vertex

    def _look_up(self, draw: Draw, positions: list[Value]) -> list[Value]:
        size = self.index_size
        if size == 4 and self.mode in _LISTS:
            return load_words(draw.indices, positions[0] * size, size * len(positions))
        return [load_words(draw.indices, each * size, size)[0] & (1 << 8 * size) - 1 for each in positions]

    def consecutive(self, draw: Draw, first: Value) -> list[Value]:
        """Load the vertex indices of a full vector of consecutive primitives of an indexed list."""
        corners, lanes = TOPOLOGIES[self.mode].corners, lane_count()
        with prologue():
            start, bias = (
                cast(draw.indices, Scalar("u", 8 * self.index_size)) + draw.start,
                u32(draw.index_bias),
            )
        prefetch_stream(place := start + first * corners, corners * lanes * self.index_size)
        indices = u32(load(place, corners * lanes))
        return [shuffle(indices, range(corner, corners * lanes, corners)) + bias for corner in range(corners)]


@dataclass(frozen=True)
class Assemble:
    """Fills `Batch.indices` and `Batch.flags`. Returns the highest index << 32 | the lowest."""

    assembly: Assembler

    parameters: ClassVar = (Batch, int, int)

    def emit(self, batch: Batch, first: Value, count: Value) -> Value:
        with prologue():
            draw = batch.draw
        low, high = flow.Variable(broadcast(u32, -1)), flow.Variable(broadcast(u32, 0))

        def put(at: Value, vertices: list[Value], flags: Value) -> None:
            batch.flags[at] = flags
            for corner, indices in enumerate(vertices):
                batch.indices[at + corner * BATCH] = indices
            low.value, high.value = (
                reduce(minimum, [*vertices, low.value]),
                reduce(maximum, [*vertices, high.value]),
            )

        lanes, done = lane_count(), i64(0)
        if isinstance(self.assembly, Assembly) and self.assembly.is_list and self.assembly.index_size:
            with flow.counting(0, done := count & -lanes, lanes) as at:
                put(at, self.assembly.consecutive(draw, first + at), broadcast(u32, 0))
        with flow.counting(done, count, lanes) as at:
            # Lanes past the end repeat a real primitive, so that later stages can load whole vectors.
            number = minimum(u32(lane_index()) + at, count - 1) + first
            put(at, *self.assembly.primitives(draw, number)[:2])
        return u64(highest(high.value)) << 32 | u64(lowest(low.value))
