"""Computes the bounding box of each cull group of a mesh, and the index spans of its vertices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from swr.jit.fetch import Stream, Words
from swr.jit.formats import decode, load_words
from swr.native.records.jobs import Draw
from swr.native.records.meshes import AXES, MESHLET, CullGroups, Spans
from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.lanes import across_lanes, highest, lane_index, lowest
from swr.native.simd.memory import cast, is_set, load, prefetch_stream
from swr.native.simd.value import Value, broadcast, f32, i64, lane_count, u32
from swr.state.vertices import VertexElement

TakeIn = Callable[[Value], Words]  # grows a box by a vector of vertices, and returns their words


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
    """Fills the `boxes` of some cull groups, and their `spans` or for meshlets their `copies`."""

    element: VertexElement
    corners: int
    is_indexed: bool
    has_meshlets: bool
    parameters: ClassVar = (Draw, CullGroups, int, int)

    def _listed(self, listed: Value, at: Value, end: Value) -> Value:
        return select(lane_index() < minimum(end - at, lane_count()), listed, listed[0])

    def _indices(self, draw: Draw, at: Value, end: Value) -> Value:
        if not self.is_indexed:
            return self._listed(u32(lane_index()) + at, at, end)
        prefetch_stream(place := cast(draw.indices, u32) + at, 4 * lane_count())
        return self._listed(load(place) + u32(draw.index_bias), at, end)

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

    def _take_in_order(self, draw: Draw, groups: CullGroups, group: Value, take_in: TakeIn) -> None:
        lanes, spans = lane_count(), groups.spans + group
        primitives = group * groups.size, minimum((group + 1) * groups.size, i64(draw.primitives))
        start, end = (each * self.corners + draw.start for each in primitives)
        self._find_spans(draw, start, end, spans)
        spanned = sum(i64(spans.lasts[side] - spans.firsts[side]) for side in range(2))
        with flow.either(2 * spanned < end - start) as (by_span, by_corner):
            with by_span, flow.counting(0, 2) as side:
                first, last = spans.firsts[side], spans.lasts[side]
                with flow.counting(first, i64(last) + 1, lanes) as at:
                    take_in(minimum(u32(lane_index()) + at, last))
            with by_corner, flow.counting(start, end, lanes) as at:
                take_in(self._indices(draw, at, end))

    def _take_meshlet(self, draw: Draw, groups: CullGroups, group: Value, take_in: TakeIn) -> None:
        lanes, meshlets = lane_count(), draw.meshlets
        listed, length = meshlets.vertices + meshlets.starts[group], i64(meshlets.lengths[group])
        with flow.counting(0, length, lanes) as at:
            words = take_in(self._listed(load(listed + at), at, length))
            with flow.when(is_set(groups.copies)):
                for row, word in enumerate(words):
                    groups.copies[row * groups.copy_pitch + groups.copy_starts[group] + at] = word
        end = minimum((group + 1) * MESHLET, i64(draw.primitives))
        with flow.when(length == 0), flow.counting(group * MESHLET, end, lanes) as at:
            offsets = (self._listed(load(meshlets.numbers + at), at, end) * self.corners + draw.start) * 4
            for indices in load_words(draw.indices, offsets, 4 * self.corners):
                take_in(indices + u32(draw.index_bias))

    def emit(self, draw: Draw, groups: CullGroups, first: Value, end: Value) -> None:
        stream, take = (
            Stream(draw, self.element),
            self._take_meshlet if self.has_meshlets else self._take_in_order,
        )

        def take_in(indices: Value) -> Words:
            box.take_in(decode(self.element.src_format, words := stream.at(indices)))
            return words

        with flow.counting(first, end) as group:
            box = _Box()
            take(draw, groups, group, take_in)
            for row, side in enumerate(box.sides()):
                groups.boxes[row * groups.pitch + group] = side
