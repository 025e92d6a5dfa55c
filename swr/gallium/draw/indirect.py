"""Indirect calls. Their arguments are read on the API thread, once the jobs that write them are done."""

import struct
from dataclasses import replace
from typing import Any

from swr.errors import InputError
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.descriptions import DrawIndirectInfo, DrawInfo
from swr.gallium.resource.resources import Resource

# The words of a draw's arguments, as `struct` codes and as fields of `DrawInfo`.
_OF_VERTICES = "IIII", ("count", "instance_count", "start", "start_instance")
_OF_INDICES = "IIIiI", ("count", "instance_count", "start", "index_bias", "start_instance")


def read_arguments(queue: Queue, name: str, buffer: Resource, offset: int, codes: str) -> tuple[int, ...]:
    storage, size = buffer.as_buffer(name).storage, struct.calcsize(codes)
    if offset + size > buffer.size:
        raise InputError(f"{name} has {buffer.size} bytes, so {size} at offset {offset} do not lie in it")
    queue.wait_for_writes(storage)
    return struct.unpack_from(codes, storage.heap.memory, storage.offset + offset)


def direct_draws(queue: Queue, info: DrawInfo, indirect: DrawIndirectInfo) -> list[DrawInfo]:
    """The draws that an indirect one stands for. Indices past the end of their buffer are left out."""
    (codes, names), count, draws = _OF_INDICES if info.index_size else _OF_VERTICES, indirect.draw_count, []
    if limit := indirect.indirect_draw_count:
        offset = indirect.indirect_draw_count_offset
        count = min(count, *read_arguments(queue, "DrawIndirectInfo.indirect_draw_count", limit, offset, "I"))
    for rank in range(count):
        offset = indirect.offset + rank * (indirect.stride or 4 * len(codes))
        words = read_arguments(queue, "DrawIndirectInfo.buffer", indirect.buffer, offset, codes)
        fields: dict[str, Any] = dict(zip(names, words))
        if (index := info.index) is not None:
            present = (index.size if isinstance(index, Resource) else index.nbytes) // info.index_size
            fields["start"] = min(fields["start"], present)
            fields["count"] = min(fields["count"], present - fields["start"])
        draws.append(replace(info, **fields, drawid=info.drawid + rank & 0xFFFFFFFF, indirect=None))
    return draws
