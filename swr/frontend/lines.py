"""The line stage. Short lines of a deferred draw are set up one to a lane; the rest become shapes."""

from functools import reduce

from swr.frontend.batches import find_vertex_offsets, load_corner, load_ids, take_lane
from swr.frontend.clip import load_polygon
from swr.frontend.coverage import (
    SMALL_SIDE,
    Point,
    bounds_of,
    is_small,
    line_plane,
    longer_side,
    offset_plane,
    snap,
    twice_area,
)
from swr.frontend.fragment_queue import bin_fragments, put_fragments
from swr.frontend.lane_raster import put_outlines, queue_fragments, store_rows
from swr.frontend.line_point_coverage import aliased_line, rectangle
from swr.frontend.packing import bin_packed, is_worth_packing, pack_shapes
from swr.frontend.primitive_setup import begin_stipple, bin_line
from swr.native.raster.depth import DepthPlane, depth_at
from swr.native.raster.edges import edge_at
from swr.native.records.bins import WHOLE, pack_pixel
from swr.native.records.front import OUTSIDE, QUEUED_FRAGMENTS, QUEUED_TRIANGLES, SMALL_PIXELS, Front
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.arith import minimum, select
from swr.native.simd.lanes import any_lane, count_lanes, highest, lane_index, mask_bits
from swr.native.simd.value import Value, boolean
from swr.native.toolchain.kernel import LANES, entry_point, kernel, out_of_line
from swr.state.buckets import Bucket


def _step_to_line(row: Value, error: Value, rise: Value) -> tuple[Value, Value]:
    """Move one row towards the first that is inside the lower edge, where `0 <= error < rise`."""
    up, down = error < 0, error >= rise
    next_row = select(up, row + 1, select(down, row - 1, row))
    return next_row, select(up, error + rise, select(down, error - rise, error))


def _swapped_unless(is_x_major: Value, first: Value, second: Value) -> tuple[Value, Value]:
    """Convert (x, y) to a line's (major, minor) axes, or back."""
    return select(is_x_major, first, second), select(is_x_major, second, first)


@kernel
def rasterize_aliased(front: Front, found: int, mask: Value, p: Point, q: Point, ids: Value) -> int:
    """Rasterize a vector of lines by Bresenham's walk, with the exact edge function as the error term.

    Takes the length of the fragment queue, and returns its new length.
    """
    pipeline, viewport = front.batch.pipeline, front.batch.viewport
    start, end, width = snap(p), snap(q), pipeline.lines.width
    line = aliased_line(start, end, pipeline)
    plane = offset_plane(line_plane(p, q), 0.0, viewport)
    is_x_major, edge = line.is_x_major, line.lower
    run, rise = _swapped_unless(is_x_major, edge.a * SUBPIXELS, edge.b * SUBPIXELS)

    # The row that holds the low end is at most two from the first column's own.
    low_end = select(line.is_backward, select(is_x_major, end.y, end.x), select(is_x_major, start.y, start.x))
    column, row = line.first, (low_end - (width - 1) * HALF_PIXEL + HALF_PIXEL) >> SUBPIXEL_BITS
    x, y = _swapped_unless(is_x_major, column, row)
    error = edge_at(edge, x * SUBPIXELS, y * SUBPIXELS)
    row, error = _step_to_line(row, error, rise)
    stop = select(mask, line.end, column)
    for _ in range(highest(stop - column)):
        row, error = _step_to_line(row, error, rise)
        for across in range(width):
            x, y = _swapped_unless(is_x_major, column, row + across)
            depth = depth_at(plane, x * SUBPIXELS, y * SUBPIXELS)
            found = put_fragments(front.fragments, found, column < stop, pack_pixel(x, y), depth, ids)
        column, error = column + 1, error + run
    return found


def _outline(front: Front, p: Point, q: Point) -> tuple[tuple[Point, ...], Value, Value]:
    """A rectangular line's snapped corners, clockwise, and whether they are convex or have no area."""
    a, b, c, d = map(snap, rectangle(p, q, 0.0, 1.0, front.batch.pipeline.lines))
    areas = [twice_area(*corners) for corners in ((a, c, b), (c, d, b), (a, c, d), (a, d, b))]
    is_empty = ((p.x == q.x) & (p.y == q.y)) | (areas[0] | areas[1] == 0)
    return (a, c, d, b), (reduce(minimum, areas) > 0) & ~is_empty, is_empty


