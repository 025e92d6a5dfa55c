"""The line stage. Short lines of a deferred draw are rasterized one to a lane; the rest become shapes."""

from swr.frontend.batches import find_vertex_offsets, load_corner, load_ids, take_lane
from swr.frontend.clip import load_polygon
from swr.frontend.coverage import Point, bounds_of, edge_at, is_small, line_plane, offset_plane, snap
from swr.frontend.fragment_queue import bin_fragments, pack_pixel, put_fragments
from swr.frontend.line_point_coverage import aliased_line, rectangle
from swr.frontend.primitive_setup import begin_stipple, bin_line
from swr.frontend.small_triangles import enqueue, rasterize_queued
from swr.native.raster.depth import depth_at
from swr.native.records.bins import WHOLE
from swr.native.records.front import OUTSIDE, QUEUED_FRAGMENTS, QUEUED_TRIANGLES, SMALL_PIXELS, Front
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS
from swr.native.simd.arith import select
from swr.native.simd.lanes import any_lane, count_lanes, highest, lane_index, mask_bits
from swr.native.simd.value import Value
from swr.native.toolchain.kernel import LANES, kernel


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


@kernel
def queue_rectangles(front: Front, mask: Value, p: Point, q: Point, ids: Value) -> Value:
    """Queue each small rectangular line as two triangles. Returns the mask of those that were queued."""
    a, b, c, d = rectangle(p, q, 0.0, 1.0, front.batch.pipeline.lines)
    mask &= (p.x != q.x) | (p.y != q.y)
    mask &= is_small(bounds_of(snap(a), snap(b), snap(c))) & is_small(bounds_of(snap(b), snap(c), snap(d)))
    for corners in ((a, b, c), (c, b, d)):
        front.small.count = enqueue(front, front.small.count, mask_bits(mask), corners, ids)
    if front.small.count >= QUEUED_TRIANGLES:
        rasterize_queued(front, False)
    return mask


@kernel
def draw_scalar(front: Front, primitive: int) -> None:
    begin_stipple(front, primitive)
    if load_polygon(front, primitive) == 2:
        bin_line(front, front.polygon, front.polygon + 1, WHOLE)


@kernel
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
        is_simple = is_alive & ((p.outcode | q.outcode) & OUTSIDE == 0) & is_small(bounds_of(start, end, end))
        if has_vector_path and any_lane(is_simple):
            ids = load_ids(batch, first)
            if rules.is_rectangle:
                is_simple = queue_rectangles(front, is_simple, p.point, q.point, ids)
            else:
                found = rasterize_aliased(front, found, is_simple, p.point, q.point, ids)
            is_alive &= ~is_simple
        others = mask_bits(exists if is_stippled else is_alive)  # an unseen line may still begin a strip
        while others:
            lane, others = take_lane(others)
            draw_scalar(front, first + lane)
        if found >= QUEUED_FRAGMENTS or first + LANES >= count:
            for sample in range(batch.pipeline.coverage.positions):
                bin_fragments(front, found, batch.viewport.box, sample)
            found = 0
    if count == 0 and front.small.count:
        rasterize_queued(front, True)
    return passed
