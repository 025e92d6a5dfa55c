"""A context's jobs in order: what shades_deferred, what waits for what, and which jobs use a resource."""

import ctypes
import weakref
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from typing import NamedTuple

from swr.core.code_library import Variant
from swr.core.heap import Block, process_heap
from swr.core.pool import follow, process_pool
from swr.core.ring import Ring
from swr.errors import DeviceLost, ShaderTimeout
from swr.gallium.queue.fences import Fence, Flushes
from swr.gallium.queue.framebuffer import HotTileSet
from swr.gallium.queue.multi_draw import MultiDraw
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Resource
from swr.knobs import Knobs
from swr.native.records.bins import SEGMENT_ENTRIES
from swr.native.records.jobs import MAX_IDS, Draw, Job
from swr.native.records.targets import SHADE_DEFERRED, STORE, TileOperation
from swr.state.enums import ResetStatus

_JOB_BYTES, _DRAW_BYTES, _OWN_DRAW = ctypes.sizeof(Job), ctypes.sizeof(Draw), vars(Job)["draw"].offset
_MOST_HELD = 64  # draws. The workers have none of them until the last is called


class JobTemplate(NamedTuple):
    """The part of a draw job that its state decides."""

    front_end: int
    pipeline: Block
    chunk: int  # items are claimed in multiples of this...
    most_chunks: int  # ...and at most this many at once
    is_deferred: bool = False
    attachments: int = 0  # a bit for each that it uses


