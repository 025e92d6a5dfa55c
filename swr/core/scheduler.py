"""The work loop that every thread runs, as kernels.

Front end: a thread claims the next few chunks of the oldest job and bins them into a segment of its own.
Back end: when enough segments at the head of the queue are sealed, a thread opens a *sweep* over them, and
all threads claim its tiles one by one. A ring has one sweep at a time, which is all that keeps API order;
threads that find no tile left go on with the front end, so nobody waits for a sweep to end.
"""

from swr.core.bin_queue import count_sealed, link_runs, release_swept, take_segment
from swr.core.rdtsc_kernels import follow_orders, leave_as_span
from swr.core.records import FILLING, HELD, NONE, SEALED, PoolState, RingState, Worker
from swr.native.records.cancellation import patience, should_stop
from swr.native.records.rdtsc import TILE_COLUMNS, cycle_count, enter, tally
from swr.native.records.targets import TILE_SIZE
from swr.native.simd.atomics import (
    exchange,
    fetch_add,
    load_acquire,
    load_ordered,
    pause,
    sleep_while,
    store_release,
    wake,
    yield_core,
)
from swr.native.simd.memory import call, call_address, cast, is_set
from swr.native.simd.value import u8, u32
from swr.native.toolchain.kernel import kernel
from swr.state.buckets import Bucket

EVERYONE = (1 << 31) - 1
API_SLEEP_NS = 50_000_000
WORKER_SLEEP_NS = 999_999_999


@kernel
def announce(pool: PoolState) -> int:
    fetch_add(pool.epoch, 1)
    if load_ordered(pool.sleepers):
        wake(pool.epoch, EVERYONE)
    return 0


@kernel
def spin_then_sleep(pool: PoolState, epoch: int, nanoseconds: int) -> bool:
    for spin in range(pool.spin_count):
        if load_acquire(pool.epoch) != epoch:
            return False
        pause()
        if spin & 255 == 255:
            yield_core()  # in case the thread that we wait for shares our core
    fetch_add(pool.sleepers, 1)
    sleep_while(pool.epoch, epoch, nanoseconds)
    fetch_add(pool.sleepers, -1)
    return True


@kernel
def sync_worker(worker: Worker) -> None:
    """Load new code and follow the profiler. Both are published before the jobs that need them."""
    if worker.load_code:
        count = load_acquire(worker.pool.code_count)
        if worker.code_count < count:
            call_address(worker.load_code, count)
        if worker.recorder.is_on != worker.recorder.should_record:
            follow_orders(worker.recorder)


@kernel
def await_announcement(worker: Worker, epoch: int, nanoseconds: int) -> bool:
    """Wait until something is announced after `epoch`. Returns whether it slept."""
    sync_worker(worker)
    enter(worker.recorder, Bucket.WorkerWaitForThreadEvent)
    slept = spin_then_sleep(worker.pool, epoch, nanoseconds)
    leave_as_span(worker.recorder, 0, 0, 0, 0)
    return slept


@kernel
def lock(pool: PoolState, ring: RingState) -> bool:
    """Take a ring's spin lock. Fails only if a worker has died, perhaps while holding it."""
    spins = 0
    while load_acquire(ring.lock) or exchange(ring.lock, 1):
        if load_acquire(pool.lost):
            return False
        pause()
        spins += 1
        if spins > 64:
            yield_core()
    return True


@kernel
def close_sweep(pool: PoolState, ring: RingState) -> None:
    if lock(pool, ring):
        release_swept(ring)
        ring.is_sweeping = 0
        store_release(ring.lock, 0)
        announce(pool)


