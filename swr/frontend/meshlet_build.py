"""Building meshlets' vertex lists. The API thread calls it, once for each index buffer that needs it."""

from typing import Annotated

from swr.native.records.meshes import MESHLET, Meshlets
from swr.native.simd.memory import Pointer, prefetch, stack, zero_bytes
from swr.native.simd.value import u16, u32
from swr.native.toolchain.kernel import kernel

_TABLE_BITS = 13  # a hash table with room for every corner of a meshlet, twice over
_TABLE = 1 << _TABLE_BITS
_MIXER = 0x9E3779B1
_PREFETCHED = 16


@kernel
def list_vertices(
    meshlets: Meshlets, indices: Annotated[Pointer, u32], count: int, corners: int, bias: int
) -> int:
    """Fill in each meshlet's vertices and slots from `meshlets.numbers`. Returns the total of vertices."""
    table, start = stack(u16, _TABLE), 0  # it holds a vertex's slot plus one, or zero if empty
    for first in range(0, count, MESHLET):
        zero_bytes(table, 2 * _TABLE)
        vertices, slots, listed = meshlets.vertices + start, meshlets.slots + first * corners, 0
        for rank in range(min(count - first, MESHLET)):
            prefetch(indices + meshlets.numbers[first + rank + _PREFETCHED] * corners)
            for corner in range(corners):
                vertex = indices[meshlets.numbers[first + rank] * corners + corner] + bias & 0xFFFFFFFF
                place = vertex * _MIXER >> 32 - _TABLE_BITS & _TABLE - 1
                while table[place] and vertices[table[place] - 1] != vertex:
                    place = place + 1 & _TABLE - 1
                if not table[place]:
                    vertices[listed], table[place] = vertex, listed + 1
                    listed += 1
                slots[corner * MESHLET + rank] = table[place] - 1
        start += listed
        meshlets.starts[first // MESHLET + 1] = start
    return start
