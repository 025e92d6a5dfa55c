"""The front end of an ordinary draw: assemble each batch, shade its positions, and hand it on.

Only positions are shaded here. The back end runs the rest of the vertex shader, for what it finds visible.
"""

from swr.frontend.batches import (
    await_turn,
    begin_batch,
    begin_claim,
    end_segment,
    rasterize_batch,
    shade_each_corner,
    shade_vertices,
)
from swr.frontend.meshlet_cull import shade_spans, take_draws, take_groups
from swr.native.records.cancellation import should_stop
from swr.native.records.front import BATCH, VERTEX_CACHE, Front
from swr.native.records.meshes import BY_DRAW, MESHLET
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.atomics import store_release
from swr.native.simd.memory import call, cast, heap_offset, in_heap, is_set, load, prefetch
from swr.native.simd.value import u32
from swr.native.toolchain.kernel import LANES, entry_point, kernel
from swr.state.buckets import Bucket

_PREFETCHED = 16  # primitives


@kernel
def shade_positions(front: Front, count: int, low: int, high: int, credit: int) -> int:
    """Shade the positions of a batch whose indices lie from `low` to `high`. Returns the credit left.

    If indices are near one another, the cache grows to cover them, and each vertex is shaded once however
    many primitives share it. That also shades any that lie between, so it is paid for from a credit: a
    scattered mesh soon runs out, and shades each corner by itself.
    """
    start, end = front.cached_from, front.cached_to
    if not (start <= low <= end and high < start + VERTEX_CACHE):
        start = end = low
    missing = max(high + 1 - end, 0)
    if missing > credit or high >= start + VERTEX_CACHE:
        shade_each_corner(front, count)
        return credit
    shade_vertices(front, 0, end, missing, end - start)
    front.cached_from, front.cached_to = start, end + missing
    front.batch.slots, front.batch.first_slot = front.batch.indices, start
    return credit - missing


@kernel
def gather_corners(front: Front, count: int) -> None:
    """Read and shade the corners of the primitives that the batch's `numbers` lists."""
    batch, corners = front.batch, front.batch.pipeline.corners
    indices, bias = cast(batch.draw.indices, u32) + batch.draw.start, batch.draw.index_bias
    enter(front.recorder, Bucket.FEPAAssemble)
    for rank in range(count + -count % LANES):  # the last vector reads whole
        prefetch(indices + batch.numbers[rank + _PREFETCHED] * corners)
        for corner in range(corners):
            batch.indices[corner * BATCH + rank] = (
                indices[batch.numbers[min(rank, count - 1)] * corners + corner] + bias
            )
    leave(front.recorder)
    if batch.pipeline.code.positions:
        shade_each_corner(front, count)


@kernel
def load_meshlet(front: Front, first: int, most: int) -> int:
    """Make a batch of one meshlet's primitives, from `first` in meshlet order. Returns how many."""
    batch = front.batch
    meshlets, corners = batch.draw.meshlets, batch.pipeline.corners
    meshlet, skipped = divmod(first, MESHLET)
    count, length = min(most, MESHLET - skipped), meshlets.lengths[meshlet]
    batch.numbers = meshlets.numbers + first
    batch.first_in_draw, batch.first_id = batch.first_in_draw - first, batch.first_id - first
    if not length:
        gather_corners(front, count)
        return count

    enter(front.recorder, Bucket.FEPAAssemble)
    for corner in range(corners):
        slots = meshlets.slots + ((meshlet * corners + corner) * MESHLET + skipped)
        for at in range(0, count, LANES):
            batch.indices[corner * BATCH + at] = u32(load(slots + at))
    leave(front.recorder)
    batch.listed, culling = meshlets.vertices + meshlets.starts[meshlet], front.job.culling
    if is_set(culling) and is_set(culling.groups.copies):
        batch.copies = culling.groups.copies + culling.groups.copy_starts[meshlet]
        batch.copy_pitch = culling.groups.copy_pitch
    if batch.pipeline.code.positions:
        shade_vertices(front, batch.listed, 0, length, 0)
    batch.slots, batch.first_slot, batch.copies = batch.indices, 0, in_heap(0, u32)
    front.cached_to = front.cached_from
    return count


@kernel
def load_in_order(front: Front, first: int, count: int, credit: int) -> int:
    """Make a batch of consecutive primitives. Returns the credit left."""
    batch, pipeline = front.batch, front.batch.pipeline
    whole = heap_offset(batch.draw) if count == batch.draw.primitives else 0
    if not whole or whole != front.assembled:
        enter(front.recorder, Bucket.FEPAAssemble)
        front.assembled, front.extent = whole, call(pipeline.code.assemble, batch, first, count)
        leave(front.recorder)
    if not pipeline.code.positions:
        return credit
    if is_set(front.job.culling) and is_set(front.job.culling.groups.spans):
        shade_spans(front, first, count)
        return credit
    low, high = front.extent & 0xFFFFFFFF, front.extent >> 32 & 0xFFFFFFFF
    return shade_positions(front, count, low, high, credit + pipeline.corners * count)


@entry_point
def process_draws(front: Front, first: int, count: int) -> int:
    begin_claim(front)
    batch, pipeline = front.batch, front.job.pipeline
    if not pipeline.code.assemble:
        return 0
    if pipeline.lines.stipple_repeat:
        await_turn(front, first)

    done, credit = 0, count
    while done < count and not should_stop(front.watch):
        item, culling = first + done, front.job.culling
        primitive, following = begin_batch(front, item % culling.items if is_set(culling) else item)
        if done == 0 or primitive == 0:
            front.cached_to = front.cached_from
        size, is_drawn = min(following, count - done, BATCH), True
        if is_set(culling) and culling.unit == BY_DRAW:
            size, is_drawn = take_draws(front, item, size, count - done, done == 0)
        elif is_set(culling):
            size, is_drawn = take_groups(front, item, primitive, count - done, done == 0)
        if is_drawn:
            if is_set(batch.draw.meshlets):
                size = load_meshlet(front, primitive, size)
            else:
                credit = load_in_order(front, primitive, size, credit)
            rasterize_batch(front, size)
        done += size

    rasterize_batch(front, 0)
    if pipeline.lines.stipple_repeat:
        store_release(front.job.turn, first + count)
    end_segment(front)
    return 0
