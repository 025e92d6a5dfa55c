"""Barycentric weights, as plane equations over the screen. Each lane holds one primitive.

Weights come from the corners in homogeneous coordinates, after Olano and Greer, which also holds for
corners behind the eye: so no attribute is ever clipped.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from swr.jit.positions import LEAST_W, inside_guard_planes, project
from swr.native.records.pipeline import GUARD_CENTRE, GUARD_REACH, SUBPIXELS
from swr.native.simd.arith import fma, mad, maximum, minimum, rint, select, sqrt
from swr.native.simd.builder import current
from swr.native.simd.value import Value, broadcast, f32, f64

Plane = list[Value]  # a, b and c
_NEAR_PIXELS = (GUARD_REACH - GUARD_CENTRE) / SUBPIXELS - 1


class Corner(NamedTuple):
    """A corner in homogeneous pixel coordinates. Within the guard band it is snapped, and h = 1."""

    x: Value
    y: Value
    h: Value
    weight: Value  # h / w
    is_snapped: Value

    def seen_from(self, x: Value, y: Value) -> "Corner":
        return self._replace(x=mad(-x, self.h, self.x), y=mad(-y, self.h, self.y))


class Line(NamedTuple):
    ends: list[Plane]
    across: Plane  # the signed distance from the line
    length: Value  # zero if an end lies outside the guard band


def corner_at(clip: Sequence[Value], scale: Sequence[Value], translate: Sequence[Value]) -> Corner:
    left, right, top, bottom = inside_guard_planes(clip, scale, translate)
    is_snapped, w = left & right & top & bottom, clip[3]
    x, y = (
        select(is_snapped, rint(window), mad(clip[axis], scale[axis], w * translate[axis])) * (1 / SUBPIXELS)
        for axis, window in enumerate(project(clip, scale, translate))
    )
    return Corner(x, y, select(is_snapped, 1.0, w), select(is_snapped, 1.0 / w, 1.0), is_snapped)


def _determinant(a: Value, b: Value, c: Value, d: Value) -> Value:
    """Compute `a d - b c` without cancellation (Kahan), so that a sliver faces as it did when culled."""
    if not current.target.has_fma:
        return f32(f64(a) * f64(d) - f64(b) * f64(c))
    product = b * c
    return fma(a, d, -product) + fma(-b, c, product)


def _line_through(p: Corner, q: Corner) -> Plane:
    return [p.y * q.h - p.h * q.y, p.h * q.x - p.x * q.h, _determinant(p.x, p.y, q.x, q.y)]


def level_plane(height: Value) -> Plane:
    return [broadcast(f32, 0.0), broadcast(f32, 0.0), height]


def triangle_planes(corners: Sequence[Corner]) -> tuple[list[Plane], Value]:
    """Each corner's screen-space weight over its w, and a number with the sign of the triangle's area."""
    lines = [_line_through(corners[k - 2], corners[k - 1]) for k in range(3)]
    a, b, c = lines[0]
    determinant = mad(a, corners[0].x, mad(b, corners[0].y, c * corners[0].h))
    inverse = 1.0 / determinant
    scales = [corner.weight * inverse for corner in corners]
    return [[term * scale for term in line] for line, scale in zip(lines, scales)], determinant


def near_triangle(
    clips: Sequence[Sequence[Value]], scale: Sequence[Value], translate: Sequence[Value]
) -> tuple[list[Value], list[Plane], Value, Value]:
    """A faster `triangle_planes`, for triangles whose corners are all snapped. The first is the origin.

    Returns that corner, the planes, the area, and the lanes for which the result is valid.
    """
    xs, ys = (
        [rint(each) * (1 / SUBPIXELS) for each in axis]
        for axis in zip(*(project(clip, scale, translate) for clip in clips))
    )
    is_in_front = reduce(minimum, (clip[3] for clip in clips)) > LEAST_W
    is_near = is_in_front & (reduce(maximum, map(abs, xs + ys)) < _NEAR_PIXELS)
    (ux, vx), (uy, vy) = ([each - axis[0] for each in axis[1:]] for axis in (xs, ys))
    area, zero = _determinant(ux, uy, vx, vy), broadcast(f32, 0.0)
    first, second, third = (1.0 / clip[3] * (1.0 / area) for clip in clips)
    planes = [
        [(uy - vy) * first, (vx - ux) * first, area * first],
        [vy * second, -vx * second, zero],
        [-uy * third, ux * third, zero],
    ]
    return [xs[0], ys[0]], planes, area, is_near


def face_normal(points: Sequence[Sequence[Value]]) -> list[Value]:
    """The unit normal of the side from which three points run anticlockwise; zero if they make no triangle.

    In double precision it is exact for a sliver too, and overflows at no size.
    """
    if len(points) < 3:
        return [broadcast(f32, 0.0)] * 3
    u, v = ([f64(end[axis]) - f64(points[0][axis]) for axis in range(3)] for end in points[1:])
    area = [u[axis - 2] * v[axis - 1] - u[axis - 1] * v[axis - 2] for axis in range(3)]
    largest = reduce(maximum, map(abs, area))
    scale = select(largest > 0.0, 1.0 / largest, 0.0)
    x, y, z = (f32(each * scale) for each in area)
    shortening = 1.0 / sqrt(maximum(x * x + y * y + z * z, 0.5))
    return [x * shortening, y * shortening, z * shortening]


def line_between(start: Corner, end: Corner) -> Line:
    """Set up a line as a triangle whose third corner is at infinity: its weight is the distance across."""
    x, y, _ = _line_through(start, end)
    length, zero, one = sqrt(x * x + y * y), broadcast(f32, 0.0), broadcast(f32, 1.0)
    planes, _ = triangle_planes([start, end, Corner(x / length, y / length, zero, one, start.is_snapped)])
    # With no length it may still draw its last pixel, as a point would.
    *ends, across = (
        [select(length > 0.0, *terms) for terms in zip(plane, level_plane(otherwise))]
        for plane, otherwise in zip(planes, (start.weight, zero, zero))
    )
    return Line(ends, across, select(start.is_snapped & end.is_snapped, length, 0.0))
