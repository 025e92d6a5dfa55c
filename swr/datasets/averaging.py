"""Averages cell data onto points."""

from collections.abc import Callable
from functools import partial

import numpy as np

from swr.datasets import grids
from swr.datasets.cell_types import POLYHEDRON_FACE
from swr.datasets.model import Dataset, Role


@np.errstate(all="ignore")
def averaged(dataset: Dataset, weights: np.ndarray | None = None) -> Dataset:
    """Give each point the mean over its cells, or NaN. A point array of the same name is kept instead."""
    moved = {name: values for name, values in dataset.cell_data.items() if isinstance(name, str)}
    if not moved:
        return dataset
    spread = partial(_spread_on_grid, dataset) if dataset.grid else _spreader(dataset)
    counts = spread(np.ones(dataset.cell_count) if weights is None else weights)
    point_data = dict(dataset.point_data)
    point_data[Role.USES] = counts
    for name in (name for name in moved if name not in point_data):
        values = moved[name]
        means = np.empty((len(counts), *values.shape[1:]), np.result_type(values, np.float32))
        for component in np.ndindex(values.shape[1:]):
            column = values[:, *component]
            means[:, *component] = spread(column if weights is None else column * weights) / counts
        point_data[name] = means
    cell_data = {role: values for role, values in dataset.cell_data.items() if role not in moved}
    return dataset.changed(point_data=point_data, cell_data=cell_data)


def _spread_on_grid(dataset: Dataset, values: np.ndarray) -> np.ndarray:
    assert dataset.grid
    sums, values = (
        np.zeros(len(dataset.points)),
        values if dataset.shown is None else np.where(dataset.shown, values, 0),
    )
    for corner in grids.corner_views(dataset.grid, sums):
        corner += values.reshape(corner.shape)
    return sums


def _spreader(dataset: Dataset) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that adds each cell's value onto the cell's points."""
    count = len(dataset.points)
    uses = [
        (cells.astype(np.int64)[:, None] * count + nodes).ravel()
        for shape, nodes, cells in dataset.blocks
        if shape is POLYHEDRON_FACE  # several faces name the same point
    ]
    cells, points = np.divmod(np.unique(np.concatenate([np.zeros(0, np.int64), *uses])), count)
    blocks = [block for block in dataset.blocks if block.shape is not POLYHEDRON_FACE]
    points = np.concatenate([points, *(block.nodes.ravel() for block in blocks)])
    cells = np.concatenate([cells, *(np.repeat(block.cells, block.nodes.shape[1]) for block in blocks)])
    return lambda values: np.bincount(points, values[cells], count)
