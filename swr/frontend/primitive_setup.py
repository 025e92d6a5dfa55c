"""The scalar path: set up one triangle, line or point as a shape, which the back end rasterizes.

It takes what is large or clipped, and everything in a draw that is not deferred.
"""

import math
from typing import Any

from swr.frontend.binner import bin_shape
from swr.frontend.clip import point_of
from swr.frontend.coverage import (
    Bounds,
    Point,
    as_float32,
    bounds_of,
    is_small,
    line_plane,
    offset_plane,
    point_plane,
    polygon_offset,
    sample_box,
    snap,
    triangle_plane,
    twice_area,
)
from swr.frontend.line_point_coverage import aliased_line, point_box, rectangle
from swr.native.raster.depth import DepthPlane
from swr.native.raster.edges import EdgeFunction, edge_between
from swr.native.records.bins import Shape
from swr.native.records.front import CONTINUES_STIPPLE, Front, PolygonVertex
from swr.native.records.pipeline import FACE_FILL, HALF_PIXEL, SUBPIXELS, LineRules
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.arith import select
from swr.native.simd.value import boolean
from swr.native.toolchain.kernel import kernel
from swr.state.buckets import Bucket


def set_edge(shape: Shape, index: int, edge: EdgeFunction) -> None:
    shape.a[index], shape.b[index], shape.c[index] = edge
    shape.is_cut = 1


def _clear_edges(shape: Shape) -> None:
    for index in range(3):
        shape.a[index] = shape.b[index] = shape.c[index] = 0


def set_box(shape: Shape, box: Bounds) -> None:
    shape.box.x0, shape.box.y0, shape.box.x1, shape.box.y1 = box
    shape.is_cut = 1


def _set_plane(front: Front, plane: DepthPlane, is_filled: Any) -> None:
    """Set the shape's depth plane. An unfilled polygon's edges and corners take that polygon's offset."""
    shape, batch = front.shape, front.batch
    own = polygon_offset(batch.pipeline.offset, FACE_FILL, plane)
    placed = offset_plane(plane, select(boolean(is_filled), own, front.depth_offset), batch.viewport)
    shape.x, shape.y, shape.z, shape.dzdx, shape.dzdy, shape.z_low, shape.z_high = placed


@kernel
def set_up_outline(front: Front, p: Point, q: Point, r: Point, sign: int) -> bool:
    """Set a triangle's edges and box in `front.shape`. Fails if its area is 0, or has not a given `sign`."""
    shape, bottom_edge_rule = front.shape, front.batch.pipeline.coverage.bottom_edge_rule
    area = twice_area(p, q, r)
    if area == 0 or area * sign < 0:
        return False
    set_edge(shape, 0, edge_between(p, q, area < 0, bottom_edge_rule))
    set_edge(shape, 1, edge_between(q, r, area < 0, bottom_edge_rule))
    set_edge(shape, 2, edge_between(r, p, area < 0, bottom_edge_rule))
    set_box(shape, sample_box(bounds_of(p, q, r), 0, bottom_edge_rule))
    shape.is_cut = 0
    return True


@kernel
def set_up_triangle(front: Front, a: PolygonVertex, b: PolygonVertex, c: PolygonVertex, sign: int) -> bool:
    """Set up `front.shape`. Fails unless the area has this `sign`."""
    p, q, r = point_of(a), point_of(b), point_of(c)
    if not set_up_outline(front, snap(p), snap(q), snap(r), sign):
        return False
    # A small one takes the vector path's float32 arithmetic, to get the same depth to the last bit.
    front.shape.is_small = is_small(bounds_of(snap(p), snap(q), snap(r)))
    if front.shape.is_small:
        _set_plane(front, triangle_plane(as_float32(p), as_float32(q), as_float32(r)), True)
    else:
        _set_plane(front, triangle_plane(p, q, r), True)
    return True


@kernel
def begin_stipple(front: Front, primitive: int) -> None:
    if front.batch.pipeline.lines.stipple_repeat and not front.batch.flags[primitive] & CONTINUES_STIPPLE:
        front.job.stipple_count = 0


