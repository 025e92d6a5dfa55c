"""The tables through which a draw finds its buffers and textures. Each is written once and then only read."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from swr.core.heap import Block, Heap
from swr.gallium.resources import Resource, SamplerView
from swr.jit.sampler import TextureKey, sampler_record, texture_key
from swr.native.layout import packer
from swr.native.records.jobs import BufferBinding, TextureBinding

_BUFFER, _TEXTURE = packer(BufferBinding), packer(TextureBinding)
_UNBOUND = bytes(_BUFFER.size)


class BoundBuffer(NamedTuple):
    source: Resource | Block  # a block holds a copy of the caller's own array
    offset: int
    size: int
    stride: int = 0


class Table(NamedTuple):
    offset: int = 0
    blocks: tuple[Block, ...] = ()  # its own, and all that it points at
    resources: tuple[Resource, ...] = ()
    keys: tuple[TextureKey | None, ...] = ()


NO_TABLE = Table()


def buffer_table(heap: Heap, bound: dict[int, BoundBuffer], slots: Iterable[int]) -> Table:
    entries, blocks, resources = [], [], []
    for slot in range(max(slots, default=-1) + 1):
        if slot not in bound:
            entries.append(_UNBOUND)
            continue
        source, offset, size, stride = bound[slot]
        if isinstance(source, Resource):
            resources.append(source)
            source = source.storage
        blocks.append(source)
        entries.append(_BUFFER.pack(source.offset + offset, size, stride))
    if not entries:
        return NO_TABLE
    table = heap.upload(b"".join(entries))
    return Table(table.offset, (table, *blocks), tuple(resources))


def texture_table(
    heap: Heap, views: dict[int, SamplerView], samplers: dict[int, Any], units: Sequence[int]
) -> Table:
    entries, blocks, resources, keys = [], list[Block](), [], list[TextureKey | None]()
    for unit in range(max(units, default=-1) + 1):
        view = views.get(unit) if unit in units else None
        if view is None:
            entries.append(_TEXTURE.pack(0, 0))
            keys.append(None)
            continue
        state = samplers[unit].value if unit in samplers else None
        records = heap.upload(view.record()), heap.upload(sampler_record(state))
        entries.append(_TEXTURE.pack(*(record.offset for record in records)))
        keys.append(texture_key(view.format, view.swizzle, len(view.levels), state))
        blocks += (*records, view.texture.storage)
        resources.append(view.texture)
    if not entries:
        return NO_TABLE
    table = heap.upload(b"".join(entries))
    return Table(table.offset, (table, *blocks), tuple(resources), tuple(keys))
