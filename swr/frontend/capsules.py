"""The primitive stage of spheres and tubes: set up a vector of capsules, and bin those on the screen."""

from functools import reduce
from typing import Any

from swr.frontend.batches import find_vertex_offsets, first_lanes, load_corner, load_ids, take_lane
from swr.frontend.clip import load_polygon, point_of
from swr.frontend.coverage import Bounds, Point, as_float32, bounds_of, pixels_in, sample_box, snap
from swr.frontend.line_point_coverage import is_in_viewport
from swr.frontend.packing import bin_packed, pack
from swr.native.raster.capsule import raised, tilt_of
from swr.native.raster.depth import depth_key
from swr.native.records.bins import Capsule
from swr.native.records.front import OUTSIDE, SIZE_SHIFT, Front
from swr.native.records.pipeline import SUBPIXELS
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.arith import clamp, maximum, minimum, popcount, rint, select, sqrt
from swr.native.simd.lanes import mask_bits
from swr.native.simd.value import Value, broadcast, f32, i32, splat, u32
from swr.native.toolchain.kernel import LANES, entry_point
from swr.state.buckets import Bucket

_SHORTEST = 2.0**-6  # subpixels: a tube that is seen end on still has a nearer end
_KEY_SLACK = 16  # more than the rounding of a sample's depth


def _set_up(front: Front, p: Point, q: Point, outcode: Value, ids: Value) -> Any:
    """Fill `front.packed` from ends in window space. Returns a bit for each that may cover a pixel."""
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

    boxes = (Bounds(box.x0, box.y0, box.x1, box.y1) for box in (viewport.point_box, viewport.box))
    limit = Bounds(*(select(is_sphere, *sides) for sides in zip(*boxes)))
    reach = i32(radius) + (pipeline.coverage.reach + 2)
    pixels = pixels_in(sample_box(bounds_of(snap(p), snap(q)), reach, 0), 0, 0)
    fields = {
        "id": ids,
        "nearest": maximum(nearest, (-1 << 31) + _KEY_SLACK) - _KEY_SLACK,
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
    return pack(front, Capsule, pixels, limit, fields)


@entry_point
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
        bin_packed(front, alive & ~clipped & _set_up(front, p.point, q.point, p.outcode, ids))
        while clipped:
            lane, clipped = take_lane(clipped)
            if load_polygon(front, first + lane) == 2:
                start, end = as_float32(point_of(front.polygon)), as_float32(point_of(front.polygon + 1))
                bin_packed(front, 1 << lane & _set_up(front, start, end, broadcast(u32, 0), ids))
    leave(front.recorder)
    return passed
