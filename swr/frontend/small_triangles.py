"""The vector path: rasterize small triangles of a deferred draw, one to a lane, straight into fragments.

Most triangles of a heavy mesh cover a sample or none. Those that may cover one queue up until they fill
a vector. Their fragments come out of order, which is harmless: a tie in depth goes by id.
"""

from swr.frontend.binning import bin_fragments, is_inside
from swr.frontend.coverage import (
    Bounds,
    Point,
    bounds_of,
    edge_at,
    edge_between,
    pixels_in,
    place_plane,
    polygon_offset,
    sample_box,
    snap,
    triangle_plane,
    twice_area,
)
from swr.native.arith import select
from swr.native.buckets import enter, leave, tally
from swr.native.depth import DepthPlane, depth_at
from swr.native.kernel import LANES, kernel
from swr.native.lanes import compress, count_lanes, highest, lane_index, packing, permute
from swr.native.memory import load
from swr.native.records.front import QUEUE_ROW, Front
from swr.native.records.pipeline import FACE_FILL, HALF_PIXEL, SUBPIXELS
from swr.native.value import Value, bitcast, f32, i32
from swr.state.buckets import Bucket

ID_ROW = 9
# A hit is one word: its lane, its sample, and that sample's place in sixteenths of a pixel from the origin.
SAMPLE_SHIFT, X_SHIFT, Y_SHIFT = 4, 8, 20
SIXTEENTH = SUBPIXELS // 16


def enqueue(front: Front, mask: Value, corners: tuple[Point, Point, Point], ids: Value) -> None:
    """Past `QUEUED_TRIANGLES` there is room for two more vectors, and then it must be rasterized."""
    order, place = packing(mask), front.queue + front.queued
    for row, value in enumerate((*corners[0], *corners[1], *corners[2], bitcast(ids, f32))):
        place[row * QUEUE_ROW] = permute(value, order)
    front.queued += count_lanes(mask)


def _queued(front: Front, at: int) -> tuple[Point, Point, Point, Value]:
    rows = [load(front.queue + (at + row * QUEUE_ROW)) for row in range(ID_ROW + 1)]
    return Point(*rows[:3]), Point(*rows[3:6]), Point(*rows[6:9]), bitcast(rows[ID_ROW], i32)


def _unpack_hits(hits: Value, origin: Bounds, plane: DepthPlane) -> tuple[Value, Value, Value]:
    """Each hit's pixel and depth. It takes what it needs from its own triangle's lane."""
    offsets = (hits >> X_SHIFT & 0xFFF, hits >> Y_SHIFT)
    x, y = (permute(start, hits) * 16 + offset for start, offset in zip(origin, offsets))
    own_plane = DepthPlane(*(permute(term, hits) for term in plane))
    return x >> 4, y >> 4, depth_at(own_plane, x * SIXTEENTH - HALF_PIXEL, y * SIXTEENTH - HALF_PIXEL)


@kernel
def rasterize_vector(front: Front, start: int) -> None:
    pipeline = front.batch.pipeline
    rules = pipeline.coverage
    p, q, r, ids = _queued(front, start)
    a, b, c = snap(p), snap(q), snap(r)
    area = twice_area(a, b, c)
    is_live = (lane_index() < front.queued - start) & (area != 0)
    tally(
        front.recorder,
        Bucket.FECullZeroAreaAndBackface,
        min(front.queued - start, LANES) - count_lanes(is_live),
    )
    first = edge_between(a, b, area < 0, rules.bottom_edge_rule)
    second = edge_between(b, c, area < 0, rules.bottom_edge_rule)
    third = edge_between(c, a, area < 0, rules.bottom_edge_rule)
    box = sample_box(bounds_of(a, b, c), 0, rules.bottom_edge_rule)
    origin = pixels_in(box, rules.sample_reach, rules.sample_reach)

    # Walk the largest box in step. Outside its own box a lane finds nothing, so it needs no other test.
    found = 0
    for sample in range(rules.samples):
        sample_x, sample_y = rules.sample_x[sample], rules.sample_y[sample]
        pixels = pixels_in(box, sample_x, sample_y)
        x, y = pixels.x0 * SUBPIXELS + sample_x, pixels.y0 * SUBPIXELS + sample_y
        row_0, row_1, row_2 = edge_at(first, x, y), edge_at(second, x, y), edge_at(third, x, y)
        row_hit = lane_index() | sample << SAMPLE_SHIFT
        row_hit |= (x + HALF_PIXEL - origin.x0 * SUBPIXELS) >> 4 << X_SHIFT
        row_hit |= (y + HALF_PIXEL - origin.y0 * SUBPIXELS) >> 4 << Y_SHIFT
        columns = highest(select(is_live, pixels.x1 - pixels.x0, 0))
        for _ in range(highest(select(is_live, pixels.y1 - pixels.y0, 0))):
            e0, e1, e2, hit = row_0, row_1, row_2, row_hit
            for _ in range(columns):
                is_covered = is_live & (e0 | e1 | e2 >= 0)
                front.hits[found] = compress(hit, is_covered)
                found += count_lanes(is_covered)
                e0, e1, e2 = e0 + first.a * SUBPIXELS, e1 + second.a * SUBPIXELS, e2 + third.a * SUBPIXELS
                hit += 16 << X_SHIFT
            row_0, row_1 = row_0 + first.b * SUBPIXELS, row_1 + second.b * SUBPIXELS
            row_2, row_hit = row_2 + third.b * SUBPIXELS, row_hit + (16 << Y_SHIFT)

    plane = triangle_plane(p, q, r)
    plane = place_plane(plane, polygon_offset(pipeline.offset, FACE_FILL, plane), front.batch.viewport)
    for at in range(0, found, LANES):
        hits = load(front.hits + at)
        x, y, depth = _unpack_hits(hits, origin, plane)
        mask = (lane_index() < found - at) & is_inside(front.batch.viewport.box, x, y)
        bin_fragments(front, mask, (x, y), hits >> SAMPLE_SHIFT & 7, depth, permute(ids, hits))


@kernel
def rasterize_queued(front: Front, ends_claim: bool) -> None:
    """Until the claim ends, what does not fill a vector stays in the queue."""
    enter(front.recorder, Bucket.FERasterizeSmall)
    taken = front.queued if ends_claim else front.queued & -LANES
    for start in range(0, taken, LANES):
        rasterize_vector(front, start)
    for row in range(0, (ID_ROW + 1) * QUEUE_ROW, QUEUE_ROW):
        front.queue[row] = load(front.queue + (row + taken))
    front.queued -= taken
    leave(front.recorder)
