"""The VTK files that name others: the pieces of a parallel run, blocks, and series in time."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from swr.errors import InputError
from swr.io.model import Model, model_of
from swr.io.readers import read_model
from swr.io.source import Source, naming
from swr.io.vtk import series
from swr.io.vtk.markup import Element

_LONGEST_CHAIN = 8


def _files(elements: Iterable[Element], attribute: str, source: Source) -> list[Path]:
    """An element with no file is an empty block."""
    return [source.find(name) for element in elements if (name := element.attributes.get(attribute))]


def piece_files(content: Element, source: Source) -> list[Path]:
    return _files(content.all("Piece"), "Source", source)


def first_member(content: Element, source: Source) -> Source | None:
    """The first XML file among the pieces or blocks that this one names."""
    attribute = {_pieces: "Source", _blocks: "file"}.get(READERS.get(content.tag))  # type: ignore[arg-type]
    names = (element.attributes.get(attribute or "") for element in content.descendants())
    if not attribute or len(source.chain) >= _LONGEST_CHAIN or not (name := next(filter(None, names), None)):
        return None
    return Source(source.find(name), chain=(*source.chain, source))


def _read_all(paths: list[Path], source: Source, step: int | None, time: float | None) -> Model:
    """No file is read twice, so files that name one another can neither loop nor multiply."""
    if len(source.chain) >= _LONGEST_CHAIN:
        raise InputError(f"files name one another over {_LONGEST_CHAIN} deep")
    models = []
    for path in paths:
        with naming(path):
            if (real := os.path.realpath(path)) in source.seen:
                raise InputError("it is named more than once")
            source.seen.add(real)
            models.append(read_model(Source(path, step, time, chain=(*source.chain, source))))
    parts = [part for model in models for part in model.parts]
    return Model(parts, sum(model.point_count for model in models), models[0].times if models else ())


def _as_one_part(paths: list[Path], source: Source) -> Model:
    whole = _read_all(paths, source, source.step, source.time)
    if not all(isinstance(part, list) for part in whole.parts):
        raise InputError("its pieces must be VTK files")
    pieces = [piece for part in whole.parts if isinstance(part, list) for piece in part]
    return model_of(pieces)._replace(times=whole.times)


def _pieces(content: Element, source: Source) -> Model:
    return _as_one_part(piece_files(content, source), source)


def _blocks(content: Element, source: Source) -> Model:
    return _read_all(_files(content.descendants(), "file", source), source, source.step, source.time)


def _series(content: Element, source: Source) -> Model:
    steps, names = series.listed_steps(content)
    times, time = list(steps), None
    if times:
        time = times[series.chosen_step(times, source)]
        names = steps[time] + names
    return _read_all([source.find(name) for name in names], source, None, time)._replace(times=times)


READERS: dict[str, Callable[[Element, Source], Model]] = {
    "Collection": _series,
    **dict.fromkeys(
        ("vtkMultiBlockDataSet", "vtkPartitionedDataSet", "vtkPartitionedDataSetCollection"), _blocks
    ),
    **dict.fromkeys(
        ("PUnstructuredGrid", "PPolyData", "PImageData", "PRectilinearGrid", "PStructuredGrid"), _pieces
    ),
}


def _is_timed(entry: Element) -> bool:
    return bool(entry.attributes.get("timestep", "").strip())


def _time(entry: Element) -> float:
    return entry.numbers("timestep", float, 1)[0]
