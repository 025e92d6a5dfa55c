"""The vector path: rasterize small triangles of a deferred draw, one to a lane, straight into fragments.

Most triangles of a heavy mesh cover a sample or none. Those that may cover one queue up until they fill
some vectors, which then go through each step together. Their fragments come out of order, which is
harmless: a tie in depth goes by id.
"""

from typing import Any

from swr.frontend.coverage import (
    Bounds,
    EdgeFunction,
    Point,
    bounds_of,
    edge_at,
    edge_between,
    offset_plane,
    pixels_in,
    polygon_offset,
    sample_box,
    snap,
    triangle_plane,
    twice_area,
)
from swr.frontend.fragment_queue import bin_fragments, pack_pixel, unpack_pixel
from swr.native.raster.depth import DepthPlane, depth_at
from swr.native.records.front import QUEUE_ROW, Y_SHIFT, Front
from swr.native.records.pipeline import FACE_FILL, SUBPIXEL_BITS, SUBPIXELS
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.arith import maximum, popcount
from swr.native.simd.flow import when
from swr.native.simd.lanes import (
    across_lanes,
    bits_mask,
    count_lanes,
    packing,
    permute,
)
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import Value, bitcast, broadcast, f32, i32, u16, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line
from swr.state.buckets import Bucket

ID_ROW = 9
LANE_BITS = 4  # a hit is one word: its triangle's lane, and above that its pixel's offset in the box


def _store_rows(rows: Pointer, values: Any) -> None:
    for row, value in enumerate(values):
        rows[row * QUEUE_ROW] = value


def _load_rows(rows: Pointer, count: int) -> list[Value]:
    return [load(rows + row * QUEUE_ROW) for row in range(count)]


def enqueue(front: Front, at: Any, lanes: Any, corners: tuple[Point, Point, Point], ids: Value) -> Any:
    """Queue the triangles whose bits are set in `lanes`. Returns the queue's new length."""
    rows = front.small.corners + at
    _store_rows(rows, (*corners[0], *corners[1], *corners[2], bitcast(ids, f32)))
    with when(lanes & lanes + 1 != 0):  # there are gaps
        order = packing(bits_mask(lanes))
        _store_rows(rows, [permute(row, order) for row in _load_rows(rows, ID_ROW + 1)])
    return at + popcount(lanes)


def _corners(front: Front, at: int) -> tuple[Point, ...]:
    rows = _load_rows(front.small.corners + at, ID_ROW)
    return tuple(Point(*rows[first : first + 3]) for first in (0, 3, 6))


@kernel
def find_planes(front: Front, count: int) -> None:
    rules, viewport = front.batch.pipeline.offset, front.batch.viewport
    for at in range(0, count, LANES):
        p, q, r = _corners(front, at)
        plane, offset = triangle_plane(p, q, r), broadcast(f32, 0.0)
        if rules.enabled[FACE_FILL]:
            offset = polygon_offset(rules, FACE_FILL, plane)
        _store_rows(front.small.planes + at, offset_plane(plane, offset, viewport))


def _find_edges(front: Front, at: int, rule: int) -> None:
    small, (a, b, c) = front.small, map(snap, _corners(front, at))
    _store_rows(small.boxes + at, sample_box(bounds_of(a, b, c), 0, rule))
    is_negative = twice_area(a, b, c) < 0  # with no area, the edges own no sample together
    for rank, ends in enumerate(((a, b), (b, c), (c, a))):
        _store_rows(small.edges + (at + 3 * rank * QUEUE_ROW), edge_between(*ends, is_negative, rule))


def _edges(front: Front, at: int) -> tuple[EdgeFunction, ...]:
    terms = _load_rows(front.small.edges + at, 9)
    return tuple(EdgeFunction(*terms[first : first + 3]) for first in (0, 3, 6))


