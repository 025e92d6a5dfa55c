"""Translucent draws that are blended together in order of depth, and the memory that this takes."""

import ctypes
import itertools
from collections.abc import Iterable
from typing import NamedTuple

from swr.core import limits
from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.queue.framebuffer import TileGrid
from swr.knobs import Knobs
from swr.native.records.jobs import MAX_IDS, Job
from swr.native.records.translucency import ACCUMULATOR_PLANES, MAX_PAGES, PAGE, ABuffer, Page, TileList

_MOST_BYTES = 4 << 30  # unless the knob says otherwise
_serials = itertools.count(1)


class Sorting(NamedTuple):
    """What translucent draws must share to be blended together."""

    steps: tuple[int, ...]  # the code ids of the kernels that begin, do and end the compositing
    merge: int  # the code id of `MergeLayers`
    greater_is_nearer: bool


class TranslucentDraws:
    """Jobs that wait on the API thread until the last has come, since a round may have to draw them again."""

    def __init__(self, sorting: Sorting) -> None:
        self.sorting, self.reads, self._next_id = sorting, set[Block](), 1
        self.jobs, self._kept = list[Job](), list[object]()
        self.rays: Block | None = None  # the operation that draws volumes among them
        self.blocks: tuple[Block, ...] = ()  # of their A-buffer, once the first round is queued

    def takes(self, sorting: Sorting | None) -> bool:
        """Whether a draw that is sorted in this way can still join these."""
        return sorting == self.sorting and not self.blocks

    def add(self, record: Job, reads: Iterable[Block], kept: object) -> None:
        if self._next_id + record.items > MAX_IDS:
            raise InputError(f"order-independent draws may have {MAX_IDS - 1:,} primitives together")
        record.first_id, self._next_id = self._next_id, self._next_id + record.items
        self.jobs.append(record)
        self._kept.append(kept)
        self.reads.update(reads)


class FragmentPool:
    """A context's pages for translucent fragments. They take memory only once they have been used."""

    def __init__(self, heap: Heap, knobs: Knobs) -> None:
        affordable = min(_MOST_BYTES, limits.memory_left() // 4, len(heap.memory) // 8) // ctypes.sizeof(Page)
        self._count = int(min(max(-(-knobs.MAX_TRANSLUCENT_FRAGMENTS // PAGE) or affordable, 1), MAX_PAGES))
        self._heap, self._pages = heap, heap.allocate(self._count * ctypes.sizeof(Page), sparse=True)

    def a_buffer(self, draws: TranslucentDraws, grid: TileGrid) -> tuple[Block, ...]:
        """An empty A-buffer's record, followed by all that it points at."""
        heap = self._heap
        lists = heap.allocate(grid.tile_count * ctypes.sizeof(TileList), zeroed=True)
        accumulators = heap.allocate(ACCUMULATOR_PLANES * grid.plane_bytes, sparse=True)
        jobs = heap.upload(b"".join(map(bytes, draws.jobs)))
        record = ABuffer(lists.offset, self._pages.offset, self._count, accumulators.offset, next(_serials))
        record.jobs, record.job_count, record.merge = jobs.offset, len(draws.jobs), draws.sorting.merge
        record.begin_compositing, record.composite_rows, record.end_compositing = draws.sorting.steps
        return heap.upload(record), lists, accumulators, jobs, self._pages


def begin_next_round(a_buffer: Block) -> bool:
    """Empty the pool for the tiles that overflowed in the round that has ended. Fails if none did."""
    record = a_buffer.view(ABuffer)
    if not record.unfinished:
        return False
    record.serial, record.is_repeat, record.pages_taken, record.unfinished = next(_serials), True, 0, 0
    return True