@kernel
def work_on_tile(worker: Worker, ring: RingState) -> bool:
    if load_acquire(ring.tiles_left) <= 0:
        return False
    left = fetch_add(ring.tiles_left, -1)
    if left <= 0:
        return False
    sync_worker(worker)
    back, recorder = worker.back, worker.recorder
    back.recorder, back.watch, back.shading.watch = recorder, worker.watch, worker.watch
    enter(recorder, Bucket.WorkerWorkOnFifoBE)
    back.jobs, back.ring_size, back.framebuffer = ring.jobs, ring.size, ring.framebuffer
    worker.watch.timeout_ns = ring.timeout_ns
    back.shading.stored = cast(ring.segments, u32)
    call(worker.pool.process_tile, back, ring.sweep_tiles[left - 1])
    if recorder.is_on:
        column, row = back.shading.x // TILE_SIZE, back.shading.y // TILE_SIZE
        recorder.tile_cycles[row * TILE_COLUMNS + column] += leave_as_span(
            recorder, ring.number, ring.sweeps, column, row
        )
        recorder.tile_rows = max(recorder.tile_rows, row + 1)
    if fetch_add(ring.tiles_unfinished, -1) == 1:
        close_sweep(worker.pool, ring)
    return True


@kernel
def can_claim(ring: RingState) -> bool:
    if ring.next_job == load_acquire(ring.published) or ring.free == NONE:
        return False
    return ring.jobs[ring.next_job % ring.size].after <= load_acquire(ring.retired)


@kernel
def sweep_if_due(worker: Worker, ring: RingState) -> bool:
    """Open a sweep if one is due. The caller holds the lock, which is released if one was opened.

    The longer a sweep, the more a tile does while it is in the cache. So one starts only when half the
    bin window is ready, when the front end can add nothing to it, or when the front end needs its Hi-Z.
    """
    if ring.is_sweeping:
        return False
    is_held = count_sealed(ring)
    is_stalled = ring.free == NONE or (ring.unsealed == NONE and not can_claim(ring))
    is_due = is_stalled or ring.is_urgent or 2 * ring.sealed >= ring.segment_count
    if not (is_held or (ring.sealed > 0 and is_due)):
        return False
    ring.is_sweeping, ring.swept, ring.is_urgent = 1, ring.sealed + is_held, 0
    ring.framebuffer = ring.nodes[ring.head].job.framebuffer  # a new one waits for all earlier jobs
    ring.sweeps += 1
    store_release(ring.lock, 0)

    sync_worker(worker)
    enter(worker.recorder, Bucket.WorkerOpenSweep)
    pool, (tiles, last_job) = worker.pool, link_runs(ring)
    leave_as_span(worker.recorder, ring.number, ring.sweeps, last_job, tiles)
    if tiles == 0:
        close_sweep(pool, ring)
    else:
        store_release(ring.tiles_unfinished, tiles)
        store_release(ring.tiles_left, tiles)
        announce(pool)
    return True


