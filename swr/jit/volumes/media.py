"""One volume along a vector of rays: where they enter and leave it, and what each step of a stride adds.

The table is *pre-integrated*: a step gets its mean over all the values between the step's two ends. So a thin
shell is never stepped over, and shows no rings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from swr.jit import shader
from swr.jit.formats.loads import load_each
from swr.jit.stage import Stage
from swr.jit.volumes.voxels import VOXEL_TYPES, Voxels
from swr.native.records.translucency import HIDDEN
from swr.native.records.volumes import STRIDE, STRIDE_BITS, Ramp, Volume
from swr.native.simd import flow
from swr.native.simd.arith import clamp, mad, maximum, minimum, select, sqrt
from swr.native.simd.lanes import any_lane, load_scattered
from swr.native.simd.memory import Pointer, cast, load, load_once, spill, stack
from swr.native.simd.transcendental import log2
from swr.native.simd.value import (
    Scalar,
    Value,
    bitcast,
    boolean,
    broadcast,
    f32,
    i32,
    i64,
    lane_count,
    splat,
    u32,
)
from swr.state.formats import Format
from swr.tgsi import Program

_FAR_OUTSIDE = 2.0**30  # rows of the table, to which any finite value is clamped


@dataclass(frozen=True)
class Medium:
    """All of a volume that shapes code."""

    format: Format
    is_transposed: bool
    is_log: bool
    keeps_maximum: bool
    lighting: Program | None


def dot(first: Sequence[Value], second: Sequence[Value]) -> Value:
    return mad(first[2], second[2], mad(first[1], second[1], first[0] * second[0]))


def growth(density: Value) -> Value:
    """(exp(density) - 1) / density, by a series that needs no subtraction, so that faint media count."""
    return mad(mad(mad(density, 1 / 24, 1 / 6), density, 0.5), density, 1.0)


def along(ramp: Ramp, x: Value, y: Value) -> list[Value]:
    return [mad(y, ramp.down[axis], mad(x, ramp.across[axis], ramp.first[axis])) for axis in range(3)]


class Rows:
    """Some vectors on the stack for each sample of a stride."""

    def __init__(self, width: int, element: Scalar = f32) -> None:
        self._width, self._first = width, stack(element, (STRIDE + 1) * width * lane_count())

    def place(self, step: Value | int, column: int = 0) -> Pointer:
        return self._first + (step * self._width + column) * lane_count()

    def __getitem__(self, step: Value | int) -> list[Value]:
        return [load(self.place(step, column)) for column in range(self._width)]

    def __setitem__(self, step: Value | int, vectors: Sequence[Value]) -> None:
        for column, vector in enumerate(vectors):
            self.place(step, column)[0] = vector


class _LightingInputs(shader.Environment):
    def __init__(self, program: Program, inputs: Sequence[Sequence[Value]]) -> None:
        self._program, self._inputs = program, inputs

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        index = self._program.inputs[register].semantic_index
        return self._inputs[index][channel] if index < len(self._inputs) and channel < 3 else f32(1.0)


class Crossing:
    """A vector of rays in one volume. `light` is what `take` found: colour times density, and the density."""

    def __init__(self, medium: Medium, volume: Volume, pixel: Sequence[Value], lengths: Value) -> None:
        self._medium, self._volume = medium, volume
        self._voxels = Voxels(volume, VOXEL_TYPES[medium.format], 2 if medium.is_transposed else 0)
        self._origin = along(volume.origins, *pixel)
        self._direction = [each / lengths for each in along(volume.directions, *pixel)]
        # Read once: for all that the compiler knows, any store could change the record.
        self._last = [splat(volume.last[axis]) for axis in range(3)]
        self._last_cell = [each - 1.0 for each in self._last]
        self._low, self._gain, self._last_row = map(splat, (volume.low, volume.gain, volume.last_row))
        self._ahead = self._voxels.reach([each[0] * STRIDE for each in self._direction])
        self._highest = flow.Variable(broadcast(i32, 0))  # for a maximum: one more than its row so far
        self._sampled_to = flow.Variable(f32(math.nan))  # the end of the latest stride that was sampled
        self._offsets, self._shares, self._distances = Rows(1, u32), Rows(3), Rows(1)
        self._values, self._gradients = Rows(1), Rows(3)
        self._rows, self._places, self.light = Rows(1, i32), Rows(2), Rows(4)

    def find_ends(self, nearest: Value, farthest: Value) -> None:
        """Set `entry` and `exit`. For a ray that misses, they are infinite and the wrong way round."""
        volume, ends = self._volume, flow.Variables([nearest, farthest])

        def keep(height: Value, rise: Value) -> None:
            (entry, exit), crossing = ends.values, -height / rise
            exit = select((rise == 0.0) & (height < 0.0), -math.inf, exit)
            ends.values = (
                select(rise > 0.0, maximum(entry, crossing), entry),
                select(rise < 0.0, minimum(exit, crossing), exit),
            )

        for axis, (start, step) in enumerate(zip(self._origin, self._direction)):
            keep(start, step)
            keep(volume.last[axis] - start, -step)
        with flow.counting(0, volume.plane_count) as plane:
            *normal, height = (volume.planes[4 * plane + term] for term in range(4))
            keep(dot(self._origin, normal) + height, dot(self._direction, normal))
        entry, exit = ends.values
        self.entry, self.exit = select(entry < exit, entry, math.inf), select(entry < exit, exit, -math.inf)
        self._ends = select(entry < exit, entry, 0.0), select(entry < exit, exit, 0.0)

    def _within(self, distance: Value) -> Value:
        """The nearest distance inside the volume, which is 0 for a ray that misses."""
        return clamp(distance, *self._ends)

    def _position(self, distance: Value) -> list[Value]:
        return [
            clamp(mad(distance, step, start), 0.0, last)
            for start, step, last in zip(self._origin, self._direction, self._last)
        ]

    def _locate(self, step: Value | int, distance: Value) -> None:
        position = self._position(distance)
        cells = [i32(minimum(each, last)) for each, last in zip(position, self._last_cell)]
        self._offsets[step] = [self._voxels.offsets(cells)]
        self._shares[step] = [each - f32(cell) for each, cell in zip(position, cells)]

    def needs(self, start: Value, is_alive: Value) -> Value:
        """The lanes to which the stride from `start` on may add anything."""
        volume, middle = self._volume, self._position(self._within(start + STRIDE / 2))
        terms = (u32(i32(each) >> STRIDE_BITS) * volume.brick_pitches[k] for k, each in enumerate(middle))
        brick_of, bricks = spill(reduce(Value.__add__, terms)), volume.bricks
        marks = load_scattered(lambda lane: cast(bricks + brick_of(lane), u32)) & 0xFFFF
        is_inside = (self.entry < start + STRIDE) & (self.exit > start)
        return is_alive & is_inside & (i32(marks) > self._highest.value)

    def _classify(self, step: Value) -> None:
        """Find a sample's row, its place in or beyond that row, and whether it has a value at all."""
        (value,) = self._values[step]
        is_finite = abs(value) < math.inf
        if self._medium.is_log:
            value = select(value > 0.0, log2(value), -math.inf)
        place = clamp(mad(value - self._low, self._gain, 1.5), -_FAR_OUTSIDE, _FAR_OUTSIDE)
        row = i32(clamp(place, 0.0, self._last_row))
        self._rows[step], self._places[step] = [row], [place - f32(row), select(is_finite, 1.0, 0.0)]

    def _table_words(self, rows: Pointer, field: str, element: Scalar) -> list[Value]:
        table = self._volume.table
        words = load_each(lambda lane: getattr(table + load_once(rows + lane), field), 16)
        return [bitcast(word, element) for word in words]

    def _integrals(self, step: Value | int) -> tuple[list[Value], list[Value], list[Value]]:
        """The table's sums up to a sample's row, what its place in the row adds, and that row."""
        rows, (within, _) = self._rows.place(step), self._places[step]
        own = self._table_words(rows, "own", f32)
        return self._table_words(rows, "before", i32), [each * within for each in own], own

    def _integrate(self) -> None:
        sums, parts = map(flow.Variables, self._integrals(0)[:2])
        with flow.counting(0, STRIDE) as step:
            new_sums, new_parts, own = self._integrals(step + 1)
            (near, near_counts), (far, far_counts) = self._places[step], self._places[step + 1]
            rows = self._rows[step + 1][0] - self._rows[step][0]
            length = self._distances[step + 1][0] - self._distances[step][0]
            weight, width = length * near_counts * far_counts * self._volume.density, f32(rows) + (far - near)
            is_narrow = (rows == 0) | (abs(width) < 1 / 64)
            weight = select(is_narrow, weight, weight / width)
            self.light[step] = [
                select(is_narrow, point, f32(new_sum - old_sum) + (new_part - old_part)) * weight
                for point, new_sum, old_sum, new_part, old_part in zip(
                    own, new_sums, sums.values, new_parts, parts.values
                )
            ]
            sums.values, parts.values = new_sums, new_parts

    def _keep_maximum(self) -> None:
        """Leave the colour and the opacity of the highest value so far."""
        with flow.counting(0, STRIDE) as step:
            is_inside = self._distances[step + 1][0] > self._distances[step][0]
            for end in (step, step + 1):
                mark = select(is_inside & (self._places[end][1] > 0.0), self._rows[end][0] + 1, 0)
                self._highest.value = maximum(self._highest.value, mark)
            self._rows[step] = [maximum(self._highest.value - 1, 0)]
            scale = select(self._highest.value > 0, self._volume.density, 0.0)
            self.light[step] = [
                each * scale for each in self._table_words(self._rows.place(step), "own", f32)
            ]

    def _illuminate(self, lighting: Program, lanes: Value, to_eye: Sequence[Value], through: Value) -> None:
        """Light each step at its middle, if it can be seen. Light fades where the values are level."""
        left = flow.Variable(select(lanes, through, 0.0))  # no less than the light that gets to the step
        seen, count = stack(i64, STRIDE), flow.Variable(i64(0))
        with flow.counting(0, STRIDE) as step:
            seen[count.value], density = step, self.light[step][3]
            count.value += i64(any_lane((left.value >= HIDDEN / 2) & (density > 0.0)))
            left.value = left.value / mad(growth(density), density, 1.0)
        with flow.counting(0, count.value) as rank:
            self._locate(rank, (self._distances[seen[rank]][0] + self._distances[seen[rank] + 1][0]) * 0.5)
        with flow.counting(0, count.value) as rank:
            self._gradients[rank] = self._voxels.gradient(self._offsets.place(rank), self._shares[rank])
        with flow.counting(0, count.value) as rank:
            self._illuminate_step(lighting, seen[rank], self._gradients[rank], to_eye)

    def _illuminate_step(
        self, lighting: Program, step: Value, gradient: Sequence[Value], to_eye: Sequence[Value]
    ) -> None:
        to_normal, output = self._volume.to_normal, Stage(lighting).output("COLOR")
        assert output is not None
        normal = [dot(gradient, [to_normal[3 * row + k] for k in range(3)]) for row in range(3)]
        size, (*light, density) = sqrt(dot(normal, normal)), self.light[step]
        is_lit, to_unit, to_color = (
            (size > 0.0) & (size < math.inf) & (density > 0.0),
            1.0 / size,
            1.0 / density,
        )
        inputs = [each * to_color for each in light], [each * to_unit for each in normal], to_eye
        result = shader.run(lighting, _LightingInputs(lighting, inputs), broadcast(boolean, True), [output])
        self.light[step] = [
            select(is_lit, mad(clamp(lit, 0.0, 1.0) * density - plain, minimum(size, 1.0), plain), plain)
            for plain, lit in zip(light, result.outputs[output])
        ]

    def _sample(self, start: Value) -> None:
        """Classify a stride's samples. Short loops let the CPU overlap their turns."""
        follows, self._sampled_to.value = start == self._sampled_to.value, start + STRIDE
        for kept in (self._distances, self._rows, self._places):
            kept[0] = kept[STRIDE]
        with flow.counting(first := select(follows, i64(1), i64(0)), STRIDE + 1) as step:
            self._distances[step] = [distance := self._within(splat(start + f32(step)))]
            self._locate(step, distance)
        with flow.counting(first, STRIDE + 1) as step:
            self._voxels.prefetch(self._offsets.place(step), self._ahead)
            self._values[step] = [self._voxels.value(self._offsets.place(step), self._shares[step])]
        with flow.counting(first, STRIDE + 1) as step:
            self._classify(step)

    def _is_clear(self) -> Value:
        """The lanes for which the table is clear from the stride's lowest value to its highest."""
        rows, table = [self._rows[step][0] for step in range(STRIDE + 1)], self._volume.table
        lowest, highest = spill(reduce(minimum, rows)), spill(reduce(maximum, rows) + 1)
        before = load_scattered(lambda lane: table[lowest(lane)].before + 3)
        return before == load_scattered(lambda lane: table[highest(lane)].before + 3)

    def take(self, start: Value, lanes: Value, to_eye: Sequence[Value], through: Value) -> Value:
        """Fill `light` for the stride from `start` on, and return True; unless it adds nothing."""
        adds = flow.Variable(any_lane(lanes))
        with flow.when(adds.value):
            self._sample(start)
            if self._medium.keeps_maximum:
                self._keep_maximum()
            else:
                adds.value = any_lane(lanes & ~self._is_clear())
                with flow.when(adds.value):
                    self._integrate()
                    if self._medium.lighting:
                        self._illuminate(self._medium.lighting, lanes, to_eye, through)
        return adds.value
