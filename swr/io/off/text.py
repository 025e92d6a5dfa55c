"""The body of an OFF file as text.

The format lets lines break anywhere, and only ends a face's colour with its line. Nearly every file has a
vertex or a face to a line, though, which is quicker to read and shows where a fault is.
"""

from dataclasses import replace

import numpy as np

from swr.datasets.lists import runs
from swr.errors import InputError
from swr.io.off.header import Body, Header
from swr.io.rows import Rows, scan_rows

_COUNTS = 3


def read_body(text: bytes, header: Header) -> Body:
    rows = scan_rows(text, header.size)
    rows.refuse_words()
    try:
        return _by_lines(rows, header)
    except InputError:
        if (regrouped := _regrouped(rows, header.width)) is None:
            raise
    return _by_lines(regrouped, header)


def _are_counts(numbers: np.ndarray) -> bool:
    return all(count >= 0 and count.is_integer() for count in numbers.tolist())


def _regrouped(rows: Rows, width: int) -> Rows | None:
    """The same numbers with a vertex or a face to a row, if they make exactly what the counts declare."""
    numbers, line_ends = rows.numbers, np.cumsum(rows.lengths)
    if len(numbers) < _COUNTS or not _are_counts(numbers[:_COUNTS]):
        return None
    vertex_count, face_count = map(int, numbers[:2])
    at = _COUNTS + vertex_count * width
    # Vertices that end within a line more likely lack a number, and would borrow it from the first face.
    if at > len(numbers) or at not in line_ends:
        return None
    lengths = [_COUNTS, *[width] * vertex_count]
    for _ in range(face_count):
        if at == len(numbers) or not 1 <= numbers[at] < len(numbers) - at:
            return None
        end = int(line_ends[line_ends.searchsorted(at + int(numbers[at]), side="right")])
        lengths.append(end - at)
        at = end
    if at < len(numbers):
        return None
    lines = line_ends.searchsorted(np.cumsum(lengths) - lengths, side="right")
    return replace(rows, lengths=np.array(lengths), starts=rows.starts[lines])


def _by_lines(rows: Rows, header: Header) -> Body:
    vertex_count, face_count = _counts(rows)
    vertices = _vertices(rows, vertex_count, header)
    faces = slice(1 + vertex_count, 1 + vertex_count + face_count)
    starts, lengths = (np.cumsum(rows.lengths) - rows.lengths)[faces], rows.lengths[faces]
    corners, sizes = _corners(rows, starts, lengths, faces.start)
    return Body(vertices, corners, sizes, rows.numbers, starts + 1 + sizes, lengths - 1 - sizes)


def _counts(rows: Rows) -> tuple[int, int]:
    if not len(rows.lengths):
        raise InputError("the file is truncated: it has no counts")
    counts, present = rows.numbers[: rows.lengths[0]], len(rows.lengths) - 1
    if len(counts) not in (2, 3) or not _are_counts(counts):
        raise rows.fault(0, "expected the counts of vertices, faces and edges")
    vertices, faces, edges = (int(count) for count in [*counts, 0][:3])
    if present < vertices + faces:
        raise InputError(
            f"the file is truncated: {present} lines hold the {vertices} vertices and {faces} faces declared"
        )
    if present > vertices + faces + edges:
        raise rows.fault(1 + vertices + faces, "the file has more lines than its counts declare")
    return vertices, faces


def _vertices(rows: Rows, count: int, header: Header) -> np.ndarray:
    """The vertices' rows. The first sets their width: writers differ on colours, or do not announce them."""
    lengths = rows.lengths[1 : 1 + count]
    width = max(lengths[:1].sum(), header.plain_width)
    if (wrong := lengths != width).any():
        raise rows.fault(
            1 + wrong.argmax(), f"expected {width} numbers for a vertex, not {lengths[wrong][0]}"
        )
    return rows.numbers[rows.lengths[0] :][: count * width].reshape(count, width)


def _corners(
    rows: Rows, starts: np.ndarray, lengths: np.ndarray, first_row: int
) -> tuple[np.ndarray, np.ndarray]:
    """The faces' corners and sizes. Each row has a size, then vertices, and perhaps a colour."""
    declared = rows.numbers[starts]
    if (wrong := ~((declared >= 1) & (declared < lengths) & (declared == np.floor(declared)))).any():
        raise rows.fault(first_row + wrong.argmax(), "a face must have as many vertices as its first number")
    sizes = declared.astype(np.int64)
    if len(sizes) and sizes.min() == sizes.max() and lengths.min() == lengths.max():
        table = rows.numbers[starts[0] : starts[-1] + lengths[0]].reshape(len(sizes), -1)
        numbers = table[:, 1 : 1 + sizes[0]]
    else:
        numbers = rows.numbers[runs(starts + 1, sizes)]
    corners = numbers.astype(np.int32)
    if (wrong := corners != numbers).any():
        face = np.searchsorted(np.cumsum(sizes), wrong.argmax(), side="right")
        raise rows.fault(first_row + int(face), f"expected an index, but found {numbers[wrong][0]:g}")
    return corners.ravel(), sizes
