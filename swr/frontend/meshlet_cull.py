"""Frustum and occlusion culling in the front end: skip cull groups whole, and shade only the others."""

from swr.frontend.batches import draw_with, shade_each_corner, shade_vertices
from swr.native.records.front import BATCH, CACHE_BLOCK, VERTEX_CACHE, Front
from swr.native.records.jobs import first_items
from swr.native.records.meshes import BY_INSTANCE, CULLED, DRAWN, GROUP
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.simd.memory import call, zero_bytes
from swr.native.toolchain.kernel import kernel
from swr.state.buckets import Bucket


@kernel
def _test(front: Front, first: int, last: int, is_second_pass: bool) -> None:
    enter(front.recorder, Bucket.FEJudgeGroups)
    front.first_group = first
    call(front.job.culling.cull_test, front, first, last + 1 - first, int(is_second_pass))
    leave(front.recorder)


@kernel
def _counted(front: Front, count: int, cull_result: int) -> tuple[int, bool]:
    if cull_result == CULLED:
        tally(front.recorder, Bucket.FECullGroups, count)
    elif cull_result != DRAWN:
        tally(front.recorder, Bucket.FEPrimitives, -count)  # they count in the other pass
    return count, cull_result == DRAWN


@kernel
def take_groups(front: Front, item: int, primitive: int, most: int, begins_claim: bool) -> tuple[int, bool]:
    """Count the next items whose cull groups share a cull result. Also returns whether to draw them."""
    culling, primitives = front.job.culling, front.batch.draw.primitives
    is_second_pass = item >= culling.items
    first, end = (
        (item - is_second_pass * culling.items, culling.items)
        if culling.unit == BY_INSTANCE
        else (primitive, primitives)
    )
    size, most = culling.groups.size, min(most, end - first)
    group = first // size
    if begins_claim or first == 0:
        _test(front, group, (first + most - 1) // size, is_second_pass)

    cull_results, count = front.cull_results + (group - front.first_group), (group + 1) * size - first
    cull_result = cull_results[0]
    if cull_result == DRAWN:
        most = min(most, primitives - primitive, BATCH & -GROUP)
    while count < most and cull_results[1] == cull_result:
        cull_results, count = cull_results + 1, count + size
    return _counted(front, min(count, most), cull_result)


@kernel
def take_draws(front: Front, item: int, batch: int, most: int, begins_claim: bool) -> tuple[int, bool]:
    """As `take_groups`, where each draw is a cull group. If this one is drawn, so are `batch` items."""
    job, number = front.job, front.draw_number
    is_second_pass, first = divmod(item, job.culling.items)
    end = min(first + most, job.culling.items)
    if begins_claim or first == 0:
        _test(front, number, draw_with(job, end - 1, number), is_second_pass != 0)
    cull_result = front.cull_results[number - front.first_group]
    if cull_result == DRAWN:
        return batch, True
    while number + 1 < job.draw_count and first_items(job)[number + 1] < end:
        if front.cull_results[number + 1 - front.first_group] != cull_result:
            end = first_items(job)[number + 1]
            break
        number += 1
    front.draw_number = number
    return _counted(front, end - first, cull_result)


@kernel
def shade_missing(front: Front, first: int, last: int) -> None:
    block, end = (first - front.cached_from) // CACHE_BLOCK, (last - front.cached_from) // CACHE_BLOCK + 1
    while block < end:
        start = block
        while block < end and not front.is_cached[block]:
            front.is_cached[block], block = 1, block + 1
        if block > start:
            slot = start * CACHE_BLOCK
            shade_vertices(front, 0, front.cached_from + slot, (block - start) * CACHE_BLOCK, slot)
        block += 1


@kernel
def shade_spans(front: Front, first: int, count: int) -> None:
    """Shade the positions in a batch's index spans. Near spans are joined, since each call has a cost."""
    batch, spans = front.batch, front.job.culling.groups.spans
    groups = range(first // GROUP, (first + count - 1) // GROUP + 1)
    low, high = spans[groups.start].firsts[0], 0
    for group in groups:
        low, high = min(low, spans[group].firsts[0]), max(high, spans[group].lasts[1])
    if high - low >= VERTEX_CACHE:
        shade_each_corner(front, count)
        return
    if front.cached_to == front.cached_from or low < front.cached_from or high >= front.cached_to:
        front.cached_from, front.cached_to = low, low + VERTEX_CACHE
        zero_bytes(front.is_cached, VERTEX_CACHE // CACHE_BLOCK)
    for side in range(2):
        start, end = spans[groups.start].firsts[side], spans[groups.start].lasts[side]
        for group in groups:
            first, last = spans[group].firsts[side], spans[group].lasts[side]
            if first > end + 2 * GROUP or last < start - 2 * GROUP:
                shade_missing(front, start, end)
                start, end = first, last
            start, end = min(start, first), max(end, last)
        shade_missing(front, start, end)
    batch.slots, batch.first_slot = batch.indices, front.cached_from