class Queue:
    """Writes jobs into the ring. What a job reads, writes or points at is kept alive until it retires.

    Jobs can retire only behind one that shades all deferred pixels.
    """

    def __init__(
        self, knobs: Knobs, flushes: Flushes, on_reset: weakref.WeakMethod[Callable[[ResetStatus], None]]
    ) -> None:
        self.knobs, self.heap, self.flushes, self._on_reset = knobs, process_heap(), flushes, on_reset
        self._most_deferring = max(knobs.MAX_DRAWS_IN_FLIGHT // 2, 1)
        self._shading = self.heap.upload(TileOperation(SHADE_DEFERRED))
        self._start()

    def _start(self) -> None:
        follow(self.knobs)
        self.pool = process_pool()
        self.pool.configure(self.knobs)
        self.ring = Ring(self.pool, self.knobs)
        self.attached = HotTileSet(self.heap, FramebufferState(), None, self.generate, False)
        self.dirty = 0  # a bit for each attachment whose hot tiles are ahead of its surface
        self._next_id = 1  # of a deferred primitive
        self._deferring = 0  # jobs since the last that shaded all deferred pixels
        self._after = 0  # jobs that must retire before the next one starts
        self._held = MultiDraw()  # small draws that wait to become one job
        self._shared: tuple[JobTemplate, Block | None] | None = None  # by those and the last job

    def check(self) -> None:
        """Report a loss, once. The queue is then empty, and what was in its hot tiles is gone."""
        if loss := self.ring.loss:
            if not self.heap.is_inherited:
                with suppress(DeviceLost):
                    self.ring.close()
                self._start()
                if notify := self._on_reset():
                    is_guilty = isinstance(loss, ShaderTimeout)
                    notify(
                        ResetStatus.GUILTY_CONTEXT_RESET if is_guilty else ResetStatus.UNKNOWN_CONTEXT_RESET
                    )
            raise loss

    # Code

    def generate(self, variant: Variant) -> int:
        code_id = self.pool.library.generated(variant, self.knobs.DUMP_SHADER_IR, self.knobs.DEBUG_OUTPUT_DIR)
        self.pool.share_code()
        return code_id

    def kernel(self, name: str) -> int:
        (code_id,) = self.pool.library.kernels(name)
        self.pool.share_code()
        return code_id

    def function(self, code: str | Variant, parameter_count: int) -> Callable[..., int]:
        """A kernel or a generated function, to call on this thread."""
        code_id = self.kernel(code) if isinstance(code, str) else self.generate(code)
        return self.pool.library.function(code_id, parameter_count)

    # Queueing

    def _slot(self) -> int:
        ring = self.ring
        if self.pool.loss or ring.published - ring.retired >= ring.size:
            self.wait(ring.retired + 1)
        return ring.next_slot()

    def draw_soon(
        self, job: JobTemplate, items: int, record: Draw, reads: Sequence[Block], counters: Block | None
    ) -> None:
        """Queue a draw, or hold it back to join others if it is small and has the last one's pipeline."""
        if (job, counters) != self._shared or items >= job.chunk:
            self.draw(job, items, record, reads, counters)
        else:
            self._held.add(items, record, reads)
            if self._held.count < _MOST_HELD:
                return
            self._release()
        self._shared = job, counters

    def _release(self) -> None:
        """Queue the draws that are held back."""
        held, shared, self._shared = self._held, self._shared, None
        if held.count and shared:
            self._held, (job, counters) = MultiDraw(), shared
            self.draw(job, held.items, held.upload(self.heap), held.reads, counters)

    def draw(
        self,
        job: JobTemplate,
        items: int,
        draws: Draw | Block,
        reads: Container[Block],
        counters: Block | None = None,
        stream_output: Block | None = None,
        writes: Container[Block] = (),
    ) -> None:
        """Queue a job for one draw, or for the block of a `MultiDraw`."""
        if self.knobs.TOSS_DRAW:
            return
        self._release()
        if self._next_id + items > MAX_IDS:
            self.shade_deferred()
        slot, record = self._slot(), Job()
        record.number, record.after, record.first_id = self.ring.published, self._after, self._next_id
        record.front_end, record.pipeline = job.front_end, job.pipeline.offset
        record.items, record.chunk, record.most_chunks = items, job.chunk, job.most_chunks
        record.framebuffer = self.attached.block.offset
        record.shades_deferred = shades_deferred = not (job.is_deferred or self._deferring)
        if isinstance(draws, Block):
            record.draws, record.draw_count = draws.offset, draws.size // (_DRAW_BYTES + 4)
        else:
            record.draws, record.draw_count, record.draw = slot + _OWN_DRAW, 1, draws
        if counters:
            record.counters = counters.offset
        if stream_output:
            record.stream_output = stream_output.offset
        self.heap.memory[slot : slot + _JOB_BYTES] = record
        self.dirty |= job.attachments
        self.ring.publish((reads, writes, (job, self.attached, draws, counters, stream_output)))
        if not shades_deferred:
            self._next_id += items if job.is_deferred else 0
            self._deferring += 1
            if self._deferring >= self._most_deferring:
                self.shade_deferred()

    def draw_ordered(
        self,
        job: JobTemplate,
        items: int,
        record: Draw,
        reads: Sequence[Block],
        written: Sequence[Resource],
        counters: Block | None = None,
        stream_output: tuple[Block | None, Sequence[Block]] = (None, ()),
    ) -> None:
        """Queue a job that stores to memory. It starts after all earlier jobs, and ends before later ones."""
        output, captured = stream_output
        self.barrier()
        self.draw(
            job, items, record, reads, counters, output, [*captured, *(each.storage for each in written)]
        )
        self.barrier()
        for resource in written:
            resource.mark_written()

    def operate(
        self, operation: Block, reads: Container[Block] = (), writes: Container[Block] = (), dirties: int = 0
    ) -> None:
        """Queue a `TileOperation` on every tile."""
        if self.knobs.TOSS_DRAW:
            return
        self._release()
        slot, record = self._slot(), Job()
        record.number, record.after, record.first_id = self.ring.published, self._after, self._next_id
        record.front_end, record.operation = self.pool.code["tile_operation"], operation.offset
        record.items, record.chunk, record.most_chunks = self.attached.tile_count, SEGMENT_ENTRIES, 1
        record.framebuffer, record.shades_deferred = self.attached.block.offset, True
        self.heap.memory[slot : slot + _JOB_BYTES] = record
        self.dirty |= dirties
        self.ring.publish((reads, writes, (operation, self.attached)))
        self._next_id, self._deferring = 1, 0

    def store(self, attachments: int) -> None:
        """Queue a job that writes the hot tiles of some attachments to their surfaces."""
        written = [hot.surface.texture.storage for hot in self.attached.chosen(attachments)]
        if any(map(self.is_read, written)):
            self.barrier()  # or one tile could be stored while the draws of another still sample it
        self.operate(self.heap.upload(TileOperation(STORE, attachments)), writes=written)
        self.attached.mark_stored(attachments)
        self.dirty &= ~attachments

    def attach(self, framebuffer: FramebufferState) -> None:
        """Make later jobs work on another framebuffer. Hot tiles that it does not take over are dropped."""
        new = HotTileSet(
            self.heap, framebuffer, self.attached, self.generate, self.knobs.USE_GENERIC_STORETILE
        )
        self.barrier()
        dirty = self.attached.chosen(self.dirty)
        self.attached, self.dirty = new, sum(1 << index for index, hot in new.hot.items() if hot in dirty)

    # Ordering and waiting

    def shade_deferred(self) -> None:
        """Make sure that every job so far can retire."""
        self._release()
        if self._deferring:
            self.operate(self._shading)

    def barrier(self) -> None:
        """No later job starts until all so far have retired."""
        self.shade_deferred()
        self._after = self.ring.published

    def fence(self, jobs: int | None = None) -> Fence:
        """A fence for that many jobs, or for all so far."""
        self.check()
        if jobs is None:
            self._release()
            jobs = self.ring.published
        if jobs > self.ring.published - self._deferring:
            self.shade_deferred()
        return Fence(self.ring, jobs)

    def wait(self, jobs: int) -> None:
        fence = self.fence(jobs)
        with suppress(DeviceLost):
            fence.ring.wait(jobs)
        self.check()

    def wait_for_writes(self, storage: Block) -> None:
        self.wait(self.last_use(storage, counting_reads=False))

    def wait_for_fence(self, fence: Fence, timeout: float | None = None) -> bool:
        """As `Fence.finish`, but a loss that it finds counts as reported by this queue."""
        try:
            return fence.finish(timeout)
        finally:
            self.check()

    def finish(self) -> None:
        self._release()
        self.wait(self.ring.published)

    def last_use(self, storage: Block, counting_reads: bool) -> int:
        """How many jobs must retire for the storage to be left alone. Zero if it is so already."""
        if counting_reads and storage in self._held.reads:
            self._release()
        for jobs, (reads, writes, _) in self.ring.newest_first():
            if storage in writes or (counting_reads and storage in reads):
                return jobs
        return 0

    def is_read(self, storage: Block) -> bool:
        return storage in self._held.reads or any(
            storage in reads for _, (reads, _, _) in self.ring.newest_first()
        )

    # Ending

    def close(self) -> None:
        with suppress(DeviceLost):
            if not self.ring.loss:
                self.shade_deferred()
            self.ring.close()

    def close_later(self) -> None:
        """Close it without waiting, as the garbage collector must."""
        if self.pool.loss or self.ring.is_idle:
            self.ring.close()
        else:
            self.pool.reaper.add(self.close)
