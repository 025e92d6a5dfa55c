"""Matches, interpolates and gathers points. One made by a cut has an id past the real ones: `on_edges`."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from swr.datasets.model import Arrays, Block, Dataset, Role

NO_ID = -1

_ODD_MULTIPLIERS = (0x2545F4914F6CDD1D, 0x5851F42D4C957F2D)
_ROUNDING = 4e-6  # of a model's size: some thirty steps of float32


def hashed(numbers: np.ndarray) -> np.ndarray:
    """Hash each number to an int64. Sums and products of these hashes serve as fingerprints."""
    labels = numbers.astype(np.int64).view(np.uint64) + np.uint64(1)
    for multiplier in _ODD_MULTIPLIERS:
        labels *= np.uint64(multiplier)
        labels ^= labels >> np.uint64(32)
    return labels.view(np.int64)


def place_keys(columns: np.ndarray) -> np.ndarray:
    """One int64 for each place, given as (axes, n) whole numbers."""
    return reduce(lambda keys, column: hashed(keys) + column, columns)


@np.errstate(all="ignore")
def coincident(points: np.ndarray, most_apart: float = np.inf) -> np.ndarray:
    """Return, for each point, the index of the first point at the same position, to within rounding."""
    welded = np.arange(len(points))
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(rows):
        return welded
    places = (points[rows] - points[rows[0]].astype(np.float64)).T.copy()
    size = max(np.abs(places).max(), np.abs(points[rows[0]]).max() if points.itemsize < 8 else 0)
    places /= max(min(_ROUNDING * size, most_apart), 1e-15 * size, 1e-300)
    # Points within a quarter of a box of each other share a box in at least one of these four grids.
    for shift in (0.13, 0.38, 0.63, 0.88):
        boxes = place_keys(np.floor(places + shift).astype(np.int64))
        if (np.diff(np.sort(boxes)) == 0).any():
            _, firsts, which = np.unique(boxes, return_index=True, return_inverse=True)
            welded[rows] = rows[firsts][which]
            welded, firsts = welded[welded], np.sort(firsts)
            rows, places = rows[firsts], places[:, firsts]
    return welded


def on_edges(first: np.ndarray, second: np.ndarray, point_count: int) -> np.ndarray:
    return (first.astype(np.int64) + 1) * point_count + second


@np.errstate(all="ignore")
def values_at(values: Any, names: np.ndarray, heights: np.ndarray | None) -> np.ndarray:
    """Look up the values at point ids. A point on an edge is interpolated to where the height is zero."""
    if heights is None:
        return values[names]
    first, second = np.divmod(names, len(heights))
    rows, is_new = values[second], first > 0
    first, second = first[is_new] - 1, second[is_new]
    weights = heights[first] / (heights[first] - heights[second])
    rows[is_new] = mixed(values[first], rows[is_new], weights)
    return rows


def mixed(start: np.ndarray, end: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Interpolate between two sets of rows. The result has their type."""
    first = start.astype(np.float64)
    between = first + weights.reshape(-1, *[1] * (start.ndim - 1)) * (end - first)
    return (between if start.dtype.kind == "f" else np.rint(between)).astype(start.dtype)


def gathered(dataset: Dataset, blocks: Sequence[Block], heights: np.ndarray | None = None) -> Dataset:
    """Build a data set of these blocks, with only the points that they use."""
    count = len(dataset.points)
    used, on_edge = np.zeros(count, bool), [np.zeros(0, np.int64)]
    for block in blocks:
        used[block.nodes[block.nodes < count]] = True
        on_edge.append(block.nodes[block.nodes >= count])
    old, new = np.flatnonzero(used), np.unique(np.concatenate(on_edge))
    rows = np.empty(count, np.int32)  # pages that are never written cost no memory
    rows[old] = np.arange(len(old))

    def renumbered(block: Block) -> Block:
        nodes, is_new = rows.take(block.nodes, mode="clip"), block.nodes >= count
        nodes[is_new] = len(old) + np.searchsorted(new, block.nodes[is_new])
        return block._replace(nodes=nodes)

    names = np.concatenate([old, new])
    data: Arrays = {key: values_at(values, names, heights) for key, values in dataset.point_data.items()}
    ids = dataset.point_data[Role.IDS][old] if Role.IDS in data else old
    data[Role.IDS] = np.concatenate([ids, np.full(len(new), NO_ID)])
    points = values_at(dataset.points, names, heights)
    return Dataset(points, list(map(renumbered, blocks)), dataset.cell_count, data, dataset.cell_data)
