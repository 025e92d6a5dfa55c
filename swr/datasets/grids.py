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

_EVEN = 1e-2  # of a step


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


class Boxed:
    """Stands in for an array with a row for each point of a grid, whose values lie in any (z, y, x) array."""

    def __init__(self, box: np.ndarray) -> None:
        self.box, self.dtype, self.ndim = box, box.dtype, box.ndim - 2
        self.shape = prod(box.shape[:3]), *box.shape[3:]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, ids: np.ndarray) -> np.ndarray:
        return self.box[np.unravel_index(ids, self.box.shape[:3])]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.box.reshape(self.shape), dtype)


def boxed(grid: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    """View a grid's point values along z, y and x."""
    return values.box if isinstance(values, Boxed) else values.reshape(*grid, *values.shape[1:])


def even_spacing(dataset: Dataset) -> np.ndarray | None:
    """The steps along x, y and z if it is a solid image, and otherwise None."""
    if not (dataset.grid and isinstance(dataset.points, Lattice)):
        return None
    axes = dataset.points.axes
    steps = np.array([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in axes])
    strays = (np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() for axis in axes)
    return steps if all(stray < _EVEN * abs(step) for stray, step in zip(strays, steps)) else None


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


def blocks_in(dataset: Dataset) -> Sequence[Block]:
    """Its cells as blocks, also if it is a grid."""
    if not dataset.grid:
        return dataset.blocks
    cells = np.arange(dataset.cell_count) if dataset.shown is None else np.flatnonzero(dataset.shown)
    return [hexahedra(dataset.grid, cells)]


def _exposed(shown: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The cells that are shown, and have no such neighbour beyond the face with these corners."""
    axis = int(np.ptp(steps, axis=0).argmin())
    is_exposed, way = shown.copy(), slice(None, None, -1 if steps[0, axis] else 1)
    np.moveaxis(is_exposed, axis, 0)[way][1:] &= ~np.moveaxis(shown, axis, 0)[way][:-1]
    return np.flatnonzero(is_exposed)


def sides(grid: tuple[int, ...], shown: np.ndarray | None) -> Iterator[tuple[Block, Sequence[int]]]:
    """Yield, for each side of the grid, the hexahedra that can be seen from it, and their face there."""
    cell_grid = [size - 1 for size in grid]
    for face in HEXAHEDRON.parts(8):
        steps = _CORNERS[list(face)]
        if shown is not None:
            yield hexahedra(grid, _exposed(shown.reshape(cell_grid), steps)), face
            continue
        layer = [
            np.arange(count) if low != high else np.array([low * (count - 1)])
            for count, low, high in zip(cell_grid, steps.min(axis=0), steps.max(axis=0))
        ]
        yield hexahedra(grid, np.ravel_multi_index(np.ix_(*layer), cell_grid).ravel()), face


def corner_views(grid: tuple[int, ...], values: np.ndarray) -> Iterator[np.ndarray]:
    """Yield eight views of point values, each with the value at one corner of every cell."""
    for steps in _CORNERS:
        yield boxed(grid, values)[tuple(slice(step, size - 1 + step) for step, size in zip(steps, grid))]
