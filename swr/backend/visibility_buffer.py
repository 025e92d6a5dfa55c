"""The visibility buffer: the depth test of deferred draws. Each sample keeps a depth key and an id.

The two are one number, XORed with `Pipeline.depth_flip`, and the least wins. So a tie goes to the earlier
primitive under LESS and to the later under LEQUAL, in whatever order they arrive. A sample that is already
shaded has id zero: earlier than all. While a tile has deferred pixels, its depths are in this buffer alone.
"""

from functools import reduce
from typing import Any

from swr.backend.hot_tiles import prepare_to_write
from swr.native.raster.depth import nearness, pack_visibility, unpack_visibility
from swr.native.records.back import Back
from swr.native.records.bins import Run, fragment_words
from swr.native.records.jobs import Job
from swr.native.records.meshes import HIZ_BITS, Culling
from swr.native.records.targets import (
    BLOCK,
    BLOCKS_ACROSS,
    DEPTH_STENCIL,
    IN_CLEAR_VALUE,
    IN_PLANES,
    PLANE_WORDS,
    TILE_SIZE,
    pixel_index,
)
from swr.native.simd import flow
from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.lanes import highest, lane_index
from swr.native.simd.memory import Pointer, cast, load, load_once, prefetch
from swr.native.simd.value import Value, broadcast, i32, i64, lane_count, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_UNROLLED = 8  # fragments that are depth-tested together
_IN_A_LINE = 3  # so many in a row mostly share a cache line
_HIZ_PIXELS = 1 << HIZ_BITS


@kernel
def load_visibility(back: Back, flip: int) -> None:
    attachment, visibility = back.framebuffer.attachments + DEPTH_STENCIL, back.visibility
    hot, depths = attachment.hot_tiles + back.tile_index, back.shading.planes[DEPTH_STENCIL]
    if hot.state == IN_CLEAR_VALUE and attachment.plane_count == 1:
        cleared, hot.state = pack_visibility(broadcast(u32, 0), hot.clear_value[0], flip), IN_PLANES
        for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
            visibility[at] = cleared
        return
    prepare_to_write(back, 1 << DEPTH_STENCIL)
    for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
        visibility[at] = pack_visibility(0, load(depths + at), flip)


@kernel
def store_visibility(back: Back) -> None:
    """Unpack the visibility buffer: depths go back to the hot tile, and ids to `back.ids`."""
    visibility, depths, flip = back.visibility, back.shading.planes[DEPTH_STENCIL], back.tile.depth_flip
    for at in range(0, back.framebuffer.samples * PLANE_WORDS, LANES):
        back.ids[at], depths[at] = unpack_visibility(load(visibility + at), flip)


@kernel
def begin_deferring(back: Back, job: Job) -> None:
    tile, flip = back.tile, job.pipeline.depth_flip
    if tile.deferred_from == tile.deferred_to or flip != tile.depth_flip:
        for at in range(0, BLOCKS_ACROSS**2, LANES):
            tile.hiz[at] = broadcast(i32, (1 << 31) - 1)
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


@out_of_line
def test_fragments(back: Back, run: Run) -> None:
    """Depth-test a run's fragments. If all samples share one position, each fragment stands for them all."""
    words, entries, count, rules = (
        fragment_words(run),
        cast(run.entries, i64),
        run.count,
        run.job.pipeline.coverage,
    )
    for sample in range(1 + rules.samples - rules.positions):
        visibility = back.visibility + sample * PLANE_WORDS
        for at in range(0, count, _IN_A_LINE):  # misses overlap best when they come all at once
            prefetch(visibility + words[at])
        for at in range(0, count & -_UNROLLED, _UNROLLED):
            _test_unrolled(visibility, words + at, entries + at)
        for at in range(count & -_UNROLLED, count):
            visibility[words[at]] = min(visibility[words[at]], entries[at])


def test_block(back: Back, at: int, mask: Value, keys: Value, id: Any, flip: Value) -> None:
    """Depth-test a vector of neighbouring samples of one primitive against the visibility buffer."""
    old = load_once(back.visibility + at, LANES)
    back.visibility[at] = select(mask, minimum(old, pack_visibility(id, keys, flip)), old)


def _farthest(back: Back, first: Any, count: int) -> Any:
    """The greatest high word among all samples of `count` pixels that follow one another."""
    farthest = flow.Variable(broadcast(i32, -1 << 31))
    with flow.counting(0, back.framebuffer.samples) as sample:
        words = cast(back.visibility + (sample * PLANE_WORDS + first), i32)
        vectors = (load(words + at) for at in range(0, 2 * count, lane_count()))
        farthest.value = maximum(farthest.value, reduce(maximum, vectors))
    return highest(select(lane_index() & 1 != 0, farthest.value, -1 << 31))


def update_block_hiz(back: Back, first: Any) -> None:
    """Note the farthest depth of the block that starts at this pixel index, for the tile's later shapes."""
    back.tile.hiz[first // BLOCK**2] = _farthest(back, first, BLOCK**2)


@kernel
def update_hiz(back: Back, culling: Culling) -> None:
    """Write the farthest depth of each 16x16 pixels of the tile to the Hi-Z buffer."""
    shading, samples = back.shading, back.framebuffer.samples
    for y in range(0, TILE_SIZE, _HIZ_PIXELS):
        cells = culling.hiz + (shading.y + y >> HIZ_BITS) * culling.hiz_pitch
        for x in range(0, TILE_SIZE, _HIZ_PIXELS):
            farthest = broadcast(i32, -1 << 31)
            for sample in range(samples):
                for row in range(y, y + _HIZ_PIXELS, 4):  # four rows of pixels are contiguous
                    words = cast(back.visibility + (sample * PLANE_WORDS + pixel_index(x, row)), i32)
                    for at in range(0, 2 * 4 * _HIZ_PIXELS, LANES):
                        farthest = maximum(farthest, load(words + at))
            high_words = select(lane_index() & 1 != 0, farthest, -1 << 31)
            cells[shading.x + x >> HIZ_BITS] = nearness(highest(high_words))
