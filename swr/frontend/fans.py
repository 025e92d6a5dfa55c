"""Filling `Front.polygon`, as a fan of triangles. Unless it was clipped, that is a fan of one.

Clipping leaves a polygon convex, but snapping can dent or twist it. A triangle of its fan that folded over
would have a sliver of the neighbouring primitive covered twice, all along their edge.
"""

from typing import Any

from swr.frontend.binner import bin_shape
from swr.frontend.clip import point_of, rotate_polygon
from swr.frontend.coverage import Point, bounds_of, sample_box, snap, twice_area, union
from swr.frontend.primitive_setup import set_box, set_edge, set_up_triangle
from swr.native.raster.edges import edge_between
from swr.native.records.bins import WHOLE, Shape
from swr.native.records.front import Front
from swr.native.simd.memory import Pointer
from swr.native.simd.value import i64
from swr.native.toolchain.kernel import kernel


def _snapped(polygon: Pointer, index: int) -> Point:
    return snap(point_of(polygon[index]))


@kernel
def area_from_apex(polygon: Pointer, start: int, end: int) -> int:
    """Twice the signed area of the triangle between the polygon's first vertex and two others."""
    return twice_area(_snapped(polygon, 0), _snapped(polygon, start), _snapped(polygon, end))


@kernel
def fan_areas(polygon: Pointer, count: int) -> tuple[int, bool]:
    """Twice the polygon's area, and whether a triangle of its fan folds over."""
    area = unsigned_area = 0
    for index in range(1, count - 1):
        piece = area_from_apex(polygon, index, index + 1)
        area, unsigned_area = area + piece, unsigned_area + abs(piece)
    return area, abs(area) != unsigned_area


@kernel
def unfold(front: Front, count: int) -> bool:
    """Rotate a concave polygon until its fan starts at the dent. Fails if its edges cross."""
    for _ in range(count):
        if not fan_areas(front.polygon, count)[1]:
            return True
        rotate_polygon(front, count)
    return False


@kernel
def bin_twisted_quad(front: Front, sign: int) -> None:
    """Bin the larger loop of a quad whose edges cross: what is inside those two and the one between."""
    polygon, pipeline = front.polygon, front.batch.pipeline
    for _ in range(4):
        starts_loop = area_from_apex(polygon, 1, 3) * sign > 0
        if starts_loop and set_up_triangle(front, polygon, polygon + 1, polygon + 2, sign):
            last, apex = _snapped(polygon, 3), _snapped(polygon, 0)
            set_edge(front.shape, 2, edge_between(last, apex, sign < 0, pipeline.coverage.bottom_edge_rule))
            bin_shape(front, front.batch.viewport.box, WHOLE)
            return
        rotate_polygon(front, 4)


def _dilate_edge(shape: Shape, index: int, dilation: Any) -> None:
    """Move an edge outwards until it has passed the corner of a square of half width `dilation`."""
    shape.c[index] += i64(abs(shape.a[index]) + abs(shape.b[index])) * dilation


@kernel
def bin_dilated_fan(front: Front, count: int, sign: int) -> None:
    """Bin a smooth or conservative polygon. Only its outer edges move, or its triangles would overlap."""
    polygon, shape, rules = front.polygon, front.shape, front.batch.pipeline.coverage
    apex = _snapped(polygon, 0)
    bounds, first, last = bounds_of(apex), count, 0
    for index in range(1, count - 1):
        if area_from_apex(polygon, index, index + 1) * sign > 0:
            first, last = min(first, index), index
            bounds = union(bounds, bounds_of(apex, _snapped(polygon, index), _snapped(polygon, index + 1)))
    for index in range(first, last + 1):
        if set_up_triangle(front, polygon, polygon + index, polygon + (index + 1), sign):
            _dilate_edge(shape, 0, rules.dilation if index == first else 0)
            _dilate_edge(shape, 1, rules.dilation)
            _dilate_edge(shape, 2, rules.dilation if index == last else 0)
            set_box(shape, sample_box(bounds, rules.dilation, rules.bottom_edge_rule))
            bin_shape(front, front.batch.viewport.box, WHOLE)


@kernel
def fill_polygon(front: Front, count: int, sign: int) -> None:
    """Bin `front.polygon` as filled triangles. `sign` is the sign of its area."""
    polygon, is_fan = front.polygon, count == 3 or unfold(front, count)
    if front.batch.pipeline.coverage.dilation:
        bin_dilated_fan(front, count, sign)
    elif count == 4 and not is_fan:
        bin_twisted_quad(front, sign)
    else:
        for index in range(1, count - 1):
            if set_up_triangle(front, polygon, polygon + index, polygon + (index + 1), sign):
                bin_shape(front, front.batch.viewport.box, WHOLE)
