"""The numbers of VTK's files, as arrays of the right type and shape."""

import re
import sys
from collections.abc import Iterator

import numpy as np

from swr.datasets.model import Block, polyhedra
from swr.errors import InputError
from swr.io.attributes import narrowed
from swr.io.source import Source

_EXACT_IN_FLOAT64 = 2**53
_MOST_POINTS = 2**31 - 1
_BYTES_PER_POINT, _BYTES_PER_FACE = 16, 512  # what cutting a grid takes, and making its surface


def as_type(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Numbers from text, in the type that was declared."""
    typed = numbers.astype(dtype.newbyteorder("="), copy=False)
    wrong = numbers[:0] if dtype.kind == "f" else numbers[typed != numbers]
    if dtype.itemsize == 8:  # the largest integers were rounded on the way
        wrong = wrong[~(np.abs(wrong) >= _EXACT_IN_FLOAT64)]
    if wrong.size:
        raise InputError(f"{wrong[0]:.15g} is not a value of the type {typed.dtype}")
    return typed


def as_coordinates(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Points from text. Writers say "float" whatever they print, so the digits decide."""
    points = rows_of(numbers, len(numbers) // 3, 3)
    return (points if dtype.itemsize == 8 else narrowed(points)).ravel()


def as_printed(numbers: np.ndarray, _: np.dtype) -> np.ndarray:
    """Numbers from text with all their digits, whatever type was declared."""
    return numbers


def version_in(text: str) -> tuple[int, ...]:
    """The first numbers of a text, such as (5, 1). A file that states none is older than any that does."""
    return tuple(map(int, re.findall("[0-9]{1,9}", text)[:2]))


def native(values: np.ndarray) -> np.ndarray:
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


def as_indices(values: np.ndarray) -> np.ndarray:
    return values if values.dtype.kind == "i" else as_type(values, np.dtype(np.int64))


def rows_of(values: np.ndarray, count: int, components: int) -> np.ndarray:
    if len(values) != count * components or not 0 < components <= _MOST_POINTS:
        raise InputError(f"it has {len(values)} numbers, where {count} rows of {components} were declared")
    return values if components == 1 else values.reshape(count, components)


def check_grid_size(sizes: list[int], has_data: bool, source: Source) -> None:
    """Refuse a grid that is too large. With no data to prove its size, that counts as expansion."""
    x, y, z = sizes
    try:
        if max(x, y, z, x * y * z) > _MOST_POINTS:
            raise InputError(f"a grid may have {_MOST_POINTS}")
        if not has_data:
            source.expand(_BYTES_PER_POINT * x * y * z + _BYTES_PER_FACE * (x * y + y * z + z * x))
    except InputError as error:
        raise InputError(
            f"it declares {x} x {y} x {z} points{'' if has_data else ' and no data'}: {error}"
        ) from None


def prefixed_lists(numbers: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The items and the sizes of `count` lists, each of which follows its length."""
    if not 0 <= count <= len(numbers):
        raise InputError(f"{count} cells or faces do not fit in {len(numbers)} numbers")
    stride = len(numbers) // max(count, 1)
    if len(numbers) == count * stride and (not count or (numbers[::stride] == stride - 1).all()):
        return numbers.reshape(count, stride)[:, 1:].ravel(), np.broadcast_to(stride - 1, count)

    from swr.io.records import ListLayout
    from swr.io.text import measure_lists  # imports LLVM, which cells of one size do without

    numbers, width = np.ascontiguousarray(numbers), numbers.itemsize
    layout = ListLayout(0, width, False, sys.byteorder == "big", width)
    whole, lengths = measure_lists(numbers.view(np.uint8), [layout], 0, count)
    sizes = lengths[:, 0]
    if whole < count or count + sizes.sum() != len(numbers):
        raise InputError(f"the sizes of {count} cells or faces do not add up to their {len(numbers)} numbers")
    return np.delete(numbers, np.cumsum(sizes + 1) - sizes - 1), sizes


def streamed_polyhedra(streams: np.ndarray, lengths: np.ndarray, cells: np.ndarray) -> Iterator[Block]:
    """Unpack polyhedra, each stored as a count of faces, then each face's size and nodes."""
    if (lengths < 1).any():
        raise InputError(f"cell {cells[lengths.argmin()]} is a polyhedron with no faces")
    starts = np.cumsum(lengths) - lengths
    face_counts = streams[starts]
    if not ((face_counts >= 0) & (face_counts < lengths)).all():
        raise InputError("a polyhedron declares more faces than it lists")
    nodes, sizes = prefixed_lists(np.delete(streams, starts), int(face_counts.sum()))
    return polyhedra(nodes, sizes, np.repeat(cells, face_counts))
