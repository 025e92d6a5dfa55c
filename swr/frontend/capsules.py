"""The primitive stage of spheres and tubes: set up a vector of capsules, and bin those on the screen."""

from functools import reduce
from typing import Any

from swr.frontend.batches import find_vertex_offsets, first_lanes, load_corner, load_ids, take_lane
from swr.frontend.binner import continue_in_next_segment, run_with_room
from swr.frontend.clip import load_polygon, point_of
from swr.frontend.coverage import Point, as_float32
from swr.frontend.fragment_queue import pack_pixel, unpack_pixel
from swr.frontend.line_point_coverage import is_in_viewport
from swr.native.raster.capsule import raised, tilt_of
from swr.native.raster.depth import depth_key
from swr.native.records.bins import SEGMENT_SHAPE_BYTES, SHAPES, Capsule
from swr.native.records.front import OUTSIDE, SIZE_SHIFT, Front
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import TILE_BITS, TILE_SIZE
from swr.native.simd.arith import clamp, maximum, minimum, popcount, rint, select, sqrt
from swr.native.simd.lanes import mask_bits, store_transposed
from swr.native.simd.layout import size_of
from swr.native.simd.memory import cast, copy_bytes, heap_offset
from swr.native.simd.value import Value, bitcast, broadcast, f32, i32, splat, u32
from swr.native.toolchain.kernel import LANES, kernel
from swr.state.buckets import Bucket

CAPSULE_BYTES = size_of(Capsule)
_SHORTEST = 2.0**-6  # subpixels: a tube that is seen end on still has a nearer end
_KEY_SLACK = 16  # more than the rounding of a sample's depth
_TILE_REACH = 0.75 * TILE_SIZE * SUBPIXELS  # from a tile's centre to beyond its corners


def _set_up(front: Front, p: Point, q: Point, outcode: Value, ids: Value) -> Any:
    """Fill `front.capsules` from ends in window space. Returns a bit for each that may cover a pixel."""
    pipeline, viewport, bulge = front.batch.pipeline, front.batch.viewport, front.batch.bulge
    p, q = (Point(rint(splat(end.x)), rint(splat(end.y)), splat(end.z)) for end in (p, q))
    is_sphere = pipeline.corners == 1
    radius = select(is_sphere, f32(i32(splat(outcode) >> SIZE_SHIFT)) * 0.5, splat(pipeline.lines.half_width))
    bulge_w = bulge[1] * (1 / SUBPIXELS)
    bulge_z = bulge[0] * (1 / SUBPIXELS) * viewport.scale[2] + viewport.translate[2] * bulge_w
    dx, dy, dz = (end - start for start, end in zip(p, q))
    run = sqrt(dx * dx + dy * dy)
    length, slope = maximum(run, _SHORTEST), bulge_z - bulge_w * (p.z + q.z) * 0.5
    tilt = tilt_of(run, select(slope != 0.0, dz / slope, 0.0))

    turn = i32(pipeline.depth_flip >> 32)
    depths = (each for end in (p, q) for each in (end.z, raised(end.z, radius, bulge_z, bulge_w)))
    keys = (depth_key(clamp(each, viewport.z_low, viewport.z_high), pipeline.depth_scale) for each in depths)
    nearest = reduce(minimum, (i32(key) ^ turn for key in keys))

    limits = [
        select(is_sphere, getattr(viewport.point_box, side), getattr(viewport.box, side)) for side in _SIDES
    ]
    reach = radius + HALF_PIXEL * f32(i32(pipeline.coverage.positions > 1))
    x0, y0 = (
        maximum(i32(minimum(p[k], q[k]) - reach) + (SUBPIXELS - 2) >> SUBPIXEL_BITS, limits[k])
        for k in range(2)
    )
    x1, y1 = (
        minimum(i32(maximum(p[k], q[k]) + reach) + (SUBPIXELS + 1) >> SUBPIXEL_BITS, limits[2 + k])
        for k in range(2)
    )
    fields = {
        "id": ids,
        "nearest": maximum(nearest, (-1 << 31) + _KEY_SLACK) - _KEY_SLACK,
        "first_pixel": pack_pixel(x0, y0),
        "last_pixel": pack_pixel(x1 - 1, y1 - 1),
        **dict(zip("xyz", p)),
        "axis_x": select(run > 0.0, dx / length, 1.0),
        "axis_y": dy / length,
        "length": length,
        "radius": radius,
        "dzds": dz / length,
        "tilt": tilt,
        "bulge_z": bulge_z,
        "bulge_w": bulge_w,
        "unused": radius,
    }
    words = [bitcast(splat(fields[name]), u32) for name in vars(Capsule)["field_kinds"]]
    for at in range(0, len(words), 4):
        store_transposed(lambda lane, at=at: cast(front.capsules + lane, u32) + at, words[at : at + 4])  # type: ignore[misc]
    return mask_bits((x0 < x1) & (y0 < y1))


