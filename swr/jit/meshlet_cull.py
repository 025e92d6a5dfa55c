"""Frustum and Hi-Z occlusion culling of bounding boxes. Each lane is one cull group, instance or draw.

Every bound errs on the safe side, by more than the shader's rounding, so culling never changes a picture.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add, or_
from typing import ClassVar, NamedTuple

from swr.jit.affine import Affine, clip_position
from swr.jit.vertices import Shaded
from swr.native.raster.depth import depth_key, nearness
from swr.native.records.front import Batch, Front
from swr.native.records.jobs import Draw, Job
from swr.native.records.meshes import AXES, CULLED, DRAWN, HIZ_BITS, NOT_NOW, CullGroups, Culling
from swr.native.records.pipeline import SUBPIXELS
from swr.native.simd import flow
from swr.native.simd.arith import clamp, maximum, minimum, select
from swr.native.simd.atomics import fetch_add
from swr.native.simd.builder import own_prologue, prologue
from swr.native.simd.lanes import across_lanes, any_lane, count_lanes, each_lane, lane_index
from swr.native.simd.memory import is_set, load, stack
from swr.native.simd.value import Value, broadcast, f32, i32, i64, lane_count, splat, u8, u32

_ROUNDING = 2.0**-20  # of the projection
_SAMPLE = 64  # instances or draws, to find their middle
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


def _load_boxes(groups: CullGroups, first: Value) -> _Boxes:
    rows = [load(groups.boxes + (row * groups.pitch + first)) * 0.5 for row in range(2 * AXES)]
    ends = list(zip(rows[:AXES], rows[AXES:]))
    return _Boxes([high + low for low, high in ends], [high - low for low, high in ends])


class _View:
    """The viewport and frustum of the batch's draw. `middle` is the clip z and w that divide the passes."""

    def __init__(self, batch: Batch, clip: list[Affine], middle: list[Value]) -> None:
        self._pipeline, self._viewport, self._clip = batch.pipeline, batch.viewport, clip
        box = self._viewport.point_box
        self._screen = (box.x0, box.x1), (box.y0, box.y1)
        self._margin = f32(self._pipeline.group_margin * SUBPIXELS)
        self._greater_wins = self._pipeline.depth_flip < 0
        self.sides, self.beyond = self._sides(), self._beyond(*middle)

    def _sides(self) -> list[Affine]:
        """The planes of the frustum, as functions that are not negative wherever anything is visible."""
        viewport, w = self._viewport, self._clip[3]
        planes = [w]
        for axis, ends in enumerate(self._screen):
            for sign, end in zip((1.0, -1.0), ends):
                shift = sign * (viewport.translate[axis] - f32(end * SUBPIXELS)) + self._margin
                planes.append(self._clip[axis].plus(sign * viewport.scale[axis], w, shift))
        return planes

    def _beyond(self, point_z: Value, point_w: Value) -> Affine:
        """A function that is positive beyond a point; if that is behind the eye, in all that is ahead."""
        (z, w), scale = self._clip[2:], self._viewport.scale[2]
        away, is_ahead = select(self._greater_wins, -scale, scale), point_w > 0.0
        return z.plus(select(is_ahead, away, 0.0), w, select(is_ahead, -away * point_z / point_w, 1.0))

    def window_ranges(self, boxes: _Boxes) -> tuple[list[Range], Value]:
        """Bound each box in window x, y and depth. Also returns the lanes whose bounds are valid."""
        w, ranges = self._clip[3], []
        for axis, own in enumerate(self._clip[:3]):
            scale, shift = self._viewport.scale[axis], self._viewport.translate[axis]
            ratio = own.at(boxes.centre) / w.at(boxes.centre)
            spread = boxes.reach(own.plus(1.0, w, -ratio)) / boxes.least(w) * abs(scale)
            spread += (abs(ratio * scale) + abs(shift)) * _ROUNDING
            ranges.append((ratio * scale + shift - spread, ratio * scale + shift + spread))
        is_finite = reduce(add, (high - low for low, high in ranges)) < math.inf
        return ranges, is_finite & (boxes.least(w) > 0.0)

    def hiz_rectangle(self, ranges: list[Range]) -> list[Value]:
        """The Hi-Z texels under each box: left, right, top and bottom, all inclusive."""
        return [
            maximum(i32(clamp(side * (1 / SUBPIXELS), f32(first), f32(end - 1))), 0) >> HIZ_BITS
            for (low, high), (first, end) in zip(ranges, self._screen)
            for side in (low - self._margin, high + self._margin)
        ]

    def nearest(self, depths: Range) -> Value:
        pipeline, viewport = self._pipeline, self._viewport
        depth = clamp(select(self._greater_wins, depths[1], depths[0]), viewport.z_low, viewport.z_high)
        return nearness(i32(depth_key(depth, pipeline.depth_scale)) ^ i32(pipeline.depth_flip >> 32))


def _are_hidden(culling: Culling, lanes: Value, sides: list[Value], nearest: Value) -> Value:
    """The occlusion test: which of `lanes` lie behind every Hi-Z depth in their rectangle."""
    rows, hidden = stack(i32, 5 * lane_count()), flow.Variable(broadcast(i32, 0))
    for row, values in enumerate((*sides, i32(nearest))):
        rows[row * lane_count()] = values
    with each_lane(lanes) as lane:
        left, right, top, bottom, own = (rows[row * lane_count() + lane] for row in range(5))
        shows = flow.Variable(broadcast(i32, 0))
        with flow.counting(top, bottom + 1) as y, flow.counting(left, right + 1, lane_count()) as x:
            hiz = load(culling.hiz + (y * culling.hiz_pitch + x))
            shows.value |= select((hiz <= u32(own)) & (lane_index() <= right - x), -1, 0)
        hidden.value |= select(lane_index() == lane, i32(~any_lane(shows.value < 0)), 0)
    return hidden.value != 0


