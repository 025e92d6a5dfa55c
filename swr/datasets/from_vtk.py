"""Converts VTK and PyVista objects to data sets, through their methods and the buffer protocol."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swr.datasets import ghosts, model
from swr.datasets.cell_types import HEXAHEDRON, POLY_LISTS, POLYHEDRON_TYPE
from swr.datasets.grids import grid_of, image_of, rectilinear, sizes_in
from swr.datasets.model import Arrays, Dataset
from swr.errors import InputError

Path = tuple[str, ...]  # the names of a block and of those around it, from the outermost

_UNSIGNED_CHAR = 3


def parts_of(thing: Any, path: Path = ()) -> Iterator[tuple[Path, list[Dataset]]]:
    """Yield each data set's names and pieces, whose curved cells have no elements yet.

    Partitions and the images of an adaptive mesh are pieces of one; blocks are separate data sets.
    """
    if (is_adaptive := thing.IsA("vtkUniformGridAMR")) or thing.IsA("vtkPartitionedDataSet"):
        pieces = [piece for _, child in _children(thing) for _, part in parts_of(child) for piece in part]
        yield path, ghosts.without_refined(pieces) if is_adaptive else pieces
    elif thing.IsA("vtkCompositeDataSet"):
        for name, child in _children(thing):
            yield from parts_of(child, (*path, name) if name else path)
    elif not (build := next((build for kind, build in _KINDS.items() if thing.IsA(kind)), None)):
        raise InputError(f"swr cannot draw a {thing.GetClassName()}; convert it to an unstructured grid")
    elif thing.GetNumberOfPoints():
        point_data, cell_data = _data(thing.GetPointData()), _data(thing.GetCellData())
        yield path, [build(thing).changed(point_data=point_data, cell_data=cell_data)]


def _children(composite: Any) -> Iterator[tuple[str | None, Any]]:
    children = composite.NewIterator()
    is_tree = children.IsA("vtkDataObjectTreeIterator") and not composite.IsA("vtkUniformGridAMR")
    if is_tree:
        children.VisitOnlyLeavesOff()
        children.TraverseSubTreeOff()
    children.InitTraversal()
    while not children.IsDoneWithTraversal():
        if (child := children.GetCurrentDataObject()).IsA("vtkDataSet") or child.IsA("vtkCompositeDataSet"):
            has_name = is_tree and children.HasCurrentMetaData()
            yield children.GetCurrentMetaData().Get(composite.NAME()) if has_name else None, child
        children.GoToNextItem()


def _array(array: Any) -> np.ndarray:
    """View a VTK array in NumPy. A bit array, or one without the standard memory layout, is copied."""
    if not array.HasStandardMemoryLayout() or array.IsA("vtkBitArray"):
        copy = array.CreateDataArray(_UNSIGNED_CHAR if array.IsA("vtkBitArray") else array.GetDataType())
        copy.DeepCopy(array)
        array = copy
    values = np.asarray(memoryview(array)) if array.GetNumberOfTuples() else np.zeros(0, np.int64)
    return values.view(np.int8) if values.dtype.kind == "S" else values


def _data(data: Any) -> Arrays:
    arrays = (data.GetArray(number) for number in range(data.GetNumberOfArrays()))  # None for strings
    named = {array.GetName() or "unnamed": _array(array) for array in arrays if array is not None}
    active = {attribute: getattr(data, f"Get{attribute}")() for attribute in model.ATTRIBUTES}
    names = {role: array.GetName() or "unnamed" for role, array in active.items() if array is not None}
    return model.with_roles(named, names)


def _points(thing: Any) -> np.ndarray:
    return _array(thing.GetPoints().GetData())


def _lists(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    nodes = _array(cells.GetConnectivityArray())
    return nodes, model.sizes_of(_array(cells.GetOffsetsArray())[1:], len(nodes))


def _poly_data(thing: Any) -> Dataset:
    lists = ((shape, *_lists(getattr(thing, f"Get{name}")())) for name, shape in POLY_LISTS.items())
    return model.poly_data(_points(thing), lists)


def _unstructured(thing: Any) -> Dataset:
    if not thing.GetNumberOfCells():
        return Dataset(_points(thing))
    try:
        types = _array(thing.GetCellTypes())
    except TypeError:  # before VTK 9.6
        types = _array(thing.GetCellTypesArray())
    blocks = list(model.typed_blocks(types, *_lists(thing.GetCells())))
    if (types == POLYHEDRON_TYPE).any():
        if not hasattr(thing, "GetPolyhedronFaces"):
            raise InputError("polyhedra need VTK 9.4 or later; or save the grid and load the file")
        faces = _lists(thing.GetPolyhedronFaces())
        blocks += model.indexed_polyhedra(*faces, *_lists(thing.GetPolyhedronFaceLocations()))
    return Dataset(_points(thing), blocks, len(types))


def _image(thing: Any) -> Dataset:
    extent, matrix = thing.GetExtent(), thing.GetDirectionMatrix().GetData()
    return image_of(extent, thing.GetOrigin(), thing.GetSpacing(), matrix)


def _rectilinear(thing: Any) -> Dataset:
    axes = [_array(getattr(thing, f"Get{axis}Coordinates")()) for axis in "XYZ"]
    return rectilinear(axes, sizes_in(thing.GetExtent()))


_KINDS = {
    "vtkPolyData": _poly_data,
    "vtkUnstructuredGrid": _unstructured,
    "vtkImageData": _image,
    "vtkRectilinearGrid": _rectilinear,
    "vtkStructuredGrid": lambda thing: grid_of(_points(thing), sizes_in(thing.GetExtent())),
    "vtkExplicitStructuredGrid": lambda thing: model.poly_data(
        _points(thing), [(HEXAHEDRON, *_lists(thing.GetCells()))]
    ),
    "vtkPointSet": lambda thing: Dataset(_points(thing)),
}
