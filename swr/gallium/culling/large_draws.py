"""Prepares a large draw that is repeated: it gets meshlets, bounds to cull by, and an order of instances."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swr.core import profiler
from swr.core.heap import Block
from swr.errors import OutOfMemory
from swr.gallium.culling.bounds import CullBounds, bounds_of_mesh
from swr.gallium.culling.meshlets import MeshletSet, make_meshlets, morton_order
from swr.gallium.pipeline.position_source import Coordinates, PositionSource
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.descriptions import BoundBuffer, DrawInfo
from swr.gallium.resource.resources import Resource
from swr.jit.meshlet_bounds import ComputeBounds
from swr.native.records.front import VERTEX_CACHE
from swr.native.records.jobs import MAX_IDS, Draw
from swr.state.buckets import Bucket
from swr.state.enums import Usage

LEAST_PRIMITIVES = VERTEX_CACHE
_SPARE_BYTES = 128 << 20  # meshlets may take this much, and a quarter of the mesh's size
_PLAIN_DRAWS = 2  # before it is prepared. They lose about the time that preparing takes


class _Preparation:
    """Counts the draws of a buffer since it was written, and keeps what has been made for them."""

    def __init__(self) -> None:
        self.draws = 0
        self.version: int | None = None  # of the index buffer, if that matters too
        self.made: dict[Block | None, Any] = {}

    def after_draw(
        self, make: Callable[[], Any], version: int | None = None, variant: Block | None = None
    ) -> Any:
        """Count one more draw. Returns what `make` makes, once there have been enough."""
        if version != self.version:
            self.version, self.draws, self.made = version, 0, {}
        self.draws += 1
        if self.draws > _PLAIN_DRAWS and variant not in self.made:
            self.made = {variant: None}
            with profiler.bucket(Bucket.APICluster), suppress(OutOfMemory, MemoryError):
                self.made[variant] = make()
        return self.made.get(variant)


def _is_at_rest(buffer: Resource | None, queue: Queue) -> bool:
    """Whether a buffer, if there is one, can be read now and cannot change without its version."""
    if buffer is None:
        return True
    changes_unseen = buffer.open_maps or (buffer.is_persistent and buffer.usage is not Usage.IMMUTABLE)
    return not (changes_unseen or queue.last_use(buffer.storage, counting_reads=False))


def _points(rows: BoundBuffer, offset: int, step: int = 4) -> np.ndarray:
    source, start, size, stride = rows
    if not stride or (spare := size - offset - 2 * step - 4) < 0:
        return np.empty((0, 3), np.float32)
    memory = np.asarray(source.storage if isinstance(source, Resource) else source).data
    return np.ndarray((spare // stride + 1, 3), np.float32, memory, start + offset, (stride, step))


class _Prepared(NamedTuple):
    """What is ready for a large draw."""

    instances: Block | None = None  # their order
    meshlets: MeshletSet | None = None
    bounds: CullBounds | None = None
    cull_test: int = 0  # a code id


@dataclass(slots=True)
class LargeDraw:
    """A list of primitives with 32-bit indices or none: a large mesh, or many instances of a small one."""

    info: DrawInfo
    primitives: int  # in each instance
    corners: int
    vertex_buffers: dict[int, BoundBuffer]
    # A draw list draws it again and again. Once all is ready, that is kept while nothing is written.
    _kept: tuple[PositionSource, list[int], _Prepared] | None = None

    def prepare(
        self, queue: Queue, positions: PositionSource, record: Draw, may_cull: bool
    ) -> tuple[list[Block], int, list[Block]]:
        """Point `record` at what is ready for it. Returns those blocks, and then as `CullBounds.culling`."""
        blocks, items = list[Block](), self.primitives * self.info.instance_count
        sources = self.info.index, *[each.source for each in self.vertex_buffers.values()]
        versions = [each.version for each in sources if isinstance(each, Resource)]
        if may_cull and self._kept and self._kept[0] is positions and self._kept[1] == versions:
            ready = self._kept[2]
        else:
            self._kept = None
            ready = self._find(queue, positions, record, may_cull and items < MAX_IDS // 2)
            if ready.bounds and (ready.instances or self.primitives >= LEAST_PRIMITIVES):
                self._kept = positions, versions, ready
        if ready.instances:
            record.instances, blocks = ready.instances.offset, [ready.instances]
        if ready.meshlets:
            record.meshlets = ready.meshlets.blocks[0].offset
            blocks += ready.meshlets.blocks
        if not ready.bounds:
            return blocks, 1, []
        return blocks, *ready.bounds.culling(queue, ready.cull_test, items, positions.can_hide)

    def _find(self, queue: Queue, positions: PositionSource, record: Draw, may_cull: bool) -> _Prepared:
        """Count one more draw, and make whatever has become worth making."""
        is_small, element = self.primitives < LEAST_PRIMITIVES, positions.element
        order = self._instance_order(queue, positions.instances) if is_small and positions.instances else None
        if order:
            record.instances = order.offset
        vertices = self.vertex_buffers.get(element.vertex_buffer_index)
        if not vertices or isinstance(self.info.index, np.ndarray):
            return _Prepared(order)
        meshlets = None if is_small else self._meshlets(queue, record, vertices, element.src_offset)
        if meshlets:
            record.meshlets = meshlets.blocks[0].offset  # the bounds are measured through them
        if may_cull and positions.can_cull:
            variant = ComputeBounds(element, self.corners, self.info.index is not None, bool(meshlets))
            if bounds := self._bounds(queue, vertices, variant, record, meshlets):
                return _Prepared(order, meshlets, bounds, queue.code_id(positions.cull_test(bounds.unit)))
        return _Prepared(order, meshlets)

    @property
    def _range(self) -> tuple[int, ...]:
        return self.info.start, self.primitives, self.corners, self.info.index_bias

    def _instance_order(self, queue: Queue, coordinates: Coordinates) -> Block | None:
        """An order in which neighbours are drawn together, for the cache's sake. A stale one is slower."""
        start, count = self.info.start_instance, self.info.instance_count
        if not ((rows := self.vertex_buffers.get(coordinates.slot)) and isinstance(rows.source, Resource)):
            return None

        def make() -> Block | None:
            points = _points(rows, coordinates.offset, coordinates.step)[start:][:count]
            return morton_order(queue.heap, points) if len(points) == count else None

        key = "instances", *rows[1:], coordinates, start, count
        return rows.source.remembered(key, _Preparation).after_draw(make)

    def _meshlets(self, queue: Queue, record: Draw, vertices: BoundBuffer, offset: int) -> MeshletSet | None:
        if not ((buffer := self.info.index) and _is_at_rest(buffer, queue)):
            return None

        def make() -> MeshletSet | None:
            shape, memory = (self.primitives, self.corners), np.asarray(buffer.storage).data
            indices = np.ndarray(shape, np.uint32, memory, 4 * self.info.start)
            mesh_bytes = indices.nbytes + sum(
                {each.source: each.size for each in self.vertex_buffers.values()}.values()
            )
            return make_meshlets(
                queue, record, indices, _points(vertices, offset), _SPARE_BYTES + mesh_bytes // 4
            )

        return buffer.remembered(("meshlets", *self._range), _Preparation).after_draw(make)

    def _bounds(
        self,
        queue: Queue,
        vertices: BoundBuffer,
        variant: ComputeBounds,
        record: Draw,
        meshlets: MeshletSet | None,
    ) -> CullBounds | None:
        source, index = vertices.source, self.info.index
        if not (isinstance(source, Resource) and _is_at_rest(source, queue) and _is_at_rest(index, queue)):
            return None
        make = partial(bounds_of_mesh, queue, variant, record, self.primitives < LEAST_PRIMITIVES, meshlets)
        kept = source.remembered(("bounds", *vertices[1:], variant.element, *self._range), _Preparation)
        return kept.after_draw(
            make, index.version if index else None, meshlets.blocks[0] if meshlets else None
        )
