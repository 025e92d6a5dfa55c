"""The tables through which a draw finds its buffers and textures. Each is written once, then only read."""

from collections.abc import Collection
from typing import NamedTuple

from swr.core.heap import Block, Heap
from swr.gallium.handles import Handle
from swr.gallium.resources import Resource, SamplerView
from swr.jit.sampler import TextureKey, sampler_record, texture_key
from swr.native.layout import packer
from swr.native.records.jobs import BufferBinding, TextureBinding

_BUFFER, _TEXTURE = packer(BufferBinding), packer(TextureBinding)


class BoundBuffer(NamedTuple):
    source: Resource | Block  # a block holds a copy of the caller's own array
    offset: int
    size: int
    stride: int


class Table(NamedTuple):
    offset: int = 0
    blocks: tuple[Block, ...] = ()  # its own, and all that it points at
    resources: Collection[Resource] = ()
    keys: tuple[TextureKey | None, ...] = ()


NO_TABLE = Table()


def buffer_table(heap: Heap, bound: dict[int, BoundBuffer], slots: Collection[int]) -> Table:
    """Only the entries of `slots` are written, since no others are read."""
    if not slots:
        return NO_TABLE
    table = heap.allocate((max(slots) + 1) * _BUFFER.size)
    blocks, resources = [table], []
    for slot in slots:
        entry = table.offset + slot * _BUFFER.size
        if slot not in bound:
            _BUFFER.pack_into(heap.memory, entry, 0, 0, 0)
            continue
        source, offset, size, stride = bound[slot]
        if isinstance(source, Resource):
            resources.append(source)
            source = source.storage
        blocks.append(source)
        _BUFFER.pack_into(heap.memory, entry, source.offset + offset, size, stride)
    return Table(table.offset, tuple(blocks), resources, ())


def texture_table(
    heap: Heap, views: dict[int, SamplerView], samplers: dict[int, Handle], units: Collection[int]
) -> Table:
    if not units:
        return NO_TABLE
    keys: list[TextureKey | None] = [None] * (max(units) + 1)
    table = heap.allocate(len(keys) * _TEXTURE.size, zeroed=True)
    blocks, resources = [table], []
    for unit in filter(views.__contains__, units):
        view, state = views[unit], samplers[unit].value if unit in samplers else None
        records = heap.upload(view.record()), heap.upload(sampler_record(state))
        _TEXTURE.pack_into(
            heap.memory, table.offset + unit * _TEXTURE.size, *(each.offset for each in records)
        )
        keys[unit] = texture_key(view.format, view.swizzle, len(view.levels), state)
        blocks += (*records, view.texture.storage)
        resources.append(view.texture)
    return Table(table.offset, tuple(blocks), resources, tuple(keys))
