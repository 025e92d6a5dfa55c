"""A deferred draw's small triangles, a vector at a time: the least become fragments, and others are packed.

Most triangles of a heavy mesh cover a sample or none, so those that may cover one queue up to fill vectors.
"""

from typing import Any

from swr.frontend.batches import load_corner
from swr.frontend.coverage import Point, offset_plane, polygon_offset, snap, triangle_plane, twice_area
from swr.frontend.fragment_queue import bin_fragments
from swr.frontend.lane_raster import load_rows, put_outlines, queue_fragments, store_rows
from swr.frontend.packing import bin_packed, pack_shapes
from swr.native.raster.depth import DepthPlane
from swr.native.records.front import QUEUE_ROW, Front
from swr.native.records.pipeline import FACE_FILL
from swr.native.records.rdtsc import enter, leave
from swr.native.simd import flow
from swr.native.simd.arith import popcount, select
from swr.native.simd.lanes import bits_mask, mask_bits, packing, permute
from swr.native.simd.memory import load
from swr.native.simd.value import Value, broadcast, f32
from swr.native.toolchain.kernel import LANES, out_of_line
from swr.state.buckets import Bucket

_ROWS = 9  # of `SmallPrimitives.corners`


def enqueue(front: Front, at: Any, lanes: Any, corners: tuple[Point, Point, Point], ids: Value) -> Any:
    """Queue the triangles whose bits are set in `lanes`. Returns the queue's new length."""
    small, rows = front.small, front.small.corners + at
    store_rows(rows, (*corners[0], *corners[1], *corners[2]))
    small.ids[at] = ids
    with flow.when(lanes & lanes + 1 != 0):  # there are gaps
        order = packing(bits_mask(lanes))
        store_rows(rows, [permute(row, order) for row in load_rows(rows, _ROWS)])
        small.ids[at] = permute(ids, order)
    return at + popcount(lanes)


def _corners(front: Front, at: int) -> tuple[Point, ...]:
    rows = load_rows(front.small.corners + at, _ROWS)
    return tuple(Point(*rows[first : first + 3]) for first in (0, 3, 6))


def _depth_plane(front: Front, corners: tuple[Point, ...]) -> DepthPlane:
    rules, plane = front.batch.pipeline.offset, triangle_plane(*corners)
    offset = flow.Variable(broadcast(f32, 0.0))
    with flow.when(rules.enabled[FACE_FILL] != 0):
        offset.value = polygon_offset(rules, FACE_FILL, plane)
    return offset_plane(plane, offset.value, front.batch.viewport)


def _put_outlines(front: Front, at: int) -> None:
    corners = list(map(snap, _corners(front, at)))
    put_outlines(front, at, corners, twice_area(*corners) < 0)


@out_of_line
def rasterize_sample(front: Front, count: int, sample: int) -> None:
    bin_fragments(front, queue_fragments(front, count, sample, 3), front.batch.viewport.box, sample)


@out_of_line
def rasterize_queued(front: Front, ends_claim: bool) -> None:
    """Rasterize the queued triangles. Until the claim ends, those that do not fill a vector stay queued."""
    enter(front.recorder, Bucket.FERasterizeSmall)
    small = front.small
    taken = small.count if ends_claim else small.count & -LANES
    for row in range(0, _ROWS * QUEUE_ROW, QUEUE_ROW):  # the lanes past the end have no area
        small.corners[row + small.count] = broadcast(f32, 0.0)
    for at in range(0, taken, LANES):
        store_rows(small.planes + at, _depth_plane(front, _corners(front, at)))
    for at in range(0, taken, LANES):
        _put_outlines(front, at)
    for sample in range(front.batch.pipeline.coverage.positions):
        rasterize_sample(front, taken, sample)
    for row in range(0, _ROWS * QUEUE_ROW, QUEUE_ROW):
        small.corners[row] = load(small.corners + (row + taken))
    small.ids[0] = load(small.ids + taken)
    small.count -= taken
    leave(front.recorder)


def _pack(front: Front, at: int) -> Any:
    corners = tuple(load_corner(front, corner, at).point for corner in range(3))
    a, b, c = map(snap, corners)
    area = twice_area(a, b, c)
    second, third = (Point(*(select(area < 0, *pair) for pair in zip(*ends))) for ends in ((c, b), (b, c)))
    plane, ids = _depth_plane(front, corners), load(front.survivor_ids + at)
    return pack_shapes(front, (a, second, third, third), plane, ids) & mask_bits(area != 0)


@out_of_line
def pack_triangles(front: Front, at: int, lanes: int) -> None:
    """Bin some of a vector of the early cull's survivors as packed shapes."""
    bin_packed(front, lanes & _pack(front, at))
