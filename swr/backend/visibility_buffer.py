"""The visibility buffer: the depth test of deferred draws. Each sample keeps a depth key and an id.

The two are one number, XORed with `Pipeline.depth_flip`, and the least wins. So a tie goes to the earlier
primitive under LESS and to the later under LEQUAL, in whatever order they arrive. A sample that is already
shaded has id zero: earlier than all. A tile's depths stay in this buffer until something else needs them.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from swr.backend.blocks import Pixels, is_in_rows, listed_block, pixels_at
from swr.backend.hot_tiles import load_hot_tile
from swr.native.raster.depth import float_key, nearness, pack_visibility, unorm_key, unpack_visibility
from swr.native.records.back import Back
from swr.native.records.bins import ENTRIES_IN_LINE, Run, fragment_words
from swr.native.records.jobs import Job
from swr.native.records.meshes import HIZ_BITS, Culling
from swr.native.records.pipeline import Pipeline
from swr.native.records.targets import (
    BLOCK,
    BLOCK_PIXELS,
    DEPTH_STENCIL,
    IN_CLEAR_VALUE,
    IN_VISIBILITY,
    PLANE_WORDS,
    TILE_BLOCKS,
    TILE_SIZE,
    pixel_index,
)
from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.lanes import count_lanes, highest, lane_index, packing, permute, shuffle
from swr.native.simd.memory import Pointer, cast, load, load_once, prefetch
from swr.native.simd.value import Value, bitcast, broadcast, constant, i32, i64, splat, u16, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_UNROLLED = 8  # fragments that are depth-tested together
_IN_A_LINE = 3  # so many in a row mostly share a cache line
_BLOCKS_AHEAD = 6
_HALF = LANES // 2
# The pixel of a block that each lane takes, so that `_unpacked` gives them in order.
_UNPACKING_ORDER = [
    (k & -LANES) + (k >> 1 & 1) * _HALF + k % LANES // 4 * 2 + (k & 1) for k in range(BLOCK_PIXELS)
]
_HIZ_PIXELS = 1 << HIZ_BITS
_NOTHING = (1 << 31) - 1  # a high word behind every depth
Sampler = Callable[[Any], tuple[Value, Value]]  # a shape's coverage and depth at a sample of some pixels


@kernel
def load_visibility(back: Back, flip: int) -> None:
    attachment, visibility = back.framebuffer.attachments + DEPTH_STENCIL, back.visibility
    hot, depths = attachment.hot_tiles + back.tile_index, back.shading.planes[DEPTH_STENCIL]
    if hot.state == IN_CLEAR_VALUE and attachment.plane_count == 1:
        cleared = pack_visibility(broadcast(u32, 0), hot.clear_value[0], flip)
        for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
            visibility[at] = cleared
    else:
        load_hot_tile(back, DEPTH_STENCIL)
        for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
            visibility[at] = pack_visibility(0, load(depths + at), flip)
    hot.state = IN_VISIBILITY


@kernel
def unpack_ids(back: Back) -> None:
    visibility, flip = back.visibility, back.tile.depth_flip
    for plane in range(0, back.framebuffer.samples * PLANE_WORDS, PLANE_WORDS):
        for at in range(plane + back.top * TILE_SIZE, plane + back.bottom * TILE_SIZE, LANES):
            back.ids[at] = unpack_visibility(load(visibility + at), flip)[0]


@kernel
def begin_deferring(back: Back, job: Job) -> None:
    tile, flip = back.tile, job.pipeline.depth_flip
    if tile.deferred_from == tile.deferred_to or flip != tile.depth_flip:
        for at in range(0, TILE_BLOCKS, LANES):
            tile.hiz[at] = broadcast(i32, _NOTHING)
    if tile.deferred_from == tile.deferred_to:
        load_visibility(back, flip)
        tile.deferred_from, tile.needs_quads = job.number, 0
    elif flip != tile.depth_flip:
        for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
            back.visibility[at] = load(back.visibility + at) ^ (flip ^ tile.depth_flip)
    tile.deferred_to, tile.depth_flip = job.number + 1, flip
    tile.needs_quads |= job.pipeline.needs_quads


def _test_unrolled(visibility: Pointer, words: Pointer, entries: Pointer) -> None:
    """Depth-test a few fragments. Addresses load first, since a load after a store would wait for it."""
    for rank, place in enumerate([visibility + load_once(words + rank) for rank in range(_UNROLLED)]):
        place[0] = minimum(place[0], load_once(entries + rank))


@kernel
def _keep_to_rows(back: Back, words: Pointer, entries: Pointer, count: int) -> int:
    """Copy the fragments that lie in this thread's strip to its own memory. Returns how many."""
    kept = 0
    for at in range(0, count, LANES):
        own = u32(load(words + at))
        mask = is_in_rows(back, own) & (lane_index() < count - at)
        order = packing(mask)
        ids, keys = unpack_visibility(load(entries + at), i64(0))
        back.strip_words[kept] = u16(permute(own, order))
        back.strip_entries[kept] = pack_visibility(permute(ids, order), permute(keys, order), 0)
        kept += count_lanes(mask)
    return kept


