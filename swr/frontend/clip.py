"""Clipping, for the few primitives that leave the guard band or cross the near, far or a user plane.

Only positions are clipped. Attributes are interpolated from the whole primitive's homogeneous corners.
"""

import math
from typing import Any

from swr.frontend.batches import vertex_of
from swr.frontend.coverage import Point
from swr.native.records.bins import FIRST_EDGE, WHOLE
from swr.native.records.front import (
    BATCH,
    FAR_PLANE,
    FIRST_USER_PLANE,
    HIDDEN_EDGE,
    MAX_POLYGON,
    NEAR_PLANE,
    OUTSIDE,
    PLANES,
    Front,
    PolygonVertex,
)
from swr.native.records.pipeline import GUARD_CENTRE, GUARD_REACH, SUBPIXELS
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.layout import size_of
from swr.native.simd.memory import call, copy_bytes, is_set
from swr.native.simd.value import f64
from swr.native.toolchain.kernel import LANES, kernel
from swr.state.buckets import Bucket

VERTEX_BYTES = size_of(PolygonVertex)
DISTANCES = 4  # where they start in `PolygonVertex.values`
NOT_DRAWN = MADE_BY_CLIPPING = -1


def point_of(vertex: PolygonVertex) -> Point:
    return Point(vertex.x, vertex.y, vertex.z)


def outcode_of(front: Front, corner: Any) -> Any:
    return vertex_of(front, corner, front.primitive).outcode


@kernel
def project(vertex: PolygonVertex) -> bool:
    """Divide by w. Fails at the eye, which lies on all four guard band planes, or if precision runs out."""
    values = vertex.values
    vertex.x, vertex.y, vertex.z = values[0] / values[3], values[1] / values[3], values[2] / values[3]
    return max(abs(vertex.x - GUARD_CENTRE), abs(vertex.y - GUARD_CENTRE)) < GUARD_REACH + SUBPIXELS


@kernel
def find_clip_distances(front: Front, corners: int) -> bool:
    """Shade the corners again, unprojected, and find their distance to every plane. Fails unless finite."""
    batch = front.batch
    pipeline, viewport = batch.pipeline, batch.viewport
    for lane in range(LANES):
        index = batch.indices[min(lane, corners - 1) * BATCH + front.primitive]
        front.clipped_indices[lane] = batch.listed[index] if is_set(batch.listed) else index
    call(pipeline.code.positions, front, front.clipped_indices, 0, corners, -1)

    for corner in range(corners):
        clip, values = batch.unprojected + corner, front.polygon[corner].values
        z, w = f64(clip[2 * LANES]), f64(clip[3 * LANES])
        for axis in range(3):
            values[axis] = f64(clip[axis * LANES]) * viewport.scale[axis] + w * viewport.translate[axis]
        values[3] = w
        distances = values + DISTANCES
        for axis in range(2):
            distances[2 * axis] = GUARD_REACH * w + (values[axis] - GUARD_CENTRE * w)
            distances[2 * axis + 1] = GUARD_REACH * w - (values[axis] - GUARD_CENTRE * w)
        distances[NEAR_PLANE], distances[FAR_PLANE] = z if pipeline.clip_halfz else z + w, w - z
        for plane in range(FIRST_USER_PLANE, PLANES):
            distances[plane] = clip[(4 + plane - FIRST_USER_PLANE) * LANES]

        is_inside = outcode_of(front, corner) & OUTSIDE == 0
        for plane in range(PLANES):
            if not pipeline.clip_planes >> plane & 1:
                distances[plane] = 0.0
            elif not abs(distances[plane]) < math.inf:
                return False
            elif is_inside:  # its neighbours use it unclipped, so rounding must not put it outside here
                distances[plane] = max(distances[plane], 0.0)
    return True


@kernel
def cut_edge(inside: PolygonVertex, outside: PolygonVertex, plane: int, result: PolygonVertex) -> None:
    """Intersect an edge with a plane, from the inside out, so both its primitives get the same point."""
    near, far = inside.values[DISTANCES + plane], outside.values[DISTANCES + plane]
    share = near / (near - far)
    for k in range(DISTANCES + PLANES):
        result.values[k] = inside.values[k] + share * (outside.values[k] - inside.values[k])
    result.corner = MADE_BY_CLIPPING
    if plane < NEAR_PLANE:
        # Between two huge positions rounding loses far more than the guard band's width: put it back.
        w = result.values[3]
        result.values[plane >> 1] = (GUARD_CENTRE + (GUARD_REACH if plane & 1 else -GUARD_REACH)) * w
        result.values[DISTANCES + (plane ^ 1)] = 2 * GUARD_REACH * w


@kernel
def clip_to_plane(front: Front, count: int, plane: int, is_closed: bool) -> int:
    """Clip `front.polygon` to one plane (Sutherland-Hodgman). Returns how many vertices are left."""
    polygon, result, kept = front.polygon, front.spare_polygon, 0
    for index in range(count):
        start, end = polygon + index, polygon + (index + 1 if index + 1 < count else 0)
        starts_inside, ends_inside = start.values[DISTANCES + plane] >= 0, end.values[DISTANCES + plane] >= 0
        if kept + 2 > MAX_POLYGON:
            return 0
        if starts_inside:
            copy_bytes(result + kept, start, VERTEX_BYTES)
            kept += 1
        if starts_inside != ends_inside and (is_closed or index + 1 < count):
            cut_edge(start if starts_inside else end, end if starts_inside else start, plane, result + kept)
            along_plane = WHOLE if plane >= FIRST_USER_PLANE else NOT_DRAWN
            result[kept].edge = along_plane if starts_inside else start.edge
            kept += 1
    copy_bytes(polygon, result, kept * VERTEX_BYTES)
    return kept


@kernel
def rotate_polygon(front: Front, count: int) -> None:
    """Rotate `front.polygon` so that its second vertex comes first."""
    copy_bytes(front.spare_polygon, front.polygon + 1, (count - 1) * VERTEX_BYTES)
    copy_bytes(front.spare_polygon + (count - 1), front.polygon, VERTEX_BYTES)
    copy_bytes(front.polygon, front.spare_polygon, count * VERTEX_BYTES)


@kernel
def clip_polygon(front: Front, corners: int) -> int:
    if not find_clip_distances(front, corners):
        return 0
    count = corners
    for plane in range(PLANES):
        if front.batch.pipeline.clip_planes >> plane & 1:
            count = clip_to_plane(front, count, plane, corners == 3)
    for index in range(count):
        vertex = front.polygon + index
        is_projected = vertex.corner != MADE_BY_CLIPPING and not outcode_of(front, vertex.corner) & OUTSIDE
        if not (is_projected or project(vertex)):
            return 0
    return count


@kernel
def load_polygon(front: Front, primitive: int) -> int:
    """Put a primitive of the batch into `front.polygon`, clipped. Returns its number of vertices."""
    batch, front.primitive = front.batch, primitive
    corners, outside = batch.pipeline.corners, 0
    for corner in range(corners):
        source, vertex = vertex_of(front, corner, primitive), front.polygon + corner
        vertex.x, vertex.y, vertex.z, vertex.corner = source.x, source.y, source.z, corner
        is_hidden = source.outcode & HIDDEN_EDGE or batch.flags[primitive] >> corner & 1
        vertex.edge = NOT_DRAWN if is_hidden else FIRST_EDGE + corner
        outside |= source.outcode & OUTSIDE
    if not outside:
        return corners
    enter(front.recorder, Bucket.FEGuardbandClip)
    count = clip_polygon(front, corners)
    leave(front.recorder)
    return count
