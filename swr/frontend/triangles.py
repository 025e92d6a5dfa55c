"""The triangle stage: cull a batch early, and send each survivor down the vector or the scalar path."""

from swr.frontend.batches import first_lanes, load_corner, take_lane
from swr.frontend.clip import NOT_DRAWN, load_polygon, outcode_of, point_of
from swr.frontend.coverage import (
    SMALL_SIDE,
    bounds_of,
    longer_side,
    polygon_offset,
    snap,
    triangle_plane,
    twice_area,
)
from swr.frontend.early_cull import cull_early
from swr.frontend.fans import fan_areas, fill_polygon
from swr.frontend.line_point_coverage import is_in_viewport
from swr.frontend.packing import is_worth_packing
from swr.frontend.primitive_setup import begin_stipple, bin_line, bin_point
from swr.frontend.small_triangles import enqueue, pack_triangles, rasterize_queued
from swr.native.records.bins import FIRST_CORNER
from swr.native.records.front import OUTSIDE, QUEUED_TRIANGLES, Front
from swr.native.records.pipeline import FACE_CULLED, FACE_FILL, FACE_LINES
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.simd.arith import popcount
from swr.native.simd.lanes import mask_bits
from swr.native.simd.memory import load
from swr.native.simd.value import broadcast, i32
from swr.native.toolchain.kernel import LANES, entry_point, kernel, out_of_line
from swr.state.buckets import Bucket


@kernel
def draw_unfilled(front: Front, count: int, action: int) -> None:
    batch, polygon = front.batch, front.polygon
    plane = triangle_plane(point_of(polygon), point_of(polygon + 1), point_of(polygon + 2))
    front.depth_offset = polygon_offset(batch.pipeline.offset, action, plane)
    # Starting behind a diagonal lets stipple run on around a quad or a polygon, from piece to piece.
    diagonals, keeps_all = batch.flags[front.primitive], not batch.pipeline.points.clip_centre
    first = 1 if diagonals & 0b01 else 2 if diagonals & 0b10 else 0
    for index in range(first, first + count):
        vertex = polygon + index % count
        if vertex.edge == NOT_DRAWN:
            continue
        if action == FACE_LINES:
            bin_line(front, vertex, polygon + (index + 1) % count, vertex.edge)
        elif vertex.corner >= 0 and (keeps_all or is_in_viewport(point_of(vertex), batch.viewport)):
            bin_point(front, vertex, outcode_of(front, vertex.corner), FIRST_CORNER + vertex.corner)


@kernel
def draw_scalar(front: Front, primitive: int) -> None:
    """Clip, face-cull and bin one triangle on the scalar path."""
    begin_stipple(front, primitive)
    count = load_polygon(front, primitive)
    if count < 3:
        return
    sign = -1 if fan_areas(front.polygon, count)[0] < 0 else 1
    action = front.batch.pipeline.coverage.faces[int(sign < 0)]
    if action == FACE_CULLED:
        tally(front.recorder, Bucket.FECullZeroAreaAndBackface, 1)
        return
    enter(front.recorder, Bucket.FEBinTriangles)
    if action == FACE_FILL:
        fill_polygon(front, count, sign)
    else:
        draw_unfilled(front, count, action)
    leave(front.recorder)


@out_of_line
def queue_small(front: Front, start: int, end: int) -> int:
    """Queue the least survivors, and mark the others as packed or scalar lanes. Nonzero if there are any."""
    rules = front.batch.pipeline.coverage
    smallest_large = broadcast(i32, SMALL_SIDE if front.batch.pipeline.is_deferred else 0)
    drops_positive, drops_negative = -int(rules.faces[0] == FACE_CULLED), -int(rules.faces[1] == FACE_CULLED)
    queued, facing_away, any_other = front.small.count, 0, 0
    for at in range(start, end, LANES):
        p, q, r = load_corner(front, 0, at), load_corner(front, 1, at), load_corner(front, 2, at)
        a, b, c, exists = snap(p.point), snap(q.point), snap(r.point), first_lanes(end - at)
        is_whole = (p.outcode | q.outcode | r.outcode) & OUTSIDE == 0
        side, area = longer_side(bounds_of(a, b, c)), twice_area(a, b, c)
        simple = exists & mask_bits(is_whole & (side < smallest_large))
        front.scalar_lanes[at] = exists ^ simple
        any_other |= exists ^ simple
        if drops_positive | drops_negative:
            negative = mask_bits(area < 0)
            dropped = simple & (negative & drops_negative | ~negative & drops_positive)
            simple, facing_away = simple ^ dropped, facing_away + popcount(dropped)
        front.packed_lanes[at] = packed = simple & mask_bits(
            is_worth_packing(area, side, front.batch.pipeline)
        )
        any_other |= packed
        ids = load(front.survivor_ids + at)
        queued = enqueue(front, queued, simple ^ packed, (p.point, q.point, r.point), ids)
    tally(front.recorder, Bucket.FECullZeroAreaAndBackface, facing_away)
    tally(front.recorder, Bucket.FEEarlyRastEnter, queued - front.small.count)
    front.small.count = queued
    return any_other


@entry_point
def process_triangles(front: Front, count: int) -> int:
    """Cull, rasterize or bin a batch of triangles. Returns how many were not wholly outside a plane."""
    start, (kept, passed) = 0, cull_early(front, count)
    tally(front.recorder, Bucket.FECullBetweenCenters, passed - kept)
    while start < kept:
        end = min(start + (2 * QUEUED_TRIANGLES - front.small.count & -LANES), kept)
        any_other = queue_small(front, start, end)
        if front.small.count >= QUEUED_TRIANGLES:
            rasterize_queued(front, False)
        for at in range(start, end if any_other else start, LANES):
            if front.packed_lanes[at]:
                pack_triangles(front, at, front.packed_lanes[at])
            others = front.scalar_lanes[at]
            while others:
                lane, others = take_lane(others)
                draw_scalar(front, front.survivors[at + lane])
        start = end
    if count == 0 and front.small.count:
        rasterize_queued(front, True)
    return passed
