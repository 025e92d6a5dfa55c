"""Primitive restart on the API side: a table of an index buffer's runs, kept until the buffer changes."""

import ctypes
from typing import NamedTuple

from swr.core.heap import Block
from swr.gallium.descriptions import DrawInfo
from swr.gallium.queue import Queue
from swr.native.records.jobs import IndexRun
from swr.state.topology import TOPOLOGIES


class Runs(NamedTuple):
    table: Block
    run_count: int
    primitives: int


def find_runs(queue: Queue, info: DrawInfo, indices: Block) -> Runs:
    topology = TOPOLOGIES[info.mode]
    queue.wait(queue.last_use(indices, counting_reads=False))
    most = info.count // (topology.least + 1) + 2
    table = queue.heap.allocate(most * ctypes.sizeof(IndexRun), sparse=True)
    rule = (topology.least, topology.overlap, topology.stride, topology.pieces)
    request = (ctypes.c_int64 * 8)(info.index_size, info.start, info.count, info.restart_index, *rule)
    kernel = queue.pool.library.function(queue.kernel("swr.frontend.restart:find_runs"), 3)
    count = kernel(indices.address, ctypes.addressof(request), table.address)
    return Runs(
        table, count, IndexRun.from_address(table.address + count * ctypes.sizeof(IndexRun)).first_primitive
    )
