"""The point stage. Small points of a deferred draw are rasterized one to a lane; the rest become shapes."""

from typing import Any

from swr.frontend.batches import find_vertex_offsets, first_lanes, load_corner, load_ids, take_lane
from swr.frontend.clip import load_polygon, outcode_of
from swr.frontend.coverage import Bounds, pixels_in, snap
from swr.frontend.fragment_queue import bin_fragments, put_fragments
from swr.frontend.line_point_coverage import is_in_viewport, point_box
from swr.frontend.primitive_setup import bin_point
from swr.native.records.bins import WHOLE, pack_pixel
from swr.native.records.front import OUTSIDE, QUEUED_FRAGMENTS, Front
from swr.native.records.pipeline import SUBPIXELS
from swr.native.simd import flow
from swr.native.simd.arith import clamp, popcount
from swr.native.simd.lanes import bits_mask, mask_bits
from swr.native.simd.value import Value, i64
from swr.native.toolchain.kernel import LANES, entry_point, kernel

_SMALL_SIDE = 12 * SUBPIXELS  # a larger one has too many fragments, and is quicker as a shape


def _fill_squares(front: Front, found: Any, lanes: Any, pixels: Bounds, depth: Value, ids: Value) -> Any:
    """Queue a fragment for each pixel of a vector of points. Returns the queue's new length."""
    length, y = flow.Variable(i64(found)), flow.Variable(pixels.y0)
    with flow.loop() as leave_rows_if:
        x, in_row = flow.Variable(pixels.x0), mask_bits(y.value < pixels.y1) & lanes
        with flow.loop() as leave_row_if:
            covered, pixel = bits_mask(mask_bits(x.value < pixels.x1) & in_row), pack_pixel(x.value, y.value)
            length.value = put_fragments(front.fragments, length.value, covered, pixel, depth, ids)
            x.value += 1
            leave_row_if(mask_bits(x.value < pixels.x1) & in_row == 0)
        y.value += 1
        leave_rows_if(mask_bits(y.value < pixels.y1) & lanes == 0)
    return length.value


@kernel
def rasterize_sample(front: Front, count: int, sample: int) -> int:
    """Rasterize small points, and mark others in `front.scalar_lanes`. Returns how many are unclipped."""
    batch = front.batch
    pipeline, viewport = batch.pipeline, batch.viewport
    sample_x, sample_y = pipeline.coverage.sample_x[sample], pipeline.coverage.sample_y[sample]
    smallest_large, passed, found = _SMALL_SIDE if pipeline.is_deferred else 0, 0, 0
    for first in range(0, count, LANES):
        point, outcode = load_corner(front, 0, first)
        alive = mask_bits(outcode & OUTSIDE == 0) & first_lanes(count - first)
        if pipeline.points.clip_centre:
            alive &= mask_bits(is_in_viewport(point, viewport))
        passed += popcount(alive)

        box = point_box(snap(point), outcode, pipeline)
        pixels = pixels_in(box, sample_x, sample_y)
        simple = alive & mask_bits(box.x1 - box.x0 < smallest_large)
        front.scalar_lanes[first] = alive ^ simple
        depth = clamp(point.z, viewport.z_low, viewport.z_high)
        found = _fill_squares(front, found, simple, pixels, depth, load_ids(batch, first))
        if found >= QUEUED_FRAGMENTS or first + LANES >= count:
            bin_fragments(front, found, viewport.point_box, sample)
            found = 0
    return passed


@entry_point
def process_points(front: Front, count: int) -> int:
    """Rasterize or bin a batch of points. Returns how many were not clipped."""
    front.depth_offset, passed = 0.0, 0
    find_vertex_offsets(front, count)
    for sample in range(front.batch.pipeline.coverage.positions):
        passed = rasterize_sample(front, count, sample)
    for first in range(0, count, LANES):
        others = front.scalar_lanes[first]
        while others:
            lane, others = take_lane(others)
            load_polygon(front, first + lane)
            bin_point(front, front.polygon, outcode_of(front, 0), WHOLE)
    return passed