def _start_walk(front: Front, at: int, sample_x: int, sample_y: int) -> None:
    """Find the first pixel and edge values of a vector of triangles, and the size of their largest box."""
    small = front.small
    pixels = pixels_in(Bounds(*_load_rows(small.boxes + at, 4)), sample_x, sample_y)
    x, y = pixels.x0 * SUBPIXELS + sample_x, pixels.y0 * SUBPIXELS + sample_y
    values = (edge_at(edge, x, y) >> SUBPIXEL_BITS for edge in _edges(front, at))  # it steps by pixels
    _store_rows(small.starts + at, [pack_pixel(pixels.x0, pixels.y0), *values])
    extents = bitcast(pack_pixel(pixels.x1 - pixels.x0, pixels.y1 - pixels.y0), u16)
    small.extents[at] = bitcast(across_lanes(maximum, extents, 2), u32)[0]


@kernel
def walk(front: Front, at: int, found: int) -> int:
    """List the samples that a vector of triangles cover. All walk the largest box: edges reject the rest."""
    small, (first, second, third) = front.small, _edges(front, at)
    starts, row_hit = small.starts + at, broadcast(i32, 0)
    row_0, row_1, row_2 = load(starts + QUEUE_ROW), load(starts + 2 * QUEUE_ROW), load(starts + 3 * QUEUE_ROW)
    columns, rows = unpack_pixel(small.extents[at])
    for _ in range(rows):
        e0, e1, e2, hit = row_0, row_1, row_2, row_hit
        for _ in range(columns):
            is_covered = e0 | e1 | e2 >= 0
            small.hits[found] = packing(is_covered) + hit
            found += count_lanes(is_covered)
            e0, e1, e2, hit = e0 + first.a, e1 + second.a, e2 + third.a, hit + (1 << LANE_BITS)
        row_0, row_1, row_2 = row_0 + first.b, row_1 + second.b, row_2 + third.b
        row_hit += 1 << LANE_BITS + Y_SHIFT
    return found


def _unpack(front: Front, at: int, first_hit: int, sample_x: int, sample_y: int) -> None:
    """Turn a vector of hits into fragments, each with the depth plane and id of its own triangle."""
    small, queue = front.small, front.fragments
    hits = load(small.hits + first_hit)
    pixels = permute(load(small.starts + at), hits) + (hits >> LANE_BITS)
    plane = DepthPlane(*(permute(term, hits) for term in _load_rows(small.planes + at, 7)))
    ids, (x, y) = permute(load(small.corners + (ID_ROW * QUEUE_ROW) + at), hits), unpack_pixel(pixels)
    queue.pixels[first_hit], queue.ids[first_hit] = pixels, bitcast(ids, u32)
    queue.depths[first_hit] = depth_at(plane, x * SUBPIXELS + sample_x, y * SUBPIXELS + sample_y)


@out_of_line
def rasterize_sample(front: Front, count: int, sample: int) -> None:
    small, rules = front.small, front.batch.pipeline.coverage
    sample_x, sample_y, found = rules.sample_x[sample], rules.sample_y[sample], 0
    for at in range(0, count, LANES):
        _start_walk(front, at, sample_x, sample_y)
    small.hits_before[0] = 0
    for at in range(0, count, LANES):
        small.hits_before[at + LANES] = found = walk(front, at, found)
    for at in range(0, count, LANES):
        for first_hit in range(small.hits_before[at], small.hits_before[at + LANES], LANES):
            _unpack(front, at, first_hit, sample_x, sample_y)
    bin_fragments(front, found, front.batch.viewport.box, sample)


@out_of_line
def rasterize_queued(front: Front, ends_claim: bool) -> None:
    """Rasterize the queued triangles. Until the claim ends, those that do not fill a vector stay queued."""
    enter(front.recorder, Bucket.FERasterizeSmall)
    small = front.small
    taken = small.count if ends_claim else small.count & -LANES
    for row in range(0, ID_ROW * QUEUE_ROW, QUEUE_ROW):  # the lanes past the end have no area
        small.corners[row + small.count] = broadcast(f32, 0.0)
    find_planes(front, taken)
    for at in range(0, taken, LANES):
        _find_edges(front, at, front.batch.pipeline.coverage.bottom_edge_rule)
    for sample in range(front.batch.pipeline.coverage.positions):
        rasterize_sample(front, taken, sample)
    for row in range(0, (ID_ROW + 1) * QUEUE_ROW, QUEUE_ROW):
        small.corners[row] = load(small.corners + (row + taken))
    small.count -= taken
    leave(front.recorder)
