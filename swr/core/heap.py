"""The shared heap: one sparse mapping that holds everything the workers read or write.

Only the API process allocates. A `Block` goes back to the heap when the last reference to it is dropped,
so whatever queues a job keeps the job's blocks until it has retired.
"""

import bisect
import ctypes
import mmap
import os
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

from swr.core import bounds_check, limits
from swr.core.forks import Forks
from swr.core.threads import COPYING, in_shares
from swr.core.topology import memory_nodes, place_workers, this_machine
from swr.errors import OutOfMemory
from swr.knobs import read_knobs
from swr.native.simd.layout import LINE_BYTES, Record
from swr.native.simd.target import host_target
from swr.native.toolchain import loader
from swr.system import system
from swr.system.interface import HUGE_PAGE, Space

R = TypeVar("R", bound=Record)

_RESERVE = 1 << 38  # of address space; pages cost nothing until they are touched
_LEAST_RESERVE = 1 << 27
_PAGE = mmap.ALLOCATIONGRANULARITY
_SMALL = 1 << 15  # blocks up to this size are cut from slabs, and stay with their size class
_SLAB = 1 << 18
_SPREAD = 1 << 20  # a smaller block stays in the caches, wherever its home is
_WARM_BYTES = 64 << 20  # freed blocks that keep their pages, since touching new ones is slow
_MANY_WORKERS = 4
_WHOLE_HUGE_PAGES = 16 * HUGE_PAGE  # a block this large is rounded up to them
_CHECKED = 32 << 20  # each time that this much has been taken, it is compared with the memory that is left


