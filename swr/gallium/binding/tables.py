"""The tables through which a draw finds its buffers and textures. Each is written once, then only read."""

from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from swr.core.heap import Block, Heap
from swr.gallium.resource.descriptions import BoundBuffer
from swr.gallium.resource.resources import Resource, SamplerView
from swr.jit.sampler import TextureKey, sampler_record, texture_key
from swr.native.records.jobs import BufferBinding, TextureBinding
from swr.native.simd.layout import packer
from swr.state.pipeline import SamplerState

_BUFFER, _TEXTURE = packer(BufferBinding), packer(TextureBinding)


class Table(NamedTuple):
    offset: int = 0
    blocks: tuple[Block, ...] = ()  # its own, and all that it points at
    resources: Collection[Resource] = ()
    keys: tuple[Any, ...] = ()  # by slot; of the bindless table, each that it has
    written: Collection[Resource] = ()  # by the shader


NO_TABLE = Table()


def written_by(tables: Iterable[Table]) -> list[Resource]:
    return [resource for table in tables for resource in table.written]


def buffer_table(
    heap: Heap, bound: dict[int, BoundBuffer], slots: Collection[int], written: Collection[int] = ()
) -> Table:
    """A table of the buffers in `slots`. Other entries are not written, since no shader reads them."""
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
    sources = [bound[slot].source for slot in written if slot in bound] if written else ()
    return Table(table.offset, tuple(blocks), resources, (), sources)  # type: ignore[arg-type]


class BoundTexture(NamedTuple):
    view: SamplerView
    state: SamplerState | None = None

    @property
    def key(self) -> TextureKey:
        view = self.view
        key = texture_key(view.format, view.swizzle, len(view.levels), self.state)
        return replace(key, is_image=True, is_writable=view.is_writable) if view.is_image else key


def texture_table(heap: Heap, bound: Mapping[int, BoundTexture], size: int, written: Container[int]) -> Table:
    keys: list[TextureKey | None] = [None] * size
    table = heap.allocate(size * _TEXTURE.size, zeroed=True)
    blocks = [table]
    for slot, each in bound.items():
        view, sampler = heap.upload(each.view.record()), heap.upload(sampler_record(each.state))
        _TEXTURE.pack_into(heap.memory, table.offset + slot * _TEXTURE.size, view.offset, sampler.offset, 0)
        keys[slot] = each.key
        blocks += (view, sampler, each.view.texture.storage)
    textures = [each.view.texture for each in bound.values()]
    changed = [each.view.texture for slot, each in bound.items() if slot in written and each.view.is_writable]
    return Table(table.offset, tuple(blocks), textures, tuple(keys), changed)


def bindless_table(heap: Heap, bound: Mapping[int, BoundTexture], is_written: bool) -> Table:
    """A table with a slot for each bindless handle. An entry's `kind` tells code which key it has."""
    size = max(bound, default=0) + 1
    table = texture_table(heap, bound, size, bound if is_written else ())
    keys = tuple(sorted(set(filter(None, table.keys)), key=repr))
    entries = (TextureBinding * size).from_address(table.blocks[0].address)
    for handle in bound:
        entries[handle].kind = keys.index(table.keys[handle]) + 1
    entries[0].kind = size  # which is more than there are keys
    return table._replace(keys=keys)
