"""Cells cut by a plane.

A clipped solid is its clipped skin and its section, so no cell is ever split into smaller solids. Until
`points.gathered` gives them rows, the new points go by the edges that they lie on.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from swr.datasets import grids, levels
from swr.datasets.cell_types import POINTS, POLYLINE
from swr.datasets.external_faces import facing, without_repeats
from swr.datasets.lists import alike
from swr.datasets.model import Block, Dataset
from swr.datasets.points import on_edges, values_at

_ROUNDING = {4: 3e-7, 8: 1e-14}  # by a coordinate's bytes: how far from a plane still counts as on it
_ASKEW = np.array([0.5377, 0.8339, 0.1243])  # no edge of a real mesh is likely to be square to this


class Plane(NamedTuple):
    origin: np.ndarray
    normal: np.ndarray  # of unit length; it points at the side that a clip removes


@np.errstate(all="ignore")
def heights_over(plane: Plane, dataset: Dataset, reach: np.ndarray) -> np.ndarray:
    """How far each point is along the normal. `reach` is the size of the largest x, y and z."""
    heights = dataset.points @ plane.normal
    heights -= plane.origin @ plane.normal
    slack = slack_of(plane, dataset, reach)
    heights[(-slack <= heights) & (heights <= slack)] = 0
    return heights


def slack_of(plane: Plane, dataset: Dataset, reach: np.ndarray) -> float:
    return _ROUNDING.get(getattr(dataset.points, "itemsize", 8), 0) * float(reach @ np.abs(plane.normal))


def clipped(dataset: Dataset, heights: np.ndarray, normal: np.ndarray) -> list[Block]:
    """What lies below the plane of a shell with straight cells."""
    blocks = _sections(dataset, heights, normal)
    for block in dataset.blocks_of(0, 1, 2):
        blocks.append(block.where((heights[block.nodes] < 0).all(axis=1)))
        if block.shape is POINTS:
            blocks.append(block.where(heights[block.nodes[:, 0]] == 0))
        else:
            blocks += _lower_parts(_crossed(block, heights), heights)
    return blocks


def sliced(dataset: Dataset, heights: np.ndarray, normal: np.ndarray) -> list[Block]:
    """Solids give polygons, polygons give segments and segments give points. What lies in the plane stays."""
    blocks = _sections(dataset, heights, normal)
    for block in dataset.blocks_of(0, 1, 2):
        blocks.append(block.where((heights[block.nodes] == 0).all(axis=1)))
        _, nodes, cells = _crossed(block, heights)
        if block.shape is POLYLINE:
            blocks.append(Block(POINTS, _crossings(nodes[:, :1], nodes[:, 1:], heights), cells))
        elif block.shape is not POINTS:
            rows, first, second = _chords(nodes, dataset, heights)
            ends = _crossings(first, second, heights)
            blocks.append(Block(POLYLINE, ends, cells[rows]).where(ends[:, 0] != ends[:, 1]))
    return blocks


def _crossed(block: Block, heights: np.ndarray) -> Block:
    """A point on the plane counts as above it, so a plane between two cells cuts the one that is kept."""
    below = (heights < 0)[block.nodes]
    return block.where(below.any(axis=1) & ~below.all(axis=1))


def _crossings(first: np.ndarray, second: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The points where edges meet the plane."""
    low, high = np.where(heights[first] < 0, (first, second), (second, first))
    return np.where(heights[high] == 0, high, on_edges(low, high, len(heights)))


def _lower_parts(block: Block, heights: np.ndarray) -> list[Block]:
    """Sutherland and Hodgman's clip, with each corner that is dropped left as a repeat of the one before."""
    nodes, following = block.nodes, np.roll(block.nodes, -1, axis=1)
    below, crossings = heights[nodes] < 0, _crossings(nodes, following, heights)
    if block.shape is POLYLINE:
        return [block._replace(nodes=np.where(below, nodes, crossings))]
    width = 2 * nodes.shape[1]
    offered = np.stack([nodes, crossings], axis=2).reshape(-1, width)
    kept = np.stack([below, below != (heights[following] < 0)], axis=2).reshape(-1, width)
    latest = np.maximum.accumulate(np.where(kept, np.arange(width), -1), axis=1)
    latest = np.where(latest < 0, latest[:, -1:], latest)
    return without_repeats(np.take_along_axis(offered, latest, axis=1), block.cells)


