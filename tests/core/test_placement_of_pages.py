"""Where the pages of large buffers lie. The machine's NUMA nodes are made up, and `mbind` only recorded."""

import mmap
import os

import numpy as np
import pytest

from swr import gallium as g
from swr.core.heap import Heap, process_heap
from swr.core.topology import Cpu, Machine
from swr.system import system

pytestmark = pytest.mark.skipif(system.name != "linux", reason="only Linux places pages")

MB = 1 << 20
DEFAULT, INTERLEAVE = 0, 3


@pytest.fixture
def policies(monkeypatch):
    """Each call of `mbind`, as the kernel would read it: address, size, mode and nodes."""
    from swr.system import linux

    calls, syscall = [], linux._syscall

    def record(name, *args):
        if name != "mbind":
            return syscall(name, *args)
        address, size, mode, mask, bits, _ = args
        calls.append((address, size, mode, [n for n in range(bits - 1) if mask[n // 8] >> n % 8 & 1]))
        return 0

    monkeypatch.setattr(linux, "_syscall", record)
    return calls


@pytest.mark.parametrize("nodes", [[0, 1], [0, 2, 3], [1, 63], [5, 64]])
def test_a_large_block_is_interleaved_until_it_is_freed(policies, nodes):
    heap = Heap()
    heap.spread_over(nodes[::-1] * 4)
    block = heap.allocate(100 * MB)
    block.interleave()
    place = block.address, 100 * MB
    del block
    assert policies == [(*place, INTERLEAVE, nodes), (*place, DEFAULT, [])]


@pytest.mark.parametrize(
    ("nodes", "size", "sparse"), [([1, 1], MB, False), ([0, 1], 99, False), ([0, 1], MB, True)]
)
def test_one_node_and_small_or_sparse_blocks_need_no_policy(policies, nodes, size, sparse):
    heap = Heap()
    heap.spread_over(nodes)
    heap.allocate(size, sparse=sparse).interleave()
    assert policies == []


def test_a_large_buffer_is_interleaved(policies, monkeypatch):
    monkeypatch.setattr(process_heap(), "nodes", [0, 1])
    buffer = g.Screen().resource_create(g.ResourceTemplate(width0=3 * MB))
    assert policies[-1] == (buffer.storage.address, buffer.storage.capacity, INTERLEAVE, [0, 1])


def test_a_block_that_is_made_before_any_worker_is_interleaved_too(policies, monkeypatch):
    monkeypatch.setattr(
        "swr.core.heap.this_machine", lambda: Machine([Cpu(n, n // 2, str(n)) for n in range(6)], None)
    )
    Heap().allocate(MB).interleave()
    assert policies[0][2:] == (INTERLEAVE, [0, 1, 2])


def test_nodes_that_the_kernel_refuses_do_no_harm():
    heap = Heap()
    heap.spread_over([900, 901])
    block = heap.allocate(MB)
    block.interleave()
    np.asarray(block)[:] = 7
    assert np.asarray(block).min() == 7


def test_prefaulting_touches_no_neighbour_changes_no_byte_and_is_undone_by_freeing():
    heap = Heap()
    before, block, after = (heap.allocate(size) for size in (MB, 70 * MB, MB))
    np.asarray(block)[:: 3 * MB] = 9
    block.prefault()
    assert np.asarray(block).sum() == 9 * 24 and heap.address % (2 * MB) == 0
    del block
    assert os.fstat(heap.descriptor).st_blocks == 0 and before and after


@pytest.mark.parametrize("count", [2, 3, 4])
def test_huge_pages_grow_from_pages_on_each_node_in_turn(monkeypatch, count):
    """Linux interleaves a file by the number of each page."""
    heap = Heap()
    heap.spread_over(range(count))
    block, pages = heap.allocate(26 * MB), []
    monkeypatch.setattr("swr.system.linux._advise", lambda *_: True)
    block.prefault()
    for _ in range(12):
        pages.append(os.lseek(heap.descriptor, pages[-1] + MB if pages else 0, os.SEEK_DATA))
    assert np.bincount(np.array(pages) // mmap.PAGESIZE % count).tolist() == [12 // count] * count
