"""Groups of primitives: finding their boxes, and culling them whole if they are off screen or hidden.

Every bound errs on the safe side, by more than the shader's rounding, so culling never changes a picture.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add, or_
from typing import ClassVar, NamedTuple

from swr.jit.affine import Affine, Form, clip_position
from swr.jit.fetch import Stream
from swr.jit.formats import decode
from swr.jit.stage import Stage
from swr.native import flow
from swr.native.arith import clamp, mad, maximum, minimum, select
from swr.native.atomics import fetch_add
from swr.native.depth import depth_key, nearness
from swr.native.emit import prologue
from swr.native.lanes import any_lane, count_lanes, each_lane, highest, lane_index, lowest, swap_neighbours
from swr.native.memory import cast, load, prefetch_stream, stack
from swr.native.records.front import Front
from swr.native.records.jobs import Draw
from swr.native.records.meshes import AXES, COARSE_BITS, CULLED, DRAWN, NOT_NOW, Culling, Groups, Spans
from swr.native.records.pipeline import SUBPIXELS, Pipeline, Viewport
from swr.native.value import Value, broadcast, f32, i32, i64, lane_count, u8, u32
from swr.state.vertices import VertexElement

_INFINITY = float("inf")
_ROUNDING = 2.0**-20  # of the projection


@dataclass(frozen=True)
class Measure:
    """Fills `Groups.boxes` and `Groups.spans`. A NaN is left out: nothing is drawn where it counts."""

    element: VertexElement
    corners: int
    is_indexed: bool
    is_clustered: bool
    parameters: ClassVar = (Draw, Groups, int)

    def _extent(self, draw: Draw, groups: Groups, group: Value) -> tuple[Value, Value]:
        """Where a group's vertices are listed."""
        if self.is_clustered:
            return i64(draw.clusters.starts[group]), i64(draw.clusters.starts[group + 1])
        first, end = group * groups.size, minimum((group + 1) * groups.size, i64(draw.primitives))
        return first * self.corners + draw.start, end * self.corners + draw.start

    def _indices(self, draw: Draw, at: Value, end: Value) -> Value:
        if self.is_clustered:
            listed = load(draw.clusters.vertices + at)
        elif self.is_indexed:
            prefetch_stream(place := cast(draw.indices, u32) + at, 4 * lane_count())
            listed = load(place) + u32(draw.index_bias)
        else:
            listed = u32(lane_index()) + at
        return select(lane_index() < minimum(end - at, lane_count()), listed, listed[0])

    def _find_spans(self, draw: Draw, start: Value, end: Value, spans: Spans) -> None:
        """They lie on either side of the middle index."""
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

    def emit(self, draw: Draw, groups: Groups, count: Value) -> None:
        stream, lanes = Stream(draw, self.element), lane_count()
        with flow.counting(0, count) as group:
            (start, end), spans = self._extent(draw, groups, group), groups.spans + group
            self._find_spans(draw, start, end, spans)
            lows, highs = (flow.Variables([broadcast(f32, far)] * AXES) for far in (_INFINITY, -_INFINITY))

            def take_in(indices: Value) -> None:
                place = decode(self.element.src_format, stream.at(indices))
                lows.values, highs.values = (
                    map(minimum, place, lows.values),
                    map(maximum, place, highs.values),
                )

            spanned = sum(i64(spans.lasts[side] - spans.firsts[side]) for side in range(2))
            with flow.either(2 * spanned < end - start) as (by_span, by_corner):
                with by_span, flow.counting(0, 2) as side:
                    with flow.counting(
                        spans.firsts[side], i64(last := spans.lasts[side]) + 1, lanes
                    ) as first:
                        take_in(minimum(u32(lane_index()) + first, last))
                with by_corner, flow.counting(start, end, lanes) as at:
                    take_in(self._indices(draw, at, end))
            for row, extreme in enumerate((*lows.values, *highs.values)):
                for distance in (1 << power for power in range(lanes.bit_length() - 1)):
                    extreme = (minimum if row < AXES else maximum)(
                        extreme, swap_neighbours(extreme, distance)
                    )
                groups.boxes[row * groups.pitch + group] = extreme[0]


class _Boxes(NamedTuple):
    """A vector of them."""

    centre: list[Value]
    radius: list[Value]

    def reach(self, affine: Affine) -> Value:
        """How far a function's value anywhere in a box can be from that at its centre."""
        return _at([*map(abs, affine.form[:AXES]), affine.error], self.radius)

    def lie_outside(self, plane: Affine) -> Value:
        return _at(plane.form, self.centre) + self.reach(plane) < 0.0


def _at(form: Form, point: list[Value]) -> Value:
    return reduce(lambda total, pair: mad(*pair, total), zip(form, point), form[AXES])


def _sides(clip: list[Affine], viewport: Viewport, margin: Value) -> list[Affine]:
    """All that can be seen lies where none of them is negative."""
    box, planes = viewport.point_box, [clip[3]]
    for axis, ends in enumerate(((box.x0, box.x1), (box.y0, box.y1))):
        for sign, end in zip((1.0, -1.0), ends):
            shift = sign * (viewport.translate[axis] - f32(end * SUBPIXELS)) + margin
            planes.append(clip[axis].plus(sign * viewport.scale[axis], clip[3], shift))
    return planes


