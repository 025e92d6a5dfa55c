"""Builds the mesh of straight *subcells* that stand in for curved cells, and the points that they share."""

from typing import NamedTuple

import numpy as np

from swr.datasets import curved, domains
from swr.datasets.curved import at_nodes, batches, interpolate
from swr.datasets.model import Arrays, Block, Dataset, Role, consolidated, holds_ids
from swr.datasets.points import NO_ID, hashed

_WEIGHT_STEPS = 81 << 24  # in a fingerprint. The weights of most lattices are whole numbers of them


class _Samples(NamedTuple):
    """New points. Point i lies in the cell `nodes[cells[i]]`, with the node weights `weights[places[i]]`."""

    nodes: np.ndarray
    weights: np.ndarray
    rational: np.ndarray | None
    cells: np.ndarray
    places: np.ndarray


class SubcellMesh:
    """Gathers subcells and their new points, and makes a data set of them.

    Its cell data has the file's rows, and then one for each face of a solid and each subcell of a solid.
    """

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.point_count, self.part_count = dataset, len(dataset.points), dataset.cell_count
        self.samples: list[_Samples] = []
        self.blocks: list[Block] = []
        self.cells = [np.arange(dataset.cell_count)]
        self.patches = self.cells.copy()

    def in_own_rows(self, block: Block, is_one_patch: bool = False) -> Block:
        """Give each row of the block new cell data and a patch of its own, or one patch to a cell."""
        rows = np.arange(self.part_count, self.part_count + len(block.cells))
        self.part_count += len(rows)
        self.cells.append(block.cells)
        self.patches.append(block.cells if is_one_patch else rows)
        return block._replace(cells=rows)

    def numbered(self, block: Block, weights: np.ndarray, is_wanted: np.ndarray | bool = True) -> np.ndarray:
        """Return (cells, samples) point indices for these weights, adding a point where no node lies."""
        numbers = block.nodes[:, weights.argmax(axis=1)].astype(np.int64)
        is_new = np.broadcast_to(is_wanted & (np.count_nonzero(weights, axis=1) > 1), numbers.shape)
        cells, places = np.nonzero(is_new)
        numbers[cells, places] = np.arange(self.point_count, self.point_count + len(cells))
        self.point_count += len(cells)
        rational = curved.rational_weights(block.shape.element, self.dataset)
        self.samples.append(_Samples(block.nodes, weights, rational, cells, places))
        return numbers

    def add_flat(self, block: Block, division: domains.Subdivision) -> None:
        numbers = self.numbered(block, block.shape.element.weights(division[0]))
        for subcells in division[1]:
            shape = domains.subcell_shape(block.shape.dimension, subcells.shape[1])
            nodes = numbers[:, subcells].reshape(-1, subcells.shape[1])
            self.blocks.append(Block(shape, nodes, np.repeat(block.cells, len(subcells))))

    def add_section(self, solids: Block, level: int, heights: np.ndarray, slack: float) -> None:
        """Subdivide the solids, and add only the subcells that the plane may cross."""
        places, divisions = domains.lattice(solids.shape.element.domain, level)
        weights = solids.shape.element.weights(places)
        rational = curved.rational_weights(solids.shape.element, self.dataset)
        for block in map(solids.where, batches(len(solids.cells), len(places) // 4 + 1)):
            own_rational = None if rational is None else at_nodes(rational, block.nodes)
            own = interpolate(weights, at_nodes(heights, block.nodes), own_rational)[..., 0]
            is_below, is_above = own < slack, own >= -slack
            is_wanted, crossed = np.zeros(own.T.shape, bool), []
            for subcells in divisions:
                which, rows = np.nonzero(is_below[subcells].any(axis=1) & is_above[subcells].any(axis=1))
                is_wanted[rows[:, None], subcells[which]] = True
                crossed.append((rows, subcells[which]))
            numbers = self.numbered(block, weights, is_wanted)
            for rows, subcells in crossed:
                shape = domains.subcell_shape(3, subcells.shape[1])
                kept = Block(shape, numbers[rows[:, None], subcells], block.cells[rows])
                self.blocks.append(self.in_own_rows(kept, is_one_patch=True))

    def finished(self) -> Dataset:
        dataset, count = self.dataset, len(self.dataset.points)
        samples, new_rows = _distinct(self.samples)
        rows = np.concatenate([np.arange(count), new_rows + count]).astype(np.int32)
        blocks = consolidated(Block(shape, rows[nodes], cells) for shape, nodes, cells in self.blocks)
        points = _extended(dataset.points, samples)
        point_data: Arrays = {
            key: _extended(values, samples, key is Role.COLORS or holds_ids(key, values))
            for key, values in dataset.point_data.items()
            if isinstance(key, str) or key in (Role.NORMALS, Role.COLORS, Role.UVS, Role.HEIGHTS)
        }
        point_data[Role.IDS] = np.concatenate([dataset.point_ids(), np.full(len(points) - count, NO_ID)])
        cells = np.concatenate(self.cells)
        cell_data: Arrays = {Role.IDS: cells} | {key: each[cells] for key, each in dataset.cell_data.items()}
        cell_data[Role.PATCHES] = np.concatenate(self.patches)
        return Dataset(points, blocks, len(cells), point_data, cell_data)


def _distinct(samples: list[_Samples]) -> tuple[list[_Samples], np.ndarray]:
    """Drop duplicate samples. Return the rest, and the index among them of each original sample.

    Two are the same if they give the same nodes the same weights, which a 64-bit fingerprint tells.
    """
    fingerprints = [np.zeros(0, np.int64)]
    for nodes, weights, _, cells, places in samples:
        steps = np.floor(weights * _WEIGHT_STEPS + 0.37).astype(np.int64)  # no common fraction is at a tie
        labels = hashed(nodes) if len(cells) else nodes
        for rows in batches(len(cells), nodes.shape[1]):
            fingerprints.append(np.einsum("ij,ij->i", labels[cells[rows]], steps[places[rows]]))
    _, firsts, which = np.unique(np.concatenate(fingerprints), return_index=True, return_inverse=True)
    is_first = np.zeros(len(which), bool)
    is_first[firsts] = True
    are_first = np.split(is_first, np.cumsum([len(each.cells) for each in samples]))
    kept = [s._replace(cells=s.cells[keep], places=s.places[keep]) for s, keep in zip(samples, are_first)]
    return kept, (np.cumsum(is_first) - 1)[firsts][which]


@np.errstate(all="ignore")
def _extended(values: np.ndarray, samples: list[_Samples], keeps_type: bool = False) -> np.ndarray:
    """Append interpolated rows for the new points to an array. Integers become floats by default."""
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