def _chords(corners: np.ndarray, dataset: Dataset, heights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where the plane runs across (m, k) polygons: each chord's row, and the two ends of its two edges."""
    following = np.roll(corners, -1, axis=1)
    rows, columns = np.nonzero((heights[corners] < 0) != (heights[following] < 0))
    first, second = corners[rows, columns], following[rows, columns]
    if (rows[2:] == rows[:-2]).any():  # a concave polygon, whose crossings pair up in their order on the line
        places = values_at(dataset.points, _crossings(first, second, heights), heights)
        order = np.lexsort([places @ _ASKEW, rows])
        first, second = first[order], second[order]
    return rows[::2], first.reshape(-1, 2), second.reshape(-1, 2)


def crossed_solids(dataset: Dataset, heights: np.ndarray) -> list[Block]:
    if dataset.grid is None:
        return [
            levels.near_plane(block, dataset, heights) if block.shape.element else _crossed(block, heights)
            for block in dataset.blocks_of(3)
        ]
    first, *others = grids.corner_views(dataset.grid, heights < 0)
    crossed = reduce(np.logical_or, (first != other for other in others))
    return [grids.hexahedra(dataset.grid, np.flatnonzero(crossed))]


def _sections(dataset: Dataset, heights: np.ndarray, normal: np.ndarray) -> list[Block]:
    """The polygons in which the plane meets the solids. The chords of a cell's faces join up around it."""
    chords = []
    for block in crossed_solids(dataset, heights):
        for face in block.shape.parts(block.nodes.shape[1]):
            rows, first, second = _chords(block.nodes[:, face], dataset, heights)
            chords.append((block.cells[rows], first.astype(np.int64), second.astype(np.int64)))
    if not chords:
        return []
    cells, first, second = (np.concatenate(column) for column in zip(*chords))
    edges = on_edges(np.minimum(first, second), np.maximum(first, second), len(heights))
    closed = _closed(cells, edges)
    cells, points = cells[closed], _crossings(first[closed], second[closed], heights).ravel()
    blocks = []
    for ends in _loops(np.repeat(cells, 2), edges[closed].ravel()):
        corners = facing(points[ends], values_at(dataset.points, points[ends], heights), normal)
        blocks += without_repeats(corners, cells[ends[:, 0] // 2])
    return blocks


def _closed(cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Which chords belong to cells that name each edge twice. A polyhedron with a gap has no section."""
    unmatched = np.zeros(cells.max(initial=0) + 1, np.int64)
    np.bitwise_xor.at(unmatched, cells, edges[:, 0] ^ edges[:, 1])
    return unmatched[cells] == 0


def _loops(cells: np.ndarray, edges: np.ndarray) -> Iterator[np.ndarray]:
    """(m, k) arrays of the chord ends around each loop. Chord i has the ends 2i and 2i + 1."""
    ends = np.arange(len(edges))
    partners = np.empty_like(ends)
    by_edge = np.lexsort([edges, cells])
    partners[by_edge] = by_edge[ends ^ 1]
    # Pointer doubling finds the lowest end of each loop, and how many steps ahead it lies.
    lowest, ahead, leap, steps = ends, np.zeros_like(ends), partners[ends ^ 1], 1
    while (is_lower := lowest[leap] < lowest).any():
        lowest, ahead = np.where(is_lower, (lowest[leap], ahead[leap] + steps), (lowest, ahead))
        leap, steps = leap[leap], 2 * steps
    ends = ends[lowest % 2 == 0]  # each loop was found both ways round
    sizes = np.unique(lowest[ends], return_counts=True)[1]
    return (loops for _, loops in alike(ends[np.lexsort([ahead[ends], lowest[ends]])], sizes))
