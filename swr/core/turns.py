"""A bin's turn on a thread, as kernels, and the sharing of a hot tile's strips with other threads."""

from typing import Any

from swr.core.bin_queue import free_segment, lock, unlock
from swr.core.chains import take_chains
from swr.core.rdtsc_kernels import enter_as_span, leave_as_span, link_span
from swr.core.records import MAX_QUEUES, Queue, RingState, Worker
from swr.core.sweeps import move_home, queue_of, take_one
from swr.core.waking import API_SLEEP_NS, await_bell, call_for_help, ring_for_all, sync_worker
from swr.native.records.bins import OPERATION, Chain, Run
from swr.native.records.rdtsc import TILE_COLUMNS
from swr.native.records.targets import STRIPS, TILE_SIZE
from swr.native.simd.atomics import exchange, fetch_add, load_acquire, load_ordered, store_release
from swr.native.simd.memory import call, cast, heap_offset, in_heap
from swr.native.simd.value import u32
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line
from swr.state.buckets import Bucket


@out_of_line
def _run_back_end(
    worker: Worker, ring: RingState, bucket: int, first_run: int, owner: Any, strip: int
) -> bool:
    """Process some runs, or else a strip of the task of the `Back` at the heap offset `owner`.

    Returns whether that was recorded as a span.
    """
    sync_worker(worker)
    back, recorder, sweep = worker.back, worker.recorder, ring.sweeps.count
    back.recorder, back.watch, back.shading.watch = recorder, worker.watch, worker.watch
    back.jobs, back.ring_size, back.shading.stored = ring.jobs, ring.size, cast(ring.segments, u32)
    back.share_strips, back.worker = worker.pool.share_strips, heap_offset(worker.front)
    worker.ring, worker.watch.timeout_ns = ring, ring.timeout_ns
    enter_as_span(recorder, bucket)
    call(worker.pool.process_tile, back, first_run, owner, strip)
    if not recorder.is_on:
        return False
    column, row = back.shading.x // TILE_SIZE, back.shading.y // TILE_SIZE
    cycles = leave_as_span(recorder, ring.number, sweep, column, row)
    recorder.tile_cycles[row * TILE_COLUMNS + column] += 0 if owner == heap_offset(back) else cycles
    recorder.tile_rows = max(recorder.tile_rows, row + 1)
    return cycles > 0


@kernel
def _release(worker: Worker, ring: RingState, first_chain: int) -> None:
    """Let go of some chains, and free the segments that no tile needs any more."""
    pool = worker.pool
    while first_chain:
        chain = in_heap(first_chain, Chain)
        first_chain, index = chain.next, chain.segment
        left = fetch_add(ring.nodes[index].references, -1) - 1
        if left == 1 and load_ordered(ring.held):
            ring_for_all(pool.for_progress)
        if left == 0 and lock(pool, ring):
            was_blocking = ring.free_count == 0 or ring.head == index
            free_segment(ring, index)
            has_jobs = ring.next_job != load_acquire(ring.published)
            unlock(ring)
            if was_blocking and has_jobs:
                call_for_help(pool, 1, True)
            elif was_blocking:
                ring_for_all(pool.for_progress)


@out_of_line
def take_turn(worker: Worker, ring: RingState, index: int) -> None:
    """Do all that a bin has up to the horizon. If a thread is at it already, that one goes on to do so."""
    sweeps = ring.sweeps
    bin = sweeps.bins + index
    requests = 0 if fetch_add(bin.requests, 1) else 1
    while requests:
        horizon = load_acquire(sweeps.horizon)
        first = take_chains(bin, horizon)
        if first:
            worker.back.is_hot = bin.cost >= sweeps.hot_cost
            oldest = last = in_heap(first, Chain)
            if _run_back_end(worker, ring, Bucket.WorkerWorkOnFifoBE, oldest.first_run, 0, 0):
                link_span(worker.recorder, horizon, oldest.order, index, heap_offset(worker.back))
            move_home(worker, sweeps, index)
            while last.next:
                last = in_heap(last.next, Chain)
            if in_heap(last.last_run, Run).kind == OPERATION:
                bin.cost = 0
            _release(worker, ring, first)
        requests = fetch_add(bin.requests, -requests) - requests


@kernel
def _do_a_strip(worker: Worker, ring: RingState, queue: Queue) -> bool:
    left = take_one(queue.strips_left)
    if left <= 0:
        return False
    fetch_add(ring.sweeps.strips_left, -1)
    owner = heap_offset(queue.owner)
    if _run_back_end(worker, ring, Bucket.WorkerWorkOnStrip, 0, owner, left - 1):
        link_span(worker.recorder, owner, 0, 0, 0)
    if fetch_add(queue.strips_unfinished, -1) == 1 and owner != heap_offset(worker.back):
        ring_for_all(worker.pool.for_progress)
    return True


@kernel
def help_with_strip(worker: Worker, ring: RingState) -> bool:
    queues = min(worker.pool.threads, MAX_QUEUES)
    for step in range(queues):
        if _do_a_strip(worker, ring, ring.sweeps.queues + (queue_of(worker) + step) % queues):
            return True
    return False


@entry_point
def share_strips(worker: Worker) -> int:
    """Have the task of the worker's `Back` done in every strip of its tile. Returns 0 if it was not begun."""
    pool, ring = worker.pool, worker.ring
    queue, bell = ring.sweeps.queues + queue_of(worker), pool.for_progress
    if exchange(queue.is_offering, 1):
        return 0
    enter_as_span(worker.recorder, Bucket.WorkerShareStrips)
    queue.owner = worker.back
    store_release(queue.strips_unfinished, STRIPS)
    fetch_add(ring.sweeps.strips_left, STRIPS)
    store_release(queue.strips_left, STRIPS)
    call_for_help(pool, STRIPS - 1, True)
    while _do_a_strip(worker, ring, queue):
        pass
    while True:
        epoch = load_acquire(bell.epoch)
        if not load_acquire(queue.strips_unfinished) or load_acquire(pool.lost):
            break
        await_bell(worker, bell, epoch, API_SLEEP_NS)
    store_release(queue.is_offering, 0)
    leave_as_span(worker.recorder, 0, 0, 0, 0)
    return 1