# From the first of a vector of cull groups: their view, their boxes, and how many lanes that view holds for.
Viewer = Callable[[Value], tuple[_View, _Boxes, Value | int]]


@dataclass(frozen=True)
class CullTest:
    """Fills `Front.cull_results` for cull groups of the batch's instance, in the first or second pass."""

    source: Shaded
    register: int
    parameters: ClassVar = (Front, int, int, int)

    def _clip(self, job: Job, draw: Draw, instance: Value) -> list[Affine]:
        farthest = [job.culling.groups.farthest[axis] for axis in range(AXES)]
        return clip_position(self.source, self.register, draw, instance, farthest)

    def _clip_space(self, job: Job, draw: Draw, instance: Value) -> tuple[list[Affine], list[Value]]:
        """The position in clip space, and the z and w of the mesh's middle."""
        clip, middle = self._clip(job, draw, instance), job.culling.groups.middle
        return clip, [each.at([middle[axis] for axis in range(AXES)]) for each in clip[2:]]

    def _viewer(self, job: Job, batch: Batch, draw: Draw) -> Viewer:
        view, groups = _View(batch, *self._clip_space(job, draw, splat(batch.instance))), job.culling.groups
        return lambda first: (view, _load_boxes(groups, first), lane_count())

    def emit(self, front: Front, first: Value, count: Value, is_second: Value) -> None:
        with prologue():
            draw = front.batch.draw
        culling, viewer = front.job.culling, self._viewer(front.job, front.batch, draw)
        hidden, done = flow.Variable(i64(0)), flow.Variable(i64(0))
        with flow.loop() as leave_if:
            leave_if((at := done.value) >= count)
            view, boxes, held = viewer(first + at)
            is_far = (culling.passes > 1) & (view.beyond.at(boxes.centre) > 0.0)
            is_now, taken = is_far == (is_second != 0), minimum(count - at, held)
            is_culled = flow.Variable(reduce(or_, (boxes.greatest(side) < 0.0 for side in view.sides)))
            lanes = is_now & ~is_culled.value & (lane_index() < taken)
            with flow.when((is_second != 0) & any_lane(lanes)):
                ranges, are_known = view.window_ranges(boxes)
                rectangle, nearest = view.hiz_rectangle(ranges), view.nearest(ranges[2])
                is_hidden = _are_hidden(culling, lanes & are_known, rectangle, nearest)
                is_culled.value |= is_hidden
                hidden.value += count_lanes(is_hidden)
            front.cull_results[at] = u8(select(is_now, select(is_culled.value, CULLED, DRAWN), NOT_NOW))
            done.value = at + taken
        fetch_add(culling.hidden, hidden.value)


def _add_if_ahead(sums: flow.Variables, z: Value, w: Value) -> None:
    sums.values = [total + select(w > 0.0, each, 0.0) for total, each in zip(sums.values, (z, w))]


class InstanceCullTest(CullTest):
    """Tests the instances of a mesh that is a single cull group, in the order in which they are drawn."""

    def _middle(self, job: Job, draw: Draw, instances: Value) -> list[Value]:
        """The clip z and w of the middle of the instances, from a sample of those in front of the eye."""
        sums = flow.Variables([broadcast(f32, 0.0)] * 2)
        with flow.counting(0, _SAMPLE, lane_count()) as at:
            chosen = (u32(lane_index()) + at) * (instances - 1) // _SAMPLE
            _add_if_ahead(sums, *self._clip_space(job, draw, chosen)[1])
        return [across_lanes(add, total) for total in sums.values]

    def _viewer(self, job: Job, batch: Batch, draw: Draw) -> Viewer:
        instances = job.culling.items // draw.primitives
        middle = self._middle(job, draw, instances)
        box = _Boxes(*([splat(each[0]) for each in row] for row in _load_boxes(job.culling.groups, i64(0))))

        def viewer(first: Value) -> tuple[_View, _Boxes, int]:
            instance = flow.Variable(minimum(u32(lane_index()) + first, instances - 1))
            with flow.when(is_set(draw.instances)):
                instance.value = draw.instances[instance.value]
            return _View(batch, self._clip(job, draw, instance.value), middle), box, lane_count()

        return viewer


class DrawCullTest(CullTest):
    """Tests the many draws of a job, as many at a time as have the same constants."""

    def _clip_of(self, job: Job, number: Value) -> list[Affine]:
        draw = job.draws + number
        with own_prologue():
            return self._clip(job, draw, broadcast(u32, 0))

    def _viewer(self, job: Job, batch: Batch, draw: Draw) -> Viewer:
        groups, sums = job.culling.groups, flow.Variables([f32(0.0)] * 2)
        with flow.counting(0, _SAMPLE) as rank:
            number = rank * i64(job.draw_count) // _SAMPLE
            centre = [each[0] for each in _load_boxes(groups, number).centre]
            _add_if_ahead(sums, *(splat(each.at(centre))[0] for each in self._clip_of(job, number)[2:]))
        middle = list(map(splat, sums.values))

        def viewer(first: Value) -> tuple[_View, _Boxes, Value]:
            view, sharing = _View(batch, self._clip_of(job, first), middle), i64(groups.sharing[first])
            return view, _load_boxes(groups, first), minimum(sharing, lane_count())

        return viewer
