"""A context's jobs in order: what waits for what, and which of them use a resource."""

import ctypes
import weakref
from collections.abc import Callable, Collection, Container, Sequence
from contextlib import suppress
from typing import NamedTuple

from swr.core.code_library import Variant
from swr.core.heap import Block, process_heap
from swr.core.pool import follow, process_pool
from swr.core.ring import Ring
from swr.errors import DeviceLost
from swr.gallium.queue.fences import Fence, Flushes
from swr.gallium.queue.framebuffer import HotTileSet
from swr.gallium.queue.multi_draw import MultiDraw
from swr.gallium.queue.translucency import FragmentPool, Sorting, TranslucentDraws, begin_next_round
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Resource
from swr.knobs import Knobs
from swr.native.records.bins import SEGMENT_RUNS
from swr.native.records.jobs import MAX_IDS, Draw, Job
from swr.native.records.targets import SHADE_DEFERRED, TileOperation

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
    sorting: Sorting | None = None  # if it is blended in order of depth


class Queue:
    """Writes jobs into the ring. What a job reads, writes or points at is kept alive until it retires.

    Jobs can retire only behind one that shades all deferred pixels.
    """

    def __init__(
        self, knobs: Knobs, flushes: Flushes, on_reset: weakref.WeakMethod[Callable[[DeviceLost], None]]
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
        self.attached = HotTileSet(self.heap, FramebufferState(), None, self.code_id, self.knobs)
        self.dirty = 0  # a bit for each attachment whose hot tiles are ahead of its surface
        self._next_id = 1  # of a deferred primitive
        self._deferring = 0  # jobs since the last that shaded all deferred pixels
        self._after = 0  # jobs that must retire before the next one starts
        self._held = MultiDraw()  # small draws that wait to become one job
        self._shared: tuple[JobTemplate, Block | None] | None = None  # by those and the last job
        self._translucent: TranslucentDraws | None = None
        self._fragments: FragmentPool | None = None

    def check(self) -> None:
        """Report a loss, once. The queue is then empty, and what was in its hot tiles is gone."""
        if loss := self.ring.loss:
            if not self.heap.is_inherited:
                with suppress(DeviceLost):
                    self.ring.close()
                self._start()
                if notify := self._on_reset():
                    notify(loss)
            raise loss

    # Code

    def code_id(self, code: Variant | str) -> int:
        """The id of a generated function, or of a kernel by its name. It is compiled if need be."""
        library, dumping = self.pool.library, (self.knobs.DUMP_SHADER_IR, self.knobs.DEBUG_OUTPUT_DIR)
        code_id = library.kernels(code)[0] if isinstance(code, str) else library.generated(code, *dumping)
        self.pool.share_code()
        return code_id

    def function(self, code: Variant | str, parameter_count: int) -> Callable[..., int]:
        """A generated function or a kernel, to call on this thread."""
        return self.pool.library.function(self.code_id(code), parameter_count)

    # Queueing

    def _publish(self, record: Job, reads: Container[Block], writes: Container[Block], *kept: object) -> None:
        """Give a job its place in the order, and write it into the ring as soon as that has room."""
        ring = self.ring
        if self.pool.loss or ring.published - ring.retired >= ring.size:
            self.wait(ring.retired + 1)
        slot, record.framebuffer = ring.next_slot(), self.attached.block.offset
        record.number, record.after = ring.published, self._after
        record.first_id = record.first_id or self._next_id
        if record.draw_count and not record.draws:
            record.draws = slot + _OWN_DRAW
        self.heap.memory[slot : slot + _JOB_BYTES] = bytes(record)
        ring.publish((reads, writes, (self.attached, kept)))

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
        """Queue the small draws that are held back."""
        held, shared, self._shared = self._held, self._shared, None
        if held.count and shared:
            self._held, (job, counters) = MultiDraw(), shared
            self.draw(job, held.items, held.upload(self.heap), held.reads, counters)

    def end_translucent_group(self) -> bool:
        """Queue the first round of the translucent draws, without waiting. Returns whether there are any.

        The next job waits for them, since a tile that overflows needs another round first.
        """
        self._release()
        if (draws := self._translucent) and not draws.blocks:
            self._translucent, self._fragments = None, self._fragments or FragmentPool(self.heap, self.knobs)
            self.shade_deferred()
            draws.blocks = self._fragments.a_buffer(draws, self.attached.grid)
            self._queue_round(draws)
            self._translucent = draws
        return draws is not None

    def _queue_round(self, draws: TranslucentDraws) -> None:
        for record in (*draws.jobs, self._operation(draws.rays or self._shading)):
            record.a_buffer, record.shades_deferred = draws.blocks[0].offset, True
            self._publish(record, draws.reads, (), draws)
            record.counters = 0

    def _release_all(self) -> None:
        """Queue all that is held back. Translucent draws are repeated until every tile has finished them."""
        self._release()
        if not (draws := self._translucent):
            return
        self.end_translucent_group()
        self._translucent = None
        self.wait(self.ring.published)
        while begin_next_round(draws.blocks[0]):
            self._queue_round(draws)
            self.wait(self.ring.published)

    def draw(
        self,
        job: JobTemplate,
        items: int,
        draws: Draw | Block,
        reads: Collection[Block],
        counters: Block | None = None,
        stream_output: Block | None = None,
        writes: Container[Block] = (),
        culling: Sequence[Block] = (),
    ) -> None:
        """Queue a job for one draw, or for the block of a `MultiDraw`. `culling` starts with that record."""
        if self.knobs.TOSS_DRAW:
            return
        self._release()
        if self._translucent and not self._translucent.takes(job.sorting):
            self._release_all()
        if self._next_id + items > MAX_IDS:
            self.shade_deferred()
        record = Job(front_end=job.front_end, pipeline=job.pipeline.offset)
        record.items, record.chunk, record.most_chunks = items, job.chunk, job.most_chunks
        record.shades_deferred = shades_deferred = not (job.is_deferred or self._deferring)
        if isinstance(draws, Block):
            record.draws, record.draw_count = draws.offset, draws.size // (_DRAW_BYTES + 4)
        elif job.sorting:  # the draw must outlast its slot of the ring
            record.draws, record.draw_count = (draws := self.heap.upload(draws)).offset, 1
        else:
            record.draw, record.draw_count = draws, 1
        record.counters = counters.offset if counters else 0
        record.stream_output = stream_output.offset if stream_output else 0
        if culling:
            record.culling, reads = culling[0].offset, {*reads, *culling}
        self.dirty |= job.attachments
        if job.sorting:
            self._translucent = self._translucent or TranslucentDraws(job.sorting)
            self._translucent.add(record, reads, (job, draws, counters))
            return
        self._publish(record, reads, writes, job, draws, counters, stream_output)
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
        writes = [*captured, *(each.storage for each in written)]
        self.barrier()
        self.draw(job, items, record, reads, counters, output, writes)
        self.barrier()
        for resource in written:
            resource.mark_written()

    def operate(
        self, operation: Block, reads: Container[Block] = (), writes: Container[Block] = (), dirties: int = 0
    ) -> None:
        """Queue a `TileOperation` on every tile."""
        if self.knobs.TOSS_DRAW:
            return
        self._release_all()
        self.dirty |= dirties
        self._publish(self._operation(operation), reads, writes, operation)
        self._next_id, self._deferring = 1, 0

    @property
    def sorts_greater_first(self) -> bool:
        """Whether there are translucent draws to which a greater depth is nearer."""
        return bool(self._translucent and self._translucent.sorting.greater_is_nearer)

    def cast_rays(self, operation: Block, reads: Collection[Block]) -> None:
        """Queue the operation that draws volumes, among the translucent draws before it, which it ends."""
        self._release()
        if not (draws := self._translucent) or draws.blocks:
            return self.operate(operation, reads, dirties=1)
        draws.rays = operation
        draws.reads.update(reads)
        self.end_translucent_group()

    def _operation(self, operation: Block) -> Job:
        record = Job(
            front_end=self.pool.code["tile_operation"], operation=operation.offset, shades_deferred=1
        )
        record.items, record.chunk, record.most_chunks = self.attached.tile_count, SEGMENT_RUNS, 1
        return record

    # Ordering and waiting

    def shade_deferred(self) -> None:
        """Make sure that every job so far can retire."""
        self._release_all()
        if self._deferring:
            self.operate(self._shading)

    def barrier(self) -> None:
        """Let no later job start until all so far have retired."""
        self.shade_deferred()
        self._after = self.ring.published

    def fence(self, jobs: int | None = None) -> Fence:
        """A fence for that many jobs, or for all so far."""
        self.check()
        if jobs is None:
            self._release_all()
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
        if timeout is None and fence.ring is self.ring:
            self.wait(fence.jobs)
            return True
        try:
            return fence.finish(timeout)
        finally:
            self.check()

    def finish(self) -> None:
        self._release_all()
        self.wait(self.ring.published)

    def last_use(self, storage: Block, counting_reads: bool) -> int:
        """How many jobs must retire for the storage to be left alone. Zero if it is so already."""
        if counting_reads and self._holds_reader_of(storage):
            self._release_all()
        for jobs, (reads, writes, _) in self.ring.newest_first():
            if storage in writes or (counting_reads and storage in reads):
                return jobs
        return 0

    def _holds_reader_of(self, storage: Block) -> bool:
        return storage in self._held.reads or bool(self._translucent and storage in self._translucent.reads)

    def is_read(self, storage: Block) -> bool:
        in_flight = (reads for _, (reads, _, _) in self.ring.newest_first())
        return self._holds_reader_of(storage) or any(storage in reads for reads in in_flight)

    # Ending

    def close(self) -> None:
        with suppress(DeviceLost):
            if not self.ring.loss:
                self.shade_deferred()
            self.ring.close()

    def close_later(self) -> None:
        """Close it without waiting, as the garbage collector must."""
        if self.pool.loss or (self.ring.is_idle and not self._translucent):
            self.ring.close()
        else:
            self.pool.reaper.add(self.close)
