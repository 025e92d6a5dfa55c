"""Joins the pieces of a parallel run, so that no wall or seam shows between them.

Each keeps its own points and data. Only points of different pieces are matched, so a crack or a contact
inside one piece stays.
"""

from collections.abc import Sequence
from math import nan, prod

import numpy as np

from swr.datasets.cell_types import UNORIENTED_FACE
from swr.datasets.model import Arrays, Block, Dataset, Role, consolidated
from swr.datasets.points import NO_ID, coincident, hashed

_OF_SHORTEST_EDGE = 1 / 32  # points further apart than this are never taken for one


def joined(shells: Sequence[Dataset], first_points: Sequence[int], means: Sequence[str]) -> Dataset:
    """Join the pieces. `first_points` has each one's first point id, and `means` names averaged arrays."""
    whole = merged(shells, first_points)
    piece_of = np.repeat(np.arange(len(shells), dtype=np.int32), [len(shell.points) for shell in shells])
    rows, welded = _shared_points(whole, piece_of)
    whole.points[rows] = whole.points[welded]
    for name in means:
        _merge_means(whole.point_data[name], whole.point_data[Role.USES], rows, welded)
    labels = np.zeros(len(whole.points), np.int64)
    labels[rows] = hashed(welded)
    return whole.changed(blocks=_without_walls(whole.blocks, labels, piece_of))


def merged(shells: Sequence[Dataset], first_points: Sequence[int]) -> Dataset:
    """Put data sets end to end."""
    blocks = []
    ids, first_row, first_cell = [], 0, 0
    for shell, first_point in zip(shells, first_points):
        for shape, nodes, cells in shell.blocks:
            blocks.append(Block(shape, np.add(nodes, first_row, dtype=np.int32), cells + first_cell))
        own = shell.point_ids()
        ids.append(np.where(own == NO_ID, NO_ID, own + first_point))
        first_row, first_cell = first_row + len(shell.points), first_cell + shell.cell_count
    point_data = _joined([(shell.point_data, len(shell.points)) for shell in shells])
    cell_data = _joined([(shell.cell_data, shell.cell_count) for shell in shells])
    whole = Dataset(np.concatenate([shell.points for shell in shells]), (), first_cell, point_data, cell_data)
    return whole.changed(blocks=consolidated(blocks), point_data=point_data | {Role.IDS: np.concatenate(ids)})


# What stands in for an array where a piece lacks it. Any other role is dropped.
_FILLERS = {Role.USES: 0, Role.WEIGHTS: 1.0, Role.NORMALS: 0.0}


def _joined(pieces: list[tuple[Arrays, int]]) -> Arrays:
    """Concatenate the arrays of (data, row count) pieces. A named array is NaN in pieces that lack it."""
    arrays: Arrays = {}
    for key in dict.fromkeys(key for data, _ in pieces for key in data):
        first = next(data[key] for data, _ in pieces if key in data)
        have = [key in data and data[key].shape[1:] == first.shape[1:] for data, _ in pieces]
        if (filler := nan if isinstance(key, str) else _FILLERS.get(key)) is not None or all(have):
            parts = [
                data[key] if has else np.full((count, *first.shape[1:]), filler, np.float32)
                for (data, count), has in zip(pieces, have)
            ]
            arrays[key] = np.concatenate(parts)
    return arrays


@np.errstate(all="ignore")
def _shared_points(whole: Dataset, piece_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the points that coincide with one of another piece, and the first point at each position."""
    is_exposed, xors = np.zeros(len(piece_of), bool), np.zeros(len(piece_of), np.int64)
    labels, blocks = hashed(np.arange(len(piece_of))), whole.blocks_of(1, 2, 3)
    for shape, nodes, _ in blocks:
        if shape.dimension == 2 and not (shape.bounds_solid or shape.element):
            for corner, points in enumerate(nodes.T):  # the neighbours of an inner point cancel
                np.bitwise_xor.at(xors, points, labels[nodes[:, corner - 1]])
                np.bitwise_xor.at(xors, nodes[:, corner - 1], labels[points])
        else:
            is_exposed[nodes] = True
    is_exposed |= xors != 0
    shortest = np.inf
    for corners in (block.corners for block in blocks):
        rims = whole.points[corners[is_exposed[corners].any(axis=1)]]
        lengths = np.abs(rims - np.roll(rims, 1, axis=1)).max(axis=2)
        shortest = lengths.min(initial=shortest, where=lengths > 0)
    rows = np.flatnonzero(is_exposed)
    welded = rows[coincident(whole.points[rows], shortest * _OF_SHORTEST_EDGE)]
    is_shared = np.isin(welded, welded[piece_of[welded] != piece_of[rows]])
    return rows[is_shared], welded[is_shared]


@np.errstate(all="ignore")
def _merge_means(means: np.ndarray, uses: np.ndarray, rows: np.ndarray, welded: np.ndarray) -> None:
    """Give coincident points the mean over the cells of all the pieces."""
    places = np.unique(welded, return_inverse=True)[1]
    for column in means.reshape(len(means), prod(means.shape[1:])).T:
        totals = np.bincount(places, column[rows] * uses[rows])
        column[rows] = (totals / np.bincount(places, uses[rows]))[places]


def _without_walls(blocks: Sequence[Block], labels: np.ndarray, piece_of: np.ndarray) -> list[Block]:
    """Remove each pair of faces of different pieces that have the same corners and face each other.

    `labels` is equal for shared points that coincide, and zero for all others.
    """
    faces = [block for block in blocks if block.shape.bounds_solid]
    if not faces:
        return list(blocks)
    fingerprints, turns, pieces = [], [], []
    for block in faces:
        corners = labels[block.corners]
        onwards, back = ((corners * (np.roll(corners, way, axis=1) >> 7)).sum(axis=1) for way in (-1, 1))
        fingerprints.append(np.where(corners.all(axis=1), onwards + back, 0))
        turns.append(np.where(onwards < back, 1, -1) * (block.shape != UNORIENTED_FACE))
        pieces.append(piece_of[block.nodes[:, 0]])
    names, piece = np.concatenate(fingerprints), np.concatenate(pieces)
    _, firsts, which, counts = np.unique(names, return_index=True, return_inverse=True, return_counts=True)
    is_mixed = np.bincount(which, piece != piece[firsts][which]) > 0
    is_opposed = np.abs(np.bincount(which, np.concatenate(turns))) < counts
    are_walls = np.split((is_mixed & is_opposed)[which] & (names != 0), np.cumsum(list(map(len, pieces))))
    kept = [block.where(~is_wall) for block, is_wall in zip(faces, are_walls)]
    return [block for block in blocks if not block.shape.bounds_solid] + kept
