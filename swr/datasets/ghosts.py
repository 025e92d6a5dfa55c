"""Removes ghost cells: hidden ones, and copies of the cells of a neighbouring piece of a parallel run."""

from collections.abc import Sequence

import numpy as np

from swr.datasets import grids
from swr.datasets.model import Block, Dataset, Role

_DUPLICATE_CELL, _HIDDEN_POINT, _REFINED_CELL, _HIDDEN_CELL = 1, 2, 8, 32


def _flagged(data: dict[str | Role, np.ndarray], flags: int) -> np.ndarray | None:
    if Role.GHOSTS in data and (flagged := data[Role.GHOSTS] & flags != 0).any():
        return flagged
    return None


def without_hidden(dataset: Dataset) -> Dataset:
    """Remove hidden cells. Duplicate cells stay for now, so that the faces they cover count as inner."""
    points = _flagged(dataset.point_data, _HIDDEN_POINT)
    cells = _flagged(dataset.cell_data, _HIDDEN_CELL | _REFINED_CELL)
    if points is None and cells is None:
        return dataset
    grid = dataset.grid
    blocks = [grids.hexahedra(grid, np.arange(dataset.cell_count))] if grid else dataset.blocks
    hidden = np.zeros(dataset.cell_count, bool) if cells is None else cells
    if points is not None:
        for block in blocks:
            hidden[block.cells[points[block.nodes].any(axis=1)]] = True
    return dataset.changed(blocks=[block.where(~hidden[block.cells]) for block in blocks], grid=None)


def without_duplicates(dataset: Dataset, blocks: list[Block]) -> list[Block]:
    duplicate = _flagged(dataset.cell_data, _DUPLICATE_CELL)
    return blocks if duplicate is None else [block.where(~duplicate[block.cells]) for block in blocks]


def without_overlaps(pieces: Sequence[Dataset]) -> list[Dataset]:
    """Hide each cell in all but the last of the structured pieces that hold it, if none flags ghosts."""
    if len(pieces) < 2 or any(Role.GHOSTS in piece.cell_data for piece in pieces):
        return list(pieces)
    extents = np.array([piece.extent or [0, -1] * 3 for piece in pieces]).reshape(-1, 3, 2)[:, ::-1]
    starts, sizes = extents[..., 0], extents[..., 1] - extents[..., 0] + 1  # of points, along z, y and x
    ends = starts + np.where(sizes == 1, 1, sizes - 1)  # of cells

    def place(number: int, steps: np.ndarray) -> np.ndarray:
        return pieces[number].points[np.ravel_multi_index(steps - starts[number], sizes[number])]

    kept = []
    for number, (piece, start, end) in enumerate(zip(pieces, starts, ends)):
        lows, highs = np.maximum(starts, start), np.minimum(ends, end)
        # Some writers begin every extent at zero, so the points must agree as well.
        others = [
            other
            for other in np.flatnonzero((lows < highs).all(axis=1)).tolist()
            if other > number and np.array_equal(place(number, lows[other]), place(other, lows[other]))
        ]
        if others:
            flags = np.zeros(end - start, np.uint8)
            for other in others:
                flags[*map(slice, lows[other] - start, highs[other] - start)] = _HIDDEN_CELL
            piece = piece.changed(cell_data=piece.cell_data | {Role.GHOSTS: flags.ravel()})
        kept.append(piece)
    return kept