@out_of_line
def test_fragments(back: Back, run: Run) -> None:
    """Depth-test a run's fragments. If all samples share one position, each fragment stands for them all."""
    words, entries, count, rules = (
        fragment_words(run),
        cast(run.entries, i64),
        run.count,
        run.job.pipeline.coverage,
    )
    if back.bottom - back.top < TILE_SIZE:
        words, entries, count = (
            back.strip_words,
            back.strip_entries,
            _keep_to_rows(back, words, entries, count),
        )
    for sample in range(1 + rules.samples - rules.positions):
        visibility = back.visibility + sample * PLANE_WORDS
        for at in range(0, count, _IN_A_LINE):  # misses overlap best when they come all at once
            prefetch(visibility + words[at])
        for at in range(0, count & -_UNROLLED, _UNROLLED):
            _test_unrolled(visibility, words + at, entries + at)
        for at in range(count & -_UNROLLED, count):
            visibility[words[at]] = min(visibility[words[at]], entries[at])


def _greatest_high_word(words: Value) -> Any:
    return highest(shuffle(words, range(1, words.lanes, 2)))


def _high_words(depth: Value, scale: Value, flip: Value) -> Value:
    keys = flow.Variable(float_key(depth))
    with flow.when(scale != 0.0):
        keys.value = unorm_key(depth, scale)
    return i32(keys.value) ^ i32(flip >> 32)


def _unpacked(lows: Value, highs: Value, is_upper: int) -> Value:
    """Join the lower or the upper two of every four lanes into 64-bit words. No CPU has a cheaper shuffle."""
    lanes = (quad + k + 2 * bool(is_upper) for quad in range(0, LANES, 4) for k in (0, 1))
    return bitcast(shuffle(lows, [each + side for each in lanes for side in (0, LANES)], highs), i64)


def test_blocks(
    back: Back, shapes: Pointer, sampler_of: Callable[[Back, Any, Pipeline, Pixels], Sampler]
) -> None:
    """Depth-test the listed blocks of some shapes, and bring the tile's Hi-Z up to date there."""
    pipeline, visibility, hiz = back.shading.job.pipeline, back.visibility, back.tile.hiz
    samples, scale, flip = pipeline.coverage.samples, pipeline.depth_scale, pipeline.depth_flip
    with flow.counting(0, back.block_count) as rank:
        (number, first), (_, ahead) = listed_block(back, rank), listed_block(back, rank + _BLOCKS_AHEAD)
        shape, farthest = shapes + number, flow.Variable(constant(-1 << 31, i32, LANES))
        sampler = sampler_of(back, shape, pipeline, pixels_at(first, _UNPACKING_ORDER))
        ids = splat(i32(shape.id ^ u32(flip)))
        with flow.counting(0, samples) as sample:
            (mask, depth), plane = sampler(sample), visibility + sample * PLANE_WORDS
            highs = select(mask, _high_words(depth, scale, flip), _NOTHING)
            for at in range(0, BLOCK_PIXELS, ENTRIES_IN_LINE):
                prefetch(plane + ahead + at)
            for at in range(0, BLOCK_PIXELS, _HALF):
                own = _unpacked(ids, shuffle(highs, range(at & -LANES, (at & -LANES) + LANES)), at & _HALF)
                place = plane + (first + at)
                place[0] = new = minimum(load_once(place, _HALF), own)
                farthest.value = maximum(farthest.value, bitcast(new, i32))
        hiz[first // BLOCK_PIXELS] = _greatest_high_word(farthest.value)


def _farthest_in_cell(back: Back, x: Any, y: Any) -> Any:
    farthest = flow.Variable(constant(-1 << 31, i32, 2 * LANES))
    with (
        flow.counting(0, back.framebuffer.samples) as sample,
        flow.counting(y, y + _HIZ_PIXELS, BLOCK) as row,
    ):
        first = back.visibility + (
            sample * PLANE_WORDS + pixel_index(x, row)
        )  # a row of blocks is contiguous
        vectors = (bitcast(load(first + at), i32) for at in range(0, BLOCK * _HIZ_PIXELS, LANES))
        farthest.value = maximum(farthest.value, reduce(maximum, vectors))
    return _greatest_high_word(farthest.value)


@kernel
def update_hiz(back: Back, culling: Culling) -> None:
    """Write the farthest depth of each 16x16 pixels of the tile to the front end's Hi-Z buffer."""
    shading = back.shading
    for y in range(0, TILE_SIZE, _HIZ_PIXELS):
        cells = culling.hiz + (shading.y + y >> HIZ_BITS) * culling.hiz_pitch
        for x in range(0, TILE_SIZE, _HIZ_PIXELS):
            cells[shading.x + x >> HIZ_BITS] = nearness(_farthest_in_cell(back, x, y))