_SIDES = "x0", "y0", "x1", "y1"


def _misses_tile(capsule: Capsule, column: int, row: int) -> Value:
    x, y = (f32(each << TILE_BITS | TILE_SIZE // 2) * float(SUBPIXELS) for each in (column, row))
    return (
        abs((y - capsule.y) * capsule.axis_x - (x - capsule.x) * capsule.axis_y)
        > capsule.radius + _TILE_REACH
    )


@kernel
def _bin(front: Front, capsule: Capsule) -> None:
    (left, top), (right, bottom) = unpack_pixel(capsule.first_pixel), unpack_pixel(capsule.last_pixel)
    across, kept = front.job.framebuffer.tiles_x, 0
    if front.shape_bytes + CAPSULE_BYTES > SEGMENT_SHAPE_BYTES:
        continue_in_next_segment(front)
    for row in range(top >> TILE_BITS, (bottom >> TILE_BITS) + 1):
        for column in range(left >> TILE_BITS, (right >> TILE_BITS) + 1):
            if capsule.length > _TILE_REACH and _misses_tile(capsule, column, row):
                continue
            run = run_with_room(front, row * across + column, SHAPES, 1)
            if kept == 0 or front.shape_bytes == 0:  # each segment needs a copy of its own
                place = front.segment.shapes + front.shape_bytes
                copy_bytes(place, capsule, CAPSULE_BYTES)
                kept, front.shape_bytes = heap_offset(place), front.shape_bytes + CAPSULE_BYTES
            run.entries[run.count] = kept
            run.count += 1


@kernel
def process_capsules(front: Front, count: int) -> int:
    """Bin a batch of round points or lines. Returns how many were not wholly outside a clip plane."""
    batch, passed = front.batch, 0
    pipeline = batch.pipeline
    enter(front.recorder, Bucket.FEBinPoints if pipeline.corners == 1 else Bucket.FEBinLines)
    find_vertex_offsets(front, count)
    for first in range(0, count, LANES):
        p, q = load_corner(front, 0, first), load_corner(front, pipeline.corners - 1, first)
        alive = mask_bits(p.outcode & q.outcode & OUTSIDE == 0) & first_lanes(count - first)
        if pipeline.corners == 1 and pipeline.points.clip_centre:
            alive &= mask_bits(is_in_viewport(p.point, batch.viewport))
        passed, ids = passed + popcount(alive), load_ids(batch, first)
        clipped = alive & mask_bits((p.outcode | q.outcode) & OUTSIDE != 0)
        whole = alive & ~clipped & _set_up(front, p.point, q.point, p.outcode, ids)
        while whole:
            lane, whole = take_lane(whole)
            _bin(front, front.capsules + lane)
        while clipped:
            lane, clipped = take_lane(clipped)
            if load_polygon(front, first + lane) == 2:
                start, end = as_float32(point_of(front.polygon)), as_float32(point_of(front.polygon + 1))
                if _set_up(front, start, end, broadcast(u32, 0), ids):
                    _bin(front, front.capsules + lane)
    leave(front.recorder)
    return passed
