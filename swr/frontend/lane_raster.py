"""Rasterizing small convex primitives of a deferred draw, one to a lane, straight into fragments.

Their set-up waits in the rows of `Front.small` until there are some vectors of them, which then go through
each step together. Their fragments come out of order, which is harmless: a tie in depth goes by id.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from swr.frontend.coverage import Bounds, Point, bounds_of, pixels_in, sample_box
from swr.native.raster.depth import DepthPlane, depth_at
from swr.native.raster.edges import EdgeFunction, edge_at, edge_between
from swr.native.records.bins import Y_SHIFT, pack_pixel, unpack_pixel
from swr.native.records.front import QUEUE_ROW, Front
from swr.native.records.pipeline import SUBPIXEL_BITS, SUBPIXELS
from swr.native.simd import flow
from swr.native.simd.arith import maximum
from swr.native.simd.lanes import across_lanes, count_lanes, packing, permute
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import Value, bitcast, broadcast, i32, i64, u16, u32
from swr.native.toolchain.kernel import LANES

_LANE_BITS = 4  # a hit is one word: its primitive's lane, and above that its pixel's offset in the box


def store_rows(rows: Pointer, values: Iterable[Value]) -> None:
    for row, value in enumerate(values):
        rows[row * QUEUE_ROW] = value


def load_rows(rows: Pointer, count: int) -> list[Value]:
    return [load(rows + row * QUEUE_ROW) for row in range(count)]


def put_outlines(front: Front, at: Any, corners: Sequence[Point], is_negative: Value) -> None:
    """Set up the box and edges of a vector of snapped polygons. With no area, one covers no sample."""
    small, rule = front.small, front.batch.pipeline.coverage.bottom_edge_rule
    store_rows(small.boxes + at, sample_box(bounds_of(*corners), 0, rule))
    for rank, ends in enumerate(zip(corners, (*corners[1:], corners[0]))):
        store_rows(small.edges + (at + 3 * rank * QUEUE_ROW), edge_between(*ends, is_negative, rule))


def _edges(front: Front, at: Value, sides: int) -> list[EdgeFunction]:
    terms = load_rows(front.small.edges + at, 3 * sides)
    return [EdgeFunction(*terms[first : first + 3]) for first in range(0, 3 * sides, 3)]


def _start_walk(front: Front, at: Value, sides: int, sample_x: Value, sample_y: Value) -> None:
    """Find the first pixel and edge values of a vector of primitives, and the size of their largest box."""
    small = front.small
    pixels = pixels_in(Bounds(*load_rows(small.boxes + at, 4)), sample_x, sample_y)
    x, y = pixels.x0 * SUBPIXELS + sample_x, pixels.y0 * SUBPIXELS + sample_y
    values = (edge_at(edge, x, y) >> SUBPIXEL_BITS for edge in _edges(front, at, sides))  # it steps by pixels
    store_rows(small.starts + at, [pack_pixel(pixels.x0, pixels.y0), *values])
    extents = bitcast(pack_pixel(pixels.x1 - pixels.x0, pixels.y1 - pixels.y0), u16)
    small.extents[at] = bitcast(across_lanes(maximum, extents, 2), u32)[0]


def _walk(front: Front, at: Value, sides: int, found: flow.Variable) -> None:
    """List the samples that a vector of primitives cover. All walk the largest box: edges reject the rest."""
    small, edges = front.small, _edges(front, at, sides)
    columns, rows = unpack_pixel(small.extents[at])
    across, down = [1 << _LANE_BITS, *(each.a for each in edges)], [1 << _LANE_BITS + Y_SHIFT]
    down += [each.b for each in edges]
    in_row = flow.Variables([broadcast(i32, 0), *load_rows(small.starts + (at + QUEUE_ROW), sides)])
    with flow.counting(0, rows):
        here = flow.Variables(in_row.values)
        with flow.counting(0, columns):
            hit, *values = here.values
            is_covered = reduce(or_, values) >= 0
            small.hits[found.value] = packing(is_covered) + hit
            found.value += count_lanes(is_covered)
            here.values = map(Value.__add__, here.values, across)
        in_row.values = map(Value.__add__, in_row.values, down)


def _unpack(front: Front, at: Value, first_hit: Value, sample_x: Value, sample_y: Value) -> None:
    """Turn a vector of hits into fragments, each with the depth plane and id of its own primitive."""
    small, queue = front.small, front.fragments
    hits = load(small.hits + first_hit)
    pixels = permute(load(small.starts + at), hits) + (hits >> _LANE_BITS)
    plane = DepthPlane(*(permute(term, hits) for term in load_rows(small.planes + at, 7)))
    x, y = unpack_pixel(pixels)
    queue.pixels[first_hit], queue.ids[first_hit] = pixels, permute(load(small.ids + at), hits)
    queue.depths[first_hit] = depth_at(plane, x * SUBPIXELS + sample_x, y * SUBPIXELS + sample_y)


def queue_fragments(front: Front, count: Any, sample: Any, sides: int) -> Any:
    """Fill the fragment queue with what the first `count` primitives cover of a sample. Returns how many."""
    small, rules, found = front.small, front.batch.pipeline.coverage, flow.Variable(i64(0))
    position = rules.sample_x[sample], rules.sample_y[sample]
    with flow.counting(0, count, LANES) as at:
        _start_walk(front, at, sides, *position)
    small.hits_before[0] = 0
    with flow.counting(0, count, LANES) as at:
        _walk(front, at, sides, found)
        small.hits_before[at + LANES] = found.value
    with flow.counting(0, count, LANES) as at:
        with flow.counting(small.hits_before[at], small.hits_before[at + LANES], LANES) as first_hit:
            _unpack(front, at, first_hit, *position)
    return found.value
