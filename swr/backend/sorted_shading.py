"""Shading a tile's translucent fragments, and putting each into the layers of its sample.

They are first sorted by id, so that a primitive is set up once and shaded once in each pixel. The number of
each colour then follows the order of ids, and breaks a tie in depth.
"""

from typing import Any

from swr.backend.blocks import is_in_rows
from swr.backend.deferred_shading import find_draw, shade_draw
from swr.native.records.back import COVERAGE_SHIFT, Back, Task
from swr.native.records.jobs import Job
from swr.native.records.targets import PLANE_WORDS, SPARE_PIXEL
from swr.native.records.translucency import (
    ALL_SAMPLES,
    CHUNK,
    LAST_COLOR,
    MAX_LAYERED,
    PAGE,
    PAGE_BITS,
    RADIX_BITS,
    Chunk,
    Layers,
    Page,
)
from swr.native.simd import flow
from swr.native.simd.arith import leading_zeros, maximum, minimum, select
from swr.native.simd.lanes import (
    any_lane,
    compress,
    count_lanes,
    highest,
    interleaved,
    lane_index,
    load_scattered,
    lowest,
    packing,
    permute,
    running_total,
    shuffle,
    store_interleaved,
)
from swr.native.simd.layout import size_of
from swr.native.simd.memory import (
    Pointer,
    cast,
    heap_offset,
    in_heap,
    load,
    load_once,
    prefetch,
    scatter,
    spill,
    update_each,
    zero_bytes,
)
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import Value, bitcast, broadcast, i32, i64, u32, u64
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_PAGE_BYTES = size_of(Page)
_RANK_BITS = 31
_PREFETCH_STEP = 7  # neighbours in the order of ids mostly lie in the same few cache lines


def _look_up(table: Pointer, indices: Pointer) -> Value:
    return load_scattered(lambda lane: table + load_once(indices + lane))


def _take_numbers(counters: Pointer, indices: Pointer, step: int, numbers: Pointer) -> None:
    """For a vector of indices in turn, note the counter's value and advance it."""

    def advance(lane: int, number: Value) -> Value:
        numbers[lane] = number
        return number + step

    update_each(counters, indices, advance)


def _places_and_ids(items: Pointer) -> tuple[Value, ...]:
    words = load(cast(items, u32), 2 * LANES)
    return tuple(shuffle(words, range(half, 2 * LANES, 2)) for half in range(2))


@out_of_line
def _list_by_id(back: Back) -> tuple[int, int, int]:
    """Fill `by_id` with this thread's rows of the list. Returns the least and greatest id, and how many."""
    items, following, count = back.sorting.by_id, back.tile_list.page, 0
    least, greatest = broadcast(u32, -1), broadcast(u32, 0)
    while following:
        page = in_heap(following, Page)
        place = (following - heap_offset(back.a_buffer.pages)) // _PAGE_BYTES << PAGE_BITS
        for at in range(0, page.count, LANES):
            is_own = (lane_index() < page.count - at) & is_in_rows(back, u32(load(page.words + at)))
            ids, order = load(page.ids + at), packing(is_own)
            least, greatest = (
                select(is_own, minimum(least, ids), least),
                select(is_own, maximum(greatest, ids), greatest),
            )
            items[count] = bitcast(interleaved((u32(order) + (place + at), permute(ids, order))), u64)
            count += count_lanes(is_own)
        following = page.next
    return lowest(least), highest(greatest), count


@out_of_line
def sort_by_id(back: Back) -> tuple[Pointer, int]:
    """A radix sort, from the greatest id down. Returns where in `by_id` the result is, and its length."""
    (least, top, count), sorting = _list_by_id(back), back.sorting
    items, spare, counts = sorting.by_id, sorting.by_id + (count + MAX_LANES), sorting.radix_counts
    bits = 64 - leading_zeros(max(top - least, 0))
    passes = (bits + RADIX_BITS - 1) // RADIX_BITS
    step = (bits + passes - 1) // max(passes, 1)
    for shift in range(0, passes * step, max(step, 1)):
        zero_bytes(counts, 4 + (4 << step))
        for at in range(0, count, LANES):
            digits = top - _places_and_ids(items + at)[1] >> shift & (1 << step) - 1
            sorting.digits[at] = select(lane_index() < count - at, digits, 1 << step)
        for at in range(0, count, LANES):
            _take_numbers(counts, sorting.digits + at, 1, sorting.ranks + at)
        total = 0
        for digit in range((1 << step) + 1):
            counts[digit], total = total, total + counts[digit]
        for at in range(0, count, LANES):
            sorting.ranks[at] = load(sorting.ranks + at) + _look_up(counts, sorting.digits + at)
        for at in range(0, count, LANES):
            scatter(spare, load(sorting.ranks + at), load(items + at))
        items, spare = spare, items
    return items, count


def _pixels_of(words: Value) -> Value:
    return words % PLANE_WORDS


def _read_fragments(back: Back, items: Pointer, at: Any, left: Any, first_id: Any, spread: Any) -> Any:
    """Read a vector of the `left` items into the chunk. Returns how many belong to the draw."""
    chunk, (places, ids) = back.sorting.chunk, _places_and_ids(items)
    exists = (lane_index() < i32(left)) & (ids >= u32(first_id))
    places = select(exists, places, 0)
    page_of, index_of = spill(places >> PAGE_BITS), spill(places & PAGE - 1)
    pages = [back.a_buffer.pages + page_of(lane) for lane in range(LANES)]
    words = u32(load_scattered(lambda lane: pages[lane].words + index_of(lane)))
    chunk.depths[at] = load_scattered(lambda lane: pages[lane].depths + index_of(lane))
    chunk.ids[at], chunk.words[at] = ids, select(exists, words, SPARE_PIXEL)
    chunk.units[at] = select(exists, _pixels_of(words) & ~u32(spread), SPARE_PIXEL)
    return count_lanes(exists)


