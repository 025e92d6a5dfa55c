"""Fragments wait in a queue until there are many, and are then appended to their tiles' runs.

Making them and binning them are separate loops, since the CPU best overlaps the iterations of a short one.
"""

from typing import Any

from swr.frontend.binner import run_with_room
from swr.native.raster.depth import depth_key, pack_visibility
from swr.native.records.bins import FRAGMENTS, fragment_words, is_between, pack_pixel, unpack_pixel
from swr.native.records.front import FragmentQueue, Front
from swr.native.records.pipeline import Box
from swr.native.records.targets import PLANE_WORDS, TILE_BITS, pixel_index
from swr.native.simd.arith import popcount, select, trailing_zeros
from swr.native.simd.flow import counting
from swr.native.simd.lanes import bits_mask, count_lanes, mask_bits, packing, permute
from swr.native.simd.memory import load, load_once
from swr.native.simd.value import Value, constant, i32, splat, u16
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_NO_TILE = -1


def put_fragments(
    queue: FragmentQueue, at: Any, mask: Value, pixels: Value, depths: Value, ids: Value
) -> Any:
    """Append the fragments in the lanes of `mask` to the queue. Returns the queue's new length."""
    order = packing(mask)
    for row, values in ((queue.pixels, pixels), (queue.depths, depths), (queue.ids, ids)):
        row[at] = permute(values, order)
    return at + count_lanes(mask)


def _find_tiles(front: Front, count: Any, box: Box, sample: Any) -> None:
    queue, across, scale = front.fragments, front.job.framebuffer.tiles_x, front.batch.pipeline.depth_scale
    first, last = splat(pack_pixel(box.x0, box.y0)), splat(pack_pixel(box.x1 - 1, box.y1 - 1))
    with counting(0, count, LANES) as at:
        x, y = unpack_pixel(pixels := load(queue.pixels + at))
        tiles = (y >> TILE_BITS) * i32(across) + (x >> TILE_BITS)
        queue.tiles[at] = select(is_between(pixels, first, last), tiles, _NO_TILE)
        queue.words[at] = pixel_index(x, y) + sample * PLANE_WORDS
        queue.keys[at] = depth_key(load(queue.depths + at), scale)
    queue.tiles[count] = constant(_NO_TILE, i32, 2 * LANES)


@kernel
def append_to_run(front: Front, at: int, tile: int) -> None:
    """Move a tile's fragments from the queue to its run, while each vector has some and there is room."""
    queue, flip = front.fragments, front.batch.pipeline.depth_flip
    run = run_with_room(front, tile, FRAGMENTS, LANES)
    filled, most, entries, words = run.count, run.capacity - LANES, run.entries, fragment_words(run)
    in_tile = mask_bits(load(queue.tiles + at) == tile)
    while in_tile and filled <= most:
        order, tiles = packing(bits_mask(in_tile)), load_once(queue.tiles + at, LANES)
        queue.tiles[at] = select(tiles == tile, _NO_TILE, tiles)
        ids, keys = load(queue.ids + at), load(queue.keys + at)
        entries[filled] = pack_visibility(permute(ids, order), permute(keys, order), flip)
        words[filled] = u16(permute(load(queue.words + at), order))
        at, filled = at + LANES, filled + popcount(in_tile)
        in_tile = mask_bits(load(queue.tiles + at) == tile)
    run.count = filled


@out_of_line
def bin_fragments(front: Front, count: int, box: Box, sample: int) -> None:
    """Append the queued fragments that lie in `box` to their tiles' runs."""
    if box.x0 >= box.x1 or box.y0 >= box.y1:
        return
    _find_tiles(front, count, box, sample)
    tiles, at = front.fragments.tiles, 0
    while at < count:
        waiting = mask_bits(load(tiles + at) >= 0)
        if waiting:
            append_to_run(front, at, tiles[at + trailing_zeros(waiting)])
        else:
            at += LANES
