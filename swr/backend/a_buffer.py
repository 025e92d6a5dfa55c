"""Collecting the fragments of translucent draws into their tile's list, in bounded memory.

When the pool of pages is empty or the list is too long to sort, the tile drops its farther half and refuses
all that lies as far. The API thread then draws again, and the tile takes up where it was cut.
"""

from typing import Any

from swr.backend.hot_tiles import load_hot_tile
from swr.native.raster.depth import unpack_visibility
from swr.native.records.back import Back
from swr.native.records.bins import Run, fragment_words
from swr.native.records.jobs import Job
from swr.native.records.targets import DEPTH_STENCIL, IN_CLEAR_VALUE, PLANE_WORDS
from swr.native.records.translucency import ALL_SAMPLES, MAX_LISTED, PAGE, Page, Rank, TileList
from swr.native.simd.arith import select
from swr.native.simd.atomics import fetch_add
from swr.native.simd.lanes import any_lane, count_lanes, lane_index, packing, permute
from swr.native.simd.memory import cast, gather, heap_offset, in_heap, load, stack
from swr.native.simd.value import Value, broadcast, i32, i64, u16, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_FARTHEST = 0x7FFFFFFF
_PIVOTS = 31  # fragments whose median is taken for that of a list


def _precedes(depth_and_id: Any, word: Any, rank: Rank) -> Any:
    return (depth_and_id < rank.depth_and_id) | ((depth_and_id == rank.depth_and_id) & (word < rank.word))


def _depth_and_id(depths: Value, ids: Value) -> Any:
    return i64(depths) << 32 | i64(ids)


@kernel
def free_pages(back: Back, first: int) -> None:
    """Keep a chain of pages for this thread's next tiles, which then find them in its cache."""
    sorting = back.sorting
    while first:
        page = in_heap(first, Page)
        first, page.next, sorting.free_page = page.next, sorting.free_page, first


@kernel
def _add_page(back: Back) -> bool:
    """Fails if the pool is empty."""
    pool, sorting, tile = back.a_buffer, back.sorting, back.tile_list
    if sorting.free_page:
        page = in_heap(sorting.free_page, Page)
        sorting.free_page = page.next
    else:
        number = fetch_add(pool.pages_taken, 1)
        if number >= pool.page_count:
            return False
        page = pool.pages + number
    page.next, page.count, tile.page = tile.page, 0, heap_offset(page)
    return True


