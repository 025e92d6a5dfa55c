"""Builds meshlets for a mesh whose indices are scattered.

They follow from the indices alone. Positions only choose the order, so they may change afterwards.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swr.core.heap import Block, Heap
from swr.core.threads import PREPARING, in_shares
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.resources import PADDING
from swr.native.records.front import BATCH, VERTEX_CACHE
from swr.native.records.jobs import Draw
from swr.native.records.meshes import MESHLET, Meshlets

_GLANCES = 16  # batches that are looked at, to tell whether a mesh is scattered
_SAMPLE, _OUTLIERS = 4096, 1000  # vertices, to find where all but one in so many lie
_AT_ONCE = 1 << 15  # rows, so that temporaries stay in the cache
_AXIS_BITS, _BUCKET_BITS = 10, 12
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

    @np.errstate(all="ignore")
    def encode(rows: slice) -> None:
        for axis in range(3):
            cells = ((positions[rows, axis] - np.float32(low[axis])) * scale).astype(np.int32)
            codes[rows] |= np.take(_SPREAD, cells, mode="clip") << axis

    _in_slices(encode, len(positions))
    return codes


def _in_slices(work: Callable[[slice], None], count: int) -> None:
    def share(first: int, end: int) -> None:
        for start in range(first, end, _AT_ONCE):
            work(slice(start, min(start + _AT_ONCE, end)))

    in_shares(share, count, 12 * count, PREPARING)


def _primitive_codes(first_corners: np.ndarray, bias: int, positions: np.ndarray) -> np.ndarray:
    vertex_codes, codes = _morton_codes(positions), np.empty(len(first_corners), np.uint32)

    def look_up(rows: slice) -> None:
        np.take(vertex_codes, first_corners[rows].astype(np.intp) + bias, mode="clip", out=codes[rows])

    _in_slices(look_up, len(codes))
    return codes


def _sort_among_themselves(codes: np.ndarray, numbers: np.ndarray) -> None:
    keys = np.take(codes, numbers).astype(np.uint64) << 32 | numbers
    keys.sort()
    numbers[:] = keys  # their low halves


def _sort(queue: Queue, codes: np.ndarray, numbers: np.ndarray) -> None:
    """Fill `numbers` in the order of their codes. Buckets keep the memory small, and share the work."""
    shift, count = 3 * _AXIS_BITS - _BUCKET_BITS, len(codes)
    distribute = queue.function("swr.frontend.meshlet_build:distribute", 6)

    def histogram(first: int, end: int) -> np.ndarray:
        parts = (codes[start : min(start + _AT_ONCE, end)] >> shift for start in range(first, end, _AT_ONCE))
        return reduce(np.add, (np.bincount(part, minlength=1 << _BUCKET_BITS) for part in parts))

    shares = in_shares(lambda *rows: (rows, histogram(*rows)), count, 12 * count, PREPARING)
    counts = np.array([each for _, each in shares]).T
    cursors = (counts.cumsum().reshape(counts.shape) - counts).T.astype(np.uint32, order="C")
    cuts = np.unique(
        np.r_[cursors[0, np.searchsorted(cursors[0], range(0, count, _AT_ONCE), "right") - 1], count]
    )

    def scatter(first: int, end: int) -> None:
        for (rows, _), own in zip(shares[first:end], cursors[first:end]):
            distribute(codes.ctypes.data, *rows, shift, own.ctypes.data, numbers.ctypes.data)

    in_shares(scatter, len(shares), 12 * count, PREPARING)

    def finish(first: int, end: int) -> None:
        for start, stop in pairwise(cuts[first : end + 1]):
            _sort_among_themselves(codes, numbers[start:stop])

    in_shares(finish, len(cuts) - 1, 12 * count, PREPARING)


class MeshletSet(NamedTuple):
    blocks: tuple[Block, ...]  # the record, and then what it points at
    lengths: np.ndarray  # of the vertex lists
    spare_bytes: int  # of the memory that they were allowed


def make_meshlets(
    queue: Queue, draw: Draw, indices: np.ndarray, positions: np.ndarray, most_bytes: int
) -> MeshletSet | None:
    """There are none if the mesh is better as it is. Those beyond `most_bytes` get an order but no list."""
    if not (len(positions) and _is_scattered(indices)):
        return None
    heap, (primitives, corners), count = queue.heap, indices.shape, -(-len(indices) // MESHLET)
    codes = _primitive_codes(indices[:, 0], draw.index_bias, positions)
    numbers, starts, lengths = (
        heap.allocate(4 * each + PADDING, zeroed=True) for each in (primitives, count, count)
    )
    _sort(queue, codes, np.asarray(numbers).view(np.uint32)[:primitives])
    del codes

    slots, vertices = (
        heap.allocate(size * count * corners * MESHLET + PADDING, sparse=True) for size in (2, 4)
    )
    blocks, most_bytes = (numbers, slots, starts, lengths, vertices), most_bytes - numbers.size
    record, uploaded = heap.upload(Meshlets(*(each.offset for each in blocks))), heap.upload(draw)
    kernel = partial(
        queue.function("swr.frontend.meshlet_build:list_vertices", 6),
        record.address,
        uploaded.address,
        corners,
    )
    in_shares(
        lambda first, end: kernel(first, end, most_bytes * (end - first) // count),
        count,
        indices.nbytes,
        PREPARING,
    )
    listed = np.asarray(lengths).view(np.uint32)[:count]
    used = 4 * int(listed.sum(dtype=np.int64)) + 2 * corners * MESHLET * np.count_nonzero(listed)
    return MeshletSet((record, *blocks), listed, most_bytes - int(used))


def morton_order(heap: Heap, positions: np.ndarray) -> Block:
    """The numbers of some instances, sorted along a Morton curve through their positions."""
    block = heap.allocate(4 * len(positions))
    (numbers := np.asarray(block).view(np.uint32))[:] = np.arange(len(positions))
    _sort_among_themselves(_morton_codes(positions), numbers)
    return block
