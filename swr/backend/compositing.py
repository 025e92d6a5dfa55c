"""Compositing a tile's translucent fragments: sort each sample's by depth, and blend from the front.

A sample's fragments lie in its lane of *layers*, so that a sorting network and the blending work on a whole
vector of samples at once. A layer is a depth followed by the number of a colour; see `sorted_shading`.
"""

from swr.backend.a_buffer import drop_farther_half, enter_a_buffer, free_pages
from swr.backend.hot_tiles import prepare_to_write
from swr.backend.sorted_shading import shade_into_layers, sort_by_id
from swr.backend.volumes import cast_rays, may_see
from swr.native.raster.fog import fogged
from swr.native.records.back import Back, Task
from swr.native.records.bins import Run
from swr.native.records.cancellation import should_stop
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import PLANE_WORDS, TILE_PIXELS, TILE_SIZE
from swr.native.records.translucency import (
    ACCUMULATOR_PLANES,
    ALL_SAMPLES,
    HIDDEN,
    LAST_COLOR,
    MAX_LAYERED,
    Page,
)
from swr.native.simd.arith import leading_zeros, mad, maximum, minimum, select
from swr.native.simd.atomics import fetch_add
from swr.native.simd.lanes import any_lane, highest, lane_index, load_transposed, lowest
from swr.native.simd.memory import (
    Pointer,
    call,
    cast,
    in_heap,
    load,
    load_once,
    spill,
    zero_bytes,
)
from swr.native.simd.value import Value, broadcast, f32, f64, i32, u32
from swr.native.toolchain.kernel import LANES, entry_point, kernel, out_of_line
from swr.state.buckets import Bucket

_NO_LAYER = 1 << 61 | LAST_COLOR  # behind all others, with the first colour, which is clear


@out_of_line
def _count_layers(back: Back) -> tuple[int, int]:
    """Give each sample its lane of the layers. Returns how many planes of samples differ, and their size."""
    layers, following, has_parts = back.layers, back.tile_list.page, back.tile_list.is_resumed
    counts, samples = layers.counts, back.framebuffer.samples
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
            layers.cursors[first + at] = lane_index() + room
            room += highest(own) * LANES
    return planes, room


def _exchange(near: Pointer, far: Pointer) -> None:
    """Layers are positive, so they are in the same order as doubles, for which every CPU has a minimum."""
    a, b = (load_once(cast(each, f64), LANES) for each in (near, far))  # or LLVM would store under a mask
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
    offset_of = spill((~i32(load(layer)) & LAST_COLOR) * 4)
    return load_transposed(lambda lane: back.sorting.colors + u32(offset_of(lane)), f32)


@out_of_line
def _blend_layers(back: Back, task: Task) -> bool:
    """Blend under what the accumulators hold. Returns whether anything behind could still show."""
    counts, accumulators, most = task.layers.counts, task.accumulators, broadcast(f32, 0.0)
    zero, is_resumed = broadcast(f32, 0.0), back.tile_list.is_resumed
    rays = in_heap(task.first_run, Run).job.operation.rays
    has_rays = may_see(back, rays)
    for at in range(back.top * TILE_SIZE, back.bottom * TILE_SIZE, LANES):
        if has_rays:
            cast_rays(back, rays, at, at + LANES, int(not back.a_buffer.is_repeat))
        for plane in range(task.planes):
            own, sums = (
                load(counts + (plane * PLANE_WORDS + at)),
                accumulators + (ACCUMULATOR_PLANES * plane * PLANE_WORDS + at),
            )
            red, green, blue, through, count = zero, zero, zero, zero + 1.0, highest(own)
            first = plane * PLANE_WORDS + at
            layers = task.layers.entries + (task.layers.cursors[first] - counts[first] * LANES)
            if is_resumed:
                red, green = load(sums), load(sums + PLANE_WORDS)
                blue, through = load(sums + 2 * PLANE_WORDS), load(sums + 3 * PLANE_WORDS)
            for rank in range(lowest(own), count):
                layers[rank * LANES] = select(own > rank, load_once(layers + rank * LANES, LANES), _NO_LAYER)
            _sort_layers(layers, count)
            for rank in range(count):
                color = _colors_of(back, layers + rank * LANES)
                if has_rays:
                    color = fogged(rays, back.fog, u32(load(layers + rank * LANES) >> 30), color)
                r, g, b, alpha = color
                red, green, blue = mad(through, r, red), mad(through, g, green), mad(through, b, blue)
                through = mad(-through, alpha, through)
                through = select(through < HIDDEN, 0.0, through)
                if not any_lane(through > 0.0):
                    break
            sums[0], sums[PLANE_WORDS], sums[2 * PLANE_WORDS], sums[3 * PLANE_WORDS] = (
                red,
                green,
                blue,
                through,
            )
            most = maximum(most, through)
    return any_lane(most > 0.0)


@entry_point
def begin_compositing(back: Back) -> int:
    """Lay out a tile's layers, at the end of a round. Fails if it has nothing to do."""
    task, tile, samples = back.task, back.tile_list, back.framebuffer.samples
    if not (tile.count or tile.is_cut or tile.is_resumed) or should_stop(back.watch):
        return 0
    enter(back.recorder, Bucket.BESortFragments)
    task.planes, room = _count_layers(back)
    while room > MAX_LAYERED:
        drop_farther_half(back)
        task.planes, room = _count_layers(back)
    leave(back.recorder)
    task.layers, task.accumulators, task.shows_more = back.layers, back.layers.accumulators, 0
    if tile.is_cut or tile.is_resumed:
        task.accumulators = (
            back.a_buffer.accumulators + back.tile_index * samples * ACCUMULATOR_PLANES * PLANE_WORDS
        )
    prepare_to_write(back, 1)
    return 1


@entry_point
def composite_rows(back: Back, task: Task) -> int:
    enter_a_buffer(back, in_heap(task.first_run, Run).job)
    enter(back.recorder, Bucket.BESortFragments)
    items, count = sort_by_id(back)
    leave(back.recorder)
    enter(back.recorder, Bucket.BEPixelBackend)
    shade_into_layers(back, task, items, count)
    leave(back.recorder)
    enter(back.recorder, Bucket.BEBlendLayers)
    if _blend_layers(back, task):
        task.shows_more = 1
    leave(back.recorder)
    return 0


@entry_point
def end_compositing(back: Back) -> int:
    """End a tile's round. Its last one lays the result over the first colour buffer."""
    pool, task, tile = back.a_buffer, back.task, back.tile_list
    is_unfinished = task.shows_more != 0 and tile.is_cut != 0
    if is_unfinished:
        fetch_add(pool.unfinished, 1)
    else:
        enter(back.recorder, Bucket.BEBlendLayers)
        call(pool.merge, back.shading.planes[0], task.accumulators, int(task.planes > 1))
        leave(back.recorder)
    free_pages(back, tile.page)
    tile.first.depth_and_id, tile.first.word = tile.end.depth_and_id, tile.end.word
    tile.is_resumed, tile.is_cut, tile.page, tile.count = is_unfinished, 0, 0, 0
    return 0
