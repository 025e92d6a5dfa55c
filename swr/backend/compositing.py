"""Compositing a tile's translucent fragments: shade them, sort them by depth, and blend from the front.

They are first sorted by id, so that a primitive is set up once and shaded once in each pixel. The number of
each colour then follows the order of ids, and breaks a tie in depth. A sample's fragments go into its lane of
*layers*, so that a sorting network and the blending work on a whole vector of samples at once.
"""

from typing import Any

from swr.backend.a_buffer import drop_farther_half, free_pages
from swr.backend.deferred_shading import find_draw, shade_draw
from swr.backend.hot_tiles import prepare_to_write
from swr.native.records.back import COVERAGE_SHIFT, MAX_LANES, Back
from swr.native.records.cancellation import should_stop
from swr.native.records.jobs import Job
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import PLANE_WORDS, TILE_PIXELS
from swr.native.records.translucency import (
    ACCUMULATOR_PLANES,
    ALL_SAMPLES,
    COLOR_BITS,
    MAX_LAYERED,
    PAGE,
    PAGE_BITS,
    RADIX_BITS,
    Page,
)
from swr.native.simd.arith import leading_zeros, mad, maximum, minimum, select
from swr.native.simd.atomics import fetch_add
from swr.native.simd.lanes import any_lane, highest, interleaved, lane_index, load_transposed, lowest
from swr.native.simd.layout import size_of
from swr.native.simd.memory import (
    Pointer,
    call,
    cast,
    heap_offset,
    in_heap,
    load,
    load_once,
    spill,
    zero_bytes,
)
from swr.native.simd.value import Value, bitcast, broadcast, constant, f32, f64, i32, splat, u32, u64
from swr.native.toolchain.kernel import LANES, kernel, out_of_line
from swr.state.buckets import Bucket

PAGE_BYTES = size_of(Page)
_LAST_COLOR = (1 << COLOR_BITS) - 1
_NO_LAYER = 1 << 61 | _LAST_COLOR  # behind all others, with the first colour, which is clear
_HIDDEN = 2.0**-10  # what lies behind so little transmittance could change a byte by less than rounding does
_SHADED_AT_ONCE = 2048


@out_of_line
def _count_layers(back: Back) -> tuple[int, int]:
    """Give each sample its lane of the layers. Returns how many planes of samples differ, and their size."""
    sorting, following, has_parts = back.sorting, back.tile_list.page, back.tile_list.is_resumed
    counts, samples = sorting.counts, back.framebuffer.samples
    zero_bytes(counts, 4 * samples * PLANE_WORDS)
    zero_bytes(counts + ALL_SAMPLES, 4 * TILE_PIXELS)
    while following:
        page = in_heap(following, Page)
        following, words = page.next, page.words
        for at in range(page.count):
            counts[words[at]] += 1
    some = broadcast(i32, 0)
    for at in range(0, samples * PLANE_WORDS, LANES):
        some |= load(counts + at)
    planes, room = samples if has_parts or back.tile_list.is_cut or any_lane(some != 0) else 1, 0
    for first in range(0, planes * PLANE_WORDS, PLANE_WORDS):
        for at in range(0, TILE_PIXELS, LANES):
            counts[first + at] = own = load(counts + (first + at)) + load(counts + (ALL_SAMPLES + at))
            sorting.cursors[first + at] = lane_index() + room
            room += highest(own) * LANES
    return planes, room


@out_of_line
def _list_by_id(back: Back) -> tuple[int, int]:
    """Fill `by_id` from the pages. Returns the least and the greatest id."""
    items, following, count = back.sorting.by_id, back.tile_list.page, 0
    least, greatest = broadcast(u32, -1), broadcast(u32, 0)
    while following:
        page = in_heap(following, Page)
        place = (following - heap_offset(back.a_buffer.pages)) // PAGE_BYTES << PAGE_BITS
        for at in range(0, page.count, LANES):
            ids = select(lane_index() < page.count - at, load(page.ids + at), page.ids[at])
            least, greatest = minimum(least, ids), maximum(greatest, ids)
            items[count + at] = bitcast(interleaved((u32(lane_index()) + (place + at), ids)), u64)
        following, count = page.next, count + page.count
    return lowest(least), highest(greatest)