def _window_range(boxes: _Boxes, clip: list[Affine], viewport: Viewport, axis: int) -> tuple[Value, Value]:
    """The least and greatest window coordinate. They mean something only for a box that is all in front."""
    w = _at(clip[3].form, boxes.centre)
    ratio, scale, shift = (
        _at(clip[axis].form, boxes.centre) / w,
        viewport.scale[axis],
        viewport.translate[axis],
    )
    spread = boxes.reach(clip[axis].plus(1.0, clip[3], -ratio)) / (w - boxes.reach(clip[3]))
    middle, spread = (
        ratio * scale + shift,
        spread * abs(scale) + (abs(ratio * scale) + abs(shift)) * _ROUNDING,
    )
    return middle - spread, middle + spread


def _coarse_rectangle(window: list[tuple[Value, Value]], viewport: Viewport, margin: Value) -> list[Value]:
    box, sides = viewport.point_box, []
    for (low, high), (first, end) in zip(window, ((box.x0, box.x1), (box.y0, box.y1))):
        pixels = (
            clamp(side * (1 / SUBPIXELS), f32(first), f32(end - 1)) for side in (low - margin, high + margin)
        )
        sides += [maximum(i32(each), 0) >> COARSE_BITS for each in pixels]
    return sides


def _nearness(depth: Value, pipeline: Pipeline, viewport: Viewport) -> Value:
    key = depth_key(clamp(depth, viewport.z_low, viewport.z_high), pipeline.depth_scale)
    return nearness(i32(key) ^ i32(pipeline.depth_flip >> 32))


def _are_hidden(culling: Culling, lanes: Value, sides: list[Value], nearest: Value) -> Value:
    """Which of some lanes lie behind every coarse depth in their rectangle, whose ends count."""
    rows, hidden = stack(i32, 5 * lane_count()), flow.Variable(broadcast(i32, 0))
    for row, values in enumerate((*sides, i32(nearest))):
        rows[row * lane_count()] = values
    with each_lane(lanes) as lane:
        left, right, top, bottom, own = (rows[row * lane_count() + lane] for row in range(5))
        shows = flow.Variable(broadcast(i32, 0))
        with flow.counting(top, bottom + 1) as y, flow.counting(left, right + 1, lane_count()) as x:
            coarse = load(culling.coarse + (y * culling.coarse_pitch + x))
            shows.value |= select((coarse <= u32(own)) & (lane_index() <= right - x), -1, 0)
        hidden.value |= select(lane_index() == lane, i32(~any_lane(shows.value < 0)), 0)
    return hidden.value != 0


@dataclass(frozen=True)
class Judge:
    """Fills `Front.verdicts` for some groups of the batch's draw, in its first or its second pass."""

    stage: Stage
    register: int
    parameters: ClassVar = (Front, int, int, int)

    def emit(self, front: Front, first: Value, count: Value, is_second: Value) -> None:
        with prologue():
            draw, pipeline, viewport = front.batch.draw, front.batch.pipeline, front.batch.viewport
        culling, groups, margin = draw.culling, draw.culling.groups, f32(pipeline.group_margin * SUBPIXELS)
        clip = clip_position(self.stage, self.register, draw, [groups.farthest[axis] for axis in range(AXES)])
        sides, middle = _sides(clip, viewport, margin), [groups.middle[axis] for axis in range(AXES)]
        greater_wins = pipeline.depth_flip < 0
        away = select(greater_wins, -viewport.scale[2], viewport.scale[2]) / (
            middle_w := _at(clip[3].form, middle)
        )
        beyond = clip[2].plus(away * middle_w, clip[3], -away * _at(clip[2].form, middle))

        hidden = flow.Variable(i64(0))
        with flow.counting(0, count, lane_count()) as at:
            rows = [load(groups.boxes + (row * groups.pitch + first + at)) * 0.5 for row in range(2 * AXES)]
            ends = list(zip(rows[:AXES], rows[AXES:]))
            boxes = _Boxes([high + low for low, high in ends], [high - low for low, high in ends])
            is_far = (culling.passes > 1) & ((_at(beyond.form, boxes.centre) > 0.0) | (middle_w <= 0.0))
            is_now, is_culled = (
                is_far == (is_second != 0),
                flow.Variable(reduce(or_, map(boxes.lie_outside, sides))),
            )
            with flow.when(is_second != 0):
                *window, depths = (_window_range(boxes, clip, viewport, axis) for axis in range(3))
                is_bounded = _at(clip[3].form, boxes.centre) > boxes.reach(clip[3])
                is_bounded &= reduce(add, (high - low for low, high in (*window, depths))) < _INFINITY
                is_hidden = _are_hidden(
                    culling,
                    is_now & is_bounded & ~is_culled.value & (lane_index() < count - at),
                    _coarse_rectangle(window, viewport, margin),
                    _nearness(select(greater_wins, depths[1], depths[0]), pipeline, viewport),
                )
                is_culled.value, hidden.value = (
                    is_culled.value | is_hidden,
                    hidden.value + count_lanes(is_hidden),
                )
            front.verdicts[at] = u8(select(is_now, select(is_culled.value, CULLED, DRAWN), NOT_NOW))
        fetch_add(culling.hidden, hidden.value)
