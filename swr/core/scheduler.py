"""The work loop that every thread runs, as kernels. `tests/core/scheduler.pml` is a model of it.

Front end: a thread claims the next few chunks of the oldest job, bins them into a segment of its own, and
delivers that segment's runs to their tiles. Back end: when enough segments in a row are sealed, a thread
opens a *sweep*, which moves the *horizon* past them and queues their tiles. Each tile takes its own runs in
API order, up to the horizon. So no tile waits for another, and no sweep waits for the end of the last.
"""

from swr.core.bin_queue import count_sealed, lock, take_segment, unlock
from swr.core.chains import deliver
from swr.core.rdtsc_kernels import enter_as_span, leave_as_span, link_span
from swr.core.records import FILLING, HELD, NONE, SEALED, PoolState, RingState, Worker
from swr.core.sweeps import deal, numa_node_of, take_bin
from swr.core.turns import help_with_strip, take_turn
from swr.core.waking import (
    API_SLEEP_NS,
    WORKER_SLEEP_NS,
    await_bell,
    call_for_help,
    ring_for_all,
    sync_worker,
)
from swr.native.records.bins import CLAIMS_A_THREAD
from swr.native.records.cancellation import patience, should_stop
from swr.native.records.rdtsc import cycle_count, tally
from swr.native.simd.atomics import fetch_add, load_acquire, load_ordered, store_release
from swr.native.simd.memory import call, cast, is_set
from swr.native.simd.system_calls import make_huge_page
from swr.native.simd.value import u8
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line
from swr.state.buckets import Bucket

_PART_BITS = 24  # a segment's order is its claim's number, followed by its own within the claim
_LAST_CLAIM_PART = 4  # the last claims shrink to this part of the usual, so that all threads end together
_WORTH_A_WAIT = 1 << 14  # items for each thread, from which a second pass waits for the Hi-Z of the first


@entry_point
def announce(pool: PoolState) -> int:
    """Wake every thread, to see a change that is not work."""
    ring_for_all(pool.for_work)
    ring_for_all(pool.for_progress)
    return 0


@kernel
def can_claim(ring: RingState) -> bool:
    if ring.next_job == load_acquire(ring.published) or not ring.free_count:
        return False
    if ring.awaits_hiz and ring.head != NONE:
        return False
    return ring.jobs[ring.next_job % ring.size].after <= load_acquire(ring.retired)


@kernel
def is_sweep_due(ring: RingState) -> bool:
    """The longer a sweep, the more a tile does while it is in the cache. So one opens only when half the bin
    window is ready, when the front end needs its Hi-Z, or when a thread would otherwise have long to idle.
    """
    if not ring.counted or load_acquire(ring.is_opening) or load_acquire(ring.sweeps.tiles_left):
        return False
    if ring.is_urgent or 2 * ring.counted >= ring.segment_count:
        return True
    return not can_claim(ring) and (not ring.free_count or ring.counted >= ring.uncounted)


@out_of_line
def invite_others(pool: PoolState, ring: RingState) -> None:
    """Wake sleepers for the work that is left, before this thread gets busy with its own."""
    if not load_acquire(pool.for_work.sleepers):
        return
    pieces = load_acquire(ring.sweeps.tiles_left) + is_sweep_due(ring)
    if can_claim(ring):
        job = ring.jobs + ring.next_job % ring.size
        pieces += (
            (job.items - ring.next_item) // max(job.chunk, 1) + load_acquire(ring.published) - ring.next_job
        )
    call_for_help(pool, pieces, False)


@out_of_line
def open_sweep(worker: Worker, ring: RingState) -> None:
    """Hand the counted segments to their tiles. The caller holds the lock, which this releases at once."""
    sweeps, words, horizon, job = ring.sweeps, ring.bin_words, ring.horizon, ring.last_job
    for word in range(words):
        worker.opening.bins[word], ring.bins[word] = ring.bins[word], 0
    ring.counted = ring.is_urgent = ring.bin_words = 0
    store_release(ring.is_opening, 1)
    unlock(ring)

    sync_worker(worker)
    enter_as_span(worker.recorder, Bucket.WorkerOpenSweep)
    sweeps.count = number = sweeps.count + 1
    store_release(sweeps.horizon, horizon)
    tiles = deal(worker, ring, words)
    store_release(ring.is_opening, 0)
    if leave_as_span(worker.recorder, ring.number, number, job, tiles):
        link_span(worker.recorder, horizon, 0, 0, 0)
    call_for_help(worker.pool, tiles - 1, True)