@out_of_line
def _sort_by_id(back: Back) -> Pointer:
    """A radix sort, from the greatest id down. Returns the half of `by_id` that holds the result."""
    (least, top), count, counts = _list_by_id(back), back.tile_list.count, back.sorting.radix_counts
    items, spare = back.sorting.by_id, back.sorting.by_id + (count + MAX_LANES)
    bits = 64 - leading_zeros(top - least)
    passes = (bits + RADIX_BITS - 1) // RADIX_BITS
    step = (bits + passes - 1) // max(passes, 1)
    for shift in range(0, passes * step, max(step, 1)):
        mask, ids, total = (1 << step) - 1, cast(items, u32) + 1, 0
        zero_bytes(counts, 4 << step)
        for at in range(0, 2 * count, 2):
            counts[top - ids[at] >> shift & mask] += 1
        for digit in range(1 << step):
            counts[digit], total = total, total + counts[digit]
        for at in range(count):
            digit = top - ids[2 * at] >> shift & mask
            place = counts[digit]
            spare[place], counts[digit] = items[at], place + 1
        items, spare = spare, items
    return items


@out_of_line
def _lay_out(
    back: Back, items: Pointer, at: int, first_id: int, first_color: int, planes: int
) -> tuple[int, int]:
    """Put some of one draw's fragments into the layers, and list their pixels for shading, once each.

    Returns the next item, and how many lanes are listed.
    """
    sorting, pages, visible = back.sorting, back.a_buffer.pages, back.visible
    words, cursors, layers = cast(items, u32), sorting.cursors, sorting.layers
    spread, count, lanes = 3 if back.tile_list.needs_quads else 0, back.tile_list.count, 0
    while at < count and lanes < _SHADED_AT_ONCE:
        place, id = words[2 * at], words[2 * at + 1]
        if id < first_id:
            break
        page, at = pages + (place >> PAGE_BITS), at + 1
        word = page.words[place & PAGE - 1]
        pixel = _pixel_of(word)
        unit = pixel & ~spread
        is_new = sorting.last_ids[unit] != id
        color = select(is_new, first_color + lanes, sorting.last_colors[unit])
        sorting.last_ids[unit], sorting.last_colors[unit] = id, color
        visible.words[lanes], visible.ids[lanes] = _quad(unit | 1 << COVERAGE_SHIFT), _quad_of(id)
        lanes += (spread + 1) * is_new
        layer = page.depths[place & PAGE - 1] << 30 | _LAST_COLOR - (color + (pixel & spread))
        if word < ALL_SAMPLES:
            cursor = cursors[word]
            layers[cursor], cursors[word] = layer, cursor + LANES
        else:
            for own in range(pixel, planes * PLANE_WORDS, PLANE_WORDS):
                cursor = cursors[own]
                layers[cursor], cursors[own] = layer, cursor + LANES
    return at, lanes


def _pixel_of(word: Value) -> Value:
    return u32(word) % PLANE_WORDS


def _quad(first: Any) -> Value:
    return constant(range(4), u32) + u32(first)


def _quad_of(id: Any) -> Value:
    return splat(u32(id), 4)


@kernel
def _shade_into_layers(back: Back, items: Pointer, planes: int) -> None:
    pool, sorting, at, colors = back.a_buffer, back.sorting, 0, 4
    zero_bytes(sorting.last_ids, 4 * TILE_PIXELS)
    while at < back.tile_list.count:
        first_id = find_draw(
            back, in_heap(pool.jobs, Job), pool.job_count, 0, pool.job_count, cast(items, u32)[2 * at + 1]
        )
        at, lanes = _lay_out(back, items, at, first_id, colors, planes)
        back.colors = sorting.colors + 4 * colors
        shade_draw(back, lanes, first_id)
        colors += lanes


def _exchange(near: Pointer, far: Pointer) -> None:
    """Layers are positive, so they are in the same order as doubles, for which every CPU has a minimum."""
    a, b = load(cast(near, f64)), load(cast(far, f64))
    cast(near, f64)[0], cast(far, f64)[0] = minimum(a, b), maximum(a, b)


