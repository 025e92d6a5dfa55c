"""Moving a shape into a tile: from its record in the bins to a `TileShape`. A lane is one of its edges."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

from swr.backend.blocks import Area, Pixels, centres_of, pixels_at, within_rows
from swr.native.raster.depth import DepthPlane
from swr.native.raster.edges import EdgeFunction, edge_at, edge_between
from swr.native.records.back import EDGES, Back, TileShape
from swr.native.records.bins import PackedShape, Shape, unpack_pixel
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS, Box, Coverage
from swr.native.records.targets import BLOCK, TILE_SIZE
from swr.native.simd import flow
from swr.native.simd.arith import clamp, maximum, minimum, rint, select
from swr.native.simd.lanes import any_lane, shuffle
from swr.native.simd.memory import cast, copy_bytes, load, load_once
from swr.native.simd.value import boolean, constant, f32, f64, i32, i64

_PLANE_TERMS = len(DepthPlane._fields)


def plane_of(shape: TileShape) -> DepthPlane:
    return DepthPlane(*(shape.plane[term] for term in range(_PLANE_TERMS)))


def area_in_tile(back: Back, box: Box) -> tuple[Any, ...]:
    """The pixels that hold a sample of a shape's box."""
    firsts = (low + HALF_PIXEL >> SUBPIXEL_BITS for low in (box.x0, box.y0))
    return within_rows(
        back, *firsts, *(end + (HALF_PIXEL + SUBPIXELS - 1) >> SUBPIXEL_BITS for end in (box.x1, box.y1))
    )


def _put_edges(back: Back, edges: EdgeFunction, moved: TileShape) -> None:
    """Store edges whose origin is the tile's first pixel, as values that step by whole pixels."""
    rules, whole = back.shading.job.pipeline.coverage, edges.a.type
    moved.edge_x[0], moved.edge_y[0] = steps = i32(edges.a), i32(edges.b)
    greatest = flow.Variable(constant(-1 << 31, i32, EDGES))
    with flow.counting(0, rules.samples) as sample:
        x, y = whole(rules.sample_x[sample]), whole(rules.sample_y[sample])
        moved.edge_values[EDGES * sample] = values = i32(edge_at(edges, x, y) >> SUBPIXEL_BITS)
        greatest.value = maximum(greatest.value, values)
    moved.block_greatest[0] = greatest.value + (maximum(steps[0], 0) + maximum(steps[1], 0)) * (BLOCK - 1)


def _tile_plane(back: Back, shape: Shape) -> DepthPlane:
    """A large shape's plane is moved into the tile in float64, so that float32 loses nothing.

    Its origin stays as near to where it was as it can. The box is ignored, or a scissor would change depth.
    """
    x, y = (
        clamp(rint(own), f64(first * SUBPIXELS), f64((first + TILE_SIZE) * SUBPIXELS))
        for own, first in ((shape.x, back.shading.x), (shape.y, back.shading.y))
    )
    moved = (x, y, shape.z + shape.dzdx * (x - shape.x) + shape.dzdy * (y - shape.y))
    is_small = shape.is_small != 0
    x, y, z = (f32(select(is_small, own, new)) for own, new in zip((shape.x, shape.y, shape.z), moved))
    return DepthPlane(x, y, z, f32(shape.dzdx), f32(shape.dzdy), shape.z_low, shape.z_high)


def move_shape(back: Back, shape: Shape, area: Area, moved: TileShape) -> Any:
    """Fails if the area's blocks lie outside an edge. One that crosses them fits 32 bits, and others go."""
    a, b, c = (i64(load(terms, EDGES)) for terms in (shape.a, shape.b, shape.c))
    c += (a * i64(back.shading.x) + b * i64(back.shading.y)) * SUBPIXELS
    blocks = *(side & -BLOCK for side in area[:2]), *(side + (BLOCK - 1) & -BLOCK for side in area[2:])
    x0, y0, x1, y1 = (i64(i32(side * SUBPIXELS - HALF_PIXEL)) for side in blocks)
    least, greatest = (c + most(a * x0, a * x1) + most(b * y0, b * y1) for most in (minimum, maximum))
    exists = constant(range(EDGES), i32) < 3
    _put_edges(back, EdgeFunction(*(select(exists & (least < 0), term, 0) for term in (a, b, c))), moved)
    for term, value in enumerate(_tile_plane(back, shape)):
        moved.plane[term] = value
    moved.box[0] = load(cast(shape.box, i32), 4)
    moved.id, moved.is_cut = back.shading.job.first_id + shape.draw.first_item + shape.id, shape.is_cut
    return ~any_lane(exists & (greatest < 0))


def move_packed(back: Back, shape: PackedShape, moved: TileShape) -> None:
    words = select(constant(range(EDGES), i32) == 0, 0, load(shape.other_corners + -1, EDGES))
    starts = (
        (words << 16 >> 16) + (shape.x - back.shading.x * SUBPIXELS),
        (words >> 16) + (shape.y - back.shading.y * SUBPIXELS),
    )
    ends = [shuffle(each, (*range(1, EDGES), 0)) for each in starts]
    a, b, c = edge_between(starts, ends, boolean(False), back.shading.job.pipeline.coverage.bottom_edge_rule)
    _put_edges(back, EdgeFunction(a, b, select(a | b == 0, 0, c)), moved)
    (x0, y0), (x1, y1) = unpack_pixel(shape.first_pixel), unpack_pixel(shape.last_pixel)
    for side, pixel in enumerate((x0, y0, x1 + 1, y1 + 1)):
        moved.box[side] = pixel * SUBPIXELS - HALF_PIXEL
    copy_bytes(moved.plane, shape.plane, 4 * _PLANE_TERMS)
    moved.id, moved.is_cut = shape.id, shape.is_cut


def edges_at(shape: TileShape, x: Any, y: Any, values: Any, count: int = EDGES) -> list[Any]:
    """The value of each edge function at pixels of the tile, given `values` at its first pixel."""
    return [x * shape.edge_x[k] + i32(y) * shape.edge_y[k] + values[k] for k in range(count)]


def coverage_of(back: Back, shape: TileShape, rules: Coverage, pixels: Pixels) -> Callable[[Any], Any]:
    """A function from a sample to those of some pixels that have it inside a shape."""
    (x, y), is_cut = pixels, shape.is_cut != 0
    steps = [x * shape.edge_x[k] + y * shape.edge_y[k] for k in range(EDGES)]

    def covers(sample: Any) -> Any:
        values = (each + shape.edge_values[EDGES * sample + k] for k, each in enumerate(steps))
        signs = flow.Variable(reduce(or_, values))
        with flow.when(is_cut, likely=False):
            for axis, (centres, row) in enumerate(
                zip(centres_of(back, pixels), (rules.sample_x, rules.sample_y))
            ):
                first, end = (load_once(shape.box + side) - row[sample] for side in (axis, axis + 2))
                signs.value |= centres - first | end - 1 - centres
        return signs.value >= 0

    return covers


def covers(back: Back, shape: TileShape, rules: Coverage, at: Any, sample: Any) -> Any:
    return coverage_of(back, shape, rules, pixels_at(at))(sample)