class Block:
    """`size` bytes at `offset`, aligned to a cache line."""

    __slots__ = ("born", "capacity", "heap", "is_sparse", "offset", "size")

    def __init__(self, heap: "Heap", offset: int, size: int, capacity: int, is_sparse: bool = False) -> None:
        self.heap, self.offset, self.size, self.capacity = heap, offset, size, capacity
        self.is_sparse, self.born = is_sparse, heap.forks.age
        if heap.owners:
            heap.owners.claim(offset, size)

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not is_finalizing():  # by then this module's globals may be None, and the heap is going anyway
            self.heap.free(self.offset, self.capacity, self.is_sparse, self.born)

    @property
    def address(self) -> int:
        return self.heap.address + self.offset

    @property
    def __array_interface__(self) -> dict[str, Any]:
        """`numpy.asarray(block)` is its bytes, and keeps it alive."""
        return {"version": 3, "shape": (self.size,), "typestr": "|u1", "data": (self.address, False)}

    def view(self, record: type[R]) -> R:
        """The record at its start. The view does not keep the block alive."""
        return record.from_address(self.address)

    def release(self, start: int, size: int) -> None:
        """Give some whole pages back to the system. They read as zeros afterwards."""
        system.decommit(self.heap.space, self.offset + start, size)
        self.heap.commit(self.offset + start, size)

    def interleave(self) -> None:
        """Spread a large block's untouched pages over the NUMA nodes, since every worker will read it."""
        heap = self.heap
        if self.capacity >= _SPREAD and not self.is_sparse and len(heap.nodes) > 1:
            system.interleave(heap.space, self.offset, self.capacity, heap.nodes)
            heap.interleaved.add(self.offset)

    def prefault(self) -> None:
        """Say that all of the block is about to be written."""
        heap, start, end = self.heap, self.offset + -self.offset % HUGE_PAGE, self.offset + self.capacity

        def share(first: int, last: int) -> None:
            system.prefault(
                heap.space, start + first * HUGE_PAGE, (last - first) * HUGE_PAGE, len(heap.nodes) or 1
            )

        if end - start >= HUGE_PAGE and not self.is_sparse:
            in_shares(share, (end - start) // HUGE_PAGE, self.capacity // 8, COPYING)

    def write(self, start: int, data: bytes | memoryview) -> None:
        self.heap.memory[self.offset + start : self.offset + start + len(data)] = data

    def zero(self) -> None:
        ctypes.memset(self.address, 0, self.size)


class CallersBlock:
    """A block that swr has finished with, and that lives on as the memory of a caller's array."""

    def __init__(self, block: Block) -> None:
        self.block, self.__array_interface__ = block, block.__array_interface__


def _size_class(size: int) -> int:
    """Round a size up to its class. There are eight to each doubling, so at most an eighth is wasted."""
    step = max(LINE_BYTES, 1 << size.bit_length() >> 4)
    return max(LINE_BYTES, (size + step - 1) & -step)


def _reserve(most: int) -> Space:
    """Take as much address space as is granted. Under a limit, half is left for the caller's arrays."""
    size = int(min(most, limits.address_space_left() / 2)) & -_PAGE
    while size >= _LEAST_RESERVE:
        with suppress(OSError, OverflowError):
            return system.reserve(size)
        size = size // 2 & -_PAGE
    raise OutOfMemory(
        f"{_LEAST_RESERVE:,} bytes were asked for as the shared heap, "
        "and the limits on address space and file size (ulimit -v, -f) do not allow it"
    )


class Heap:
    def __init__(self) -> None:
        is_checked = host_target().checks_bounds
        self.space = _reserve(bounds_check.HEAP_BYTES if is_checked else _RESERVE)
        self.memory, self.address, self.descriptor = self.space
        self.commit(0, _PAGE)
        self.owners = bounds_check.Owners(self.address, len(self.memory)) if is_checked else None
        self.is_inherited = False  # from the parent of a fork, whose blocks these still are
        self.forks, self.worker_processes = Forks(), 0
        self.interleaved: set[int] = set()  # offsets of blocks
        self._unchecked = 0  # bytes taken since the memory that is left was last looked at
        self._lock = threading.Lock()
        self._small: dict[int, list[int]] = {}  # offsets by size class
        self._freed: deque[tuple[int, int, bool]] = deque()  # large blocks on their way back
        self._warm: list[tuple[int, int]] = []  # oldest first
        self._cold = [(_PAGE, len(self.memory) - _PAGE)]  # by offset; zeros, and offset 0 means "none"
        self._callers: weakref.WeakValueDictionary[int, CallersBlock] = weakref.WeakValueDictionary()
        self._private: set[int] = set()  # offsets of blocks that are mapped copy-on-write

    @cached_property
    def nodes(self) -> list[int]:
        """The NUMA nodes that have workers. A mesh may be made before any, so at first those that would."""
        machine = this_machine()
        return sorted(memory_nodes(machine, place_workers(machine, read_knobs())))

    def spread_over(self, nodes: Iterable[int]) -> None:
        """Name the NUMA nodes over which blocks are interleaved from now on."""
        self.nodes = sorted(set(nodes))

    def commit(self, offset: int, size: int) -> None:
        if not system.commit(self.space, offset, size):
            raise OutOfMemory(f"{size:,} bytes were asked for, and the system will commit no more memory")

    def allocate(self, size: int, zeroed: bool = False, sparse: bool = False) -> Block:
        """Take a block. A `sparse` one is mostly untouched, so it gets new pages, free until used."""
        if size > _SMALL:
            is_huge = size >= _WHOLE_HUGE_PAGES and not sparse
            return self._allocate_large(size, zeroed, sparse, HUGE_PAGE if is_huge else _PAGE)
        capacity = _size_class(size)
        try:
            offset = self._small[capacity].pop()
        except (KeyError, IndexError):
            with self._lock:
                self._collect()
                offset = self._take_new(_SLAB, _SLAB)
            rest = range(offset + capacity, offset + _SLAB - capacity + 1, capacity)
            self._small.setdefault(capacity, []).extend(reversed(rest))
        block = Block(self, offset, size, capacity)
        if zeroed:
            block.zero()
        return block

    def allocate_for_workers(self, size: int, zeroed: bool = False) -> Block:
        """Take a block of which any worker may use any part. Each takes its own page faults, so where there
        are many it gets huge pages. Not so on several NUMA nodes, where pages go to the node that draws them.
        """
        if size < HUGE_PAGE // 2 or self.worker_processes < _MANY_WORKERS or len(self.nodes) > 1:
            return self.allocate(size, zeroed)
        return self._allocate_large(size, zeroed, False, HUGE_PAGE, prefaults=True)

    def upload(self, data: Any) -> Block:
        """A block that holds a copy of some bytes or of a record."""
        raw = bytes(data)
        block = self.allocate(len(raw))
        block.write(0, raw)
        return block

    def hand_over(self, block: Block) -> CallersBlock | bytearray:
        """A block's bytes as memory for NumPy that, like any array's, is not shared with a forked child.

        A block with pages of its own is not copied: `unshare` makes it copy-on-write if there is a fork.
        """
        if block.capacity <= _SMALL or self.descriptor < 0:
            return bytearray((ctypes.c_char * block.size).from_address(block.address))
        self._callers[block.offset] = callers = CallersBlock(block)
        return callers

    def unshare(self) -> None:
        """Make the blocks that were handed over copy-on-write, so that writes stay in this process."""
        for reference in self._callers.valuerefs():
            if (callers := reference()) and (block := callers.block).offset not in self._private:
                self._private.add(block.offset)
                system.remap(self.space, block.offset, block.capacity, is_private=True)

    def free(self, offset: int, capacity: int, is_sparse: bool, born: int) -> None:
        """Take a block back. The garbage collector may call this even under our lock, so it never waits."""
        if self.is_inherited:
            return
        if self.owners:
            self.owners.release(offset, capacity)
        if offset in self._private:
            self._private.remove(offset)
            if not system.remap(self.space, offset, capacity, is_private=False):
                return  # workers would not see what is written there, so it is never used again
        if is_sparse or not (self.forks.children and self.forks.holds((offset, capacity), born)):
            self._give_back(offset, capacity, is_sparse)
        if capacity > _SMALL:
            self.collect()

    def _give_back(self, offset: int, capacity: int, is_sparse: bool) -> None:
        if capacity <= _SMALL:
            self._small[capacity].append(offset)
        else:
            self._freed.append((offset, capacity, is_sparse))

    def collect(self) -> None:
        if self._lock.acquire(blocking=False):
            try:
                self._collect()
            finally:
                self._lock.release()

    def _allocate_large(
        self, size: int, zeroed: bool, sparse: bool, page: int, prefaults: bool = False
    ) -> Block:
        capacity = (size + page - 1) & -page
        with self._lock:
            self._collect()
            warm = None if sparse else next((span for span in self._warm[::-1] if span[1] == capacity), None)
            if warm:
                self._warm.remove(warm)
            offset = warm[0] if warm else self._take_new(size, capacity, sparse)
        block = Block(self, offset, size, capacity, sparse)
        if zeroed and warm:
            block.zero()
        if prefaults and not warm:
            block.prefault()
        return block

    def _take_new(self, size: int, capacity: int, is_sparse: bool = False) -> int:
        while True:
            try:
                if not is_sparse:
                    self._require(size)
                return self._take_cold(size, capacity)
            except OutOfMemory:
                if not self._warm:
                    raise
            while self._warm:
                self._make_cold(*self._warm.pop())

    def _require(self, size: int) -> None:
        """Raise `OutOfMemory` now if touching that many more bytes would get the process killed."""
        self._unchecked += size
        if self._unchecked >= _CHECKED:
            if size + _CHECKED > (left := limits.memory_left()):
                raise OutOfMemory(f"{size:,} bytes were asked for, and only {left:,} of memory are left")
            self._unchecked = 0

    def _collect(self) -> None:
        for span in self.forks.release():
            self._give_back(*span, False)
        while self._freed:
            offset, capacity, is_sparse = self._freed.popleft()
            if is_sparse or capacity > _WARM_BYTES:
                self._make_cold(offset, capacity)
            else:
                self._warm.append((offset, capacity))
        while len(self._warm) > 64 or sum(capacity for _, capacity in self._warm) > _WARM_BYTES:
            self._make_cold(*self._warm.pop(0))

    def _take_cold(self, asked: int, capacity: int) -> int:
        """Take the first room that fits. A block of whole huge pages starts on one."""
        for index, (offset, size) in enumerate(self._cold):
            skipped = 0 if capacity % HUGE_PAGE else -offset % HUGE_PAGE
            if (left := size - skipped - capacity) >= 0:
                self.commit(offset + skipped, capacity)
                rest = (offset, skipped), (offset + skipped + capacity, left)
                self._cold[index : index + 1] = [span for span in rest if span[1]]
                return offset + skipped
        raise OutOfMemory(f"{asked:,} bytes were asked for, and the shared heap has no such room left")

    def _make_cold(self, offset: int, size: int) -> None:
        system.decommit(self.space, offset, size)
        if offset in self.interleaved:
            self.interleaved.remove(offset)
            system.interleave(self.space, offset, size, ())
        first = last = bisect.bisect(self._cold, (offset, size))
        if last < len(self._cold) and self._cold[last][0] == offset + size:
            size += self._cold[last][1]
            last += 1
        if first and sum(self._cold[first - 1]) == offset:
            first -= 1
            offset, size = self._cold[first][0], size + self._cold[first][1]
        self._cold[first:last] = [(offset, size)]


_heap: Heap | None = None
_creating = threading.Lock()


def process_heap() -> Heap:
    global _heap
    with _creating:
        if _heap is None:
            _heap = Heap()
            loader.process.heap = _heap.address
        return _heap


def _before_fork() -> None:
    if _heap is not None:
        _heap.collect()  # or a program that only forks would gather pipes
        _heap.forks.begin()
        _heap.unshare()


def _after_fork_in_parent() -> None:
    if _heap is not None:
        _heap.unshare()  # what another thread handed over in the meantime
        _heap.forks.end_in_parent()


def _disown_after_fork() -> None:
    """Give up the parent's heap in a forked child: freeing a block there would zero it for the parent."""
    global _heap, _creating
    if _heap is not None:
        _heap.is_inherited = True
        _heap.unshare()
        _heap.forks.end_in_child()
    _heap, _creating = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_disown_after_fork
    )
