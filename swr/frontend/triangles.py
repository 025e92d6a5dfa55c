"""The triangle stage: cull a batch a vector at a time, and send each survivor down one of the two paths."""

from typing import Any

from swr.frontend.batches import load_corner
from swr.frontend.clip import NOT_DRAWN, code_of, load_polygon, point_of
from swr.frontend.coverage import (
    Bounds,
    bounds_of,
    is_small,
    pixels_in,
    polygon_offset,
    sample_box,
    snap,
    triangle_plane,
    twice_area,
)
from swr.frontend.footprints import survives_clipping
from swr.frontend.shapes import bin_line, bin_point, bin_triangle
from swr.frontend.small_triangles import enqueue, rasterize_queued
from swr.native.arith import maximum, minimum, select, trailing_zeros
from swr.native.kernel import LANES, kernel
from swr.native.lanes import any_lane, count_lanes, lane_index, mask_bits
from swr.native.records.bins import FIRST_CORNER, WHOLE
from swr.native.records.front import OUTSIDE, Front
from swr.native.records.pipeline import FACE_CULLED, FACE_FILL, FACE_LINES, Box


@kernel
def draw_unfilled(front: Front, count: int, action: int) -> None:
    pipeline, polygon = front.batch.pipeline, front.polygon
    plane = triangle_plane(point_of(polygon), point_of(polygon + 1), point_of(polygon + 2))
    front.depth_offset = polygon_offset(pipeline.offset, action, plane)
    if pipeline.lines.stipple_repeat:
        front.job.stipple_count = 0
    for index in range(count):
        vertex = polygon + index
        if vertex.edge == NOT_DRAWN:
            continue
        if action == FACE_LINES:
            bin_line(front, vertex, polygon + (index + 1) % count, vertex.edge)
        elif vertex.corner >= 0 and survives_clipping(point_of(vertex), pipeline, front.batch.viewport):
            bin_point(front, vertex, code_of(front, vertex.corner), FIRST_CORNER + vertex.corner)


@kernel
def draw_alone(front: Front, primitive: int) -> None:
    """The scalar path. Clipping leaves a convex polygon, which is drawn as a fan."""
    count, polygon = load_polygon(front, primitive), front.polygon
    if count < 3:
        return
    area, apex = 0, snap(point_of(polygon))
    for index in range(1, count - 1):
        area += twice_area(apex, snap(point_of(polygon + index)), snap(point_of(polygon + (index + 1))))
    action = front.batch.pipeline.coverage.faces[int(area < 0)]
    if action == FACE_FILL:
        for index in range(1, count - 1):
            bin_triangle(front, polygon, polygon + index, polygon + (index + 1), -1 if area < 0 else 1, WHOLE)
    elif action != FACE_CULLED:
        draw_unfilled(front, count, action)


def _overlaps(pixels: Bounds, box: Box) -> Any:
    across = maximum(pixels.x0, box.x0) < minimum(pixels.x1, box.x1)
    return across & (maximum(pixels.y0, box.y0) < minimum(pixels.y1, box.y1))


@kernel
def process_triangles(front: Front, count: int) -> int:
    """Returns how many were not wholly outside a plane."""
    batch = front.batch
    rules, box = batch.pipeline.coverage, batch.viewport.box
    is_deferred = batch.pipeline.is_deferred != 0
    keeps_positive, keeps_negative = rules.faces[0] != FACE_CULLED, rules.faces[1] != FACE_CULLED
    passed = 0
    for first in range(0, count, LANES):
        p, q, r = load_corner(batch, 0, first), load_corner(batch, 1, first), load_corner(batch, 2, first)
        is_alive = (lane_index() < count - first) & (p.code & q.code & r.code & OUTSIDE == 0)
        passed += count_lanes(is_alive)
        is_clipped = (p.code | q.code | r.code) & OUTSIDE != 0

        # Most triangles of a heavy mesh end here: their bounds hold no sample.
        a, b, c = snap(p.point), snap(q.point), snap(r.point)
        bounds = bounds_of(a, b, c)
        is_alive &= is_clipped | _overlaps(
            pixels_in(sample_box(bounds, rules.reach, rules.bottom_edge_rule), 0, 0), box
        )
        if not any_lane(is_alive):
            continue

        is_simple = ~is_clipped & is_small(bounds)
        if not (keeps_positive and keeps_negative):
            is_alive &= ~is_simple | select(twice_area(a, b, c) < 0, keeps_negative, keeps_positive)
        is_queued = is_alive & is_simple & is_deferred
        enqueue(front, is_queued, (p.point, q.point, r.point), lane_index() + (batch.first_in_claim + first))
        if front.queued >= LANES:
            rasterize_queued(front)
        others = mask_bits(is_alive & ~is_queued)
        while others:
            draw_alone(front, first + trailing_zeros(others))
            others &= others - 1
    if count == 0 and front.queued:
        rasterize_queued(front)
    return passed