def _stipple_bit(rules: LineRules, count: Any) -> Any:
    return rules.stipple_pattern >> (count // rules.stipple_repeat & 15) & 1 != 0


@kernel
def next_dash(front: Front, position: int, length: int) -> tuple[int, bool]:
    """Step the stipple counter to the end of a dash or gap. Returns that position, and if it was a dash."""
    rules, job = front.batch.pipeline.lines, front.job
    if rules.stipple_repeat == 0:
        return length, True
    is_drawn = _stipple_bit(rules, job.stipple_count)
    while position < length and _stipple_bit(rules, job.stipple_count) == is_drawn:
        step = min(rules.stipple_repeat - job.stipple_count % rules.stipple_repeat, length - position)
        position += step
        job.stipple_count += step
    return position, is_drawn


@kernel
def bin_aliased_line(front: Front, a: PolygonVertex, b: PolygonVertex, part: int) -> None:
    pipeline, shape = front.batch.pipeline, front.shape
    start, end = snap(point_of(a)), snap(point_of(b))
    line = aliased_line(start, end, pipeline)
    _clear_edges(shape)
    set_edge(shape, 0, line.lower)
    set_edge(shape, 1, line.upper)
    bounds = bounds_of(start, end)

    x0, y0, x1, y1 = sample_box(bounds, pipeline.lines.width * HALF_PIXEL + SUBPIXELS, 0)
    position, length = 0, line.end - line.first
    while position < length:
        stop, is_drawn = next_dash(front, position, length)
        low = (line.end - stop if line.is_backward else line.first + position) * SUBPIXELS - HALF_PIXEL
        high = low + (stop - position) * SUBPIXELS
        if is_drawn:
            set_box(shape, Bounds(low, y0, high, y1) if line.is_x_major else Bounds(x0, low, x1, high))
            bin_shape(front, front.batch.viewport.box, part)
        position = stop


@kernel
def bin_rectangular_line(front: Front, a: PolygonVertex, b: PolygonVertex, part: int) -> None:
    """Bin a line as pairs of triangles. Stipple counts in pixel lengths, of which the last may be short."""
    rules, p, q = front.batch.pipeline.lines, as_float32(point_of(a)), as_float32(point_of(b))
    pixels = math.sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y)) / SUBPIXELS
    position, length = 0, math.ceil(pixels)
    while position < length:
        stop, is_drawn = next_dash(front, position, length)
        if is_drawn:
            strip = rectangle(p, q, position / pixels, min(stop / pixels, 1.0), rules)
            for first in range(2):
                if set_up_outline(
                    front, snap(strip[first]), snap(strip[first + 1]), snap(strip[first + 2]), 0
                ):
                    bin_shape(front, front.batch.viewport.box, part)
        position = stop


@kernel
def bin_line(front: Front, a: PolygonVertex, b: PolygonVertex, part: int) -> None:
    enter(front.recorder, Bucket.FEBinLines)
    p, q = point_of(a), point_of(b)
    front.shape.is_small = is_small(bounds_of(snap(p), snap(q)))
    if front.shape.is_small:
        _set_plane(front, line_plane(as_float32(p), as_float32(q)), False)
    else:
        _set_plane(front, line_plane(p, q), False)
    if front.batch.pipeline.lines.is_rectangle:
        bin_rectangular_line(front, a, b, part)
    else:
        bin_aliased_line(front, a, b, part)
    leave(front.recorder)


@kernel
def bin_point(front: Front, vertex: PolygonVertex, outcode: int, part: int) -> None:
    pipeline, viewport, shape = front.batch.pipeline, front.batch.viewport, front.shape
    enter(front.recorder, Bucket.FEBinPoints)
    point = point_of(vertex)
    _clear_edges(shape)
    set_box(shape, point_box(snap(point), outcode, pipeline))
    shape.is_small = 1
    _set_plane(front, point_plane(as_float32(point)), False)
    bin_shape(front, viewport.point_box, part)
    leave(front.recorder)
