"""A context's jobs in order: what settles, what waits for what, and which jobs use a resource."""

import time
from collections.abc import Callable, Container
from contextlib import suppress
from typing import Any, NamedTuple

from swr.core.heap import Block, process_heap
from swr.core.library import Recipe
from swr.core.pool import process_pool
from swr.core.ring import Ring
from swr.errors import DeviceLost
from swr.gallium.descriptions import FramebufferState
from swr.gallium.resources import Resource
from swr.gallium.targets import Targets
from swr.knobs import Knobs
from swr.native.layout import packer
from swr.native.records.bins import MAX_CLAIM, SEGMENT_ENTRIES
from swr.native.records.jobs import MAX_IDS, Draw, Job
from swr.native.records.targets import SETTLE, STORE, TileOperation

DRAW = packer(Draw)
_JOB = packer(Job, before="draw")
_EVERYTHING = -1
_POLL_SECONDS = 1e-4


class Uses(NamedTuple):
    """What a job keeps alive until it retires."""

    reads: Container[Block]
    writes: Container[Block]
    others: Any


class Work(NamedTuple):
    """The part of a draw job that its state decides."""

    front_end: int
    pipeline: Block
    is_deferred: bool
    attachments: int
    most_items: int = MAX_CLAIM  # in one claim


class Fence(NamedTuple):
    """Signalled once some of a ring's jobs have retired. Any thread may wait for it."""

    ring: Ring
    jobs: int

    def finish(self, timeout: float | None = None) -> bool:
        if timeout is None and not self.ring.has_retired(self.jobs):
            self.ring.help_until(self.jobs)
        deadline = time.monotonic() + (timeout or 0)
        while not (is_done := self.ring.has_retired(self.jobs)) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return is_done


