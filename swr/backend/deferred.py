"""Settling a tile: shade the pixels that deferred draws have won, each once, whatever the overdraw was."""

from typing import Any

from swr.backend.hot_tiles import prepare_to_write
from swr.backend.raster import shade_lanes
from swr.backend.visibility import store_winners
from swr.native.arith import maximum, minimum, select
from swr.native.buckets import enter, leave
from swr.native.kernel import LANES, kernel
from swr.native.lanes import (
    any_lane,
    compress,
    count_lanes,
    highest,
    lane_index,
    lowest,
    packing,
    permute,
    running_total,
    sorted_lanes,
    swap_neighbours,
)
from swr.native.memory import copy_bytes, load, prefetch
from swr.native.records.back import COVERAGE_SHIFT, SHADED_LANES, SLOTS, Back, Visible
from swr.native.records.jobs import first_items
from swr.native.records.targets import PLANE_WORDS, TILE_PIXELS
from swr.native.value import Value, broadcast, i32, u32
from swr.state.buckets import Bucket


def _append(visible: Visible, count: Any, mask: Value, words: Value, ids: Value) -> Any:
    order = packing(mask)
    visible.words[count], visible.ids[count] = permute(words, order), permute(ids, order)
    return count_lanes(mask) + count


@kernel
def gather_pixels(back: Back) -> int:
    """List the visible pixels of a tile with one sample. Returns how many."""
    planes, count = back.ids, 0
    for at in range(0, TILE_PIXELS, LANES):  # bring a primitive's pixels together, to share one slot
        ids = load(planes + at)
        order = sorted_lanes(i32(ids) * LANES | lane_index()) & LANES - 1
        planes[at], back.later.words[at] = permute(ids, order), order + (1 << COVERAGE_SHIFT | at)
    for at in range(0, TILE_PIXELS, LANES):
        ids = load(planes + at)
        count = _append(back.visible, count, ids != 0, load(back.later.words + at), ids)
    return count


@kernel
def gather_fragments(back: Back) -> int:
    """The same in general: a lane for each primitive in each pixel, or four for each in each quad."""
    planes, samples, count = back.ids, back.framebuffer.samples, 0
    for at in range(0, TILE_PIXELS, LANES):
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
                is_chosen = load(place) == chosen
                words = select(is_chosen, words | 1 << COVERAGE_SHIFT + sample, words)
                place[0] = others = select(is_chosen, 0, load(place))
                following = maximum(following, others)
            count = _append(back.visible, count, chosen != 0, words, chosen)
            chosen = following
    return count


@kernel
def find_draw(back: Back, id: int) -> tuple[int, int]:
    """Point `back.shading` at the job and the draw that an id came from. Returns the draw's range of ids."""
    low, high = back.tile.deferred_from, back.tile.deferred_to
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if back.jobs[middle % back.ring_size].first_id <= id else (low, middle)
    job = back.jobs + low % back.ring_size
    low, high = 0, job.draw_count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if job.first_id + first_items(job)[middle] <= id else (low, middle)
    back.shading.job, back.shading.draw = job, job.draws + low
    prefetch(job.draws + low)
    start = first_items(job)[low] if low else 0
    return job.first_id + start, job.first_id + (
        first_items(job)[high] if high < job.draw_count else job.items
    )


@kernel
def id_range(back: Back, start: int, end: int) -> tuple[int, int]:
    ids = back.visible.ids
    least = greatest = select(lane_index() < end - start, load(ids + start), ids[start])
    for at in range(end - LANES, start, -LANES):
        least, greatest = minimum(least, load(ids + at)), maximum(greatest, load(ids + at))
    return lowest(least), highest(greatest)


@kernel
def partition(back: Back, start: int, end: int, pivot: int) -> int:
    """Move the lanes with ids below `pivot` to the front, in order. Returns where the others begin."""
    visible, later = back.visible, back.later
    kept, moved, beyond = start, 0, (load(visible.words + end), load(visible.ids + end))
    for at in range(start, end, LANES):
        words, ids, exists = load(visible.words + at), load(visible.ids + at), lane_index() < end - at
        moved = _append(later, moved, exists & (ids >= pivot), words, ids)
        kept = _append(visible, kept, exists & (ids < pivot), words, ids)
    visible.words[end], visible.ids[end] = beyond
    copy_bytes(visible.words + kept, later.words, 4 * moved)
    copy_bytes(visible.ids + kept, later.ids, 4 * moved)
    return kept


@kernel
def shade_draw(back: Back, start: int, end: int, first_id: int) -> None:
    """Neighbouring lanes with one id share a slot, so a large primitive is set up seldom."""
    shading, ids = back.shading, back.visible.ids
    pipeline = shading.job.pipeline
    if not pipeline.code.shade:
        return
    prepare_to_write(back, pipeline.attachments)
    while start < end:
        lanes, slots, most = 0, 0, min(end - start, SHADED_LANES)
        while lanes < most and slots <= SLOTS - LANES:
            own, previous = load(ids + (start + lanes)), load(ids + (start + lanes - 1))
            is_new = ((own != previous) | (lane_index() == -lanes)) & (lane_index() < most - lanes)
            shading.slots[lanes] = running_total(i32(is_new)) + (slots - 1)
            shading.ids[slots] = compress(own - first_id, is_new)
            lanes, slots = lanes + LANES, slots + count_lanes(is_new)
        shading.words = back.visible.words + start
        shading.lane_count, shading.slot_count = min(lanes, most), slots
        shade_lanes(back)
        start += shading.lane_count
    shading.lane_count = shading.slot_count = 0


@kernel
def settle(back: Back) -> None:
    """Generated code shades for one draw at a time, so the lanes are split by draw, as a quicksort would."""
    tile, ends = back.tile, back.group_ends
    if tile.deferred_from == tile.deferred_to:
        return
    enter(back.recorder, Bucket.BEPixelBackend)
    store_winners(back)
    is_plain = back.framebuffer.samples == 1 and not tile.needs_quads
    ends[0] = gather_pixels(back) if is_plain else gather_fragments(back)
    start, depth = 0, int(ends[0] > 0)
    while depth:
        end = ends[depth - 1]
        least, greatest = id_range(back, start, end)
        first_id, end_id = find_draw(back, (least + greatest) >> 1)
        if first_id <= least and greatest < end_id:
            shade_draw(back, start, end, first_id)
            start, depth = end, depth - 1
        else:
            ends[depth] = partition(back, start, end, first_id if first_id > least else end_id)
            depth += 1
    tile.deferred_from = tile.deferred_to
    leave(back.recorder)
