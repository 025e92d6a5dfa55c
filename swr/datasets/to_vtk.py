"""Converts data sets to VTK's, for the filters that are left to it. A curved cell goes by its corners."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from swr.datasets import grids
from swr.datasets.cell_types import POLYGON, POLYHEDRON_FACE, POLYHEDRON_TYPE, SHAPES
from swr.datasets.model import Arrays, Block, Dataset
from swr.image.extras import import_extra

_TRIANGLE, _QUAD = 5, 9


def vtk_module(name: str, purpose: str) -> Any:
    return import_extra(f"vtkmodules.{name}", purpose)


def _array(values: np.ndarray, dtype: Any = None) -> Any:
    rows = np.ascontiguousarray(
        values, dtype or (np.uint8 if values.dtype == bool else values.dtype.newbyteorder("="))
    )
    return vtk_module("util.numpy_support", "this").numpy_to_vtk(
        rows.reshape(len(rows), -1) if rows.ndim > 1 else rows
    )


def _new(kind: str) -> Any:
    return getattr(vtk_module("vtkCommonDataModel", "this"), kind)()


def _points(points: Any) -> Any:
    made = vtk_module("vtkCommonCore", "this").vtkPoints()
    made.SetData(
        _array(points[np.arange(len(points))] if isinstance(points, grids.Lattice) else points, float)
    )
    return made


def _lists(items: Iterable[np.ndarray], sizes: Iterable[np.ndarray]) -> Any:
    lists, support = _new("vtkCellArray"), vtk_module("util.numpy_support", "this")
    ends, nodes = (
        np.concatenate([[0], *sizes]).cumsum(),
        np.concatenate([np.zeros(0, int), *map(np.ravel, items)]),
    )
    lists.SetData(
        *(support.numpy_to_vtkIdTypeArray(each.astype(np.int64), deep=True) for each in (ends, nodes))
    )
    return lists


def _sizes(block: Block) -> np.ndarray:
    return np.full(len(block.nodes), block.corners.shape[1])


def _type_of(block: Block) -> int:
    if block.shape.dimension == 2 and (
        block.shape is POLYGON or block.shape.bounds_solid or block.shape.is_curved
    ):
        return {3: _TRIANGLE, 4: _QUAD}.get(block.corners.shape[1], 7)
    if block.shape.is_curved:
        sizes = block.shape.dimension, block.shape.fewest_nodes
        return next(kind for kind in (3, 10, 12, 13, 14) if SHAPES[kind][:2] == sizes)
    return max(kind for kind, shape in SHAPES.items() if shape == block.shape)


def _unstructured(dataset: Dataset, blocks: Sequence[Block]) -> tuple[Any, np.ndarray]:
    """Return the grid, and the row of cell data of each of its cells."""
    faces = [block for block in blocks if block.shape is POLYHEDRON_FACE]
    blocks, grid = (
        [block for block in blocks if block.shape is not POLYHEDRON_FACE],
        _new("vtkUnstructuredGrid"),
    )
    items, sizes, rows = (
        [each.corners for each in blocks],
        list(map(_sizes, blocks)),
        [each.cells for each in blocks],
    )
    types = [np.full(len(each.cells), _type_of(each)) for each in blocks]
    grid.SetPoints(_points(dataset.points))
    if not faces:
        grid.SetCells(_array(np.concatenate(types), np.uint8), _lists(items, sizes))
        return grid, np.concatenate(rows)
    owners, count = np.concatenate([each.cells for each in faces]), len(dataset.points)
    uses = np.unique(
        np.concatenate(
            [(each.cells[:, None].astype(np.int64) * count + each.nodes).ravel() for each in faces]
        )
    )
    cells, face_counts = np.unique(owners, return_counts=True)
    grid.SetPolyhedralCells(
        _array(np.concatenate([*types, np.full(len(cells), POLYHEDRON_TYPE)]), np.uint8),
        _lists([*items, uses % count], [*sizes, np.unique(uses // count, return_counts=True)[1]]),
        _lists([np.argsort(owners, kind="stable")], [*map(np.zeros_like, sizes), face_counts]),
        _lists([each.nodes for each in faces], map(_sizes, faces)),
    )
    return grid, np.concatenate([*rows, cells])


def _image(lattice: grids.Lattice, spacing: np.ndarray) -> Any:
    image = _new("vtkImageData")
    image.SetOrigin(*lattice.corners()[0])
    image.SetSpacing(*np.abs(spacing))
    image.SetDirectionMatrix(*(lattice.matrix * np.sign(spacing)).flat)
    return image


def _add(data: Any, arrays: Arrays, rows: np.ndarray | None = None) -> None:
    for name, values in arrays.items():
        if isinstance(name, str):
            (array := _array(values if rows is None else values[rows])).SetName(name)
            data.AddArray(array)


def _converted(dataset: Dataset) -> Any:
    rows = None
    if not dataset.grid or dataset.shown is not None:
        made, rows = _unstructured(dataset, grids.blocks_in(dataset))
    elif (spacing := grids.even_spacing(dataset)) is not None:
        (made := _image(dataset.points, spacing)).SetDimensions(*dataset.grid[::-1])
    else:
        (made := _new("vtkStructuredGrid")).SetDimensions(*dataset.grid[::-1])
        made.SetPoints(_points(dataset.points))
    _add(made.GetPointData(), dataset.point_data)
    _add(made.GetCellData(), dataset.cell_data, rows)
    return made


def vtk_of(datasets: Sequence[Dataset]) -> Any:
    """One data set, or several as blocks. They must have cells, none of them hidden by a ghost array."""
    if len(datasets) == 1:
        return _converted(datasets[0])
    blocks = _new("vtkMultiBlockDataSet")
    for number, dataset in enumerate(datasets):
        blocks.SetBlock(number, _converted(dataset))
    return blocks


def vtk_cloud(points: np.ndarray) -> Any:
    (cloud := _new("vtkPolyData")).SetPoints(_points(points))
    return cloud
