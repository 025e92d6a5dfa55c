"""Interpolates attributes and smooth coverage for a vector of fragments, from the rows of `Setup`."""

from functools import cache, reduce

from swr.jit.linkage import AXIS_ROWS, Link, Linkage, Row, Varies
from swr.native.raster.capsule import contact
from swr.native.records.back import SLOT_ROW, Shading
from swr.native.records.bins import FIRST_CORNER, WHOLE
from swr.native.records.pipeline import SUBPIXELS, Pipeline
from swr.native.simd import flow
from swr.native.simd.arith import clamp, mad, maximum, minimum, select, sqrt
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import look_up_rising
from swr.native.simd.value import Value, bitcast, boolean, broadcast, f32, splat, u32
from swr.state.enums import SpriteCoordMode

Offset = tuple[Value, Value]  # pixels from the primitive's origin

_SCANLINES = 16  # across a pixel, to measure a smooth polygon
_OFF_THE_GRID = 0.25 / SUBPIXELS  # so that no scanline runs along a level edge


def sample_shift(pipeline: Pipeline, sample: Value | int) -> Offset:
    """The offset in pixels from a pixel's centre to one of its samples."""
    rules = pipeline.coverage
    return f32(rules.sample_x[sample]) * (1 / SUBPIXELS), f32(rules.sample_y[sample]) * (1 / SUBPIXELS)


def _ramp(distance_inside: Value) -> Value:
    """The fraction of a pixel that lies inside an axis-aligned edge at this distance from its centre."""
    return clamp(distance_inside + 0.5, 0.0, 1.0)


