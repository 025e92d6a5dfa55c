"""Streamlines, which VTK traces both ways from each seed."""

import warnings
from collections.abc import Sequence

import numpy as np

from swr.datasets import from_vtk, grids
from swr.datasets.model import Block, Dataset
from swr.datasets.to_vtk import vtk_cloud, vtk_module, vtk_of

_MOST_CANDIDATES = 1 << 16  # cells of a block, among which seeds are placed
_LONGEST, _MOST_STEPS = 2, 10_000  # each way from a seed: diagonals of the model, and steps
_VECTORS = "swr's vectors"


def _candidates(dataset: Dataset, random: np.random.Generator) -> list[tuple[Block, float]]:
    """Some of its cells, and how many each of those stands for."""

    def some(count: int) -> np.ndarray:
        return np.sort(random.choice(count, min(count, _MOST_CANDIDATES), replace=False))

    if dataset.grid and dataset.shown is None:
        block = grids.hexahedra(dataset.grid, some(dataset.cell_count))
        return [(block, dataset.cell_count / len(block.cells))]
    blocks = [block for block in grids.blocks_in(dataset) if len(block.cells)]
    return [
        (each.where(some(len(each.cells))), max(len(each.cells) / _MOST_CANDIDATES, 1)) for each in blocks
    ]


def _seeds(datasets: Sequence[Dataset], count: int) -> np.ndarray:
    """Strew seeds through the cells, more thickly where the flow is faster, and alike in every run."""
    random, places, weights = np.random.default_rng(0), [], []
    for dataset in datasets:
        for block, share in _candidates(dataset, random):
            corners = dataset.points[block.corners].astype(np.float64)
            sides = np.sort(np.ptp(corners, axis=1), axis=1)[:, -max(block.shape.dimension, 1) :]
            speeds = np.linalg.norm(dataset.point_data[_VECTORS][block.corners].mean(axis=1), axis=1)
            weights.append(np.nan_to_num(sides.prod(axis=1) * speeds * share, posinf=0))
            mixes = random.dirichlet(np.ones(corners.shape[1]), len(corners))
            places.append(np.einsum("ck,ckx->cx", mixes, corners))
    totals = np.concatenate(weights).cumsum()
    chosen = np.searchsorted(totals, (np.arange(count) + random.uniform(size=count)) / count * totals[-1])
    return np.concatenate(places)[np.unique(chosen)]


def streamlines_of(datasets: Sequence[Dataset], name: str, seeds: int | np.ndarray, size: float) -> Dataset:
    """Lines along a point array of two or three components, through data sets whose diagonal is `size`."""
    tracer, flows = vtk_module("vtkFiltersFlowPaths", "tracing streamlines").vtkStreamTracer(), []
    for dataset in datasets:
        vectors = np.nan_to_num(np.asarray(dataset.point_data[name], np.float64), posinf=0, neginf=0)
        padded = np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
        flows.append(dataset.changed(point_data=dataset.point_data | {_VECTORS: padded}, cell_data={}))
    tracer.SetInputDataObject(vtk_of(flows))
    tracer.SetSourceData(vtk_cloud(_seeds(flows, seeds) if isinstance(seeds, int) else seeds))
    tracer.SetInputArrayToProcess(0, 0, 0, 0, _VECTORS)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # its successor needs VTK 9.7
        tracer.SetInterpolatorTypeToCellLocator()
    tracer.SetSurfaceStreamlines(not any(each.has_solids for each in datasets))
    tracer.SetIntegratorTypeToRungeKutta45()
    tracer.SetIntegrationDirectionToBoth()
    tracer.SetInitialIntegrationStep(0.2)  # in cells
    tracer.SetMaximumIntegrationStep(0.5)
    tracer.SetMaximumPropagation(_LONGEST * size)
    tracer.SetMaximumNumberOfSteps(_MOST_STEPS)
    tracer.SetTerminalSpeed(0)
    tracer.SetComputeVorticity(False)
    tracer.Update()
    for _, (lines,) in from_vtk.parts_of(tracer.GetOutput()):
        return lines.changed(
            point_data={key: np.array(each) for key, each in lines.point_data.items() if key != _VECTORS},
            cell_data={},
        )
    return Dataset(np.zeros((0, 3)))
