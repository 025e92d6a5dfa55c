"""Casting a tile's rays through the volumes, from the front, and laying what they gather over its samples.

A pixel has one ray, however many samples it has. The ray notes its fog after each step, so every sample, and
every translucent fragment, then takes just the part that lies in front of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import ClassVar

from swr.jit.translucency import lay_over
from swr.jit.volumes.media import Crossing, Medium, along, dot, growth
from swr.native.raster.fog import fog_before, steps_to
from swr.native.records.back import Back
from swr.native.records.targets import DEPTH_STENCIL, IN_CLEAR_VALUE, PLANE_WORDS, pixel_x, pixel_y
from swr.native.records.translucency import HIDDEN
from swr.native.records.volumes import FOG_CHANNELS, MAX_STRIDES, STRIDE, Fog, Rays
from swr.native.simd import flow
from swr.native.simd.arith import floor, mad, maximum, minimum, select, sqrt
from swr.native.simd.lanes import across_lanes, any_lane, lane_index
from swr.native.simd.memory import load
from swr.native.simd.value import Value, broadcast, f32, i32, i64, lane_count, splat
from swr.state.formats import Format

_MOST_DENSITY = 1e6  # in a step, so that its powers stay finite
_MOST_STEPS = 2.0**23  # from the middle of the volumes: beyond that, a float32 cannot count them


def _absorbed(front: Sequence[Value], light: Sequence[Value]) -> list[Value]:
    """The fog behind one more step, by Beer's law."""
    (*color, through), (*glow, density) = front, light
    density = minimum(density, _MOST_DENSITY)
    series = growth(density)
    through = through / mad(series, density, 1.0)
    weight = through * series
    return [
        *(mad(weight, added, own) for added, own in zip(glow, color)),
        select(through < HIDDEN, 0.0, through),
    ]


def _note(fog: Fog, row: Value | int, channels: Sequence[Value]) -> None:
    for channel, vector in enumerate(channels):
        fog.rows[(row * FOG_CHANNELS + channel) * lane_count()] = vector


@dataclass(frozen=True)
class CastRays:
    """Takes the first and the end of some of a tile's pixels, and whether to draw. The last fog stays."""

    media: tuple[Medium, ...]
    format: Format
    samples: int
    parameters: ClassVar = (Back, Rays, int, int, int)

    def _opaque_keys(self, back: Back, at: Value, sample: Value | int) -> Value:
        hot = back.framebuffer.attachments[DEPTH_STENCIL].hot_tiles + back.tile_index
        keys = flow.Variable(splat(hot.clear_value[0]))
        with flow.when(hot.state != IN_CLEAR_VALUE):
            keys.value = load(back.shading.planes[DEPTH_STENCIL] + (sample * PLANE_WORDS + at))
        return keys.value

    def _march(self, fog: Fog, crossings: list[Crossing], stops: Value, to_eye: list[Value]) -> None:
        """Take the strides that any ray needs before it stops, or nothing more can show."""
        zero, count = broadcast(f32, 0.0), flow.Variable(i64(0))
        gathered, position = flow.Variables([zero, zero, zero, zero + 1.0]), flow.Variable(f32(-math.inf))
        spans = [
            (
                floor(across_lanes(minimum, each.entry)[0] / STRIDE) * STRIDE,
                across_lanes(maximum, each.exit)[0],
            )
            for each in crossings
        ]
        _note(fog, 0, gathered.values)
        with flow.loop() as leave_if:
            ahead = (select(position.value < end, first, math.inf) for first, end in spans)
            start = maximum(position.value, reduce(minimum, ahead))
            is_alive, position.value = (stops > start) & (gathered.values[3] > 0.0), start + STRIDE
            leave_if(~any_lane(is_alive) | (count.value == MAX_STRIDES) | (abs(start) > _MOST_STEPS))
            adding = [
                each.take(start, each.needs(splat(start), is_alive), to_eye, gathered.values[3])
                for each in crossings
            ]
            with flow.when(reduce(or_, adding)):
                for crossing, adds in zip(crossings, adding):
                    with flow.when(~adds), flow.counting(0, STRIDE) as step:
                        crossing.light[step] = [zero] * FOG_CHANNELS
                with flow.counting(0, STRIDE) as step:
                    light = [
                        reduce(Value.__add__, parts)
                        for parts in zip(*(each.light[step] for each in crossings))
                    ]
                    if self.media[0].keeps_maximum:
                        fog_now = [*light[:3], 1.0 - light[3]]
                    else:
                        gathered.values = fog_now = _absorbed(gathered.values, light)
                    _note(fog, count.value * STRIDE + step + 1, fog_now)
                fog.starts[count.value] = start
                count.value += 1
        fog.count = count.value

    def _cast(self, back: Back, rays: Rays, at: Value) -> None:
        fog, index = back.fog, lane_index() + i32(at)
        x, y = pixel_x(index) + back.shading.x, pixel_y(index) + back.shading.y
        pixel = f32(x) - rays.middle[0], f32(y) - rays.middle[1]
        direction = along(rays.directions, *pixel)
        fog.lengths[0] = lengths = sqrt(dot(direction, direction))
        crossings = [
            Crossing(each, rays.volumes + rank, pixel, lengths) for rank, each in enumerate(self.media)
        ]
        for each in crossings:
            each.find_ends(lengths * rays.nearest, lengths * rays.farthest)
        fog.entries[0] = reduce(minimum, (each.entry for each in crossings))
        fog.exits[0] = exits = reduce(maximum, (each.exit for each in crossings))
        opaque = (steps_to(rays, lengths, self._opaque_keys(back, at, each)) for each in range(self.samples))
        self._march(
            fog, crossings, minimum(reduce(maximum, opaque), exits), [-each / lengths for each in direction]
        )

    def emit(self, back: Back, rays: Rays, first: Value, end: Value, draws: Value) -> None:
        with flow.counting(first, end, lane_count()) as at:
            self._cast(back, rays, at)
            with flow.when((draws != 0) & (back.fog.count > 0)), flow.counting(0, self.samples) as sample:
                *light, through = fog_before(rays, back.fog, self._opaque_keys(back, at, sample))
                lay_over(
                    self.format,
                    self.samples,
                    back.shading.planes[0] + (sample * PLANE_WORDS + at),
                    light,
                    through,
                )