def _put_rectangles(
    front: Front, mask: Value, corners: tuple[Point, ...], plane: DepthPlane, ids: Value
) -> None:
    small, at = front.small, front.small.count
    put_outlines(
        front, at, [Point(*(select(mask, term, 0) for term in each)) for each in corners], boolean(False)
    )
    store_rows(small.planes + at, plane)
    small.ids[at], small.count = ids, at + LANES


def _sizes(corners: tuple[Point, ...]) -> tuple[Value, Value]:
    """Twice the area of a rectangle, and the longer side of its bounds."""
    return 2 * twice_area(*corners[:3]), longer_side(bounds_of(*corners))


@kernel
def take_rectangles(front: Front, mask: Value, p: Point, q: Point, ids: Value) -> Value:
    """Pack a vector of short rectangular lines, or queue it if they are tiny. Returns those that it took."""
    (corners, is_convex, is_empty), batch = _outline(front, p, q), front.batch
    plane, (area, sides) = offset_plane(line_plane(p, q), 0.0, batch.viewport), _sizes(corners)
    is_drawn = mask & is_convex
    if 2 * count_lanes(is_drawn & is_worth_packing(area, sides, batch.pipeline)) > count_lanes(is_drawn):
        bin_packed(front, mask_bits(is_drawn) & pack_shapes(front, corners, plane, ids))
    else:
        is_drawn &= sides < SMALL_SIDE
        _put_rectangles(front, is_drawn, corners, plane, ids)
    return is_drawn | (mask & is_empty)


@out_of_line
def rasterize_rectangles(front: Front) -> None:
    enter(front.recorder, Bucket.FERasterizeSmall)
    for sample in range(front.batch.pipeline.coverage.positions):
        found = queue_fragments(front, front.small.count, sample, 4)
        bin_fragments(front, found, front.batch.viewport.box, sample)
    front.small.count = 0
    leave(front.recorder)


@kernel
def draw_scalar(front: Front, primitive: int) -> None:
    begin_stipple(front, primitive)
    if load_polygon(front, primitive) == 2:
        bin_line(front, front.polygon, front.polygon + 1, WHOLE)


@entry_point
def process_lines(front: Front, count: int) -> int:
    """Rasterize or bin a batch of lines. Returns how many were not wholly outside a clip plane."""
    batch = front.batch
    rules = batch.pipeline.lines
    is_stippled = rules.stipple_repeat != 0
    has_vector_path = batch.pipeline.is_deferred and not is_stippled and rules.width <= SMALL_PIXELS
    front.depth_offset, passed, found = 0.0, 0, 0
    find_vertex_offsets(front, count)
    for first in range(0, count, LANES):
        p, q = load_corner(front, 0, first), load_corner(front, 1, first)
        exists = lane_index() < count - first
        is_alive = exists & (p.outcode & q.outcode & OUTSIDE == 0)
        passed += count_lanes(is_alive)

        start, end = snap(p.point), snap(q.point)
        is_simple = is_alive & ((p.outcode | q.outcode) & OUTSIDE == 0) & is_small(bounds_of(start, end))
        if has_vector_path and any_lane(is_simple):
            ids = load_ids(batch, first)
            if rules.is_rectangle:
                is_simple = take_rectangles(front, is_simple, p.point, q.point, ids)
            else:
                found = rasterize_aliased(front, found, is_simple, p.point, q.point, ids)
            is_alive &= ~is_simple
        others = mask_bits(exists if is_stippled else is_alive)  # an unseen line may still begin a strip
        while others:
            lane, others = take_lane(others)
            draw_scalar(front, first + lane)
        if found >= (QUEUED_FRAGMENTS if first + LANES < count else 1):
            for sample in range(batch.pipeline.coverage.positions):
                bin_fragments(front, found, batch.viewport.box, sample)
            found = 0
        if front.small.count >= (QUEUED_TRIANGLES if first + LANES < count else 1):
            rasterize_rectangles(front)
    return passed