@kernel
def _sort_layers(layers: Pointer, count: int) -> None:
    """Batcher's merge exchange: a sorting network for any number of vectors."""
    top = 1 << 63 - leading_zeros(max(count - 1, 1))
    bit = top
    while bit:
        merging, side, distance = top, 0, bit
        while distance:
            at = side
            while at < count - distance:
                _exchange(layers + at * LANES, layers + (at + distance) * LANES)
                at += 1 + (at + 1 & bit ^ side)
            merging, side, distance = merging >> 1, bit, merging - bit
        bit >>= 1


def _colors_of(back: Back, layer: Pointer) -> tuple[Value, ...]:
    offset_of = spill((~i32(load(layer)) & _LAST_COLOR) * 4)
    return load_transposed(lambda lane: back.sorting.colors + u32(offset_of(lane)), f32)


@out_of_line
def _blend_layers(back: Back, accumulators: Pointer, planes: int) -> bool:
    """Blend under what the accumulators hold. Returns whether anything behind could still show."""
    counts, layers, most = back.sorting.counts, back.sorting.layers, broadcast(f32, 0.0)
    zero, is_resumed = broadcast(f32, 0.0), back.tile_list.is_resumed
    for plane in range(planes):
        for at in range(0, TILE_PIXELS, LANES):
            own, sums = (
                load(counts + (plane * PLANE_WORDS + at)),
                accumulators + (ACCUMULATOR_PLANES * plane * PLANE_WORDS + at),
            )
            red, green, blue, through, count = zero, zero, zero, zero + 1.0, highest(own)
            if is_resumed:
                red, green = load(sums), load(sums + PLANE_WORDS)
                blue, through = load(sums + 2 * PLANE_WORDS), load(sums + 3 * PLANE_WORDS)
            for rank in range(lowest(own), count):
                layers[rank * LANES] = select(own > rank, load_once(layers + rank * LANES, LANES), _NO_LAYER)
            _sort_layers(layers, count)
            for rank in range(count):
                r, g, b, alpha = _colors_of(back, layers + rank * LANES)
                red, green, blue = mad(through, r, red), mad(through, g, green), mad(through, b, blue)
                through = mad(-through, alpha, through)
                through = select(through < _HIDDEN, 0.0, through)
                if not any_lane(through > 0.0):
                    break
            sums[0], sums[PLANE_WORDS], sums[2 * PLANE_WORDS], sums[3 * PLANE_WORDS] = (
                red,
                green,
                blue,
                through,
            )
            layers, most = layers + count * LANES, maximum(most, through)
    return any_lane(most > 0.0)


@kernel
def composite(back: Back) -> None:
    """End a tile's round. Its last one lays the result over the first colour buffer."""
    pool, tile, samples = back.a_buffer, back.tile_list, back.framebuffer.samples
    if not (tile.count or tile.is_cut or tile.is_resumed) or should_stop(back.watch):
        return
    enter(back.recorder, Bucket.BESortFragments)
    planes, room = _count_layers(back)
    while room > MAX_LAYERED:
        drop_farther_half(back)
        planes, room = _count_layers(back)
    items = _sort_by_id(back) if tile.count else back.sorting.by_id
    leave(back.recorder)

    enter(back.recorder, Bucket.BEPixelBackend)
    _shade_into_layers(back, items, planes)
    leave(back.recorder)

    enter(back.recorder, Bucket.BEBlendLayers)
    accumulators = back.sorting.accumulators
    if tile.is_cut or tile.is_resumed:
        accumulators = pool.accumulators + back.tile_index * samples * ACCUMULATOR_PLANES * PLANE_WORDS
    is_unfinished = _blend_layers(back, accumulators, planes) and tile.is_cut != 0
    if is_unfinished:
        fetch_add(pool.unfinished, 1)
    else:
        prepare_to_write(back, 1)
        call(pool.merge, back.shading.planes[0], accumulators, int(planes > 1))
    leave(back.recorder)
    free_pages(back, tile.page)
    tile.first.depth_and_id, tile.first.word = tile.end.depth_and_id, tile.end.word
    tile.is_resumed, tile.is_cut, tile.page, tile.count = is_unfinished, 0, 0, 0
