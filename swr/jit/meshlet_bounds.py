"""Computes the bounding box of each cull group of a mesh, and the index spans of its vertices."""

import math
from dataclasses import dataclass
from typing import ClassVar

from swr.jit.fetch import Stream
from swr.jit.formats import decode
from swr.native.records.jobs import Draw
from swr.native.records.meshes import AXES, CullGroups, Spans
from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.lanes import across_lanes, highest, lane_index, lowest
from swr.native.simd.memory import cast, load, prefetch_stream
from swr.native.simd.value import Value, broadcast, f32, i64, lane_count, u32
from swr.state.vertices import VertexElement


class _Box:
    """A bounding box that grows in each lane. It ignores NaN, since a primitive with one is not drawn."""

    def __init__(self) -> None:
        self._ends = {
            choose: flow.Variables([broadcast(f32, start)] * AXES)
            for choose, start in ((minimum, math.inf), (maximum, -math.inf))
        }

    def take_in(self, place: list[Value]) -> None:
        for choose, end in self._ends.items():
            end.values = list(map(choose, place, end.values))

    def sides(self) -> list[Value]:
        return [across_lanes(choose, side)[0] for choose, end in self._ends.items() for side in end.values]


@dataclass(frozen=True)
class ComputeBounds:
    """Fills `CullGroups.boxes` and `CullGroups.spans`."""

    element: VertexElement
    corners: int
    is_indexed: bool
    has_meshlets: bool
    parameters: ClassVar = (Draw, CullGroups, int)

    def _extent(self, draw: Draw, groups: CullGroups, group: Value) -> tuple[Value, Value]:
        """The start and end of a cull group's entries in the index list or the meshlet vertex list."""
        if self.has_meshlets:
            return i64(draw.meshlets.starts[group]), i64(draw.meshlets.starts[group + 1])
        first, end = group * groups.size, minimum((group + 1) * groups.size, i64(draw.primitives))
        return first * self.corners + draw.start, end * self.corners + draw.start

    def _indices(self, draw: Draw, at: Value, end: Value) -> Value:
        if self.has_meshlets:
            listed = load(draw.meshlets.vertices + at)
        elif self.is_indexed:
            prefetch_stream(place := cast(draw.indices, u32) + at, 4 * lane_count())
            listed = load(place) + u32(draw.index_bias)
        else:
            listed = u32(lane_index()) + at
        return select(lane_index() < minimum(end - at, lane_count()), listed, listed[0])

    def _find_spans(self, draw: Draw, start: Value, end: Value, spans: Spans) -> None:
        """Cover a cull group's indices with two spans, one on either side of the middle index."""
        least, greatest = flow.Variable(broadcast(u32, -1)), flow.Variable(broadcast(u32, 0))
        with flow.counting(start, end, lane_count()) as at:
            indices = self._indices(draw, at, end)
            least.value, greatest.value = minimum(least.value, indices), maximum(greatest.value, indices)
        spans.firsts[0], spans.lasts[1] = low, high = lowest(least.value), highest(greatest.value)
        least.value, greatest.value, middle = high, low, low + (high - low >> 1)
        with flow.counting(start, end, lane_count()) as at:
            indices = self._indices(draw, at, end)
            least.value = minimum(least.value, select(indices > middle, indices, high))
            greatest.value = maximum(greatest.value, select(indices > middle, low, indices))
        spans.lasts[0], spans.firsts[1] = highest(greatest.value), lowest(least.value)

    def emit(self, draw: Draw, groups: CullGroups, count: Value) -> None:
        stream, lanes = Stream(draw, self.element), lane_count()
        with flow.counting(0, count) as group:
            (start, end), spans, box = self._extent(draw, groups, group), groups.spans + group, _Box()
            self._find_spans(draw, start, end, spans)
            spanned = sum(i64(spans.lasts[side] - spans.firsts[side]) for side in range(2))
            with flow.either(2 * spanned < end - start) as (by_span, by_corner):
                with by_span, flow.counting(0, 2) as side:
                    first, last = spans.firsts[side], spans.lasts[side]
                    with flow.counting(first, i64(last) + 1, lanes) as at:
                        indices = minimum(u32(lane_index()) + at, last)
                        box.take_in(decode(self.element.src_format, stream.at(indices)))
                with by_corner, flow.counting(start, end, lanes) as at:
                    box.take_in(decode(self.element.src_format, stream.at(self._indices(draw, at, end))))
            for row, side in enumerate(box.sides()):
                groups.boxes[row * groups.pitch + group] = side
