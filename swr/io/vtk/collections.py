"""The VTK files that name others: the pieces of a parallel run, blocks, and series in time."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from swr.datasets import ghosts
from swr.datasets.model import Dataset
from swr.errors import InputError
from swr.io.model import Model, side_by_side
from swr.io.readers import read_model
from swr.io.source import Source, naming
from swr.io.vtk import series
from swr.io.vtk.markup import Element

_LONGEST_CHAIN = 8
_PARALLEL = ("PUnstructuredGrid", "PPolyData", "PImageData", "PRectilinearGrid", "PStructuredGrid")
_COMPOSITE = ("vtkMultiBlockDataSet", "vtkPartitionedDataSet", "vtkPartitionedDataSetCollection")
_ADAPTIVE = ("vtkOverlappingAMR", "vtkNonOverlappingAMR", "vtkHierarchicalBoxDataSet")
_PARTITIONED = ("vtkPartitionedDataSet", "Partitions", "Piece")  # their files are pieces of one data set


def _files(elements: Iterable[Element], attribute: str, source: Source) -> list[Path]:
    """The files that these elements name. An element with no file is an empty block."""
    return [source.find(name) for element in elements if (name := element.attributes.get(attribute))]


def piece_files(content: Element, source: Source) -> list[Path]:
    return _files(content.all("Piece"), "Source", source)


def first_member(content: Element, source: Source) -> Source | None:
    """The first XML file among the pieces or blocks that this one names."""
    attribute = {**dict.fromkeys(_PARALLEL, "Source"), **dict.fromkeys(_COMPOSITE, "file")}.get(content.tag)
    if not attribute or len(source.chain) >= _LONGEST_CHAIN:
        return None
    name = next(filter(None, (each.attributes.get(attribute) for each in content.descendants())), "")
    return Source(source.find(name), chain=(*source.chain, source)) if name else None


def read_all(paths: list[Path], source: Source, step: int | None, time: float | None) -> Model:
    """Read files into one model. None may be named twice, so that they can neither loop nor multiply."""
    if len(source.chain) >= _LONGEST_CHAIN:
        raise InputError(f"files name one another over {_LONGEST_CHAIN} deep")
    models = []
    for path in paths:
        with naming(path):
            if (real := os.path.realpath(path)) in source.seen:
                raise InputError("it is named more than once")
            source.seen.add(real)
            models.append(read_model(Source(path, step, time, chain=(*source.chain, source))))
    return side_by_side(models)


def _read_pieces(paths: list[Path], source: Source) -> tuple[list[Dataset], Model]:
    whole = read_all(paths, source, source.step, source.time)
    if not all(isinstance(part, list) for part in whole.parts):
        raise InputError("its pieces must be VTK files")
    return [piece for part in whole.parts if isinstance(part, list) for piece in part], whole


def _pieces(content: Element, source: Source) -> Model:
    pieces, whole = _read_pieces(piece_files(content, source), source)
    return whole._replace(parts=[ghosts.without_overlaps(pieces)], paths=())


def _adaptive(content: Element, source: Source) -> Model:
    pieces, whole = _read_pieces(_files(content.descendants(), "file", source), source)
    return whole._replace(parts=[ghosts.without_refined(pieces)], paths=())


def _blocks(element: Element, source: Source) -> Model:
    if element.tag in _PARTITIONED and element.children:
        pieces, whole = _read_pieces(_files(element.descendants(), "file", source), source)
        model = whole._replace(parts=[pieces], paths=())
    else:
        own = read_all(_files([element], "file", source), source, source.step, source.time)
        model = side_by_side([own, *(_blocks(child, source) for child in element.children)])
    name = element.attributes.get("name", "").strip()
    return model._replace(paths=[(name, *path) for path in model.all_paths]) if name else model


def _series(content: Element, source: Source) -> Model:
    steps, names = series.listed_steps(content)
    times, time = list(steps), None
    if times:
        time = times[series.chosen_step(times, source.step, source.time)]
        names = steps[time] + names
    return read_all([source.find(name) for name in names], source, None, time)._replace(times=times)


READERS: dict[str, Callable[[Element, Source], Model]] = {
    "Collection": _series,
    **dict.fromkeys(_COMPOSITE, _blocks),
    **dict.fromkeys(_ADAPTIVE, _adaptive),
    **dict.fromkeys(_PARALLEL, _pieces),
}
