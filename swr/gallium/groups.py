"""Making `CullGroups` for a mesh, and the `Culling` of one draw of it."""

import ctypes

import numpy as np

from swr.core.heap import Block
from swr.gallium.merging import DRAW
from swr.gallium.queue import Queue
from swr.gallium.resources import PADDING
from swr.jit.meshlet_bounds import ComputeBounds
from swr.native.records.front import MAX_LANES
from swr.native.records.meshes import AXES, GROUP, HIZ_BITS, MESHLET, CullGroups, Culling, Spans
from swr.native.records.targets import TILE_SIZE

_MOST_SPANNED = 2  # vertices for each corner
_SAMPLE = 4096  # groups, to find their middle
_WORTH_A_PASS, _REST = 0.08, 7  # if less than this share is hidden, so many draws do without


def _measure(
    queue: Queue, variant: ComputeBounds, fields: tuple[int, ...], primitives: int, size: int
) -> tuple[Block, ...]:
    """The record, and then what it points at."""
    heap, count = queue.heap, -(-primitives // size)
    boxes = heap.allocate(2 * AXES * 4 * (count + MAX_LANES), zeroed=True)
    spans = heap.allocate(count * ctypes.sizeof(Spans))
    block, draw = (
        heap.upload(CullGroups(size, count + MAX_LANES, boxes.offset, spans.offset)),
        heap.upload(DRAW.pack(*fields)),
    )
    queue.pool.library.function(queue.generate(variant), 3)(draw.address, block.address, count)

    record, ends = (
        block.view(CullGroups),
        np.asarray(boxes).view(np.float32).reshape(2, AXES, -1)[..., :count],
    )
    is_finite = np.isfinite(ends)
    record.farthest[:] = np.abs(ends, where=is_finite, out=np.zeros_like(ends)).max(axis=(0, 2))
    sound = np.flatnonzero(is_finite.all(axis=(0, 1)))
    if len(some := sound[:: len(sound) // _SAMPLE + 1]):
        record.middle[:] = np.sort((ends[..., some] / 2).sum(axis=0))[:, len(some) // 2]
    firsts, lasts = np.asarray(spans).view(np.uint32).reshape(-1, 2, 2).transpose(1, 0, 2)
    spanned = (lasts - firsts).sum(dtype=np.int64)
    if count == 1 or not variant.is_indexed or spanned > _MOST_SPANNED * variant.corners * primitives:
        record.spans = 0
    return block, boxes, spans


class Grouping:
    """`fields` are those of a `Draw` of the mesh. That of a crowd is a single group."""

    def __init__(
        self,
        queue: Queue,
        variant: ComputeBounds,
        fields: tuple[int, ...],
        primitives: int,
        by_instance: bool,
    ) -> None:
        self._size = primitives if by_instance else MESHLET if variant.has_meshlets else GROUP
        self._blocks, self._is_crowd = _measure(queue, variant, fields, primitives, self._size), by_instance
        self._trial: Block | None = None  # the last culling that had two passes
        self._rest = 0  # draws until the next

    def _tries_hiding(self, queue: Queue) -> bool:
        """A second pass costs a tenth more if it hides nothing, as with a thin cloud or an open surface."""
        if self._trial and not queue.is_read(self._trial):
            trial = self._trial.view(Culling)
            self._rest = _REST * (trial.hidden * self._size < _WORTH_A_PASS * trial.items)
            self._trial = None
        self._rest -= 1
        return self._rest < 0

    def culling(
        self, queue: Queue, cull_test: int, items: int, may_hide: bool
    ) -> tuple[int, tuple[Block, ...]]:
        """For one draw: its passes, and its record followed by all that this points at."""
        passes = 2 if may_hide and self._tries_hiding(queue) else 1
        columns, rows = (tiles * TILE_SIZE >> HIZ_BITS for tiles in queue.targets.grid.tiles_across)
        hiz = queue.heap.allocate(4 * columns * rows * (passes - 1) + PADDING, zeroed=True)
        record = queue.heap.upload(
            Culling(self._blocks[0].offset, cull_test, passes, items, self._is_crowd, hiz.offset, columns)
        )
        if passes > 1:
            self._trial = self._trial or record
        return passes, (record, hiz, *self._blocks)
