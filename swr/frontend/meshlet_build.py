"""Building meshlets. Threads of the API process call these, once for each index buffer that needs it."""

from typing import Annotated

from swr.native.records.jobs import Draw
from swr.native.records.meshes import MESHLET, Meshlets
from swr.native.simd.memory import Pointer, cast, prefetch, stack, zero_bytes
from swr.native.simd.value import u16, u32
from swr.native.toolchain.kernel import entry_point

Words = Annotated[Pointer, u32]

_TABLE_BITS = 13  # a hash table with room for every corner of a meshlet, twice over
_TABLE = 1 << _TABLE_BITS
_MIXER = 0x9E3779B1
_PREFETCHED = 16


@entry_point
def distribute(codes: Words, first: int, end: int, shift: int, cursors: Words, numbers: Words) -> int:
    """A step of a counting sort: put some primitives' numbers at the cursors of their codes' high bits."""
    for number in range(first, end):
        place = cursors[codes[number] >> shift]
        numbers[place], cursors[codes[number] >> shift] = number, place + 1
    return 0


@entry_point
def list_vertices(meshlets: Meshlets, draw: Draw, corners: int, first: int, end: int, most_bytes: int) -> int:
    """Fill in the vertex lists and slots of some meshlets, until they take `most_bytes`."""
    table, start = stack(u16, _TABLE), first * MESHLET * corners  # it holds a slot plus one, or else zero
    indices = cast(draw.indices, u32) + draw.start
    for meshlet in range(first, end):
        if most_bytes <= 0:
            break
        zero_bytes(table, 2 * _TABLE)
        numbers, slots = meshlets.numbers + meshlet * MESHLET, meshlets.slots + meshlet * MESHLET * corners
        vertices, listed = meshlets.vertices + start, 0
        for rank in range(min(draw.primitives - meshlet * MESHLET, MESHLET)):
            prefetch(indices + numbers[rank + _PREFETCHED] * corners)
            for corner in range(corners):
                vertex = indices[numbers[rank] * corners + corner] + draw.index_bias & 0xFFFFFFFF
                place = vertex * _MIXER >> 32 - _TABLE_BITS & _TABLE - 1
                while table[place] and vertices[table[place] - 1] != vertex:
                    place = place + 1 & _TABLE - 1
                if not table[place]:
                    vertices[listed], table[place] = vertex, listed + 1
                    listed += 1
                slots[corner * MESHLET + rank] = table[place] - 1
        meshlets.starts[meshlet], meshlets.lengths[meshlet] = start, listed
        start, most_bytes = start + listed, most_bytes - 4 * listed - 2 * corners * MESHLET
    return 0