def _prefetch_fragment(pages: Pointer, place: Any) -> None:
    page, index = pages + (place >> PAGE_BITS), place & PAGE - 1
    prefetch(page.depths + index)
    prefetch(page.words + index)


def _find_leaders(table: Pointer, chunk: Chunk, at: Any, first: Any) -> None:
    """Ids fall and ranks rise, so the least so far is the first fragment of the latest primitive."""
    own = spill(i64(load(chunk.ids + at)) << _RANK_BITS | i64(lane_index() + i32(first + at)))

    def lead(lane: int, earlier: Value) -> Value:
        chunk.leaders[at + lane] = leader = minimum(earlier, own(lane))
        return leader

    update_each(table, chunk.units + at, lead)


def _list_leaders(back: Back, at: Any, first: Any, lanes: Any, spread: Any) -> Any:
    """List the leaders of a vector of fragments for shading, and number their colours. Returns the lanes."""
    chunk, visible, own = back.sorting.chunk, back.visible, lane_index() + i32(at)
    leaders, units = (
        (i32(load(chunk.leaders + at)) & (1 << _RANK_BITS) - 1) - i32(first),
        load(chunk.units + at),
    )
    leads = ((leaders == own) | (leaders < 0)) & (units != SPARE_PIXEL)  # an earlier chunk's is shaded again
    chunk.places[at], size = select(leaders < 0, own, minimum(leaders, own)), i32(spread + 1)
    chunk.colors[at] = (running_total(i32(leads)) - 1) * size + i32(lanes)
    words, ids = compress(units | 1 << COVERAGE_SHIFT, leads), compress(load(chunk.ids + at), leads)
    with flow.either(spread == 0) as (by_pixel, by_quad):
        with by_pixel:
            visible.words[lanes], visible.ids[lanes] = words, ids
        with by_quad:
            store_interleaved(visible.words + lanes, [words + pixel for pixel in range(4)])
            store_interleaved(visible.ids + lanes, [ids] * 4)
    return lanes + count_lanes(leads) * size


@kernel
def _put_in_layers(back: Back, layers: Layers, count: int, plane: int) -> bool:
    """Put the chunk's fragments for all samples into a plane, and with the first the others into theirs.

    Returns whether there are any for all samples.
    """
    chunk, has_whole = back.sorting.chunk, False
    for at in range(0, count, LANES):
        words = load(chunk.words + at)
        others = words if plane == 0 else broadcast(u32, SPARE_PIXEL)
        chunk.samples[at] = select(words >= ALL_SAMPLES, words + (plane * PLANE_WORDS - ALL_SAMPLES), others)
        has_whole |= any_lane(words >= ALL_SAMPLES)
    for at in range(0, count, LANES):
        _take_numbers(layers.cursors, chunk.samples + at, LANES, chunk.places + at)
    for at in range(count):
        prefetch(layers.entries + chunk.places[at])
    for at in range(0, count, LANES):
        places = select(load(chunk.samples + at) == SPARE_PIXEL, MAX_LAYERED, load(chunk.places + at))
        scatter(layers.entries, places, load(chunk.layers + at))
    return has_whole


@out_of_line
def _lay_out(
    back: Back, items: Pointer, first: int, end: int, first_id: int, first_color: int, task: Task
) -> tuple[int, int]:
    """Put a chunk of one draw's fragments into the layers. Returns how many, and the lanes to shade."""
    chunk, spread, count, lanes = back.sorting.chunk, 3 if back.tile_list.needs_quads else 0, 0, 0
    for at in range(first + CHUNK, min(first + 2 * CHUNK, end), _PREFETCH_STEP):
        _prefetch_fragment(back.a_buffer.pages, cast(items + at, u32)[0])
    for at in range(0, CHUNK, LANES):
        left = end - first - at
        count += _read_fragments(back, items + (first + at), at, left, first_id, spread)
        if count < at + LANES:
            break
    for at in range(0, count, LANES):
        _find_leaders(back.sorting.leaders, chunk, at, first)
    for at in range(0, count, LANES):
        lanes = _list_leaders(back, at, first, lanes, spread)
    for at in range(0, count, LANES):
        colors = _look_up(chunk.colors, chunk.places + at) + (_pixels_of(load(chunk.words + at)) & spread)
        chunk.layers[at] = i64(load(chunk.depths + at)) << 30 | i64(LAST_COLOR - first_color - colors)
    for plane in range(task.planes):
        if not _put_in_layers(back, task.layers, count, plane):
            break
    return count, lanes


@kernel
def shade_into_layers(back: Back, task: Task, items: Pointer, end: int) -> None:
    pool, sorting, done, colors = back.a_buffer, back.sorting, 0, 4  # the first colour stays clear
    for at in range(0, PLANE_WORDS, LANES):
        sorting.leaders[at] = broadcast(i64, (1 << 63) - 1)
    while done < end:
        id = cast(items, u32)[2 * done + 1]
        first_id = find_draw(back, in_heap(pool.jobs, Job), pool.job_count, 0, pool.job_count, id)
        count, lanes = _lay_out(back, items, done, end, first_id, colors, task)
        back.colors = sorting.colors + 4 * colors
        shade_draw(back, lanes, first_id)
        done, colors = done + count, colors + lanes
