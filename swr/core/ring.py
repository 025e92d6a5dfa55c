"""A context's ring of jobs, as its API thread sees it."""

import ctypes
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from swr.core import profiler, records
from swr.core.heap import Block
from swr.core.pool import Pool
from swr.errors import DeviceLost, ShaderTimeout
from swr.knobs import Knobs
from swr.native.records.bins import Segment
from swr.native.records.cancellation import INTERRUPTED, TIMED_OUT
from swr.native.records.jobs import Job
from swr.state.buckets import Bucket

_JOB_BYTES = ctypes.sizeof(Job)
_LEAST_HOT_NS = 60_000  # a tile with less to do is never split among threads


class Ring:
    """A context's jobs, numbered on from the ring's previous owner. `published` is the next number."""

    def __init__(self, pool: Pool, knobs: Knobs) -> None:
        pool.reaper.catch_up()
        self.pool, self._index = pool, pool.take_ring()
        self._state = state = pool.state.rings[self._index]
        self._address, self._pool_address = ctypes.addressof(state), pool.block.address
        self.published = self.retired = state.published
        self._timeout, self._is_closed = knobs.LOOP_TIMEOUT, False
        self.size = knobs.MAX_DRAWS_IN_FLIGHT + 1  # one more, for a job that shades deferred pixels
        self.in_flight: deque[Any] = deque()  # for each job that has not retired, what it must keep alive

        count = knobs.bin_segments(pool.state.threads)
        heap = pool.heap
        if profiler.active:
            profiler.active.bin_segments = count
        self._jobs = heap.allocate(self.size * _JOB_BYTES)
        segments = heap.allocate((count + count % 2) * ctypes.sizeof(Segment), sparse=True)
        nodes = heap.allocate(count * ctypes.sizeof(records.SegmentNode), zeroed=True)
        self._blocks: list[Block] = [self._jobs, segments, nodes]
        state.number, state.jobs, state.size = self._index, self._jobs.offset, self.size
        state.segments, state.nodes, state.segment_count = segments.offset, nodes.offset, count
        state.head = state.tail = state.first_uncounted = records.NONE
        state.free[:], state.free_count, state.touched = [records.NONE] * records.MAX_NODES, count, 0
        state.is_stopped, state.least_hot_cost = 0, _LEAST_HOT_NS
        state.timeout_ns = math.ceil(self._timeout * 1e9)

    @property
    def loss(self) -> DeviceLost | None:
        """The error to raise if its jobs will never be done."""
        if self.pool.loss:
            return DeviceLost(self.pool.loss)
        if not (cause := self._state.is_stopped):
            return None
        if cause == TIMED_OUT:
            return ShaderTimeout(
                f"a shader's loop had not ended after {self._timeout:g} s, so the work in flight is lost "
                "(KNOB_LOOP_TIMEOUT sets the limit)"
            )
        return DeviceLost("a wait was interrupted, so the work in flight is lost")

    def stop(self) -> None:
        """Give up every job, even one that has begun. It does not wait."""
        if not (self._is_closed or self.loss):
            self._state.is_stopped = INTERRUPTED
            self.pool.announce()

    def _unless_lost(self, retired: int) -> int:
        """Raise if the ring is lost. A loss is set before any job is skipped, so read `retired` first."""
        if loss := self.loss:
            raise loss
        return retired

    def _retired_now(self) -> int:
        known = self.retired
        if self._is_closed:
            return self._state.retired
        return known if self._state.retired == known else self.pool.acquire_retired(self._address)

    def next_slot(self) -> int:
        """The heap offset at which to write the next job. The ring must not be full."""
        return self._jobs.offset + self.published % self.size * _JOB_BYTES

    def publish(self, keep: Any) -> None:
        self.in_flight.append(keep)
        self.published += 1
        if profiler.active:
            job = Job.from_address(self._jobs.address + (self.published - 1) % self.size * _JOB_BYTES)
            with profiler.bucket(
                Bucket.APIDrawWakeAllThreads, (self._index, job.number, job.after, job.items)
            ):
                retired = self.pool.publish(self._pool_address, self._address, self.published)
                profiler.active.tally(Bucket.APIDraws, job.draw_count)
        else:
            retired = self.pool.publish(self._pool_address, self._address, self.published)
        if retired != self.retired:
            self._forget(retired)

    def has_retired(self, jobs: int) -> bool:
        """Whether that many jobs are done. Any thread may ask."""
        return self._unless_lost(self._retired_now()) >= jobs

    def help_until(self, jobs: int) -> int:
        """Work until that many jobs have retired. Any thread may call it."""
        self._unless_lost(0)
        is_full = self.published - self.retired >= self.size
        with profiler.bucket(
            Bucket.APIGetDrawContext if is_full else Bucket.APIWaitForIdle, (self._index, jobs, 0, 0)
        ):
            return self._unless_lost(self.pool.help_until(self._address, jobs, self.stop))

    def wait(self, jobs: int) -> None:
        is_done = self.has_retired(jobs) and not (jobs and profiler.active)  # a timeline needs every wait
        self._forget(self._retired_now() if is_done else self.help_until(jobs))

    def newest_first(self) -> Iterator[tuple[int, Any]]:
        """For each job in flight: how many must retire for it to be done, and what it keeps."""
        if self._state.retired != self.retired:
            self._forget(self._retired_now())
        return zip(range(self.published, self.retired, -1), reversed(self.in_flight))

    def _forget(self, retired: int) -> None:
        """Drop retired jobs. Skipped ones stay in flight, so whoever needs their result finds the loss."""
        if self.pool.loss or self._state.is_stopped:
            return
        while self.retired < retired:
            self.retired += 1
            self.in_flight.popleft()

    @property
    def is_idle(self) -> bool:
        return self._retired_now() == self._state.published

    def close(self) -> None:
        """Finish the jobs in flight, the last of which must shade deferred pixels, and give up the ring."""
        if not (self.pool.loss or self._is_closed):
            if not self.is_idle:
                self.pool.help_until(self._address, self._state.published, self.stop)
            self._is_closed = True
            # Its fences must not see the next owner's jobs.
            self._state = records.RingState.from_buffer_copy(self._state)
            self.pool.return_ring(self._index)
        self._blocks.clear()
        self.in_flight.clear()
