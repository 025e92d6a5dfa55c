"""A context's ring of jobs, as its API thread sees it."""

import ctypes
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from swr.core import profiler, records
from swr.core.heap import Block
from swr.core.pool import Pool
from swr.knobs import Knobs
from swr.native.records.bins import Segment
from swr.native.records.jobs import Job
from swr.native.records.targets import MAX_TILES
from swr.state.buckets import Bucket

_JOB_BYTES = ctypes.sizeof(Job)


class Ring:
    """Jobs are numbered from where the ring's previous owner left off. `published` is the next number."""

    def __init__(self, pool: Pool, knobs: Knobs) -> None:
        with suppress(IndexError):  # threads may race for the last one
            while True:
                pool.abandoned.pop()()
        self.pool, self._index = pool, pool.take_ring()
        self._state = state = pool.state.rings[self._index]
        self._address, self._pool_address = ctypes.addressof(state), pool.block.address
        self.published = self.retired = state.published
        self.size = knobs.MAX_DRAWS_IN_FLIGHT + 1  # one more, so that there is always room to settle the rest
        self.in_flight: deque[Any] = deque()  # for each job that has not retired, what it must keep alive

        count = knobs.bin_segments(pool.state.threads)
        heap = pool.heap
        if profiler.active:
            profiler.active.bin_segments = count
        self._jobs = heap.allocate(self.size * _JOB_BYTES)
        segments = heap.allocate(count * ctypes.sizeof(Segment), sparse=True)
        free_list = [records.Place(next=index) for index in (*range(1, count), records.NONE)]
        places = heap.upload(b"".join(map(bytes, free_list)))
        sweep = heap.allocate(4 * (count + MAX_TILES), sparse=True)
        self._blocks: list[Block] = [self._jobs, segments, places, sweep]
        state.number, state.jobs, state.size = self._index, self._jobs.offset, self.size
        state.segments, state.places, state.segment_count = segments.offset, places.offset, count
        state.head = state.tail = state.unsealed = records.NONE
        state.free, state.sweep_tiles = 0, sweep.offset + 4 * count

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
        self.pool.check()
        return self._state.retired >= jobs

    def help_until(self, jobs: int) -> int:
        """Work until that many jobs have retired. Any thread may."""
        is_full = self.published - self.retired >= self.size
        with profiler.bucket(
            Bucket.APIGetDrawContext if is_full else Bucket.APIWaitForIdle, (self._index, jobs, 0, 0)
        ):
            return self.pool.help_until(self._address, jobs)

    def wait(self, jobs: int) -> None:
        self._forget(self._state.retired if self.has_retired(jobs) else self.help_until(jobs))

    def newest_first(self) -> Iterator[tuple[int, Any]]:
        """For each job in flight: how many must retire for it to be done, and what it keeps."""
        self._forget(self._state.retired)
        return zip(range(self.published, self.retired, -1), reversed(self.in_flight))

    def _forget(self, retired: int) -> None:
        while self.retired < retired:
            self.retired += 1
            self.in_flight.popleft()

    def close(self) -> None:
        """Finish the jobs in flight, the last of which must settle, and give up the ring."""
        if not self.pool.loss:
            self.wait(self.published)
            self.pool.return_ring(self._index)
        self._blocks.clear()
        self.in_flight.clear()
