"""A segment's runs on their way to their tiles, as kernels. None of this takes a lock."""

from typing import Any

from swr.core.records import Bin, RingState, Worker
from swr.native.records.bins import BINS, ENTRIES_IN_LINE, FRAGMENTS, OPERATION, PACKED, Chain, Run, Shape
from swr.native.records.pipeline import SUBPIXEL_BITS
from swr.native.records.targets import TILE_SIZE
from swr.native.simd.atomics import compare_exchange, exchange, load_acquire, store_release
from swr.native.simd.memory import heap_offset, in_heap, prefetch
from swr.native.simd.value import u64
from swr.native.toolchain.kernel import kernel, out_of_line

# Rough nanoseconds, with the shading that follows. They only decide what goes first, and what is split.
_FRAGMENT_NS, _SHAPE_NS, _PIXEL_NS = 16, 200, 3


@kernel
def _cost_of(run: Run) -> int:
    if run.kind == OPERATION or run.count == 0:
        return 0
    if run.kind == FRAGMENTS:
        return run.count * _FRAGMENT_NS
    if run.kind == PACKED:
        return run.count * _SHAPE_NS // ENTRIES_IN_LINE
    box = in_heap(run.entries[0], Shape).box  # the first stands for all
    width, height = box.x1 - box.x0 >> SUBPIXEL_BITS, box.y1 - box.y0 >> SUBPIXEL_BITS
    return run.count * (_SHAPE_NS + _PIXEL_NS * min(width, TILE_SIZE) * min(height, TILE_SIZE))


def _replace(word: Any, expected: Any, new: Any) -> Any:
    return compare_exchange(word, u64(expected), u64(new)) == u64(expected)


@out_of_line
def deliver(worker: Worker, ring: RingState) -> None:
    """Chain the runs of a thread's full segment by bin, and put each chain in its bin's inbox."""
    segment, node, bins, count = worker.front.segment, ring.nodes + worker.segment_index, ring.sweeps.bins, 0
    for word in range(node.bin_words):
        node.bins[word] = 0
    node.bin_words = 0
    for rank in range(segment.run_count):
        run = segment.runs + rank
        index, run.next = run.tile % BINS, 0
        if node.bins[index >> 6] >> (index & 63) & 1:
            chain = segment.chains + worker.chain_of[index]
            in_heap(chain.last_run, Run).next = heap_offset(run)
        else:
            node.bins[index >> 6] |= 1 << (index & 63)
            node.bin_words = max(node.bin_words, (index >> 6) + 1)
            chain, worker.chain_of[index], count = segment.chains + count, count, count + 1
            chain.first_run, chain.order, chain.cost = heap_offset(run), node.order, 0
            chain.segment, chain.bin = worker.segment_index, index
            prefetch(bins + index)
        chain.last_run, chain.cost = heap_offset(run), chain.cost + _cost_of(run)

    store_release(node.references, count + 1)
    for rank in range(count):
        chain = segment.chains + rank
        bin = bins + chain.bin
        bin.cost += chain.cost
        chain.next = load_acquire(bin.inbox)
        while not _replace(bin.inbox, chain.next, heap_offset(chain)):
            chain.next = load_acquire(bin.inbox)


@kernel
def _sort_inbox(bin: Bin) -> None:
    """Move the inbox's chains to their places among those that wait. The latest mostly belongs last."""
    arrived = exchange(bin.inbox, 0)
    while arrived:
        chain, before, after = in_heap(arrived, Chain), 0, bin.waiting
        while after and in_heap(after, Chain).order < chain.order:
            before, after = after, in_heap(after, Chain).next
        if before:
            in_heap(before, Chain).next = arrived
        else:
            bin.waiting = arrived
        arrived, chain.next = chain.next, after


@kernel
def take_chains(bin: Bin, horizon: int) -> int:
    """Take a bin's chains up to an order, and join their runs. Returns the first's heap offset, or zero."""
    _sort_inbox(bin)
    first, last = bin.waiting, 0
    while bin.waiting and in_heap(bin.waiting, Chain).order <= horizon:
        chain = in_heap(bin.waiting, Chain)
        if last:
            in_heap(in_heap(last, Chain).last_run, Run).next = chain.first_run
        last, bin.waiting = bin.waiting, chain.next
    if not last:
        return 0
    in_heap(last, Chain).next = 0
    return first
