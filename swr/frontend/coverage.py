"""The rules of coverage and depth, on snapped positions. They serve vectors and scalars alike.

Every tie is broken one way: as if the sample lay a hair to the right, and a far finer hair down (or up,
under the bottom edge rule). For triangles that is the top-left rule, and it gives a shared edge to one side.
"""

from typing import Any, NamedTuple

from swr.native.raster.depth import DepthPlane
from swr.native.records.front import SMALL_PIXELS
from swr.native.records.pipeline import SUBPIXEL_BITS, SUBPIXELS, PolygonOffset, Viewport
from swr.native.simd.arith import clamp, maximum, minimum, round_to_i32, select
from swr.native.simd.value import Value, bitcast, f32, i32, i64, u32

SMALL_SIDE = SMALL_PIXELS * SUBPIXELS


class Point(NamedTuple):
    """A window-space position: floats, or integers once x and y are snapped."""

    x: Any
    y: Any
    z: Any


class Bounds(NamedTuple):
    x0: Any
    y0: Any
    x1: Any
    y1: Any


class EdgeFunction(NamedTuple):
    """An edge function. A sample is inside the edge where `a x + b y + c >= 0`."""

    a: Any
    b: Any
    c: Any


def snap(point: Point) -> Point:
    """Round x and y to whole subpixels. Scalars get 64 bits, for the products of large primitives."""
    whole = i32 if point.x.lanes > 1 else i64
    return Point(whole(round_to_i32(point.x)), whole(round_to_i32(point.y)), point.z)


def as_float32(point: Point) -> Point:
    return Point(f32(point.x), f32(point.y), f32(point.z))


def bounds_of(a: Point, b: Point, c: Point) -> Bounds:
    lows = (minimum(minimum(a[axis], b[axis]), c[axis]) for axis in (0, 1))
    highs = (maximum(maximum(a[axis], b[axis]), c[axis]) for axis in (0, 1))
    return Bounds(*lows, *highs)


def union(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(minimum(a.x0, b.x0), minimum(a.y0, b.y0), maximum(a.x1, b.x1), maximum(a.y1, b.y1))


def longer_side(bounds: Bounds) -> Any:
    return maximum(bounds.x1 - bounds.x0, bounds.y1 - bounds.y0)


def is_small(bounds: Bounds) -> Any:
    return longer_side(bounds) < SMALL_SIDE


def sample_box(bounds: Bounds, margin: Any, bottom_edge_rule: Any) -> Bounds:
    """The half-open box of the samples that the tie rule leaves inside the bounds, grown by `margin`."""
    x0, y0, x1, y1 = bounds
    return Bounds(
        x0 - margin, y0 + (bottom_edge_rule - margin), x1 + margin, y1 + (bottom_edge_rule + margin)
    )


def pixels_in(box: Bounds, sample_x: Any, sample_y: Any) -> Bounds:
    """The pixels whose sample at this offset lies in a `sample_box`."""
    offsets = (sample_x, sample_y, sample_x, sample_y)
    return Bounds(*((side + (SUBPIXELS - 1 - offset)) >> SUBPIXEL_BITS for side, offset in zip(box, offsets)))


def twice_area(a: Point, b: Point, c: Point) -> Any:
    return (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y)


def with_tie_rule(a: Value, b: Value, c: Value, bottom_edge_rule: Any) -> EdgeFunction:
    inwards = select(a == 0, b * (1 - 2 * bottom_edge_rule), a)
    return EdgeFunction(a, b, select(inwards > 0, c, c - 1))


def edge_between(start: Point, end: Point, is_negative: Any, bottom_edge_rule: Any) -> EdgeFunction:
    """The edge function of one side of a triangle, given whether the triangle's area is negative."""
    dx, dy = end.x - start.x, end.y - start.y
    a, b = select(is_negative, dy, -dy), select(is_negative, -dx, dx)
    return with_tie_rule(a, b, -(a * start.x + b * start.y), bottom_edge_rule)


def edge_at(edge: EdgeFunction, x: Any, y: Any) -> Any:
    """Evaluate an edge function. Vectors wrap on the way, but end up exact near a small primitive."""
    return edge.a * x + edge.b * y + edge.c


def triangle_plane(a: Point, b: Point, c: Point) -> DepthPlane:
    """A triangle's depth plane. Pass unsnapped corners: snapping ruins a steep plane's precision."""
    u, v = (Point(p.x - a.x, p.y - a.y, p.z - a.z) for p in (b, c))
    scale = 1.0 / (u.x * v.y - v.x * u.y)
    dzdx, dzdy = (u.z * v.y - v.z * u.y) * scale, (v.z * u.x - u.z * v.x) * scale
    return DepthPlane(*a, dzdx, dzdy, minimum(minimum(a.z, b.z), c.z), maximum(maximum(a.z, b.z), c.z))


def line_plane(a: Point, b: Point) -> DepthPlane:
    dx, dy = b.x - a.x, b.y - a.y
    slope = (b.z - a.z) / (dx * dx + dy * dy)
    return DepthPlane(*a, dx * slope, dy * slope, minimum(a.z, b.z), maximum(a.z, b.z))


def point_plane(point: Point) -> DepthPlane:
    level = point.x - point.x
    return DepthPlane(*point, level, level, point.z, point.z)


def polygon_offset(rules: PolygonOffset, action: Any, plane: DepthPlane) -> Value:
    slope = f32(maximum(abs(plane.dzdx), abs(plane.dzdy)))
    slope = select(slope < float("inf"), slope, 0.0)  # a triangle seen edge-on has none
    power_of_two = bitcast(bitcast(f32(plane.high), u32) & 0x7F800000, f32)
    units = select(rules.by_exponent != 0, power_of_two, 1.0) * rules.units
    return select(rules.enabled[action] != 0, clamp(slope * rules.scale + units, rules.low, rules.high), 0.0)


def offset_plane(plane: DepthPlane, offset: Any, viewport: Viewport) -> DepthPlane:
    """Add the polygon offset to a depth plane, and clamp its range to the viewport's."""
    low, high = (
        clamp(f32(z) + f32(offset), viewport.z_low, viewport.z_high) for z in (plane.low, plane.high)
    )
    return plane._replace(z=plane.z + plane.z.type(offset), low=low, high=high)