@kernel
def work_on_chunks(worker: Worker, ring: RingState) -> None:
    """Claim items, release the lock, and run their front end. Claims shrink so that threads end together."""
    pool, front = worker.pool, worker.front
    job, first = ring.jobs + ring.next_job % ring.size, ring.next_item
    chunks = max(1, min((job.items - first) // (2 * pool.threads * job.chunk), job.most_chunks))
    count = min(chunks * job.chunk, job.items - first)
    ends_job = first + count == job.items
    ring.next_item = 0 if ends_job else first + count
    ring.next_job += ends_job
    worker.segment_index = take_segment(ring, job, ring.tail)
    store_release(ring.lock, 0)

    sync_worker(worker)
    enter(worker.recorder, Bucket.FEProcessStoreTiles if is_set(job.operation) else Bucket.FEProcessDraw)
    tally(worker.recorder, Bucket.FEPrimitives, 0 if is_set(job.operation) else count)
    worker.ring, front.recorder = ring, worker.recorder
    worker.watch.timeout_ns = ring.timeout_ns
    front.job, front.segment = job, ring.segments + worker.segment_index
    front.window, front.next_segment, front.watch = cast(ring.segments, u8), pool.next_segment, worker.watch
    call(job.front_end, front, first, count)
    leave_as_span(worker.recorder, ring.number, job.number, first, count)
    node = ring.nodes + worker.segment_index
    node.ends_job = ends_job
    if job.draw_count and is_set(job.draws.culling):
        node.is_urgent = first < job.draws.culling.items <= first + count
    store_release(node.state, SEALED)
    announce(pool)


@kernel
def drop_jobs(pool: PoolState, ring: RingState) -> None:
    """Skip unclaimed jobs, and retire them all once the claims have ended. The caller holds the lock."""
    ring.next_job, ring.next_item = load_acquire(ring.published), 0
    if ring.head == NONE:
        store_release(ring.retired, ring.next_job)
        announce(pool)


@kernel
def step(worker: Worker, ring: RingState) -> bool:
    """Do one piece of a ring's work, if there is any."""
    worker.watch.stop = ring.is_stopped
    if work_on_tile(worker, ring):
        return True
    if load_acquire(ring.retired) == load_acquire(ring.published) or not lock(worker.pool, ring):
        return False
    if load_acquire(ring.is_stopped):
        drop_jobs(worker.pool, ring)
    if sweep_if_due(worker, ring):
        return True
    if can_claim(ring):
        work_on_chunks(worker, ring)
        return True
    store_release(ring.lock, 0)
    return False


@kernel
def next_segment(worker: Worker) -> int:
    """Replace a segment that filled in mid-claim with a free one, or else help until it has been swept."""
    pool, ring = worker.pool, worker.ring
    if not lock(pool, ring):
        return 0
    enter(worker.recorder, Bucket.FEWaitForBins)
    node = ring.nodes + worker.segment_index
    has_free = ring.free != NONE
    if has_free:
        worker.segment_index = take_segment(ring, node.job, worker.segment_index)
        worker.front.segment = ring.segments + worker.segment_index
    store_release(node.state, SEALED if has_free else HELD)
    store_release(ring.lock, 0)
    announce(pool)
    while not has_free and not load_acquire(pool.lost):
        epoch = load_acquire(pool.epoch)
        should_stop(worker.watch)  # if so, the sweep ends at once
        if load_acquire(node.state) == FILLING:
            break
        if not work_on_tile(worker, ring) and lock(pool, ring) and not sweep_if_due(worker, ring):
            store_release(ring.lock, 0)
            await_announcement(worker, epoch, API_SLEEP_NS)
    leave_as_span(worker.recorder, 0, 0, 0, 0)
    return 0


@kernel
def serve(worker: Worker) -> int:
    """A worker's main loop: work on each ring in turn until told to exit."""
    pool = worker.pool
    while True:
        epoch = load_acquire(pool.epoch)
        if load_acquire(worker.should_exit):
            return 0
        worked = False
        for index in range(load_acquire(pool.ring_count)):
            worked |= step(worker, pool.rings + index)
        if not worked:
            await_announcement(worker, epoch, WORKER_SLEEP_NS)


@kernel
def help_until(worker: Worker, ring: RingState, jobs: int) -> int:
    """Work on a ring from the API thread until `jobs` have retired. Returns how many have.

    That may be fewer: after some 50 ms it returns to Python, so that signal handlers can run.
    """
    pool, deadline = worker.pool, cycle_count() + patience()
    worker.watch.next_poll = deadline + patience()
    while True:
        epoch = load_acquire(pool.epoch)
        if load_acquire(ring.retired) >= jobs or load_acquire(pool.lost) or cycle_count() > deadline:
            break
        if not step(worker, ring) and await_announcement(worker, epoch, API_SLEEP_NS):
            break
    return load_acquire(ring.retired)


@kernel
def publish(pool: PoolState, ring: RingState, jobs: int) -> int:
    """Let the workers see the slots up to `jobs`. Returns how many have retired."""
    store_release(ring.published, jobs)
    announce(pool)
    return load_acquire(ring.retired)


# Python's own loads and stores are plain ones, which a weakly ordered CPU may move. These are for it to call.


@kernel
def acquire_retired(ring: RingState) -> int:
    return load_acquire(ring.retired)


@kernel
def release_code(pool: PoolState, count: int) -> int:
    store_release(pool.code_count, count)
    return 0
