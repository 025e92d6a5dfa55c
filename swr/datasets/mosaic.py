"""The straight *tiles* that stand in for curved cells, and the new points that they share."""

from typing import NamedTuple

import numpy as np

from swr.datasets import curved, domains
from swr.datasets.curved import at_nodes, batches, weighed
from swr.datasets.model import Arrays, Block, Dataset, Role, consolidated, holds_ids
from swr.datasets.points import NO_ID, scrambled

_WEIGHT_STEPS = 81 << 24  # in a fingerprint. The weights of most lattices are whole numbers of them


class _Samples(NamedTuple):
    """New points. Each lies in the cell of its row of `nodes`, where its row of `weights` says."""

    nodes: np.ndarray
    weights: np.ndarray
    rational: np.ndarray | None
    cells: np.ndarray
    places: np.ndarray


class Mosaic:
    """Gathers tiles and their new points, and makes a data set of them.

    Its cell data has the file's rows, and then one for each face of a solid and each tile of a solid.
    """

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.point_count, self.part_count = dataset, len(dataset.points), dataset.cell_count
        self.samples: list[_Samples] = []
        self.blocks: list[Block] = []
        self.cells = [np.arange(dataset.cell_count)]
        self.patches = self.cells.copy()

    def in_own_rows(self, block: Block, is_one_patch: bool = False) -> Block:
        """The block with a new row of cell data for each row. Each is a patch, or else each cell is."""
        rows = np.arange(self.part_count, self.part_count + len(block.cells))
        self.part_count += len(rows)
        self.cells.append(block.cells)
        self.patches.append(block.cells if is_one_patch else rows)
        return block._replace(cells=rows)

    def numbered(self, block: Block, weights: np.ndarray, is_wanted: np.ndarray | bool = True) -> np.ndarray:
        """(cells, places) numbers of the points with these weights: nodes, or else new points."""
        numbers = block.nodes[:, weights.argmax(axis=1)].astype(np.int64)
        is_new = np.broadcast_to(is_wanted & (np.count_nonzero(weights, axis=1) > 1), numbers.shape)
        cells, places = np.nonzero(is_new)
        numbers[cells, places] = np.arange(self.point_count, self.point_count + len(cells))
        self.point_count += len(cells)
        rational = curved.rational_weights(block.shape.element, self.dataset)
        self.samples.append(_Samples(block.nodes, weights, rational, cells, places))
        return numbers

    def add_flat(self, block: Block, tiling: domains.Tiling) -> None:
        numbers = self.numbered(block, block.shape.element.weights(tiling[0]))
        for tiles in tiling[1]:
            shape = domains.shape_of_tile(block.shape.dimension, tiles.shape[1])
            nodes = numbers[:, tiles].reshape(-1, tiles.shape[1])
            self.blocks.append(Block(shape, nodes, np.repeat(block.cells, len(tiles))))

    def add_section(self, solids: Block, level: int, heights: np.ndarray, slack: float) -> None:
        """Only the tiles that the plane may cross are kept."""
        places, tilings = domains.lattice(solids.shape.element.domain, level)
        weights = solids.shape.element.weights(places)
        rational = curved.rational_weights(solids.shape.element, self.dataset)
        for block in map(solids.where, batches(len(solids.cells), len(places) // 4 + 1)):
            own = weighed(
                weights,
                at_nodes(heights, block.nodes),
                None if rational is None else at_nodes(rational, block.nodes),
            )[..., 0]
            is_below, is_above = own < slack, own >= -slack
            is_wanted, crossed = np.zeros(own.T.shape, bool), []
            for tiles in tilings:
                which, rows = np.nonzero(is_below[tiles].any(axis=1) & is_above[tiles].any(axis=1))
                is_wanted[rows[:, None], tiles[which]] = True
                crossed.append((rows, tiles[which]))
            numbers = self.numbered(block, weights, is_wanted)
            for rows, tiles in crossed:
                shape = domains.shape_of_tile(3, tiles.shape[1])
                kept = Block(shape, numbers[rows[:, None], tiles], block.cells[rows])
                self.blocks.append(self.in_own_rows(kept, is_one_patch=True))

    def finished(self) -> Dataset:
        dataset, count = self.dataset, len(self.dataset.points)
        samples, new_rows = _distinct(self.samples)
        rows = np.concatenate([np.arange(count), new_rows + count]).astype(np.int32)
        blocks = consolidated(Block(shape, rows[nodes], cells) for shape, nodes, cells in self.blocks)
        points = _extended(dataset.points, samples)
        ids = dataset.point_data.get(Role.IDS, np.arange(count))
        point_data: Arrays = {
            key: _extended(values, samples, key is Role.COLORS or holds_ids(key, values))
            for key, values in dataset.point_data.items()
            if isinstance(key, str) or key in (Role.NORMALS, Role.COLORS, Role.UVS)
        }
        point_data[Role.IDS] = np.concatenate([ids, np.full(len(points) - count, NO_ID)])
        cells = np.concatenate(self.cells)
        cell_data: Arrays = {Role.IDS: cells} | {key: each[cells] for key, each in dataset.cell_data.items()}
        cell_data[Role.PATCHES] = np.concatenate(self.patches)
        return Dataset(points, blocks, len(cells), point_data, cell_data)


def _distinct(samples: list[_Samples]) -> tuple[list[_Samples], np.ndarray]:
    """Each new point once, and where among those each of the samples is.

    Two are the same if they weigh the same nodes alike, which a 64-bit fingerprint tells.
    """
    fingerprints = [np.zeros(0, np.int64)]
    for nodes, weights, _, cells, places in samples:
        steps = np.floor(weights * _WEIGHT_STEPS + 0.37).astype(np.int64)  # no common fraction is at a tie
        labels = scrambled(nodes) if len(cells) else nodes
        for rows in batches(len(cells), nodes.shape[1]):
            fingerprints.append(np.einsum("ij,ij->i", labels[cells[rows]], steps[places[rows]]))
    _, firsts, which = np.unique(np.concatenate(fingerprints), return_index=True, return_inverse=True)
    is_first = np.zeros(len(which), bool)
    is_first[firsts] = True
    are_first = np.split(is_first, np.cumsum([len(each.cells) for each in samples]))
    kept = [
        each._replace(cells=each.cells[are], places=each.places[are]) for each, are in zip(samples, are_first)
    ]
    return kept, (np.cumsum(is_first) - 1)[firsts][which]


@np.errstate(all="ignore")
def _extended(values: np.ndarray, samples: list[_Samples], keeps_type: bool = False) -> np.ndarray:
    """An array with rows for the new points after its own. Integers become floats by default."""
    dtype = values.dtype if keeps_type or values.dtype.kind == "f" else np.dtype(np.float64)
    flat, parts = values.reshape(len(values), -1), [values.astype(dtype, copy=False)]
    for nodes, weights, rational, cells, places in samples:
        heaviest = weights.argmax(axis=1)
        for rows in batches(len(cells), nodes.shape[1] * flat.shape[1]):
            own, shares = nodes[cells[rows]], weights[places[rows]]
            if rational is not None:
                shares = shares * rational[own]
                shares /= shares.sum(axis=1, keepdims=True)
            # By differences from one node, so that a constant stays one. A node without weight, which may be
            # NaN, is replaced by that one.
            nearest = nodes[cells[rows], heaviest[places[rows]], None]
            start = flat.take(nearest, axis=0).astype(np.float64)
            mixed = start + shares[:, None] @ (flat.take(np.where(shares == 0, nearest, own), axis=0) - start)
            if dtype.kind != "f":
                mixed = np.rint(mixed).clip(values.min(), values.max())
            parts.append(mixed.astype(dtype).reshape(-1, *values.shape[1:]))
    return np.concatenate(parts)
