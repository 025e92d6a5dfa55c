"""Finds a file's summary, pieces, time and steps, for `swr info` and for batch jobs."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from swr.errors import InputError
from swr.io.formats import objects_in
from swr.io.readers import READERS, read_model
from swr.io.source import Source, naming
from swr.io.vtk import collections, series, times
from swr.io.vtk.markup import parse
from swr.scene.objects.summary import summary

_LEGACY, _XML = READERS[".vtk"], READERS[".vtu"]


class SeriesStep(NamedTuple):
    time: float | None  # None for a .pvd that states no times
    files: tuple[Path, ...]  # a file with steps inside names itself, and is loaded with `time=`


def facts_of(path: str | os.PathLike[Any]) -> dict[str, Any]:
    """Summarise a file in plain data for JSON. A series gives its `times`, and its first step's summary."""
    with naming(path):
        model = read_model(Source(path))
        steps = {"times": list(model.times)} if model.times else {}
        return {"points": model.point_count} | summary(objects_in(model)) | steps


def piece_files(path: str | os.PathLike[Any]) -> list[Path]:
    """The pieces of a .pvtu or its kin, each of which loads alone. Any other file is its own one piece."""
    with naming(path):
        source = Source(path)
        if source.extension in READERS and source.extension.startswith(".pvt"):
            return collections.piece_files(parse(source).content, source)
        return [source.path]


def time_of(path: str | os.PathLike[Any]) -> float | None:
    """The time in a VTK file's field data. A file that cannot be read has none: loading it says why."""
    with suppress(InputError), naming(path):
        source = Source(path)
        if find := {_LEGACY: times.legacy_time, _XML: times.xml_time}.get(READERS.get(source.extension, "")):
            return find(source)
    return None


def steps_of(path: str | os.PathLike[Any]) -> list[SeriesStep]:
    """The steps of a series, in order of time; none for any other file. Only a bad .pvd is an error."""
    if Path(path).name.lower().removesuffix(".gz").endswith(".pvd"):
        with naming(path):
            return _listed_steps(Source(path))
    with suppress(InputError), naming(path):
        source = Source(path)
        if READERS.get(source.extension) == _XML:
            return [SeriesStep(time, (source.path,)) for time in times.inner_times(source)]
    return []


def _listed_steps(source: Source) -> list[SeriesStep]:
    def found(name: str) -> Path:
        with suppress(InputError):  # a missing file spoils only its own step
            return source.find(name)
        return source.path.parent / name

    timed, always = series.listed_steps(parse(source).content)
    steps = [SeriesStep(time, tuple(map(found, names + always))) for time, names in timed.items() if names]
    if not (steps or always):
        raise InputError("it lists no files")
    return steps or [SeriesStep(None, tuple(map(found, always)))]
