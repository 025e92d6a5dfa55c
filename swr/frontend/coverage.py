"""The bounds and depth planes of primitives. These functions serve vectors and scalars alike."""

from functools import reduce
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


def snap(point: Point) -> Point:
    """Round x and y to whole subpixels. Scalars get 64 bits, for the products of large primitives."""
    whole = i32 if point.x.lanes > 1 else i64
    return Point(whole(round_to_i32(point.x)), whole(round_to_i32(point.y)), point.z)


def as_float32(point: Point) -> Point:
    return Point(f32(point.x), f32(point.y), f32(point.z))


def bounds_of(*corners: Point) -> Bounds:
    xs, ys, _ = zip(*corners)
    return Bounds(*(reduce(most, axis) for most in (minimum, maximum) for axis in (xs, ys)))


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
