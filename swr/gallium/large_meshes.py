"""A large draw that comes again and again is prepared: with clusters, groups and an order of instances."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from swr.core import profiler
from swr.core.heap import Block
from swr.errors import OutOfMemory
from swr.gallium.clusters import make_meshlets, order_of
from swr.gallium.groups import Grouping
from swr.gallium.places import Coordinates
from swr.gallium.queue import Queue
from swr.gallium.resources import Resource
from swr.gallium.tables import BoundBuffer
from swr.jit.meshlet_bounds import ComputeBounds
from swr.native.records.front import VERTEX_CACHE
from swr.state.buckets import Bucket
from swr.state.enums import Usage
from swr.state.vertices import VertexElement

LEAST_PRIMITIVES = VERTEX_CACHE
_PATIENCE = 2  # draws of it as it is. They lose about the time that it takes to prepare

T = TypeVar("T")


@dataclass
class _History(Generic[T]):
    """Of something that is worked out from a buffer, and perhaps from some `version` of another."""

    version: int | None = None
    draws: int = 0
    made: T | None = None
    variant: bool | None = None

    def one_more(self, version: int | None, make: Callable[[], T], variant: bool = False) -> T | None:
        if version != self.version:
            self.version, self.draws, self.made, self.variant = version, 0, None, None
        self.draws += 1
        if self.draws > _PATIENCE and variant != self.variant:
            self.made, self.variant = None, variant
            with profiler.bucket(Bucket.APICluster), suppress(OutOfMemory, MemoryError):
                self.made = make()
        return self.made


def _is_at_rest(buffer: Resource, queue: Queue) -> bool:
    """Whether it can be read now, and cannot change without its version."""
    changes_unseen = buffer.open_maps or (buffer.is_persistent and buffer.usage is not Usage.IMMUTABLE)
    return not (changes_unseen or queue.last_use(buffer.storage, counting_reads=False))


def _points(rows: BoundBuffer, offset: int, step: int = 4) -> np.ndarray:
    source, start, size, stride = rows
    if not stride or (spare := size - offset - 2 * step - 4) < 0:
        return np.empty((0, 3), np.float32)
    memory = np.asarray(source.storage if isinstance(source, Resource) else source).data
    return np.ndarray((spare // stride + 1, 3), np.float32, memory, start + offset, (stride, step))


class PrimitiveList(NamedTuple):
    """One with 32-bit indices or none, and where its positions are."""

    buffer: Resource | None  # of its indices
    vertices: BoundBuffer
    element: VertexElement
    start: int
    primitives: int
    corners: int
    bias: int

    @property
    def is_small(self) -> bool:
        """Then it is only its instances that make the draw large."""
        return self.primitives < LEAST_PRIMITIVES

    def meshlets(self, queue: Queue) -> tuple[Block, ...]:
        """For one more draw of it, if it has any."""
        if self.is_small or not (self.buffer and _is_at_rest(self.buffer, queue)):
            return ()
        history = self.buffer.remembered((PrimitiveList, *self[3:]), _History[tuple[Block, ...]])
        return history.one_more(None, partial(self._clustered, queue)) or ()

    def grouping(self, queue: Queue, fields: tuple[int, ...], has_meshlets: bool) -> Grouping | None:
        """Likewise. `fields` are those of the `Draw`."""
        source, index = self.vertices.source, self.buffer
        if not (
            isinstance(source, Resource) and all(_is_at_rest(each, queue) for each in (source, index) if each)
        ):
            return None
        variant = ComputeBounds(self.element, self.corners, index is not None, has_meshlets)
        history = source.remembered((PrimitiveList, *self.vertices[1:], *self[2:]), _History[Grouping])
        make = partial(Grouping, queue, variant, fields, self.primitives, self.is_small)
        return history.one_more(index.version if index else None, make, has_meshlets)

    def _clustered(self, queue: Queue) -> tuple[Block, ...]:
        assert self.buffer
        shape, memory = (self.primitives, self.corners), np.asarray(self.buffer.storage).data
        indices = np.ndarray(shape, np.uint32, memory, 4 * self.start)
        return make_meshlets(queue, indices, self.bias, _points(self.vertices, self.element.src_offset))


class Crowd(NamedTuple):
    """Many instances of a small mesh. Neighbours are drawn together, while their tiles are in the cache."""

    rows: BoundBuffer
    coordinates: Coordinates
    start: int
    size: int

    def order(self, queue: Queue) -> tuple[Block, ...]:
        """For one more draw of it. An order that has gone stale is only slower."""
        if not isinstance(source := self.rows.source, Resource):
            return ()
        history = source.remembered((Crowd, *self.rows[1:], *self[1:]), _History[tuple[Block, ...]])
        return history.one_more(None, partial(self._sorted, queue)) or ()

    def _sorted(self, queue: Queue) -> tuple[Block, ...]:
        points = _points(self.rows, *self.coordinates[1:])[self.start :][: self.size]
        return (order_of(queue.heap, points),) if len(points) == self.size else ()