class Queue:
    def __init__(self, knobs: Knobs) -> None:
        self.knobs, self.heap = knobs, process_heap()
        self.resets = 0
        self.on_reset: Callable[[], None] | None = None
        self._chunk = min(knobs.MAX_PRIMS_PER_DRAW, MAX_CLAIM)
        self._patience = max(knobs.MAX_DRAWS_IN_FLIGHT // 2, 1)  # jobs that may pass before one settles
        self._settling = self.heap.upload(TileOperation(SETTLE))
        self._start()

    def _start(self) -> None:
        self.pool = process_pool()
        self.pool.configure(self.knobs)
        self.ring = Ring(self.pool, self.knobs)
        self._next_id, self._unsettled, self._after = 1, 0, 0
        self.targets = Targets(self.heap, FramebufferState(), None, self.generate, False)

    def check(self) -> None:
        """Report a lost pool, once. The queue is then empty, and what was in its hot tiles is gone."""
        if loss := self.pool.loss:
            if not self.heap.is_inherited:
                self.ring.close()
                self._start()
                self.resets += 1
                Resource.next_epoch()
                if self.on_reset:
                    self.on_reset()
            raise DeviceLost(loss)

    def generate(self, recipe: Recipe) -> int:
        code_id = self.pool.library.generated(recipe, self.knobs.DUMP_SHADER_IR)
        self.pool.share_code()
        return code_id

    def kernel(self, name: str) -> int:
        (code_id,) = self.pool.library.kernels(name)
        self.pool.share_code()
        return code_id

    def _slot(self) -> int:
        ring = self.ring
        if self.pool.loss or ring.published - ring.retired >= ring.size:
            self.wait(ring.retired + 1)
        return ring.next_slot()

    def draw(
        self,
        work: Work,
        items: int,
        draws: tuple[Any, ...] | Block,
        uses: Uses,
        counters: int = 0,
        stream_output: int = 0,
    ) -> None:
        """`draws` is the fields of one `Draw`, or a block of several."""
        if self._next_id + items > MAX_IDS:
            self.settle()
        slot, ring, memory = self._slot(), self.ring, self.heap.memory
        if isinstance(draws, Block):
            draw_count, first_draw = draws.size // DRAW.size, draws.offset
        else:
            draw_count, first_draw = 1, slot + _JOB.size
            DRAW.pack_into(memory, first_draw, *draws)
        settles = not (work.is_deferred or self._unsettled)
        chunk = min(self._chunk, work.most_items)
        _JOB.pack_into(
            memory, slot, ring.published, self._after, work.front_end, settles, items, chunk, work.most_items // chunk,
            self._next_id, draw_count, first_draw, self.targets.block.offset, work.pipeline.offset, 0, counters,
            stream_output, 0, 0,
        )  # fmt: skip
        self.targets.dirty |= work.attachments
        if not settles:
            self._next_id += items if work.is_deferred else 0
            self._unsettled += 1
        ring.publish((uses, work, self.targets))
        if self._unsettled >= self._patience:
            self.settle()

    def operate(self, operation: Block, reads: Container[Block] = (), writes: Container[Block] = ()) -> None:
        """Queue a `TileOperation` on every tile."""
        slot, ring, targets = self._slot(), self.ring, self.targets
        _JOB.pack_into(
            self.heap.memory, slot, ring.published, self._after, self.pool.code["tile_operation"], True,
            targets.grid.tile_count, SEGMENT_ENTRIES, 1, self._next_id, 0, 0, targets.block.offset, 0,
            operation.offset, 0, 0, 0, 0,
        )  # fmt: skip
        ring.publish((Uses(reads, writes, operation), None, targets))
        self._next_id, self._unsettled = 1, 0

    def settle(self) -> None:
        """Make sure that every job so far can retire."""
        if self._unsettled:
            self.operate(self._settling)

    def barrier(self) -> None:
        """No later job starts until all so far have retired."""
        self.settle()
        self._after = self.ring.published

    def fence(self) -> Fence:
        """Without workers nothing would happen between two polls, so the work is done here."""
        self.settle()
        if self.pool.state.threads == 1:
            self.finish()
        return Fence(self.ring, self.ring.published)

    def wait(self, jobs: int) -> None:
        self.check()
        if jobs > self.ring.published - self._unsettled:
            self.settle()
        with suppress(DeviceLost):
            self.ring.wait(jobs)
        self.check()

    def finish(self) -> None:
        self.wait(self.ring.published)

    def store(self, attachments: int = _EVERYTHING) -> None:
        """Bring the surfaces up to date with their hot tiles."""
        targets = self.targets
        if attachments := attachments & targets.dirty:
            stored = targets.chosen(attachments)
            self.operate(
                self.heap.upload(TileOperation(STORE, attachments)),
                (),
                [hot.surface.texture.storage for hot in stored],
            )
            targets.dirty &= ~attachments
            for hot in stored:
                hot.surface.texture.mark_written()
            for hot in stored:
                hot.version = hot.surface.texture.version

    def use_framebuffer(self, state: FramebufferState) -> Targets:
        old = self.targets
        if state is not old.state and state != old.state:
            new = Targets(self.heap, state, old, self.generate, self.knobs.USE_GENERIC_STORETILE)
            kept = {id(hot): index for index, hot in new.hot.items()}
            self.store(sum(1 << index for index, hot in old.hot.items() if id(hot) not in kept))
            new.dirty = sum(1 << kept[id(hot)] for hot in old.chosen(old.dirty))
            self.barrier()
            self.targets = new
        return self.targets

    def drop_stale_tiles(self) -> None:
        """Forget the hot tiles of surfaces that something else has written."""
        for index, hot in self.targets.hot.items():
            if hot.version != hot.surface.texture.version:
                self.store(1 << index)
                self.finish()
                hot.tiles.zero()
                hot.version = hot.surface.texture.version

    def last_use(self, storage: Block, counting_reads: bool) -> int:
        """How many jobs must retire for the storage to be left alone. Zero if it is so already."""
        for jobs, (uses, _, _) in self.ring.newest_first():
            if storage in uses.writes or (counting_reads and storage in uses.reads):
                return jobs
        return 0

    def close(self) -> None:
        if not self.pool.loss:
            self.settle()
        self.ring.close()

    def abandon(self) -> None:
        """For the garbage collector, which must not wait."""
        if self.pool.loss or self.ring.has_retired(self.ring.published):
            self.ring.close()
        else:
            self.pool.abandoned.append(self.close)
