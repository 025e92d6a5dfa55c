"""Structured grids, whose cells follow from their size. Only the visible cells are listed explicitly."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from swr.datasets.cell_types import HEXAHEDRON, PLAIN
from swr.datasets.model import Block, Dataset
from swr.errors import InputError

# Steps along z, y and x to a hexahedron's corners. The first 1, 2 and 4 are a point, a line and a square.
_CORNERS = np.array([(z, y, x) for z in (0, 1) for y, x in ((0, 0), (0, 1), (1, 1), (1, 0))])


class Lattice:
    """The points `origin + matrix @ (x, y, z)` for every x, y and z of three axes, with x changing fastest.

    It stands in for an (n, 3) array, which for a large image would outweigh the image.
    """

    def __init__(self, axes: Sequence[np.ndarray], matrix: Any = None, origin: Any = (0, 0, 0)) -> None:
        self.axes = [np.asarray(axis, np.float64) for axis in axes]
        self.matrix = np.eye(3) if matrix is None else np.reshape(matrix, (3, 3))
        self.origin = np.array(origin)
        self.sizes = tuple(len(axis) for axis in reversed(axes))

    def __len__(self) -> int:
        return prod(self.sizes)

    def __getitem__(self, ids: np.ndarray) -> np.ndarray:
        steps = reversed(np.unravel_index(ids, self.sizes))
        return self._placed(np.stack([axis[step] for axis, step in zip(self.axes, steps)], axis=-1))

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        x, y, z = (axis * weight for axis, weight in zip(self.axes, vector @ self.matrix))
        return ((z + self.origin @ vector)[:, None, None] + y[:, None] + x).ravel()

    def corners(self) -> np.ndarray:
        return self._placed(np.array(list(product(*(axis[[0, -1]] for axis in self.axes)))))

    def _placed(self, local: np.ndarray) -> np.ndarray:
        return np.einsum("...j,ij->...i", local, self.matrix) + self.origin


def cell_count(sizes: Sequence[int]) -> int:
    return prod(size - 1 for size in sizes if size > 1) if all(sizes) else 0


def grid_of(points: Any, sizes: Sequence[int]) -> Dataset:
    """Build the data set of a grid with `sizes` points along x, y and z."""
    if len(points) != prod(sizes):
        raise InputError(f"a grid of {' x '.join(map(str, sizes))} cannot have {len(points)} points")
    spanned, count = tuple(size for size in reversed(sizes) if size > 1), cell_count(sizes)
    if len(spanned) == 3:
        return Dataset(points, cell_count=count, grid=spanned)
    cells = np.arange(count, dtype=np.int32)
    nodes = _nodes((2,) * (3 - len(spanned)) + spanned, cells, 2 ** len(spanned))
    return Dataset(points, [Block(PLAIN[len(spanned)], nodes, cells)], count)


def rectilinear(axes: Sequence[np.ndarray], sizes: Sequence[int]) -> Dataset:
    if (lengths := [len(axis) for axis in axes]) != list(sizes):
        raise InputError(f"the axes have {lengths} coordinates, where the grid has {list(sizes)} points")
    return grid_of(Lattice(axes), sizes)


def sizes_in(extent: Sequence[int]) -> list[int]:
    """Count the points along each axis of a VTK extent: the first and last index in x, then y, then z."""
    return [max(last - first + 1, 0) for first, last in zip(extent[::2], extent[1::2])]


def image_of(extent: Sequence[int], origin: Any, spacing: Any, matrix: Any = None) -> Dataset:
    sizes = sizes_in(extent)
    axes = [(np.arange(size) + first) * step for first, size, step in zip(extent[::2], sizes, spacing)]
    return grid_of(Lattice(axes, matrix, origin), sizes)


def _nodes(grid: tuple[int, ...], cells: np.ndarray, corners: int = 8) -> np.ndarray:
    firsts = np.ravel_multi_index(np.unravel_index(cells, [size - 1 for size in grid]), grid)
    return firsts[:, None] + np.ravel_multi_index(tuple(_CORNERS[:corners].T), grid)


def hexahedra(grid: tuple[int, ...], cells: np.ndarray) -> Block:
    return Block(HEXAHEDRON, _nodes(grid, cells), cells)


def sides(grid: tuple[int, ...]) -> Iterator[tuple[Block, Sequence[int]]]:
    """Yield, for each side of the grid, the hexahedra that touch it and which face of theirs does."""
    cell_grid = [size - 1 for size in grid]
    for face in HEXAHEDRON.parts(8):
        steps = _CORNERS[list(face)]
        layer = [
            np.arange(count) if low != high else np.array([low * (count - 1)])
            for count, low, high in zip(cell_grid, steps.min(axis=0), steps.max(axis=0))
        ]
        yield hexahedra(grid, np.ravel_multi_index(np.ix_(*layer), cell_grid).ravel()), face


def corner_views(grid: tuple[int, ...], values: np.ndarray) -> Iterator[np.ndarray]:
    """Yield eight views of point values, each with the value at one corner of every cell."""
    boxed = values.reshape(*grid, *values.shape[1:])
    for steps in _CORNERS:
        yield boxed[tuple(slice(step, size - 1 + step) for step, size in zip(steps, grid))]
