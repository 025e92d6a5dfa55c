"""The inner loop of `external_faces`, for Numba. Only the compiler's process imports this module."""

from typing import Annotated, Any

from swr.native.simd.memory import Pointer
from swr.native.simd.value import i64, u64
from swr.native.toolchain.kernel import entry_point

Longs = Annotated[Pointer, i64]

_ODD_MULTIPLIERS = (0x2545F4914F6CDD1D, 0x5851F42D4C957F2D)


def _label(node: Any) -> Any:
    """Hash a point's index. This and `_plus_edge` are code generators, so that their products may wrap."""
    label = u64(node) + 1
    for multiplier in _ODD_MULTIPLIERS:
        label *= multiplier
        label ^= label >> 32
    return label


def _plus_edge(total: Any, start: Any, end: Any) -> Any:
    step = u64(start) - u64(end)
    return u64(total) + step * step


@entry_point
def unpaired_faces(
    nodes: Longs, cell_count: int, width: int, faces: Longs, xors: Longs, found: Longs, is_second_pass: int
) -> int:
    """Find the faces that may belong to one cell only, and return how many.

    A face's fingerprint is a sum over its edges: the same from any corner, either way round, or with a
    corner repeated. The first pass XORs it into `xors` at the face's lowest point, where the two sides of
    an inner face cancel. The second lists (cell, face, fingerprint) wherever `xors` is not zero again.
    `faces` holds each face's size and then its corners, and ends with a zero.
    """
    count = 0
    for cell in range(cell_count):
        row, first, face = nodes + cell * width, 1, 0
        while faces[first - 1]:
            end = first + faces[first - 1]
            lowest = row[faces[first]]
            for corner in range(first + 1, end):
                lowest = min(lowest, row[faces[corner]])
            if not is_second_pass or xors[lowest]:
                fingerprint, before = 0, _label(row[faces[end - 1]])
                for corner in range(first, end):
                    label = _label(row[faces[corner]])
                    fingerprint, before = _plus_edge(fingerprint, before, label), label
                if is_second_pass:
                    found[3 * count], found[3 * count + 1], found[3 * count + 2] = cell, face, fingerprint
                    count += 1
                else:
                    xors[lowest] = xors[lowest] ^ fingerprint
            first, face = end + 1, face + 1
    return count