@kernel
def _cut_at_median(tile: TileList) -> None:
    """Set the list's `end` to about its median, which is never its nearest fragment."""
    pivots, page, passed = stack(Rank, _PIVOTS), in_heap(tile.page, Page), 0
    for rank in range(_PIVOTS):
        at = rank * tile.count // _PIVOTS - passed
        while at >= page.count:
            at, passed, page = at - page.count, passed + page.count, in_heap(page.next, Page)
        depth_and_id, word, place = _depth_and_id(page.depths[at], page.ids[at]), page.words[at], rank
        while place and _precedes(depth_and_id, word, pivots + (place - 1)):
            pivots[place].depth_and_id, pivots[place].word = (
                pivots[place - 1].depth_and_id,
                pivots[place - 1].word,
            )
            place -= 1
        pivots[place].depth_and_id, pivots[place].word = depth_and_id, word
    tile.end.depth_and_id, tile.end.word = pivots[_PIVOTS // 2].depth_and_id, pivots[_PIVOTS // 2].word


@out_of_line
def drop_farther_half(back: Back) -> None:
    """Leave it for a later round. A tile that has no page at all leaves everything."""
    tile = back.tile_list
    tile.is_cut = 1
    if not tile.page:
        tile.end.depth_and_id, tile.end.word = tile.first.depth_and_id, tile.first.word
        return
    _cut_at_median(tile)
    kept, filled, following = in_heap(tile.page, Page), 0, tile.page
    tile.page = tile.count = 0
    while following:
        page = in_heap(following, Page)
        following = page.next
        for at in range(page.count):
            if _precedes(_depth_and_id(page.depths[at], page.ids[at]), page.words[at], tile.end):
                if filled == PAGE:  # this page has been read by now
                    spare, kept.next, kept.count, tile.page = kept.next, tile.page, PAGE, heap_offset(kept)
                    kept, filled = in_heap(spare, Page), 0
                kept.depths[filled], kept.ids[filled] = page.depths[at], page.ids[at]
                kept.words[filled], filled, tile.count = page.words[at], filled + 1, tile.count + 1
    free_pages(back, kept.next)
    kept.next, kept.count, tile.page = tile.page, filled, heap_offset(kept)


@out_of_line
def _make_room(back: Back) -> bool:
    """Make room for a vector of fragments. Fails if the tile takes none in this round."""
    tile = back.tile_list
    most = MAX_LISTED // 4 if tile.needs_quads else MAX_LISTED
    while not tile.page or in_heap(tile.page, Page).count > PAGE - LANES:
        if tile.count >= most or not _add_page(back):
            drop_farther_half(back)
            if not tile.page:
                return False
    return True


@kernel
def _append(back: Back, mask: Value, words: Value, ids: Value, depths: Value) -> None:
    tile = back.tile_list
    if (not tile.page or in_heap(tile.page, Page).count > PAGE - LANES) and not _make_room(back):
        return
    if tile.is_resumed:
        mask &= ~_precedes(_depth_and_id(depths, ids), i64(words), tile.first)
    if tile.is_cut:
        mask &= _precedes(_depth_and_id(depths, ids), i64(words), tile.end)
    page, order = in_heap(tile.page, Page), packing(mask)
    at = page.count
    page.depths[at], page.ids[at] = permute(depths, order), permute(ids, order)
    page.words[at] = u16(permute(words, order))
    page.count, tile.count = at + count_lanes(mask), tile.count + count_lanes(mask)


@kernel
def enter_a_buffer(back: Back, job: Job) -> bool:
    """Point `back` at the tile's list. Fails if an earlier round has finished the tile."""
    pool, sorting = job.a_buffer, back.sorting
    back.a_buffer, back.tile_list = pool, pool.lists + back.tile_index
    if sorting.free_serial != pool.serial:
        sorting.free_serial, sorting.free_page = pool.serial, 0
    return not pool.is_repeat or back.tile_list.is_resumed != 0


@kernel
def begin_collecting(back: Back, job: Job) -> None:
    """Have the opaque depths at hand. Those of a tile that was only cleared need no memory."""
    hot = back.framebuffer.attachments[DEPTH_STENCIL].hot_tiles + back.tile_index
    back.has_level_depth, back.level_depth = hot.state == IN_CLEAR_VALUE, hot.clear_value[0]
    if not back.has_level_depth:
        load_hot_tile(back, DEPTH_STENCIL)
    tile = back.tile_list
    tile.needs_quads |= job.pipeline.needs_quads
    while tile.needs_quads and tile.count > MAX_LISTED // 4 + PAGE:
        drop_farther_half(back)


@kernel
def _passes(back: Back, words: Value, depths: Value, turn: int) -> Value:
    """The depth test against what is opaque. `turn` makes the least of two keys the nearest."""
    opaque = broadcast(u32, back.level_depth)
    if not back.has_level_depth:
        opaque = gather(back.shading.planes[DEPTH_STENCIL], words)
    return depths < (opaque ^ turn) + back.shading.job.pipeline.passes_ties


@kernel
def collect(back: Back, mask: Value, words: Value, ids: Value, keys: Value) -> None:
    """List the fragments that pass the depth test. If samples share a position, one stands for them all."""
    pipeline = back.shading.job.pipeline
    turn, samples = pipeline.depth_flip >> 32 & _FARTHEST, back.framebuffer.samples
    depths, words = keys ^ turn, select(mask, words, 0)
    if pipeline.coverage.positions == samples:
        _append(back, mask & _passes(back, words, depths, turn), words, ids, depths)
        return
    is_whole = mask
    for sample in range(samples):
        is_whole &= _passes(back, words + sample * PLANE_WORDS, depths, turn)
    _append(back, is_whole, words + ALL_SAMPLES, ids, depths)
    for sample in range(samples if any_lane(mask & ~is_whole) else 0):
        own = words + sample * PLANE_WORDS
        _append(back, mask & ~is_whole & _passes(back, own, depths, turn), own, ids, depths)


@out_of_line
def collect_run(back: Back, run: Run) -> None:
    entries, words, flip = cast(run.entries, i64), fragment_words(run), run.job.pipeline.depth_flip
    for at in range(0, run.count, LANES):
        ids, keys = unpack_visibility(load(entries + at), flip)
        collect(back, lane_index() < run.count - at, i32(load(words + at)), ids, keys)
