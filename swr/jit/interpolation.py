"""What a vector of fragments can know of their primitives, from the rows that `Setup` wrote."""

from functools import cache, reduce
from typing import Any

from swr.jit.linkage import Link, Linkage, Varies
from swr.native import flow
from swr.native.arith import clamp, mad, minimum, select, sqrt
from swr.native.lanes import permute
from swr.native.memory import load
from swr.native.records.back import SLOT_ROW, Shading
from swr.native.records.bins import FIRST_CORNER, WHOLE
from swr.native.records.pipeline import SUBPIXELS, Pipeline
from swr.native.value import Value, bitcast, boolean, broadcast, f32, u32
from swr.state.enums import SpriteCoordMode

Offset = tuple[Value, Value]  # pixels from the primitive's origin


class Interpolator:
    """Results are remembered, so make one in a block that comes before all their uses."""

    def __init__(
        self, linkage: Linkage, shading: Shading, pipeline: Pipeline, at: Value, pixel: Offset
    ) -> None:
        self.linkage, self.pipeline = linkage, pipeline
        first_slot = shading.slots[at]
        self._rows, self._order = shading.setup + first_slot, load(shading.slots + at) - first_slot
        self.row, self._weights = cache(self._row), cache(self._weights_at)
        self.places = {"CENTER": (f32(pixel[0]) - self.row("x"), f32(pixel[1]) - self.row("y"))}

    def _row(self, name: Any) -> Value:
        return permute(load(self._rows + self.linkage.rows[name] * SLOT_ROW), self._order)

    def plane(self, name: str, offset: Offset) -> Value:
        return mad(
            self.row((name, "a")), offset[0], mad(self.row((name, "b")), offset[1], self.row((name, "c")))
        )

    def _corner_planes(self, offset: Offset) -> list[Value]:
        return [self.plane(f"e{corner}", offset) for corner in range(1, self.linkage.corners)]

    def _weights_at(self, varies: Varies, location: str) -> list[Value]:
        """Of each corner but the first."""
        offset = self.places.get(location, self.places["CENTER"])
        if varies is Varies.LINEAR:
            return [plane * self.row(("w", k + 1)) for k, plane in enumerate(self._corner_planes(offset))]
        w = 1.0 / self.plane("sum", offset)
        return [plane * w for plane in self._corner_planes(offset)]

    def attribute(self, link: Link, channel: int, location: str) -> Value:
        value = self.row((link.register, channel, 0))
        if link.varies is not Varies.FLAT:
            for corner, weight in enumerate(self._weights(link.varies, location), 1):
                value = mad(weight, self.row((link.register, channel, corner)), value)
        return value

    def sample_offset(self, sample: Value | int) -> Offset:
        rules, (x, y) = self.pipeline.coverage, self.places["CENTER"]
        return x + f32(rules.sample_x[sample]) * (1 / SUBPIXELS), y + f32(rules.sample_y[sample]) * (
            1 / SUBPIXELS
        )

    def find_centroid(self, samples: int) -> None:
        """The centre if the primitive holds it, or else the sample that lies deepest inside.

        It depends on the primitive alone, not on what hides it, so it is the same whenever it is shaded.
        """

        def depth_inside(offset: Offset) -> Value:
            others = self._corner_planes(offset)
            return reduce(minimum, others, reduce(Value.__sub__, others, self.plane("sum", offset)))

        centre = self.places["CENTER"]
        best = flow.Variable(select(depth_inside(centre) >= 0.0, float("inf"), float("-inf")))
        x, y = map(flow.Variable, centre)
        with flow.counting(0, samples) as sample:
            offset = self.sample_offset(sample)
            depth = depth_inside(offset)
            is_better = depth > best.value
            for variable, value in ((best, depth), (x, offset[0]), (y, offset[1])):
                variable.value = select(is_better, value, variable.value)
        self.places["CENTROID"] = x.value, y.value

    def is_drawn_as(self, corners: int) -> Value:
        """The lanes that belong to a point (1), a line (2) or a filled triangle (3)."""
        if not self.linkage.is_unfilled:
            return broadcast(boolean, corners == self.linkage.corners)
        part = bitcast(self.row("part"), u32)
        return [part >= FIRST_CORNER, (part != WHOLE) & (part < FIRST_CORNER), part == WHOLE][corners - 1]

    @property
    def is_front(self) -> Value:
        return self.row("facing") > 0.0 if self.linkage.needs_facing else broadcast(boolean, True)

    def sprite_coordinate(self, channel: int) -> Value:
        if channel >= 2:
            return broadcast(f32, float(channel == 3))
        share = self.places["CENTER"][channel] / self.row("point_size")
        return (
            0.5 - share
            if channel == 1 and self.linkage.sprite_origin is SpriteCoordMode.LOWER_LEFT
            else 0.5 + share
        )

    def smooth_coverage(self) -> Value:
        """About how much of the pixel a smooth primitive covers, from its centre's distance to each edge."""

        def ramp(distance_inside: Value) -> Value:
            return clamp(distance_inside + 0.5, 0.0, 1.0)

        linkage, (x, y) = self.linkage, self.places["CENTER"]
        coverage = broadcast(f32, 1.0)
        if linkage.smooth_points:
            coverage = select(
                self.is_drawn_as(1), ramp(self.row("point_size") * 0.5 - sqrt(x * x + y * y)), coverage
            )
        if linkage.smooth_lines:
            across, half_width = abs(self.plane("across", (x, y))), self.pipeline.smooth_half_width
            line = ramp(half_width - across) - ramp(-half_width - across)
            if not linkage.is_unfilled:
                (along,), length = self._weights(Varies.LINEAR, "CENTER"), self.row("length")
                line *= select(length > 0.0, ramp(along * length) - ramp((along - 1.0) * length), 1.0)
            coverage = select(self.is_drawn_as(2), line, coverage)
        if linkage.smooth_polygons:
            edges = [[self.row((name, term)) for term in "abc"] for name in ("sum", "e1", "e2")]
            edges[0] = [total - second - third for total, second, third in zip(*edges)]
            shares = (ramp(mad(a, x, mad(b, y, c)) / sqrt(a * a + b * b)) for a, b, c in edges)
            coverage = select(self.is_drawn_as(3), reduce(Value.__mul__, shares), coverage)
        return coverage
