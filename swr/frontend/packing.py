"""Binning primitives that are set up a vector at a time, each packed into a cache line of its tile's run."""

from collections.abc import Mapping, Sequence
from typing import Any

from swr.frontend.batches import take_lane
from swr.frontend.binner import run_with_room
from swr.frontend.coverage import Bounds, Point, bounds_of, pixels_in, sample_box
from swr.native.raster.depth import DepthPlane
from swr.native.records.bins import ENTRIES_IN_LINE, PACKED, Capsule, PackedShape, pack_pixel, unpack_pixel
from swr.native.records.front import Front
from swr.native.records.pipeline import SUBPIXELS, Pipeline
from swr.native.records.targets import TILE_BITS, TILE_SIZE
from swr.native.simd.arith import maximum, minimum
from swr.native.simd.lanes import mask_bits, store_transposed
from swr.native.simd.layout import LINE_BYTES
from swr.native.simd.memory import cast, copy_bytes
from swr.native.simd.value import Value, bitcast, f32, splat, u32
from swr.native.toolchain.kernel import kernel, out_of_line

_TILE_REACH = 0.75 * TILE_SIZE * SUBPIXELS  # from a tile's centre to beyond its corners
_WITHIN_TILE = pack_pixel(TILE_SIZE - 1, TILE_SIZE - 1)


def is_worth_packing(twice_area: Value, side: Value, pipeline: Pipeline) -> Value:
    """Whether a small primitive has so many fragments, or so large a box, that a tile should rasterize it."""
    return abs(twice_area) + (side * side >> 2) >= pipeline.least_packed


def pack(front: Front, record: Any, pixels: Bounds, limit: Bounds, fields: Mapping[str, Any]) -> Any:
    """Fill `front.packed` with a record for each lane. Returns a bit for each that has a pixel in `limit`."""
    x0, y0, x1, y1 = *map(maximum, pixels[:2], limit[:2]), *map(minimum, pixels[2:], limit[2:])
    fields = {"first_pixel": pack_pixel(x0, y0), "last_pixel": pack_pixel(x1 - 1, y1 - 1), **fields}
    columns = (fields[name] for name in vars(record)["field_kinds"])
    words = [splat(word) for each in columns for word in (each if isinstance(each, Sequence) else [each])]
    for at in range(0, len(words), 4):
        places = [cast(front.packed + lane, u32) + at for lane in range(words[0].lanes)]
        store_transposed(places.__getitem__, [bitcast(word, u32) for word in words[at : at + 4]])
    return mask_bits((x0 < x1) & (y0 < y1))


def pack_shapes(front: Front, corners: Sequence[Point], plane: DepthPlane, ids: Value) -> Any:
    """Pack a vector of small convex quads, whose snapped corners run clockwise. A corner may be repeated."""
    rules, box = front.batch.pipeline.coverage, front.batch.viewport.box
    pixels = pixels_in(sample_box(bounds_of(*corners), rules.reach, rules.bottom_edge_rule), 0, 0)
    x, y, _ = corners[0]
    others = [pack_pixel(each.x - x & 0xFFFF, each.y - y) for each in corners[1:]]
    is_cut = (pixels.x0 < box.x0) | (pixels.y0 < box.y0) | (pixels.x1 > box.x1) | (pixels.y1 > box.y1)
    fields = {"x": x, "y": y, "other_corners": others, "plane": plane, "id": ids, "is_cut": u32(is_cut)}
    return pack(front, PackedShape, pixels, Bounds(box.x0, box.y0, box.x1, box.y1), fields)


def _misses_tile(capsule: Capsule, column: int, row: int) -> Value:
    x, y = (f32(each << TILE_BITS | TILE_SIZE // 2) * float(SUBPIXELS) for each in (column, row))
    across = (y - capsule.y) * capsule.axis_x - (x - capsule.x) * capsule.axis_y
    return abs(across) > capsule.radius + _TILE_REACH


@kernel
def _append(front: Front, shape: Any, tile: int) -> None:
    run = run_with_room(front, tile, PACKED, ENTRIES_IN_LINE)
    copy_bytes(run.entries + run.count, shape, LINE_BYTES)
    run.count += ENTRIES_IN_LINE


@out_of_line
def bin_packed(front: Front, lanes: int) -> None:
    """Copy each of these lanes of `front.packed` to every tile that it may touch."""
    across, is_round = front.job.framebuffer.tiles_x, front.batch.pipeline.is_round
    while lanes:
        lane, lanes = take_lane(lanes)
        shape = front.packed + lane
        (left, top), (right, bottom) = unpack_pixel(shape.first_pixel), unpack_pixel(shape.last_pixel)
        if (shape.first_pixel ^ shape.last_pixel) & ~_WITHIN_TILE == 0:
            _append(front, shape, (top >> TILE_BITS) * across + (left >> TILE_BITS))
            continue
        for row in range(top >> TILE_BITS, (bottom >> TILE_BITS) + 1):
            for column in range(left >> TILE_BITS, (right >> TILE_BITS) + 1):
                if not (is_round and _misses_tile(cast(shape, Capsule), column, row)):
                    _append(front, shape, row * across + column)
