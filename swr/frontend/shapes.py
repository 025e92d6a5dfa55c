"""The scalar path: set up one triangle, line or point as a shape, which the back end rasterizes.

It takes what is large or clipped, and everything in a draw that is not deferred.
"""

from typing import Any

from swr.frontend.binning import bin_shape
from swr.frontend.clip import point_of
from swr.frontend.coverage import (
    Bounds,
    Edge,
    as_float32,
    bounds_of,
    edge_between,
    is_small,
    line_plane,
    place_plane,
    point_plane,
    polygon_offset,
    sample_box,
    snap,
    triangle_plane,
    twice_area,
)
from swr.frontend.footprints import aliased_line, point_box, rectangle
from swr.native.depth import DepthPlane
from swr.native.kernel import kernel
from swr.native.records.bins import Shape
from swr.native.records.front import Front, PolygonVertex
from swr.native.records.pipeline import FACE_FILL, HALF_PIXEL, SUBPIXELS


def _set_edge(shape: Shape, index: int, edge: Edge, dilation: Any) -> None:
    """Dilating moves it out until it has passed the corner of a square of that half width."""
    shape.a[index], shape.b[index] = edge.a, edge.b
    shape.c[index] = edge.c + (abs(edge.a) + abs(edge.b)) * dilation


def _clear_edges(shape: Shape) -> None:
    for index in range(3):
        shape.a[index] = shape.b[index] = shape.c[index] = 0


def _set_box(shape: Shape, box: Bounds) -> None:
    shape.box.x0, shape.box.y0, shape.box.x1, shape.box.y1 = box


def _set_plane(front: Front, plane: DepthPlane, offset: Any) -> None:
    shape = front.shape
    shape.x, shape.y, shape.z, shape.dzdx, shape.dzdy, shape.z_low, shape.z_high = place_plane(
        plane, offset, front.batch.viewport
    )


@kernel
def bin_triangle(
    front: Front, a: PolygonVertex, b: PolygonVertex, c: PolygonVertex, sign: int, part: int
) -> None:
    """Unless `sign` is zero the area must have that sign: snapping can flip a sliver of a clipped polygon."""
    pipeline, shape = front.batch.pipeline, front.shape
    rules = pipeline.coverage
    p, q, r = point_of(a), point_of(b), point_of(c)
    first, second, third = snap(p), snap(q), snap(r)
    area = twice_area(first, second, third)
    if area == 0 or (sign != 0 and (area < 0) != (sign < 0)):
        return
    dilation = rules.dilation if sign else 0
    _set_edge(shape, 0, edge_between(first, second, area < 0, rules.bottom_edge_rule), dilation)
    _set_edge(shape, 1, edge_between(second, third, area < 0, rules.bottom_edge_rule), dilation)
    _set_edge(shape, 2, edge_between(third, first, area < 0, rules.bottom_edge_rule), dilation)
    bounds = bounds_of(first, second, third)
    _set_box(shape, sample_box(bounds, dilation, rules.bottom_edge_rule))

    # A small one takes the vector path's float32 arithmetic, to get the same depth to the last bit.
    shape.is_small = is_small(bounds)
    if shape.is_small:
        narrow = triangle_plane(as_float32(p), as_float32(q), as_float32(r))
        _set_plane(
            front, narrow, polygon_offset(pipeline.offset, FACE_FILL, narrow) if sign else front.depth_offset
        )
    else:
        wide = triangle_plane(p, q, r)
        _set_plane(
            front, wide, polygon_offset(pipeline.offset, FACE_FILL, wide) if sign else front.depth_offset
        )
    bin_shape(front, front.batch.viewport.box, part)


@kernel
def next_dash(front: Front, position: int, length: int) -> tuple[int, bool]:
    """Step the stipple counter to the next change of its bit. Returns where that is, and if it was drawn."""
    rules, job = front.batch.pipeline.lines, front.job
    if rules.stipple_repeat == 0:
        return length, True
    bit, used = divmod(job.stipple_count, rules.stipple_repeat)
    end = min(position + rules.stipple_repeat - used, length)
    job.stipple_count += end - position
    return end, rules.stipple_pattern >> (bit & 15) & 1 != 0


@kernel
def bin_aliased_line(front: Front, a: PolygonVertex, b: PolygonVertex, part: int) -> None:
    pipeline, shape = front.batch.pipeline, front.shape
    p, q = point_of(a), point_of(b)
    start, end = snap(p), snap(q)
    line = aliased_line(start, end, pipeline)
    _clear_edges(shape)
    _set_edge(shape, 0, line.lower, 0)
    _set_edge(shape, 1, line.upper, 0)
    bounds = bounds_of(start, end, end)
    shape.is_small = is_small(bounds)
    if shape.is_small:
        _set_plane(front, line_plane(as_float32(p), as_float32(q)), front.depth_offset)
    else:
        _set_plane(front, line_plane(p, q), front.depth_offset)

    around = sample_box(bounds, pipeline.lines.width * HALF_PIXEL + SUBPIXELS, 0)
    position, length = 0, line.end - line.first
    while position < length:
        stop, is_drawn = next_dash(front, position, length)
        low = (line.end - stop if line.is_backward else line.first + position) * SUBPIXELS - HALF_PIXEL
        high = low + (stop - position) * SUBPIXELS
        if is_drawn:
            along_x, along_y = (
                Bounds(low, around.y0, high, around.y1),
                Bounds(around.x0, low, around.x1, high),
            )
            _set_box(shape, along_x if line.is_x_major else along_y)
            bin_shape(front, front.batch.viewport.box, part)
        position = stop


def _set_quad(front: Front, corners: tuple[Any, ...]) -> None:
    for index, corner in enumerate(corners):
        vertex = front.quad[index]
        vertex.x, vertex.y, vertex.z = corner


@kernel
def bin_line(front: Front, a: PolygonVertex, b: PolygonVertex, part: int) -> None:
    rules, quad = front.batch.pipeline.lines, front.quad
    if not rules.is_rectangle:
        bin_aliased_line(front, a, b, part)
        return
    pixels = ((b.x - a.x) ** 2 + (b.y - a.y) ** 2) ** 0.5 / SUBPIXELS
    position, length = 0, max(int(pixels + 0.5), 1)
    while position < length and pixels > 0:
        stop, is_drawn = next_dash(front, position, length)
        if is_drawn:
            _set_quad(
                front,
                rectangle(
                    as_float32(point_of(a)), as_float32(point_of(b)), position / length, stop / length, rules
                ),
            )
            bin_triangle(front, quad, quad + 1, quad + 2, 0, part)
            bin_triangle(front, quad + 2, quad + 1, quad + 3, 0, part)
        position = stop


@kernel
def bin_point(front: Front, vertex: PolygonVertex, code: int, part: int) -> None:
    pipeline, viewport, shape = front.batch.pipeline, front.batch.viewport, front.shape
    point = point_of(vertex)
    _clear_edges(shape)
    _set_box(shape, point_box(snap(point), code, pipeline))
    shape.is_small = 1
    _set_plane(front, point_plane(as_float32(point)), front.depth_offset)
    bin_shape(front, viewport.point_box, part)
