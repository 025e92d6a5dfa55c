"""Isosurfaces and isolines. An image has a kernel of its own; every other grid goes to the plane's cutter."""

from collections.abc import Sequence

import numpy as np

from swr.datasets import ghosts
from swr.datasets.adaptive import conforming
from swr.datasets.averaging import averaged
from swr.datasets.cuts import LevelCut, Scalars
from swr.datasets.grids import Lattice
from swr.datasets.marching_cubes import isosurface
from swr.datasets.model import Dataset, Role
from swr.datasets.pieces import merged
from swr.datasets.points import coincident, gathered
from swr.datasets.surfaces import drawn_pieces, surface_of


def contours_of(
    pieces: Sequence[Dataset], scalars: Scalars, levels: Sequence[float], cell_to_point: bool
) -> tuple[Dataset, np.ndarray]:
    """Where some scalars have each level, and which levels they have at all.

    Cell data is first averaged onto the points.
    """
    drawn = list((by_first_point := drawn_pieces(pieces)).values())
    cell_to_point = cell_to_point or all(scalars(piece.point_data) is None for piece in drawn)
    if len(drawn) > 1 and (whole := conforming(by_first_point, cell_to_point)):
        pieces = drawn = [whole]
    if len(drawn) == 1 and drawn[0].grid and isinstance(drawn[0].points, Lattice):
        image = ghosts.without_hidden(drawn[0])
        image = averaged(image) if cell_to_point else image
        surfaces = [_whole(isosurface(image, scalars, level), image.shown) for level in levels]
    else:
        cuts = (surface_of(pieces, LevelCut(scalars, level), cell_to_point) for level in levels)
        surfaces = [_smooth(_whole(each), is_split=len(drawn) > 1) for each in cuts]
    has_each = np.array([any(len(block.cells) for block in each.blocks) for each in surfaces])
    if len(surfaces) == 1:
        return surfaces[0], has_each
    return merged(list(map(_with_own_cells, surfaces)), [0] * len(levels)), has_each


def _whole(surface: Dataset, shown: np.ndarray | None = None) -> Dataset:
    """Leave out the parts that lie in cells that are hidden, or have a corner with no value."""
    if shown is None and np.isfinite(surface.points.sum()):
        return surface
    is_finite, blocks = np.isfinite(surface.points).all(axis=1), list(surface.blocks)
    is_broken = np.zeros(surface.cell_count, bool) if shown is None else ~shown
    for block in blocks:
        is_broken[block.cells[~is_finite[block.nodes].all(axis=1)]] = True
    return gathered(surface, [block.where(~is_broken[block.cells]) for block in blocks])


@np.errstate(all="ignore")
def _smooth(surface: Dataset, is_split: bool) -> Dataset:
    """Give each point the mean normal of its faces, weighted by their areas, also across pieces."""
    point_data = {key: values for key, values in surface.point_data.items() if key != Role.HEIGHTS}
    if not (faces := [block for block in surface.blocks_of(2) if len(block.nodes)]):
        return surface.changed(point_data=point_data)
    count = len(surface.points)
    welded, sums = coincident(surface.points) if is_split else np.arange(count), np.zeros((3, count))
    for _, nodes, _ in faces:
        spokes = surface.points[nodes[:, 1:]].astype(np.float64) - surface.points[nodes[:, :1]]
        for total, areas in zip(sums, np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1).T):
            total += np.bincount(welded[nodes].ravel(), areas.repeat(nodes.shape[1]), count)
    normals = (sums / np.linalg.norm(sums, axis=0)).T[welded].astype(np.float32)
    return surface.changed(point_data=point_data | {Role.NORMALS: normals})


def _with_own_cells(surface: Dataset) -> Dataset:
    """Give each face a row of cell data, so that surfaces can be joined and still name the file's cells."""
    cells = np.concatenate([np.zeros(0, np.int32), *(block.cells for block in surface.blocks)])
    ends = np.cumsum([len(block.cells) for block in surface.blocks], dtype=np.int32)
    blocks = [
        block._replace(cells=np.arange(end - len(block.cells), end))
        for block, end in zip(surface.blocks, ends)
    ]
    cell_data = {Role.IDS: cells} | {key: values[cells] for key, values in surface.cell_data.items()}
    return surface.changed(blocks=blocks, cell_count=len(cells), cell_data=cell_data)
