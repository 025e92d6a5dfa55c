"""A context's jobs in order: what settles, what waits for what, and which jobs use a resource."""

import weakref
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from typing import NamedTuple

from swr.core.code_library import Variant
from swr.core.heap import Block, process_heap
from swr.core.pool import follow, process_pool
from swr.core.ring import Ring
from swr.errors import DeviceLost, ShaderTimeout
from swr.gallium.descriptions import FramebufferState
from swr.gallium.fences import Fence
from swr.gallium.merging import DRAW, Merged
from swr.gallium.resources import Resource
from swr.gallium.targets import Targets
from swr.knobs import Knobs
from swr.native.records.bins import MAX_CLAIM, SEGMENT_ENTRIES
from swr.native.records.jobs import MAX_IDS, Job
from swr.native.records.targets import SHADE_DEFERRED, TileOperation
from swr.native.simd.layout import packer
from swr.state.enums import ResetStatus

_JOB = packer(Job, before="draw")
_MOST_MERGED = 64  # draws. The workers have none of them until the last is called


class Work(NamedTuple):
    """The part of a draw job that its state decides."""

    front_end: int
    pipeline: Block
    is_deferred: bool
    attachments: int
    chunk: int  # items are claimed in multiples of this...
    most_chunks: int  # ...and at most this many at once

    @staticmethod
    def claims(knobs: Knobs, preferred_items: int) -> tuple[int, int]:
        """`chunk` and `most_chunks`, for a front end that does best with claims of some size."""
        chunk = MAX_CLAIM if knobs.DISABLE_SPLIT_DRAW else min(knobs.MAX_PRIMS_PER_DRAW, MAX_CLAIM)
        return chunk, max(min(preferred_items, MAX_CLAIM) // chunk, 1)


class Queue:
    """A job is kept as (blocks read, blocks written, anything else), and all that lives until it retires.

    A job *settles* if it leaves no pixel deferred. Only then can it and those before it retire.
    """

    def __init__(self, knobs: Knobs, on_reset: weakref.WeakMethod[Callable[[ResetStatus], None]]) -> None:
        self.knobs, self.heap, self._on_reset = knobs, process_heap(), on_reset
        self._patience = max(knobs.MAX_DRAWS_IN_FLIGHT // 2, 1)  # jobs that may pass before one settles
        self._settling = self.heap.upload(TileOperation(SHADE_DEFERRED))
        self._start()

    def _start(self) -> None:
        follow(self.knobs)
        self.pool = process_pool()
        self.pool.configure(self.knobs)
        self.ring = Ring(self.pool, self.knobs)
        self.targets = Targets(self.heap, FramebufferState(), None, self.generate, False)
        self._next_id = 1  # of a deferred primitive
        self._unsettled = 0  # jobs since the last that settled
        self._after = 0  # jobs that must retire before the next one starts
        self._merged = Merged()  # draws that are held back
        self._shared: tuple[Work, Block | None] | None = None  # by them and the last job

    def check(self) -> None:
        """Report a loss, once. The queue is then empty, and what was in its hot tiles is gone."""
        if loss := self.ring.loss:
            if not self.heap.is_inherited:
                with suppress(DeviceLost):
                    self.ring.close()
                self._start()
                Resource.next_epoch()
                if notify := self._on_reset():
                    notify(
                        ResetStatus.GUILTY_CONTEXT_RESET
                        if isinstance(loss, ShaderTimeout)
                        else ResetStatus.UNKNOWN_CONTEXT_RESET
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

    # Queueing

    def _slot(self) -> int:
        ring = self.ring
        if self.pool.loss or ring.published - ring.retired >= ring.size:
            self.wait(ring.retired + 1)
        return ring.next_slot()

    def draw_soon(
        self, work: Work, items: int, fields: tuple[int, ...], reads: Sequence[Block], counters: Block | None
    ) -> None:
        """A job costs more than a small draw does. So one that is like the last waits for others."""
        if (work, counters) != self._shared or items >= work.chunk:
            self.draw(work, items, fields, reads, counters)
            self._shared = work, counters
            return
        merged = self._merged
        merged.add(items, fields, reads)
        if len(merged) == _MOST_MERGED:
            self._release()
            self._shared = work, counters

    def _release(self) -> None:
        """Queue the draws that are held back."""
        merged, shared, self._shared = self._merged, self._shared, None
        if merged and shared:
            self._merged, (work, counters) = Merged(), shared
            self.draw(work, merged.items, merged.upload(self.heap), merged.reads, counters)

    def draw(
        self,
        work: Work,
        items: int,
        draws: tuple[int, ...] | Block,
        reads: Container[Block],
        counters: Block | None,
        stream_output: Block | None = None,
        writes: Container[Block] = (),
    ) -> None:
        """`draws` is the fields of one `Draw`, or a block of several and their `first_items`."""
        if self.knobs.TOSS_DRAW:
            return
        self._release()
        front_end, pipeline, is_deferred, attachments, chunk, most_chunks = work
        if self._next_id + items > MAX_IDS:
            self.shade_deferred()
        slot, ring, targets, memory = self._slot(), self.ring, self.targets, self.heap.memory
        if isinstance(draws, Block):
            draw_count, first_draw = draws.size // (DRAW.size + 4), draws.offset
        else:
            draw_count, first_draw = 1, slot + _JOB.size
            DRAW.pack_into(memory, first_draw, *draws)
        shades_deferred = not (is_deferred or self._unsettled)
        _JOB.pack_into(
            memory, slot, ring.published, self._after, front_end, shades_deferred,
            items, chunk, most_chunks, self._next_id,
            draw_count, first_draw, targets.block.offset, pipeline.offset, 0,
            counters.offset if counters else 0, stream_output.offset if stream_output else 0, 0, 0,
        )  # fmt: skip
        targets.dirty |= attachments
        ring.publish((reads, writes, (pipeline, targets, draws, counters, stream_output)))
        if not shades_deferred:
            self._next_id += items if is_deferred else 0
            self._unsettled += 1
            if self._unsettled >= self._patience:
                self.shade_deferred()

    def operate(self, operation: Block, reads: Container[Block] = (), writes: Container[Block] = ()) -> None:
        """Queue a `TileOperation` on every tile."""
        if self.knobs.TOSS_DRAW:
            return
        self._release()
        slot, ring, targets = self._slot(), self.ring, self.targets
        _JOB.pack_into(
            self.heap.memory, slot, ring.published, self._after, self.pool.code["tile_operation"], True,
            targets.grid.tile_count, SEGMENT_ENTRIES, 1, self._next_id,
            0, 0, targets.block.offset, 0, operation.offset,
            0, 0, 0, 0,
        )  # fmt: skip
        ring.publish((reads, writes, (operation, targets)))
        self._next_id, self._unsettled = 1, 0

    # Ordering and waiting

    def shade_deferred(self) -> None:
        """Make sure that every job so far can retire."""
        self._release()
        if self._unsettled:
            self.operate(self._settling)

    def barrier(self) -> None:
        """No later job starts until all so far have retired."""
        self.shade_deferred()
        self._after = self.ring.published

    def fence(self, jobs: int | None = None) -> Fence:
        """For that many jobs, or for all so far."""
        self.check()
        if jobs is None:
            self._release()
            jobs = self.ring.published
        if jobs > self.ring.published - self._unsettled:
            self.shade_deferred()
        return Fence(self.ring, jobs)

    def wait(self, jobs: int) -> None:
        fence = self.fence(jobs)
        with suppress(DeviceLost):
            fence.ring.wait(jobs)
        self.check()

    def finish(self) -> None:
        self._release()
        self.wait(self.ring.published)

    def last_use(self, storage: Block, counting_reads: bool) -> int:
        """How many jobs must retire for the storage to be left alone. Zero if it is so already."""
        if counting_reads and storage in self._merged.reads:
            self._release()
        for jobs, (reads, writes, _) in self.ring.newest_first():
            if storage in writes or (counting_reads and storage in reads):
                return jobs
        return 0

    def is_read(self, storage: Block) -> bool:
        return storage in self._merged.reads or any(
            storage in reads for _, (reads, _, _) in self.ring.newest_first()
        )

    # Ending

    def close(self) -> None:
        with suppress(DeviceLost):
            if not self.ring.loss:
                self.shade_deferred()
            self.ring.close()

    def abandon(self) -> None:
        """For the garbage collector, which must not wait."""
        if self.pool.loss or self.ring.is_idle:
            self.ring.close()
        else:
            self.pool.reaper.add(self.close)