@out_of_line
def work_on_tile(worker: Worker, ring: RingState) -> bool:
    sweeps = ring.sweeps
    if load_acquire(sweeps.strips_left) > 0 and help_with_strip(worker, ring):
        return True
    index = take_bin(worker, sweeps) if load_acquire(sweeps.tiles_left) else NONE
    if index == NONE:
        return False
    if is_sweep_due(ring):  # this was the last one queued
        call_for_help(worker.pool, 1, True)
    else:
        invite_others(worker.pool, ring)
    take_turn(worker, ring, index)
    return True


@kernel
def seal(pool: PoolState, ring: RingState, index: int, state: int) -> None:
    """Seal or hold a segment that has been delivered. The caller holds the lock, which this releases."""
    ring.nodes[index].state, retired = state, load_acquire(ring.retired)
    was_blocked = not can_claim(ring)
    has_freed = count_sealed(ring)
    has_news = (has_freed and was_blocked and can_claim(ring)) or load_acquire(ring.retired) != retired
    unlock(ring)
    if has_news:
        call_for_help(pool, 1, True)
    elif has_freed and load_ordered(ring.held):
        ring_for_all(pool.for_progress)


@out_of_line
def _use_segment(worker: Worker, ring: RingState) -> None:
    """Point the front end at the segment that it has taken. Its first user places it on its own node."""
    node, segment = ring.nodes + worker.segment_index, ring.segments + worker.segment_index
    worker.front.segment = segment
    if node.is_untouched:
        node.is_untouched = segment.run_count = 0
        make_huge_page(segment)


