"""Finds a file's summary, pieces, time and steps, for `swr info` and for batch jobs."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.datasets.grids import Boxed
from swr.errors import InputError
from swr.io.filters import Filters
from swr.io.model import Model
from swr.io.readers import READERS, format_of, read_model, reader_of
from swr.io.source import Source, naming
from swr.io.vtk import collections, file_series, series
from swr.io.vtk import times as vtk_times
from swr.io.vtk.markup import parse
from swr.scene.convert.from_dataset import block_names
from swr.scene.objects.arrays import finite_span
from swr.scene.objects.fields import values_of
from swr.scene.objects.summary import summary

AnyPath = str | os.PathLike[Any]

_LEGACY, _XML = READERS[".vtk"], READERS[".vtu"]


class SeriesStep(NamedTuple):
    time: float | None  # None for a .pvd that states no times
    files: tuple[Path, ...]  # a file with steps inside names itself, and is loaded with `time=`


def _named_arrays(model: Model) -> Iterator[tuple[str, Mapping[Any, np.ndarray], int]]:
    """Yield what some arrays are on, the arrays, and how many of their axes are not for components."""
    for number, part in enumerate(model.parts):
        for each in () if number in model.boundaries else part if isinstance(part, list) else [part]:
            rates = {
                "points": each.point_data,
                "cells": each.cell_data,
                "instances": getattr(each, "instance_data", {}),
            }
            yield from ((rate, arrays, getattr(each, "_row_axes", 1)) for rate, arrays in rates.items())


def arrays_in(model: Model) -> list[dict[str, Any]]:
    """Each array's components, and the range of its finite values or magnitudes all through the model."""
    ends: dict[tuple[str, str, int], list[float]] = {}
    for rate, arrays, axes in _named_arrays(model):
        for name, values in arrays.items():
            if isinstance(name, str):
                width = math.prod(values.shape[axes:])
                numbers = values.box if isinstance(values, Boxed) else values
                numbers = (
                    numbers if width == 1 else values_of(np.asarray(values).reshape(-1, width), "magnitude")
                )
                ends.setdefault((name, rate, width), []).extend(finite_span(numbers) or ())
    return [
        {"name": name, "on": rate, "components": width, "range": [min(found), max(found)] if found else None}
        for (name, rate, width), found in ends.items()
    ]


def facts_of(path: AnyPath) -> dict[str, Any]:
    """Summarise a file in plain data for JSON. A series gives its `times`, and its first step's summary."""
    with naming(path):
        model = read_model(Source(path))
        facts = {"points": model.point_count} | summary(Filters().objects_in(model))
        optional = {
            "blocks": [name for name in dict.fromkeys(block_names(model.all_paths)) if name],
            "times": list(model.times),
        }
        return facts | {"arrays": arrays_in(model)} | {key: each for key, each in optional.items() if each}


def may_be_model(path: Path) -> bool:
    """Whether a path is anything but a folder that swr cannot read."""
    with suppress(InputError, OSError):
        return not path.is_dir() or bool(format_of(Source(path)))
    return False


def is_read_by_library(path: Path) -> bool:
    """Whether another library reads a file, and so opens the files that it names unseen."""
    with suppress(InputError, OSError):
        return format_of(Source(path)).reader.startswith("libraries.")
    return False


def piece_files(path: AnyPath) -> list[Path]:
    """The pieces of a .pvtu or its kin, each of which loads alone. Any other file is its own one piece."""
    with naming(path):
        source = Source(path)
        if READERS.get(source.extension) == _XML and source.extension.startswith(".pvt"):
            return collections.piece_files(parse(source).content, source)
        return [source.path]


def _inner_times(source: Source) -> Sequence[float]:
    """The times of the steps inside a file that is no list of others."""
    if READERS.get(source.extension) == _XML:
        return vtk_times.inner_times(source)
    return getattr(reader_of(source), "times_of", lambda _: ())(source)


def _own_time(source: Source) -> float | None:
    find = {_LEGACY: vtk_times.legacy_time, _XML: vtk_times.xml_time}.get(READERS.get(source.extension, ""))
    return find(source) if find else next(iter(_inner_times(source)), None)


def time_of(path: AnyPath) -> float | None:
    """The time that a file of one step states. A file that cannot be read has none: loading it says why."""
    with suppress(InputError), naming(path):
        return _own_time(Source(path))
    return None


def is_list_of_steps(path: AnyPath) -> bool:
    return Path(path).name.lower().removesuffix(".gz").endswith((".pvd", ".series"))


def steps_of(path: AnyPath) -> list[SeriesStep]:
    """The steps of a series, in order of time; none for any other file. Only a bad list is an error."""
    if is_list_of_steps(path):
        with naming(path):
            return _listed_steps(Source(path))
    with suppress(InputError), naming(path):
        inner = _inner_times(source := Source(path))
        if len(inner) > 1 or READERS.get(source.extension) == _XML:
            return [SeriesStep(time, (source.path,)) for time in inner]
    return []


def times(path: AnyPath) -> list[float]:
    """The time of each step of a file, in order. It is empty if the file states none."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"times needs the path of a file, not {type(path).__name__}")
    with naming(path):
        source = Source(path)
        if is_list_of_steps(path):
            return [step.time for step in _listed_steps(source) if step.time is not None]
        if found := list(_inner_times(source)):
            return found
        is_vtk = READERS.get(source.extension) in (_LEGACY, _XML)
        return [time] if is_vtk and (time := _own_time(source)) is not None else []


def taking_a_step(paths: Sequence[AnyPath]) -> list[AnyPath]:
    """Of files that are drawn together, those that a step is chosen from. The others stay as they are."""
    return [each for each in paths if len(paths) > 1 and len(times(each)) > 1] or list(paths)


def _listed_steps(source: Source) -> list[SeriesStep]:
    def found(name: str) -> Path:
        with suppress(InputError):  # a missing file spoils only its own step
            return source.find(name)
        return source.path.parent / name

    is_json = source.extension == ".series"
    timed, always = (
        (file_series.listed_steps(source), []) if is_json else series.listed_steps(parse(source).content)
    )
    steps = [SeriesStep(time, tuple(map(found, names + always))) for time, names in timed.items() if names]
    if not (steps or always):
        raise InputError("it lists no files")
    return steps or [SeriesStep(None, tuple(map(found, always)))]
