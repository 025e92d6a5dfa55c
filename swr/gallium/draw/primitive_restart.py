"""Primitive restart on the API side: a table of the stretches between an index buffer's restarts."""

import ctypes
from functools import partial
from typing import NamedTuple

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.descriptions import DrawInfo, DrawTable
from swr.gallium.resource.resources import Resource
from swr.native.records.jobs import IndexRun, RunSearch
from swr.state.topology import topology


class RestartTable(NamedTuple):
    table: Block | None  # None if the restart index is nowhere among the indices, as is usual
    run_count: int
    primitives: int


def _search(queue: Queue, info: DrawInfo, indices: Block) -> RestartTable:
    shape = topology(info.mode, info.vertices_per_patch)
    queue.wait_for_writes(indices)
    most = (info.count + 1) // (shape.least + 1)
    table = queue.heap.allocate(max(most, 1) * ctypes.sizeof(IndexRun), sparse=True)
    rule = (shape.least, shape.overlap, shape.stride, shape.pieces)
    search = RunSearch(info.index_size, info.restart_index, info.start, info.start + info.count, *rule)
    kernel = queue.function("swr.frontend.restart:find_runs", 3)
    count = kernel(indices.address, ctypes.addressof(search), table.address)
    is_unbroken = count == 1 and table.view(IndexRun).count == info.count
    return RestartTable(None if is_unbroken else table, count, search.primitives)


def restart_table(queue: Queue, info: DrawInfo, indices: Block) -> RestartTable:
    """The table for a draw. It is kept until the index buffer changes."""
    index = info.index
    if not isinstance(index, Resource) or index.is_persistent:  # no call tells us when these change
        return _search(queue, info, indices)
    key = info.start, info.count, info.mode, info.vertices_per_patch, info.index_size, info.restart_index
    return index.remembered(key, lambda: _search(queue, info, indices))


def _holds(queue: Queue, buffer: Resource, size: int, index: int) -> bool:
    queue.wait_for_writes(buffer.storage)
    return index in np.ndarray(buffer.size // size, f"u{size}", np.asarray(buffer.storage).data)


def check_no_restarts(queue: Queue, table: DrawTable) -> None:
    """Raise if the restart index may be anywhere in a table's index buffers."""
    if table.index is None or table.restart_index is None:
        return
    wanted, buffers = (table.index_size, table.restart_index), table.index.buffers
    holders = (
        each.is_persistent or each.remembered(wanted, partial(_holds, queue, each, *wanted))
        for each in buffers
    )
    if table.index.remembered("restarts", (wanted, [each.version for each in buffers]), lambda: any(holders)):
        raise InputError("DrawTable.restart_index may be among the indices, and a table cannot restart")
