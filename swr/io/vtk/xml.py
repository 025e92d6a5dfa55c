"""VTK's XML formats. The root's type says what a file holds, whatever its extension."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np

from swr.datasets import cell_types, curved, ghosts, grids, model
from swr.datasets.model import Arrays, Block, Dataset
from swr.errors import InputError
from swr.io.model import Model, model_of
from swr.io.source import Source
from swr.io.vtk import collections, numbers, series
from swr.io.vtk.arrays import ArrayReader
from swr.io.vtk.markup import ARRAY_TAGS, Document, Element, parse


def read(source: Source) -> Model:
    document = parse(source)
    content = document.content
    if content.tag in collections.READERS:
        return collections.READERS[content.tag](content, source)
    if content.tag not in _KINDS:
        raise InputError(
            f"swr cannot draw a {content.tag}; it reads {', '.join(_KINDS)} and collections of them"
        )
    arrays = ArrayReader(document, source)
    pieces, steps = content.all("Piece"), series.inner_steps(content)
    if times := list(steps):
        pieces = series.pieces_at(content, steps[times[series.chosen_step(times, source.step, source.time)]])
    datasets = [_KINDS[content.tag](_Piece(document, piece, arrays)) for piece in pieces]
    return model_of(ghosts.without_overlaps(datasets))._replace(times=times)


class _Piece:
    def __init__(self, document: Document, element: Element, arrays: ArrayReader) -> None:
        self.whole, self.element, self.arrays = document.content, element, arrays
        self.version = numbers.version_in(document.root.attributes.get("version", ""))

    def points(self, count: int) -> np.ndarray:
        if not count:
            return np.zeros((0, 3), np.float32)
        points = self.arrays.read(self.element.one("Points").one("DataArray"), count, numbers.as_coordinates)
        if points.shape[1:] != (3,):
            raise InputError("points must have three components")
        return points if points.dtype.kind == "f" else points.astype(np.float64)

    def data(self, tag: str, count: int) -> Arrays:
        if not (count and self.element.all(tag)):
            return {}
        section = self.element.one(tag)
        named = {
            array.attributes.get("Name", "unnamed"): self.arrays.read(array, count)
            for array in section.all(*ARRAY_TAGS)
            if "String" not in array.attributes.get("type", "")
        }
        return model.with_roles(named, section.attributes)

    def with_data(self, dataset: Dataset) -> Dataset:
        point_data = self.data("PointData", len(dataset.points))
        return dataset.changed(point_data=point_data, cell_data=self.data("CellData", dataset.cell_count))

    def has(self, tag: str, name: str) -> bool:
        return any(array.attributes.get("Name") == name for array in self.element.one(tag).all(*ARRAY_TAGS))

    def indices(self, tag: str, name: str, count: int | None = None) -> np.ndarray:
        for array in self.element.one(tag).all(*ARRAY_TAGS):
            if array.attributes.get("Name") == name:
                values = self.arrays.read(array)
                if count not in (None, len(values)):
                    raise InputError(f"<{tag}> has {len(values)} {name} for the {count} cells declared")
                return values if name == "types" else numbers.as_indices(values)
        raise InputError(f"<{tag}> has no array {name!r}")

    def lists(
        self, tag: str, count: int | None, items: str = "connectivity", ends: str = "offsets"
    ) -> tuple[np.ndarray, np.ndarray]:
        nodes = self.indices(tag, items)
        return nodes, model.sizes_of(self.indices(tag, ends, count), len(nodes))


def _poly_data(piece: _Piece) -> Dataset:
    lists = [
        (shape, *piece.lists(tag, count))
        for tag, shape in cell_types.POLY_LISTS.items()
        if (count := piece.element.count(f"NumberOf{tag}"))
    ]
    return piece.with_data(model.poly_data(piece.points(piece.element.count("NumberOfPoints")), lists))


def _unstructured(piece: _Piece) -> Dataset:
    points, count = piece.points(piece.element.count("NumberOfPoints")), piece.element.count("NumberOfCells")
    blocks: list[Block] = []
    if count:
        types = piece.indices("Cells", "types", count)
        blocks += model.typed_blocks(types, *piece.lists("Cells", count))
        if len(cells := np.flatnonzero(types == cell_types.POLYHEDRON_TYPE)):
            blocks += _polyhedra(piece, cells, count)
    return curved.with_elements(piece.with_data(Dataset(points, blocks, count)), piece.version < (2, 1))


def _polyhedra(piece: _Piece, cells: np.ndarray, count: int) -> list[Block]:
    if piece.has("Cells", "face_connectivity"):
        faces = piece.lists("Cells", None, "face_connectivity", "face_offsets")
        of_cells = piece.lists("Cells", count, "polyhedron_to_faces", "polyhedron_offsets")
        return list(model.indexed_polyhedra(*faces, *of_cells))
    streams = piece.indices("Cells", "faces")
    lengths = model.sizes_of(piece.indices("Cells", "faceoffsets", count)[cells], len(streams))
    return list(numbers.streamed_polyhedra(streams, lengths, cells))


def _grid(build: Callable[[_Piece, list[int]], Dataset], piece: _Piece) -> Dataset:
    """Read a piece of a grid. Its data is read first, which proves the size that its extent claims."""
    extent = piece.element.numbers("Extent", int, 6)
    sizes = grids.sizes_in(extent)
    point_data = piece.data("PointData", prod(sizes))
    cell_data = piece.data("CellData", grids.cell_count(sizes))
    numbers.check_grid_size(sizes, bool(point_data or cell_data) or build is _structured, piece.arrays.source)
    if not all(sizes):
        return Dataset(piece.points(0))
    return build(piece, extent).changed(point_data=point_data, cell_data=cell_data, extent=extent)


def _image(piece: _Piece, extent: list[int]) -> Dataset:
    origin = piece.whole.numbers("Origin", float, 3, "0 0 0")
    spacing = piece.whole.numbers("Spacing", float, 3, "1 1 1")
    direction = piece.whole.numbers("Direction", float, 9, "1 0 0 0 1 0 0 0 1")
    return grids.image_of(extent, origin, spacing, direction)


def _rectilinear(piece: _Piece, extent: list[int]) -> Dataset:
    arrays = piece.element.one("Coordinates").all(*ARRAY_TAGS)
    axes = [piece.arrays.read(array, convert=numbers.as_printed) for array in arrays]
    return grids.rectilinear(axes, grids.sizes_in(extent))


def _structured(piece: _Piece, extent: list[int]) -> Dataset:
    return grids.grid_of(piece.points(prod(grids.sizes_in(extent))), grids.sizes_in(extent))


_KINDS: dict[str, Callable[[_Piece], Dataset]] = {
    "UnstructuredGrid": _unstructured,
    "PolyData": _poly_data,
    "ImageData": partial(_grid, _image),
    "RectilinearGrid": partial(_grid, _rectilinear),
    "StructuredGrid": partial(_grid, _structured),
}
