import os

import numpy as np
import pytest

from swr import OutOfMemory
from swr.core.heap import Heap
from swr.system import system
from tests.core.children import output_of, start

MEGABYTE = 1 << 20


def test_live_blocks_never_overlap_and_zeroed_ones_are_zero():
    heap, random, live = Heap(), np.random.default_rng(0), {}
    for step in range(1, 1500):
        if live and random.random() < 0.48:
            mark = random.choice(list(live))
            assert (np.asarray(live.pop(mark)).view(np.uint16) == mark).all()
        else:
            zeroed, sparse = random.random(2) < 0.3
            block = heap.allocate(2 * int(2 ** random.uniform(0, 19)), zeroed, sparse)
            assert block.offset % 64 == 0 and block.offset > 0
            assert not (zeroed and np.asarray(block).any())
            np.asarray(block).view(np.uint16)[:] = step
            live[step] = block


def test_an_array_keeps_its_block():
    heap = Heap()
    array = np.asarray(heap.upload(b"kept"))
    others = [heap.upload(b"lost") for _ in range(10)]
    assert array.tobytes() == b"kept" and np.asarray(others[0]).tobytes() == b"lost"


def test_freed_neighbours_merge():
    heap = Heap()
    blocks = [heap.allocate(MEGABYTE, sparse=True) for _ in range(4)]
    first = blocks[0].offset
    blocks[1] = blocks[0] = blocks[2] = None
    assert heap.allocate(3 * MEGABYTE, sparse=True).offset == first


@pytest.mark.skipif(not system.has_worker_processes, reason="only Linux gives pages back")
def test_a_large_block_gives_its_pages_back():
    heap = Heap()
    block = heap.allocate(80 * MEGABYTE)
    np.asarray(block)[:] = 1
    assert os.fstat(heap.descriptor).st_blocks * 512 >= 80 * MEGABYTE
    del block
    assert os.fstat(heap.descriptor).st_blocks * 512 < MEGABYTE


@pytest.mark.parametrize("sparse", [False, True])
def test_too_much_is_refused_with_its_size(sparse):
    heap = Heap()
    with pytest.raises(OutOfMemory, match=f"{1 << 50:,} bytes"):
        heap.allocate(1 << 50, sparse=sparse)
    assert heap.allocate(MEGABYTE).size == MEGABYTE


def test_a_block_may_outlive_the_globals_of_its_module():
    """Python clears `os` after the heap's module. `output_of` fails on any traceback."""
    script = "import os, sys, swr.core.heap as h; sys.kept = os, h; os.kept = h.Heap().allocate(8)"
    assert output_of(start("-c", script)) == ""
