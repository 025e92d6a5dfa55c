"""Bounds for frustum culling and two-pass occlusion culling against the Hi-Z buffer."""

import ctypes
from functools import partial

import numpy as np

from swr.core.heap import Block, Heap
from swr.core.threads import PREPARING, in_shares
from swr.gallium.culling.meshlets import MeshletSet
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.resources import PADDING
from swr.jit.meshlet_bounds import ComputeBounds
from swr.native.records.jobs import Draw
from swr.native.records.meshes import (
    AXES,
    BY_DRAW,
    BY_GROUP,
    BY_INSTANCE,
    GROUP,
    HIZ_BITS,
    MESHLET,
    CullGroups,
    Culling,
    Spans,
)
from swr.native.records.targets import TILE_SIZE
from swr.native.simd.target import MAX_LANES
from swr.state.formats import layout

_MOST_SPANNED = 2  # vertices for each corner
_SAMPLE = 4096  # groups, to find their middle
_WORTH_A_PASS, _REST = 0.08, 7  # if less than this share is hidden, so many draws do without


def _room_for_copies(heap: Heap, meshlets: MeshletSet, words: int, record: CullGroups) -> tuple[Block, ...]:
    """Point the record at memory for the meshlets' own positions, if they can afford it."""
    padded = meshlets.lengths + -meshlets.lengths % MAX_LANES
    if 4 * words * (pitch := int(padded.sum(dtype=np.int64))) > meshlets.spare_bytes:
        return ()
    copies, starts = (
        heap.allocate(4 * words * pitch),
        heap.upload((padded.cumsum(dtype=np.uint32) - padded).data),
    )
    record.copies, record.copy_starts, record.copy_pitch = copies.offset, starts.offset, pitch
    return copies, starts


def _farthest(ends: np.ndarray) -> np.ndarray:
    """How far from zero the finite ends of some boxes reach, along each axis."""
    return np.abs(ends, where=np.isfinite(ends), out=np.zeros_like(ends)).max(axis=(0, 2))


def _measure(
    queue: Queue, variant: ComputeBounds, draw: Draw, size: int, meshlets: MeshletSet | None
) -> tuple[Block, ...]:
    """Find the AABB of each `size` primitives. Returns their record, and then what it points at."""
    heap, count = queue.heap, -(-draw.primitives // size)
    boxes = heap.allocate_for_workers(2 * AXES * 4 * (count + MAX_LANES), zeroed=True)
    spans = heap.allocate_for_workers(count * ctypes.sizeof(Spans), zeroed=True)
    block = heap.upload(CullGroups(size, count + MAX_LANES, boxes.offset, spans.offset))
    uploaded, record = heap.upload(draw), block.view(CullGroups)
    copies = (
        _room_for_copies(heap, meshlets, layout(variant.element.src_format).words, record) if meshlets else ()
    )
    compute = partial(queue.function(variant, 4), uploaded.address, block.address)
    in_shares(compute, count, 4 * variant.corners * draw.primitives, PREPARING)

    ends = np.asarray(boxes).view(np.float32).reshape(2, AXES, -1)[..., :count]
    record.farthest[:] = _farthest(ends)
    sound = np.flatnonzero(np.isfinite(ends).all(axis=(0, 1)))
    if len(some := sound[:: len(sound) // _SAMPLE + 1]):
        record.middle[:] = np.sort((ends[..., some] / 2).sum(axis=0))[:, len(some) // 2]
    firsts, lasts = np.asarray(spans).view(np.uint32).reshape(-1, 2, 2).transpose(1, 0, 2)
    spanned = (lasts - firsts).sum(dtype=np.int64)
    is_compact = spanned <= _MOST_SPANNED * variant.corners * draw.primitives
    if count == 1 or meshlets or not (variant.is_indexed and is_compact):
        record.spans = 0
    return block, boxes, spans, *copies


class CullBounds:
    """The AABBs of a job's cull groups: their `CullGroups` record, followed by all that it points at."""

    def __init__(self, blocks: tuple[Block, ...], unit: int) -> None:
        self._blocks, self.unit, self._size = blocks, unit, blocks[0].view(CullGroups).size
        self._trial: Block | None = None  # the last culling that had two passes
        self._rest = 0  # draws until the next

    def _tries_occlusion(self, queue: Queue) -> bool:
        """Whether to try occlusion culling. It costs a tenth more if it hides nothing, as in a thin cloud."""
        if self._trial and not queue.is_read(self._trial):
            trial = self._trial.view(Culling)
            self._rest = _REST * (trial.hidden * self._size < _WORTH_A_PASS * trial.items)
            self._trial = None
        self._rest -= 1
        return self._rest < 0

    def culling(self, queue: Queue, cull_test: int, items: int, may_occlude: bool) -> tuple[int, list[Block]]:
        """How many passes a draw has, and its `Culling` record followed by all that this points at."""
        passes = 2 if may_occlude and self._tries_occlusion(queue) else 1
        across, down = queue.attached.tiles_across
        columns, rows = across * TILE_SIZE >> HIZ_BITS, down * TILE_SIZE >> HIZ_BITS
        hiz = queue.heap.allocate(4 * columns * rows * (passes - 1) + PADDING, zeroed=True)
        record = queue.heap.upload(
            Culling(self._blocks[0].offset, cull_test, passes, items, self.unit, hiz.offset, columns)
        )
        if passes > 1:
            self._trial = self._trial or record
        return passes, [record, hiz, *self._blocks]


def bounds_of_mesh(
    queue: Queue, variant: ComputeBounds, draw: Draw, by_instance: bool, meshlets: MeshletSet | None
) -> CullBounds:
    """Measure a mesh's cull groups. If it is culled `by_instance`, the whole mesh is a single group."""
    size = draw.primitives if by_instance else MESHLET if variant.has_meshlets else GROUP
    return CullBounds(
        _measure(queue, variant, draw, size, meshlets), BY_INSTANCE if by_instance else BY_GROUP
    )


def bounds_of_draws(heap: Heap, boxes: np.ndarray, constants: np.ndarray, items: int) -> CullBounds:
    """Take each of a job's draws for a cull group. `constants` tell apart their tables of those."""
    count, block = len(boxes), heap.allocate(2 * AXES * 4 * (len(boxes) + MAX_LANES))
    ends = np.asarray(block).view(np.float32).reshape(2, AXES, -1)
    ends[:, :3, :count], ends[:, :3, count:], ends[:, 3] = boxes.transpose(1, 2, 0), 0, 1
    lasts = np.append(np.flatnonzero(np.diff(constants)), count - 1)
    sharing = np.repeat(lasts, np.diff(lasts, prepend=-1)) + 1 - np.arange(count)
    shared = heap.upload(sharing.astype(np.uint32).data)
    record = CullGroups(items // count, count + MAX_LANES, block.offset, sharing=shared.offset)
    record.farthest[:] = _farthest(ends)
    return CullBounds((heap.upload(record), block, shared), BY_DRAW)
