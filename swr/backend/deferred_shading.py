"""Deferred shading: shade each pixel of a tile's visibility buffer once, whatever the overdraw was."""

from typing import Any

from swr.backend.forward import shade_lanes
from swr.backend.hot_tiles import prepare_to_write
from swr.backend.id_sort import ID_SPAN, highest_remaining_id, sort_sublists, take_ids_from
from swr.backend.visibility_buffer import unpack_ids
from swr.native.records.back import COVERAGE_SHIFT, SHADED_LANES, SLOTS, SUBLIST, Back, FragmentList
from swr.native.records.jobs import first_items
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import COLORS, PLANE_WORDS, TILE_SIZE
from swr.native.simd.arith import maximum, select
from swr.native.simd.lanes import (
    any_lane,
    compress,
    count_lanes,
    lane_index,
    load_scattered,
    packing,
    permute,
    running_total,
    swap_neighbours,
)
from swr.native.simd.memory import load, load_once, prefetch, zero_bytes
from swr.native.simd.value import Value, broadcast, i32, u32
from swr.native.toolchain.kernel import LANES, kernel
from swr.state.buckets import Bucket


def _append(visible: FragmentList, count: Any, mask: Value, words: Value, ids: Value) -> Any:
    order = packing(mask)
    visible.words[count], visible.ids[count] = permute(words, order), permute(ids, order)
    return count_lanes(mask) + count


@kernel
def gather_fragments(back: Back) -> int:
    """List a fragment for each primitive in each pixel, or four in each quad. Returns how many."""
    planes, samples, count = back.ids, back.framebuffer.samples, 0
    for at in range(back.top * TILE_SIZE, back.bottom * TILE_SIZE, LANES):
        chosen = load(planes + at)
        for sample in range(1, samples):
            chosen = maximum(chosen, load(planes + (sample * PLANE_WORDS + at)))
        while any_lane(chosen != 0):  # from the highest id down
            if back.tile.needs_quads:
                chosen = maximum(chosen, swap_neighbours(chosen, 1))
                chosen = maximum(chosen, swap_neighbours(chosen, 2))
            words, following = lane_index() + at, broadcast(u32, 0)
            for sample in range(samples):
                place = planes + (sample * PLANE_WORDS + at)
                own = load_once(place, LANES)
                words = select(own == chosen, words | 1 << COVERAGE_SHIFT + sample, words)
                place[0] = others = select(own == chosen, 0, own)
                following = maximum(following, others)
            count = _append(back.listed, count, chosen != 0, words, chosen)
            chosen = following
    zero_bytes(back.listed.ids + count, 4 * LANES * SUBLIST)
    return count


@kernel
def find_draw(back: Back, ring: Any, size: int, low: int, high: int, id: int) -> int:
    """Point `back.shading` at an id's draw, among some jobs of a ring. Returns the draw's first id."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if ring[middle % size].first_id <= id else (low, middle)
    job = ring + low % size
    low, high = 0, job.draw_count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if job.first_id + first_items(job)[middle] <= id else (low, middle)
    back.shading.job, back.shading.draw = job, job.draws + low
    prefetch(job.draws + low)
    return job.first_id + (first_items(job)[low] if low else 0)


@kernel
def shade_draw(back: Back, end: int, first_id: int) -> None:
    """Shade one draw's visible fragments. Neighbours with one id share a slot, and so its setup."""
    shading, ids, start = back.shading, back.visible.ids, 0
    pipeline = shading.job.pipeline
    if not pipeline.code.shade:
        return
    prepare_to_write(back, pipeline.attachments & COLORS)
    while start < end:
        lanes, slots, most = 0, 0, min(end - start, SHADED_LANES)
        while lanes < most and slots <= SLOTS - LANES:
            own, previous = load(ids + (start + lanes)), load(ids + (start + lanes - 1))
            is_new = ((own != previous) | (lane_index() == -lanes)) & (lane_index() < most - lanes)
            shading.slots[lanes] = running_total(i32(is_new)) + (slots - 1)
            shading.ids[slots] = compress(own - first_id, is_new)
            lanes, slots = lanes + LANES, slots + count_lanes(is_new)
        shading.words, shading.colors = back.visible.words + start, back.colors + 4 * start
        shading.lane_count, shading.slot_count = min(lanes, most), slots
        shade_lanes(back)
        start += shading.lane_count
    shading.lane_count = shading.slot_count = 0


def _look_up_words(back: Back, at: Any) -> None:
    places = back.visible.words + at
    places[0] = load_scattered(lambda lane: back.listed.words + load_once(places + lane))


@kernel
def shade_by_draw(back: Back, is_listed: bool) -> None:
    """Shade the sorted fragments a draw at a time. They index `back.listed`, or else the tile's pixels."""
    id, first_word = (
        highest_remaining_id(back.id_sort),
        0 if is_listed else 1 << COVERAGE_SHIFT | back.top * TILE_SIZE,
    )
    while id:
        first_id = find_draw(
            back, back.jobs, back.ring_size, back.tile.deferred_from, back.tile.deferred_to, id
        )
        count = take_ids_from(back.id_sort, first_id, back.visible, first_word)
        for at in range(0, count if is_listed else 0, LANES):
            _look_up_words(back, at)
        shade_draw(back, count, first_id)
        id = highest_remaining_id(back.id_sort)


@kernel
def shade_visible(back: Back) -> None:
    tile, pixels = back.tile, (back.bottom - back.top) * TILE_SIZE
    enter(back.recorder, Bucket.BEPixelBackend)
    unpack_ids(back)
    is_listed = back.framebuffer.samples > 1 or tile.needs_quads != 0
    ids, count = (
        (back.listed.ids, gather_fragments(back)) if is_listed else (back.ids + back.top * TILE_SIZE, pixels)
    )
    first, last = (
        back.jobs + tile.deferred_from % back.ring_size,
        back.jobs + (tile.deferred_to - 1) % back.ring_size,
    )
    for top in range(last.first_id + last.items - 1, first.first_id - 1, -ID_SPAN):
        sort_sublists(back, ids, count, top)
        shade_by_draw(back, is_listed)
    leave(back.recorder)