@out_of_line
def work_on_chunks(worker: Worker, ring: RingState) -> None:
    """Claim items, release the lock, and run their front end."""
    pool, front = worker.pool, worker.front
    job, first = ring.jobs + ring.next_job % ring.size, ring.next_item
    is_first_pass = is_set(job.culling) and first < job.culling.items < job.items
    end = job.culling.items if is_first_pass else job.items
    usual = min(end // (CLAIMS_A_THREAD * pool.threads * job.chunk), job.most_chunks)
    chunks = max(min((end - first) // (pool.threads * job.chunk), usual), usual // _LAST_CLAIM_PART, 1)
    count = min(chunks * job.chunk, end - first)
    ends_job, ends_pass = first + count == job.items, is_first_pass and first + count == end
    ring.next_job, ring.next_item = ring.next_job + ends_job, 0 if ends_job else first + count
    order, awaited_hiz = (ring.claims + 1) << _PART_BITS, ring.awaits_hiz
    retires = job.number + 1 if ends_job and job.shades_deferred else 0
    ring.claims, ring.awaits_hiz = ring.claims + 1, ends_pass and end >= _WORTH_A_WAIT * pool.threads
    worker.segment_index = take_segment(ring, numa_node_of(worker), ring.tail)
    node = ring.nodes + worker.segment_index
    node.job, node.order, node.end_item = job, order, first + count
    unlock(ring)
    invite_others(pool, ring)

    sync_worker(worker)
    enter_as_span(
        worker.recorder, Bucket.FEProcessStoreTiles if is_set(job.operation) else Bucket.FEProcessDraw
    )
    tally(worker.recorder, Bucket.FEPrimitives, 0 if is_set(job.operation) else count)
    worker.ring, front.recorder = ring, worker.recorder
    worker.watch.timeout_ns = ring.timeout_ns
    front.job = job
    _use_segment(worker, ring)
    front.window, front.next_segment, front.watch = cast(ring.segments, u8), pool.next_segment, worker.watch
    call(job.front_end, front, first, count)
    deliver(worker, ring)
    if leave_as_span(worker.recorder, ring.number, job.number, first, count):
        link_span(worker.recorder, order, retires, awaited_hiz, job.chunk)
    if lock(pool, ring):
        node = ring.nodes + worker.segment_index
        node.is_urgent, node.retires = ends_pass, retires
        seal(pool, ring, worker.segment_index, SEALED)


@kernel
def drop_jobs(pool: PoolState, ring: RingState) -> None:
    """Skip unclaimed jobs, and retire them all once the claims have ended. The caller holds the lock."""
    ring.next_job, ring.next_item = load_acquire(ring.published), 0
    if ring.head == NONE:
        store_release(ring.retired, ring.next_job)
        ring_for_all(pool.for_progress)


@entry_point
def step(worker: Worker, ring: RingState) -> int:
    """Do one piece of a ring's work, if there is any. It is called by its id, so as to be compiled once."""
    if load_acquire(ring.retired) == load_acquire(ring.published):
        return 0
    worker.watch.stop = ring.is_stopped
    if work_on_tile(worker, ring):
        return 1
    is_stopped = load_acquire(ring.is_stopped)
    if not ((is_stopped or can_claim(ring) or is_sweep_due(ring)) and lock(worker.pool, ring)):
        return 0
    if load_acquire(ring.is_stopped):
        drop_jobs(worker.pool, ring)
    if is_sweep_due(ring):
        open_sweep(worker, ring)
    elif can_claim(ring):
        work_on_chunks(worker, ring)
    else:
        unlock(ring)
        return 0
    return 1


@kernel
def _find_segment(worker: Worker, ring: RingState) -> bool:
    """Give a claim a free segment, or its own again once the tiles are done with it, or else hold that one.

    The caller holds the lock, which this releases.
    """
    index = worker.segment_index
    node = ring.nodes + index
    if node.is_counted and load_ordered(node.references) == 1:
        node.state, node.is_counted, node.order = FILLING, 0, node.order + 1
        ring.uncounted += 1
        unlock(ring)
        return True
    has_free = ring.free_count > 0
    if has_free:
        worker.segment_index = take_segment(ring, numa_node_of(worker), index)
        following = ring.nodes + worker.segment_index
        following.job, following.order, following.end_item = node.job, node.order + 1, node.end_item
    seal(worker.pool, ring, index, SEALED if has_free else HELD)
    return has_free


@entry_point
def next_segment(worker: Worker) -> int:
    """Deliver a segment that filled in mid-claim, and find the claim another. Until then, help the tiles."""
    pool, ring, is_held = worker.pool, worker.ring, False
    deliver(worker, ring)
    enter_as_span(worker.recorder, Bucket.FEWaitForBins)
    while not load_acquire(pool.lost):
        epoch = load_acquire(pool.for_progress.epoch)
        if not lock(pool, ring) or _find_segment(worker, ring):
            break
        should_stop(worker.watch)  # if so, the tiles end at once
        if not is_held:
            fetch_add(ring.held, 1)  # and look again, since nobody knew to ring until now
            is_held = True
        elif not work_on_tile(worker, ring) and lock(pool, ring):
            if is_sweep_due(ring):
                open_sweep(worker, ring)
            else:
                unlock(ring)
                await_bell(worker, pool.for_progress, epoch, API_SLEEP_NS)
    fetch_add(ring.held, -int(is_held))
    _use_segment(worker, ring)
    if is_sweep_due(ring):
        call_for_help(pool, 1, True)
    leave_as_span(worker.recorder, 0, 0, 0, 0)
    return 0


@entry_point
def serve(worker: Worker) -> int:
    """A worker's main loop: work on each ring in turn until told to exit."""
    pool = worker.pool
    while True:
        epoch = load_acquire(pool.for_work.epoch)
        if load_acquire(worker.should_exit):
            return 0
        worked = 0
        for index in range(load_acquire(pool.ring_count)):
            worked |= call(pool.step, worker, pool.rings + index)
        if not worked:
            await_bell(worker, pool.for_work, epoch, WORKER_SLEEP_NS)


@entry_point
def help_until(worker: Worker, ring: RingState, jobs: int) -> int:
    """Work on a ring from the API thread until `jobs` have retired. Returns how many have.

    That may be fewer: after some 50 ms it returns to Python, so that signal handlers can run.
    """
    pool, deadline = worker.pool, cycle_count() + patience()
    worker.watch.next_poll = deadline + patience()
    while True:
        epoch = load_acquire(pool.for_progress.epoch)
        if load_acquire(ring.retired) >= jobs or load_acquire(pool.lost) or cycle_count() > deadline:
            break
        if not call(pool.step, worker, ring) and await_bell(worker, pool.for_progress, epoch, API_SLEEP_NS):
            break
    if load_acquire(ring.retired) != load_acquire(ring.published):
        call_for_help(pool, 1, True)  # for what this thread would have done next
    return load_acquire(ring.retired)


@entry_point
def publish(pool: PoolState, ring: RingState, jobs: int) -> int:
    """Let the workers see the slots up to `jobs`. Returns how many have retired."""
    job = ring.jobs + (jobs - 1) % ring.size
    chunks = -(-job.items // job.chunk)
    store_release(ring.published, jobs)
    call_for_help(pool, chunks, True)
    return load_acquire(ring.retired)


# Python's own loads and stores are plain ones, which a weakly ordered CPU may move. These are for it to call.


@entry_point
def acquire_retired(ring: RingState) -> int:
    return load_acquire(ring.retired)


@entry_point
def await_lock(pool: PoolState, ring: RingState) -> int:
    """Wait for the thread that retired a ring's last job, which may still be freeing its segment."""
    if lock(pool, ring):
        unlock(ring)
    return 0


@entry_point
def release_code(pool: PoolState, count: int) -> int:
    store_release(pool.code_count, count)
    return 0
