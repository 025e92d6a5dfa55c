"""Removes ghost cells: hidden ones, and copies of the cells of a neighbouring piece of a parallel run."""

from collections.abc import Sequence

import numpy as np

from swr.datasets import grids
from swr.datasets.model import Arrays, Block, Dataset, Role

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
    hidden = np.zeros(dataset.cell_count, bool) if cells is None else cells
    if dataset.grid:
        for corner in () if points is None else grids.corner_views(dataset.grid, points):
            hidden |= corner.ravel()
        return dataset.changed(shown=~hidden)
    if points is not None:
        for block in dataset.blocks:
            hidden[block.cells[points[block.nodes].any(axis=1)]] = True
    return dataset.changed(blocks=[block.where(~hidden[block.cells]) for block in dataset.blocks])


def hiding(dataset: Dataset, points: np.ndarray | None = None, cells: np.ndarray | None = None) -> Dataset:
    """Flag some cells as hidden, or some points, which hides the cells that use them."""

    def flagged(data: Arrays, is_hidden: np.ndarray | None, flag: int) -> Arrays:
        return (
            data
            if is_hidden is None
            else data | {Role.GHOSTS: data.get(Role.GHOSTS, 0) | is_hidden * np.uint8(flag)}
        )

    return dataset.changed(
        point_data=flagged(dataset.point_data, points, _HIDDEN_POINT),
        cell_data=flagged(dataset.cell_data, cells, _HIDDEN_CELL),
    )


def without_refined(images: Sequence[Dataset]) -> list[Dataset]:
    """Hide each cell of an adaptive mesh whose centre a finer image covers."""
    if not all(isinstance(each.points, grids.Lattice) for each in images):
        return list(images)
    boxes = np.array(
        [
            [each.points.origin + ends for ends in np.transpose([axis[[0, -1]] for axis in each.points.axes])]
            for each in images
        ]
    )
    steps = np.array(
        [np.ptp(box, axis=0).sum() / (sum(each.points.sizes) - 3 or 1) for box, each in zip(boxes, images)]
    )
    kept = []
    for image, box, step in zip(images, boxes, steps):
        lattice = image.points
        centres = [
            start + (axis if len(axis) == 1 else (axis[1:] + axis[:-1]) / 2)
            for start, axis in zip(lattice.origin, lattice.axes)
        ]
        hidden = np.zeros([len(each) for each in centres[::-1]], bool)
        overlaps = (boxes[:, 0] <= box[1]).all(axis=1) & (boxes[:, 1] >= box[0]).all(axis=1)
        for low, high in boxes[overlaps & (steps < 0.75 * step)]:
            hidden[np.ix_(*[(a <= each) & (each <= b) for a, each, b in zip(low, centres, high)][::-1])] = (
                True
            )
        kept.append(hiding(image, cells=hidden.ravel()) if hidden.any() else image)
    return kept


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
