"""Idling and waking, as kernels. A thread reads a bell's epoch, looks for work, and waits for a rise."""

from swr.core.rdtsc_kernels import enter_as_span, follow_orders, leave_as_span
from swr.core.records import Bell, PoolState, Worker
from swr.native.simd.atomics import (
    fetch_add,
    load_acquire,
    load_ordered,
    pause,
    sleep_while,
    wake,
    yield_core,
)
from swr.native.simd.memory import call_address
from swr.native.toolchain.kernel import kernel, out_of_line
from swr.state.buckets import Bucket

API_SLEEP_NS = 50_000_000
WORKER_SLEEP_NS = 999_999_999
_EVERYONE = (1 << 31) - 1
_FAN_OUT = 4  # a thread wakes no more than this, since each takes microseconds. They wake the rest


@kernel
def ring_for_all(bell: Bell) -> None:
    fetch_add(bell.epoch, 1)
    if load_ordered(bell.sleepers):
        wake(bell.epoch, _EVERYONE)


@out_of_line
def call_for_help(pool: PoolState, pieces: int, is_new: bool) -> None:
    """Wake a worker for each piece of work, unless one is on its way. Those that spin know of old work."""
    bell = pool.for_work
    if is_new:
        ring_for_all(pool.for_progress)
        fetch_add(bell.epoch, 1)
    sleepers, woken = load_ordered(bell.sleepers), max(load_acquire(bell.woken), 0)
    count = max(min(min(pieces, sleepers) - woken, _FAN_OUT), int(is_new and sleepers > 0))
    if count > 0:
        fetch_add(bell.woken, count)
        wake(bell.epoch, count)


@kernel
def _spin_then_sleep(pool: PoolState, bell: Bell, epoch: int, nanoseconds: int) -> bool:
    for spin in range(pool.spin_count):
        if load_acquire(bell.epoch) != epoch:
            return False
        pause()
        if spin & 255 == 255:
            yield_core()  # in case the thread that we wait for shares our core
    fetch_add(bell.sleepers, 1)
    sleep_while(bell.epoch, epoch, nanoseconds)
    is_last = fetch_add(bell.sleepers, -1) == 1
    woken = load_acquire(bell.woken)
    if woken:
        fetch_add(bell.woken, -woken if is_last or woken < 0 else -1)
    return True


@kernel
def sync_worker(worker: Worker) -> None:
    """Load new code and follow the profiler. Both are published before the jobs that need them."""
    count = load_acquire(worker.pool.code_count)
    if worker.load_code and worker.code_count < count:
        call_address(worker.load_code, count)
    if worker.index and worker.recorder.is_on != worker.recorder.should_record:
        follow_orders(worker.recorder)


@out_of_line
def await_bell(worker: Worker, bell: Bell, epoch: int, nanoseconds: int) -> bool:
    """Wait until a bell is rung after `epoch`. Returns whether it slept."""
    sync_worker(worker)
    enter_as_span(worker.recorder, Bucket.WorkerWaitForThreadEvent)
    slept = _spin_then_sleep(worker.pool, bell, epoch, nanoseconds)
    leave_as_span(worker.recorder, 0, 0, 0, 0)
    return slept
