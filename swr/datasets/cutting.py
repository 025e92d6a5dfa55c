"""Clips and slices cells where the heights of their points are zero: at a plane, or at a level of an array.

A clipped solid is its clipped outer faces and its cross-section, so no cell is split into smaller solids.
A new point is identified by the edge that it lies on, until `points.gathered` gives it a row.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from swr.datasets import grids, levels
from swr.datasets.cell_types import POINTS, POLYLINE
from swr.datasets.external_faces import facing, without_repeats
from swr.datasets.lists import alike
from swr.datasets.model import Block, Dataset
from swr.datasets.points import on_edges, values_at

_OBLIQUE = np.array([0.5377, 0.8339, 0.1243])  # no edge of a real mesh is likely to be perpendicular to this


def clipped(dataset: Dataset, heights: np.ndarray, normal: np.ndarray | None) -> list[Block]:
    """Return the part of a shell of straight cells that lies below the plane, capped where it is cut."""
    blocks = _sections(dataset, heights, normal)
    for block in dataset.blocks_of(0, 1, 2):
        blocks.append(block.where((heights[block.nodes] < 0).all(axis=1)))
        if block.shape is POINTS:
            blocks.append(block.where(heights[block.nodes[:, 0]] == 0))
        else:
            blocks += _lower_parts(_crossed(block, heights), heights)
    return blocks


def sliced(dataset: Dataset, heights: np.ndarray, normal: np.ndarray | None) -> list[Block]:
    """Slice solids to polygons, polygons to segments and segments to points. Cells in the plane stay."""
    blocks = _sections(dataset, heights, normal)
    for block in dataset.blocks_of(0, 1, 2):
        if normal is not None:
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
    """Select the cells that the plane crosses. A point on it is above it, so the kept neighbour is cut."""
    below = (heights < 0)[block.nodes]
    return block.where(below.any(axis=1) & ~below.all(axis=1))


def _crossings(first: np.ndarray, second: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the ids of the points where the edges from `first` to `second` meet the plane."""
    low, high = np.where(heights[first] < 0, (first, second), (second, first))
    return np.where(heights[high] == 0, high, on_edges(low, high, len(heights)))


def _lower_parts(block: Block, heights: np.ndarray) -> list[Block]:
    """Clip by Sutherland-Hodgman. To keep one width, a dropped corner first repeats the one before."""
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
    """Find where the plane crosses (m, k) polygons: each chord's row, and the ends of its two edges."""
    following = np.roll(corners, -1, axis=1)
    rows, columns = np.nonzero((heights[corners] < 0) != (heights[following] < 0))
    first, second = corners[rows, columns], following[rows, columns]
    if (rows[2:] == rows[:-2]).any():  # a concave polygon, whose crossings pair up in their order on the line
        places = values_at(dataset.points, _crossings(first, second, heights), heights)
        order = np.lexsort([places @ _OBLIQUE, rows])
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
    return [
        grids.hexahedra(
            dataset.grid, np.flatnonzero(crossed.ravel() & (dataset.shown is None or dataset.shown))
        )
    ]


def _sections(dataset: Dataset, heights: np.ndarray, normal: np.ndarray | None) -> list[Block]:
    """Return the cross-sections of the solids, by joining the chords of each cell's faces into loops."""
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
    blocks, first, second = [], first[closed].ravel(), second[closed].ravel()
    for ends in _loops(np.repeat(cells, 2), edges[closed].ravel()):
        upwards = _rise(dataset, heights, first[ends], second[ends]) if normal is None else normal
        corners = facing(points[ends], values_at(dataset.points, points[ends], heights), upwards)
        blocks += without_repeats(corners, cells[ends[:, 0] // 2])
    return blocks


def _rise(dataset: Dataset, heights: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the sum of the edges that each loop crosses, each from its low end to its high end."""
    edges = dataset.points[second].astype(np.float64) - dataset.points[first]
    return (edges * np.where(heights[first] < 0, 1, -1)[..., None]).sum(axis=1)


def _closed(cells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Flag the chords of cells that name each edge twice. A polyhedron with a gap has no cross-section."""
    unmatched = np.zeros(cells.max(initial=0) + 1, np.int64)
    np.bitwise_xor.at(unmatched, cells, edges[:, 0] ^ edges[:, 1])
    return unmatched[cells] == 0


def _loops(cells: np.ndarray, edges: np.ndarray) -> Iterator[np.ndarray]:
    """Link chords into loops, as (m, k) arrays of chord ends. Chord i has the ends 2i and 2i + 1."""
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