class Interpolator:
    """Interpolates at a vector of pixels. It caches results, so make it before any branch that uses it."""

    def __init__(
        self, linkage: Linkage, shading: Shading, pipeline: Pipeline, at: Value, pixel: Offset
    ) -> None:
        self.linkage, self.pipeline = linkage, pipeline
        self._setup, self._in_slots = shading.setup, look_up_rising(shading.slots + at)
        self.row, self._weights = cache(self._row), cache(self._weights_at)
        self._places = {"CENTER": (f32(pixel[0]) - self.row("x"), f32(pixel[1]) - self.row("y"))}

    def _row(self, name: Row) -> Value:
        return self._in_slots(self._setup + self.linkage.rows[name] * SLOT_ROW)

    def _terms(self, plane: str) -> list[Value]:
        return [self.row((plane, term)) for term in "abc"]

    def _plane(self, name: str, offset: Offset) -> Value:
        a, b, c = self._terms(name)
        return mad(a, offset[0], mad(b, offset[1], c))

    def _corner_planes(self, offset: Offset) -> list[Value]:
        return [self._plane(f"e{corner}", offset) for corner in range(1, self.linkage.corners)]

    def _weights_at(self, varies: Varies, location: str) -> list[Value]:
        """The barycentric weights of every corner but the first, at the centre or the centroid."""
        offset = self._places.get(location, self._places["CENTER"])
        if varies is Varies.LINEAR:
            return [plane * self.row(("w", k + 1)) for k, plane in enumerate(self._corner_planes(offset))]
        w = 1.0 / self._plane("sum", offset)
        return [plane * w for plane in self._corner_planes(offset)]

    def attribute(self, link: Link, channel: int, location: str) -> Value:
        value = self.row((link.register, channel, 0))
        if link.is_interpolated:
            for corner, weight in enumerate(self._weights(link.varies, location), 1):
                value = mad(weight, self.row((link.register, channel, corner)), value)
        return value

    def barycentric(self, corner: int) -> Value:
        """A corner's perspective-correct weight at the shading point, or 0 if there is no such corner."""
        others = self._weights(Varies.PERSPECTIVE, "CENTER") if self.linkage.corners > 1 else []
        weights = [reduce(Value.__sub__, others, broadcast(f32, 1.0)), *others]
        return weights[corner] if corner < len(weights) else broadcast(f32, 0.0)

    def inverse_w(self) -> Value:
        return self._plane("sum", self._places["CENTER"])

    def move_by(self, shift: Offset) -> None:
        """Move the point of interpolation for every input, whatever location it was declared with."""
        x, y = self._places["CENTER"]
        self._places["CENTER"] = x + shift[0], y + shift[1]

    def find_centroid(self, samples: int) -> None:
        """Set the centroid: the pixel's centre if the primitive covers it, else the sample deepest inside.

        It depends on the primitive alone, not on what hides it, so it is the same whenever it is shaded.
        """

        def depth_inside(offset: Offset) -> Value:
            others = self._corner_planes(offset)
            return reduce(minimum, others, reduce(Value.__sub__, others, self._plane("sum", offset)))

        centre = self._places["CENTER"]
        best, place = select(depth_inside(centre) >= 0.0, float("inf"), float("-inf")), centre
        for sample in range(samples):
            with prologue():
                right, down = map(splat, sample_shift(self.pipeline, sample))
            x, y = centre[0] + right, centre[1] + down
            is_better = (depth := depth_inside((x, y))) > best
            best, place = (
                select(is_better, depth, best),
                (select(is_better, x, place[0]), select(is_better, y, place[1])),
            )
        self._places["CENTROID"] = place

    def is_drawn_as(self, corners: int) -> Value:
        """The lanes that belong to a point (1), a line (2) or a filled triangle (3)."""
        if not self.linkage.is_unfilled:
            return broadcast(boolean, corners == self.linkage.corners)
        part = bitcast(self.row("part"), u32)
        return [part >= FIRST_CORNER, (part != WHOLE) & (part < FIRST_CORNER), part == WHOLE][corners - 1]

    @property
    def is_front(self) -> Value:
        return self.row("facing") > 0.0 if self.linkage.needs_facing else broadcast(boolean, True)

    def _from_sprite_centre(self) -> Offset:
        """The fragment's offset from a point's centre, or from the ball in a tube that touches it."""
        dx, dy = self._places["CENTER"]
        if not self.linkage.needs_axis:
            return dx, dy
        x, y, offset, first, last, tilt = map(self.row, AXIS_ROWS)
        along, across = mad(dx, x, dy * y), mad(dy, x, mad(-dx, y, offset))
        along -= contact(along, across, self.row("point_size") * 0.5, tilt, first, last)[0]
        return mad(along, x, -across * y), mad(along, y, across * x)

    def sprite_coordinate(self, channel: int) -> Value:
        if channel >= 2:
            return broadcast(f32, float(channel == 3))
        share = self._from_sprite_centre()[channel] / self.row("point_size")
        is_flipped = channel == 1 and self.linkage.sprite_origin is SpriteCoordMode.LOWER_LEFT
        return 0.5 - share if is_flipped else 0.5 + share

    def _point_coverage(self) -> Value:
        (x, y), size = self._places["CENTER"], self.row("point_size")
        radius = sqrt(size * size * 0.25 - 1 / 12)  # a ramp around a circle adds pi / 12 to its area
        return _ramp(radius - sqrt(x * x + y * y))

    def _line_coverage(self) -> Value:
        across, half_width = self._plane("across", self._places["CENTER"]), self.pipeline.smooth_half_width
        sideways = _ramp(half_width - across) - _ramp(-half_width - across)
        if self.linkage.is_unfilled:  # its edges meet, so their ends are left whole
            return sideways
        (along,), length = self._weights(Varies.LINEAR, "CENTER"), self.row("length")
        return sideways * select(length > 0.0, _ramp(along * length) - _ramp((along - 1.0) * length), 1.0)

    def _polygon_coverage(self) -> Value:
        """A polygon's share of the pixel, as its mean span, so that adjacent triangles add up to one."""
        x, y = self._places["CENTER"]
        total, second, third = map(self._terms, ("sum", "e1", "e2"))
        first = [whole - one - other for whole, one, other in zip(total, second, third)]
        edges = [(a + 0.0, b, c) for a, b, c in (first, second, third)]  # -0 would give the wrong infinity
        covered = flow.Variable(broadcast(f32, 0.0))
        with flow.counting(0, _SCANLINES) as line:
            height = y + ((f32(line) + 0.5) * (1 / _SCANLINES) + (_OFF_THE_GRID - 0.5))
            left, right = x - 0.5, x + 0.5
            for a, b, c in edges:
                crossing = -mad(b, height, c) / a
                left = select(a >= 0.0, maximum(crossing, left), left)
                right = select(a < 0.0, minimum(crossing, right), right)
            covered.value += maximum(right - left, 0.0)
        return covered.value * (1 / _SCANLINES)

    def smooth_coverage(self) -> Value:
        """About how much of the pixel the primitive covers, or 1 if its kind is not smoothed."""
        kinds = (
            (self.linkage.smooth_points, self._point_coverage),
            (self.linkage.smooth_lines, self._line_coverage),
            (self.linkage.smooth_polygons, self._polygon_coverage),
        )
        coverage = broadcast(f32, 1.0)
        for corners, (is_smooth, measure) in enumerate(kinds, 1):
            if is_smooth:
                coverage = select(self.is_drawn_as(corners), measure(), coverage)
        return coverage
