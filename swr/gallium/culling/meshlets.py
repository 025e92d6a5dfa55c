"""Builds meshlets for a mesh whose indices are scattered.

They follow from the indices alone. Positions only choose the order, so they may change afterwards.
"""

import numpy as np

from swr.core.heap import Block, Heap
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.resources import PADDING
from swr.native.records.front import BATCH, VERTEX_CACHE
from swr.native.records.meshes import MESHLET, Meshlets

_GLANCES = 16  # batches that are looked at, to tell whether a mesh is scattered
_SAMPLE, _OUTLIERS = 4096, 1000  # vertices, to find where all but one in so many lie
_AT_ONCE = 1 << 15  # rows, so that temporaries stay in the cache
_AXIS_BITS = 10
_BITS = np.arange(_AXIS_BITS)
_SPREAD = ((np.arange(1 << _AXIS_BITS)[:, None] >> _BITS & 1) << 3 * _BITS).sum(axis=1, dtype=np.uint32)


def _is_scattered(indices: np.ndarray) -> bool:
    """Whether most batches reach over more vertices than the front end can keep."""
    starts = np.linspace(0, len(indices) - BATCH, _GLANCES).astype(int)
    return bool(np.median([np.ptp(indices[start : start + BATCH]) for start in starts]) > VERTEX_CACHE // 2)


@np.errstate(all="ignore")
def _morton_codes(positions: np.ndarray) -> np.ndarray:
    """The place of each position on a Morton curve, through a cube around all but the outliers."""
    sample = np.sort(np.nan_to_num(positions[:: len(positions) // _SAMPLE + 1]), axis=0).astype(np.float64)
    low, high = sample[[len(sample) // _OUTLIERS, -1 - len(sample) // _OUTLIERS]]
    scale, codes = np.float32(len(_SPREAD) / (high - low).max()), np.zeros(len(positions), np.uint32)
    for start in range(0, len(positions), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        for axis in range(3):
            cells = ((positions[rows, axis] - np.float32(low[axis])) * scale).astype(np.int32)
            codes[rows] |= np.take(_SPREAD, cells, mode="clip") << axis
    return codes


def _sort_by_morton_code(
    first_corners: np.ndarray, bias: int, positions: np.ndarray, numbers: np.ndarray
) -> None:
    codes, keys = _morton_codes(positions), np.arange(len(numbers), dtype=np.uint64)
    for start in range(0, len(keys), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        vertices = first_corners[rows].astype(np.intp) + bias
        keys[rows] |= np.take(codes, vertices, mode="clip").astype(np.uint64) << 32
    keys.sort()
    numbers[:] = keys  # their low halves


def make_meshlets(queue: Queue, indices: np.ndarray, bias: int, positions: np.ndarray) -> tuple[Block, ...]:
    """The meshlets' record, and then what it points at. There are none if the mesh is better as it is."""
    if not (len(positions) and _is_scattered(indices)):
        return ()
    heap, (primitives, corners), count = queue.heap, indices.shape, -(-len(indices) // MESHLET)
    numbers, slots, starts = (
        heap.allocate(size + PADDING, zeroed=True)
        for size in (4 * primitives, 2 * count * corners * MESHLET, 4 * (count + 1))
    )
    vertices = heap.allocate(indices.nbytes + PADDING, sparse=True)  # a fifth of it is used, as a rule
    _sort_by_morton_code(indices[:, 0], bias, positions, np.asarray(numbers).view(np.uint32)[:primitives])

    blocks = numbers, slots, starts, vertices
    record = heap.upload(Meshlets(*(each.offset for each in blocks)))
    kernel = queue.function("swr.frontend.meshlet_build:list_vertices", 5)
    kernel(record.address, indices.ctypes.data, primitives, corners, bias)
    return record, *blocks


def morton_order(heap: Heap, positions: np.ndarray) -> Block:
    """The numbers of some instances, sorted along a Morton curve through their positions."""
    block = heap.allocate(4 * len(positions))
    _sort_by_morton_code(np.arange(len(positions)), 0, positions, np.asarray(block).view(np.uint32))
    return block
