"""The VTK files that name others: the pieces of a parallel run, blocks, and series in time."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from swr.errors import InputError
from swr.io.model import Model, model_of
from swr.io.readers import read_model
from swr.io.source import Source, naming
from swr.io.vtk.markup import Element

_LONGEST_CHAIN = 8


def _files(elements: Iterable[Element], attribute: str, source: Source) -> list[Path]:
    """An element with no file is an empty block."""
    return [source.find(name) for element in elements if (name := element.attributes.get(attribute))]


def piece_files(content: Element, source: Source) -> list[Path]:
    return _files(content.all("Piece"), "Source", source)


def _times_in(content: Element) -> list[float]:
    return sorted({_time(entry) for entry in content.all("DataSet") if _is_timed(entry)})


def _is_timed(entry: Element) -> bool:
    """An entry with no time belongs to every step."""
    return bool(entry.attributes.get("timestep", "").strip())


def _time(entry: Element) -> float:
    return entry.numbers("timestep", float, 1)[0]


def _read_all(paths: list[Path], source: Source) -> Model:
    """No file is read twice, so files that name one another can neither loop nor multiply."""
    if len(source.chain) >= _LONGEST_CHAIN:
        raise InputError(f"files name one another over {_LONGEST_CHAIN} deep")
    models = []
    for path in paths:
        with naming(path):
            if (real := os.path.realpath(path)) in source.seen:
                raise InputError("it is named more than once")
            source.seen.add(real)
            models.append(read_model(Source(path, chain=(*source.chain, source))))
    return Model(
        [part for model in models for part in model.parts], sum(model.point_count for model in models)
    )


def _pieces(content: Element, source: Source) -> Model:
    whole = _read_all(piece_files(content, source), source)
    if not all(isinstance(part, list) for part in whole.parts):
        raise InputError("its pieces must be VTK files")
    return model_of([piece for part in whole.parts if isinstance(part, list) for piece in part])


def _blocks(content: Element, source: Source) -> Model:
    return _read_all(_files(content.descendants(), "file", source), source)


def _series(content: Element, source: Source) -> Model:
    entries, times = content.all("DataSet"), _times_in(content)
    if times:
        chosen = _chosen(times, source)
        entries = [entry for entry in entries if not _is_timed(entry) or _time(entry) == chosen]
    return _read_all(_files(entries, "file", source), source)._replace(times=times)


def _chosen(times: list[float], source: Source) -> float:
    if (wanted := source.time) is not None:
        return min(times, key=lambda time: abs(time - min(wanted, times[-1])))
    if not -len(times) <= (step := source.step or 0) < len(times):
        raise InputError(f"there is no step {step}: the steps are numbered 0 to {len(times) - 1}")
    return times[step]


READERS: dict[str, Callable[[Element, Source], Model]] = {
    "Collection": _series,
    **dict.fromkeys(
        ("vtkMultiBlockDataSet", "vtkPartitionedDataSet", "vtkPartitionedDataSetCollection"), _blocks
    ),
    **dict.fromkeys(
        ("PUnstructuredGrid", "PPolyData", "PImageData", "PRectilinearGrid", "PStructuredGrid"), _pieces
    ),
}
