"""Turns the pieces of a data set into one surface: a data set of single points, segments and polygons.

On the way is a *shell*: the flat cells, the outer faces of the solids, and the solids that a plane may cross.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from swr.datasets import cutting, ghosts, grids
from swr.datasets.averaging import averaged
from swr.datasets.cell_types import POINTS
from swr.datasets.cuts import Cut, LevelCut
from swr.datasets.external_faces import flat_cells, outer_faces
from swr.datasets.model import Block, Dataset, Role
from swr.datasets.pieces import joined
from swr.datasets.points import gathered
from swr.datasets.subdividing import subdivided


def drawn_pieces(pieces: Sequence[Dataset]) -> dict[int, Dataset]:
    """Key the pieces to draw by their first point id. Bare points are drawn only if no piece has cells."""
    has_cells = any(piece.cell_count for piece in pieces)
    first_points = accumulate((len(piece.points) for piece in pieces), initial=0)
    return {
        first: piece
        for first, piece in zip(first_points, pieces)
        if len(piece.points) and (piece.cell_count or not has_cells)
    }


def surface_of(pieces: Sequence[Dataset], cut: Cut | None = None, cell_to_point: bool = False) -> Dataset:
    """Extract the surface to draw. Points and cells are numbered consecutively across the pieces."""
    if not (drawn := drawn_pieces(pieces)):
        return Dataset(np.zeros((0, 3), np.float32))
    is_split, is_slice = list(drawn) != [0], bool(cut and cut.is_slice)
    moved = (name for each in drawn.values() for name in each.cell_data if name not in each.point_data)
    means = [name for name in dict.fromkeys(moved) if isinstance(name, str)] if cell_to_point else []
    has_faces = not is_slice or (is_split and bool(means))  # by which pieces find the points that they share
    is_late = (
        isinstance(cut, LevelCut) and has_faces
    )  # its heights are known only once pieces share their means
    shells = [_shell(piece, cut, cell_to_point, has_faces, is_late) for piece in drawn.values()]
    shell = joined(shells, list(drawn), means) if is_split else shells[0]
    if cut and is_late:
        shell = cut.prepared(shell)
    if is_slice:
        shell = shell.changed(blocks=[block for block in shell.blocks if not block.shape.bounds_solid])
    if any(block.shape.is_curved for block in shell.blocks):
        shell = _straightened(shell, cut, means)
    if not cut:
        return shell
    heights = cut.heights(shell)
    blocks = (cutting.sliced if is_slice else cutting.clipped)(shell, heights, cut.normal)
    return gathered(shell, blocks, heights)


def _shell(
    dataset: Dataset, cut: Cut | None, cell_to_point: bool, has_faces: bool, keeps_solids: bool
) -> Dataset:
    if not dataset.cell_count:
        dataset = _as_cloud(dataset)
    dataset = ghosts.without_hidden(dataset)
    if cell_to_point:
        dataset = averaged(dataset)
    dataset = cut.prepared(dataset) if cut else dataset
    blocks = flat_cells(dataset)
    if has_solids := dataset.has_solids:  # a solid's points have no one normal
        point_data = {key: values for key, values in dataset.point_data.items() if key != Role.NORMALS}
        dataset = dataset.changed(point_data=point_data)
        blocks += outer_faces(dataset) if has_faces else []
        if keeps_solids:
            blocks += [block for block in grids.blocks_in(dataset) if block.shape.dimension == 3]
        elif cut:
            blocks += cutting.crossed_solids(dataset, cut.heights(dataset))
    blocks = [block for block in ghosts.without_duplicates(dataset, blocks) if len(block.cells)]
    if dataset.grid or not isinstance(dataset.points, np.ndarray) or (cut and has_solids):
        return gathered(dataset, blocks)
    if Role.GHOSTS in dataset.cell_data or Role.GHOSTS in dataset.point_data:
        # Points that only ghosts or hidden cells use may hold anything, and must set no bounds and no range.
        kept = gathered(dataset, blocks + ghosts.without_duplicates(dataset, list(dataset.blocks)))
        return kept.changed(blocks=kept.blocks[: len(blocks)])
    return dataset.changed(blocks=blocks)


def _as_cloud(dataset: Dataset) -> Dataset:
    ids = np.arange(len(dataset.points), dtype=np.int32)
    return Dataset(dataset.points, [Block(POINTS, ids[:, None], ids)], len(ids), dataset.point_data)


def _straightened(shell: Dataset, cut: Cut | None, means: Sequence[str]) -> Dataset:
    """Subdivide curved cells, and clamp the arrays in `means`, which a polynomial may overshoot."""
    straight = subdivided(shell, cut.heights(shell), cut.slack(shell)) if cut else subdivided(shell)
    limited = {
        name: straight.point_data[name].clip(np.fmin.reduce(values), np.fmax.reduce(values))
        for name in means
        if len(values := shell.point_data[name])
    }
    return straight.changed(point_data=straight.point_data | limited)
