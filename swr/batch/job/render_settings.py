"""The part of a job that every process needs: how to load a file, and how to draw it."""

import sys
import traceback
import types
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from swr.batch.dependencies.fingerprints import digest
from swr.batch.dependencies.imports import CODE_PREFIX, imports
from swr.batch.job.document import path_text
from swr.errors import Error, InputError
from swr.io.source import naming
from swr.scene.camera.camera import SIZE
from swr.scene.common import checks
from swr.scene.material.material import checked_arguments
from swr.scene.objects.label import Label

OPEN_END = "auto"  # TOML has no None


class LayerSettings(NamedTuple):
    """One of the things that are made of each step. It has the job's own keys, unless it sets them."""

    name: str | None
    loading: Mapping[str, Any]
    material: Mapping[str, Any]


class RenderSettings(NamedTuple):
    run: str  # differs from run to run, so that a long-lived worker keeps nothing from the one before
    folder: Path
    figure: Mapping[str, Any]  # the arguments of `Figure`
    material: Mapping[str, Any]  # as the job file writes it
    loader: str | None
    loading: Mapping[str, Any]  # the keywords for the loader, or for `swr.load`
    depth_scale: float | None
    layers: Sequence[LayerSettings] = ()
    labels: Sequence[Label] = ()
    output: str = ""  # as the job writes it, for its extension
    step: int | None = None  # the only one to draw of each series
    is_series: bool = False  # so that some steps may lack what a contour or a threshold asks for
    tells_time: bool = False  # whether the loader is given the time of a step inside a file

    @property
    def materials(self) -> list[Mapping[str, Any]]:
        return [layer.material for layer in self.layers] or [self.material]

    @property
    def filters(self) -> list[Mapping[str, Any]]:
        """Each set of keywords that goes to `swr.load`."""
        return [layer.loading for layer in self.layers] or ([] if self.loader else [self.loading])

    @property
    def has_fields(self) -> bool:
        """Whether an array shapes or colours the picture."""
        keys = {key for table in (*self.materials, *self.filters) for key, value in table.items() if value}
        return not keys.isdisjoint(("scalars", "warp", "contour", "threshold", "streamlines", "volume"))

    @property
    def size(self) -> tuple[int, int]:
        return checks.size(self.figure.get("size", SIZE))


def blaming(file: Path, error: BaseException) -> Error:
    """An error that names the line of the user's `file` at which their code raised `error`."""
    if isinstance(error, Error):
        return error
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(file)]
    return InputError(f"{file}{f':{lines[-1]}' if lines else ''}: {type(error).__name__}: {error}")


def file_of(folder: Path, reference: Any) -> Path:
    file, _, name = path_text(reference).rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f'it must name a file and a function, such as "prep.py:load", not {reference!r}')
    return folder / file


def function_of(folder: Path, reference: str) -> Callable[..., Any]:
    """The function that a reference such as "prep.py:load" names. Its file is run afresh, as a script."""
    file, name = file_of(folder, reference), reference.rpartition(":")[2]
    with naming(file):
        source = file.read_bytes()
    imports.prepare(folder, file.parent)
    module = types.ModuleType(f"{CODE_PREFIX}{digest(str(file))}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    try:
        with imports.noting():
            exec(compile(source, str(file), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise blaming(file, error) from None
    if not callable(function := vars(module).get(name)):
        raise InputError(f"{file} has no function {name}")
    return function


def _clim(_: Path, ends: Any) -> Any:
    return [None if end == OPEN_END else end for end in ends] if isinstance(ends, list) else ends


# From the way that a job writes an argument to the way that `Material` takes it.
_READERS: dict[str, Callable[[Path, Any], Any]] = {
    "texture": lambda folder, name: folder / path_text(name),
    "shader": function_of,
    "clim": _clim,
}


def material_changes(folder: Path, written: Mapping[str, Any]) -> dict[str, Any]:
    """The job's [material] as checked arguments of `Material`, with the texture and shader loaded."""
    given = {
        key: _READERS[key](folder, value) if key in _READERS else value for key, value in written.items()
    }
    return checked_arguments(given)
