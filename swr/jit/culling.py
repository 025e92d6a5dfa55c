"""Culling a mesh's groups whole, if their boxes are off screen or hidden. A lane is a group.

Every bound errs on the safe side, by more than the shader's rounding, so culling never changes a picture.
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import add, or_
from typing import ClassVar, NamedTuple

from swr.jit.affine import Affine, clip_position
from swr.jit.stage import Stage
from swr.native import flow
from swr.native.arith import clamp, maximum, select
from swr.native.atomics import fetch_add
from swr.native.depth import depth_key, nearness
from swr.native.emit import prologue
from swr.native.lanes import any_lane, count_lanes, each_lane, lane_index
from swr.native.memory import load, stack
from swr.native.records.front import Batch, Front
from swr.native.records.meshes import AXES, COARSE_BITS, CULLED, DRAWN, NOT_NOW, Culling, Groups
from swr.native.records.pipeline import SUBPIXELS
from swr.native.value import Value, broadcast, f32, i32, i64, lane_count, u8, u32

_ROUNDING = 2.0**-20  # of the projection
Range = tuple[Value, Value]


class _Boxes(NamedTuple):
    centre: list[Value]
    radius: list[Value]

    def reach(self, affine: Affine) -> Value:
        """How far a function's value anywhere in a box can be from that at its centre."""
        return Affine([*map(abs, affine.form[:AXES]), affine.error], affine.error).at(self.radius)

    def greatest(self, affine: Affine) -> Value:
        return affine.at(self.centre) + self.reach(affine)

    def least(self, affine: Affine) -> Value:
        return affine.at(self.centre) - self.reach(affine)


def _load_boxes(groups: Groups, first: Value) -> _Boxes:
    rows = [load(groups.boxes + (row * groups.pitch + first)) * 0.5 for row in range(2 * AXES)]
    ends = list(zip(rows[:AXES], rows[AXES:]))
    return _Boxes([high + low for low, high in ends], [high - low for low, high in ends])


class _View:
    """How the batch's draw sees its boxes."""

    def __init__(self, batch: Batch, clip: list[Affine]) -> None:
        self._pipeline, self._viewport, self._clip = batch.pipeline, batch.viewport, clip
        box = self._viewport.point_box
        self._screen = (box.x0, box.x1), (box.y0, box.y1)
        self._margin = f32(self._pipeline.group_margin * SUBPIXELS)
        self._greater_wins = self._pipeline.depth_flip < 0

    def sides(self) -> list[Affine]:
        """All that can be seen lies where none of them is negative."""
        viewport, w = self._viewport, self._clip[3]
        planes = [w]
        for axis, ends in enumerate(self._screen):
            for sign, end in zip((1.0, -1.0), ends):
                shift = sign * (viewport.translate[axis] - f32(end * SUBPIXELS)) + self._margin
                planes.append(self._clip[axis].plus(sign * viewport.scale[axis], w, shift))
        return planes

    def beyond(self, point: list[Value]) -> Affine:
        """It is positive in what lies deeper than a point, and in all that is ahead if that is behind."""
        (z, w), scale = self._clip[2:], self._viewport.scale[2]
        away, is_ahead = select(self._greater_wins, -scale, scale), w.at(point) > 0.0
        return z.plus(
            select(is_ahead, away, 0.0), w, select(is_ahead, -away * z.at(point) / w.at(point), 1.0)
        )

    def window_ranges(self, boxes: _Boxes) -> tuple[list[Range], Value]:
        """In x, y and depth; and for which boxes they hold."""
        w, ranges = self._clip[3], []
        for axis, own in enumerate(self._clip[:3]):
            scale, shift = self._viewport.scale[axis], self._viewport.translate[axis]
            ratio = own.at(boxes.centre) / w.at(boxes.centre)
            spread = boxes.reach(own.plus(1.0, w, -ratio)) / boxes.least(w) * abs(scale)
            spread += (abs(ratio * scale) + abs(shift)) * _ROUNDING
            ranges.append((ratio * scale + shift - spread, ratio * scale + shift + spread))
        is_finite = reduce(add, (high - low for low, high in ranges)) < math.inf
        return ranges, is_finite & (boxes.least(w) > 0.0)

    def coarse_rectangle(self, ranges: list[Range]) -> list[Value]:
        """Left, right, top and bottom, which all belong to it."""
        return [
            maximum(i32(clamp(side * (1 / SUBPIXELS), f32(first), f32(end - 1))), 0) >> COARSE_BITS
            for (low, high), (first, end) in zip(ranges, self._screen)
            for side in (low - self._margin, high + self._margin)
        ]

    def nearest(self, depths: Range) -> Value:
        pipeline, viewport = self._pipeline, self._viewport
        depth = clamp(select(self._greater_wins, depths[1], depths[0]), viewport.z_low, viewport.z_high)
        return nearness(i32(depth_key(depth, pipeline.depth_scale)) ^ i32(pipeline.depth_flip >> 32))


def _are_hidden(culling: Culling, lanes: Value, sides: list[Value], nearest: Value) -> Value:
    """Which of some lanes lie behind every coarse depth in their rectangle."""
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
            draw = front.batch.draw
        culling, groups = draw.culling, draw.culling.groups
        farthest, middle = ([row[axis] for axis in range(AXES)] for row in (groups.farthest, groups.middle))
        view = _View(front.batch, clip_position(self.stage, self.register, draw, farthest))
        sides, beyond, hidden = view.sides(), view.beyond(middle), flow.Variable(i64(0))

        with flow.counting(0, count, lane_count()) as at:
            boxes = _load_boxes(groups, first + at)
            is_far = (culling.passes > 1) & (beyond.at(boxes.centre) > 0.0)
            is_now = is_far == (is_second != 0)
            is_culled = flow.Variable(reduce(or_, (boxes.greatest(side) < 0.0 for side in sides)))
            with flow.when(is_second != 0):
                ranges, are_known = view.window_ranges(boxes)
                lanes = is_now & are_known & ~is_culled.value & (lane_index() < count - at)
                is_hidden = _are_hidden(
                    culling, lanes, view.coarse_rectangle(ranges), view.nearest(ranges[2])
                )
                is_culled.value |= is_hidden
                hidden.value += count_lanes(is_hidden)
            front.verdicts[at] = u8(select(is_now, select(is_culled.value, CULLED, DRAWN), NOT_NOW))
        fetch_add(culling.hidden, hidden.value)
