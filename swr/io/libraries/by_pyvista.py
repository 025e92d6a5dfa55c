"""What solvers and scanners write, through PyVista's readers."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from swr.datasets import from_vtk
from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.libraries.apart import apart
from swr.io.libraries.unmarked import unmarked
from swr.io.model import Model, model_of_blocks
from swr.io.readers import format_of
from swr.io.source import Source
from swr.io.vtk.series import chosen_step

T = TypeVar("T")

# Where PyVista would not know every extension of a format.
_READERS = {
    "Exodus": "ExodusIIReader",
    "EnSight": "EnSightReader",
    "Fluent": "FluentReader",
    "Tecplot": "TecplotReader",
    "AVS": "AVSucdReader",
    "DICOM": "DICOMReader",
}
# The blocks that hold their solids' faces.
_BOUNDARIES = {"OpenFOAM": "boundary", "Exodus": "Side Sets", "CGNS": "Patches"}
_READ_GZIPPED = ("NIfTI", "Tecplot")
_NRRD_HEADER_BYTES = 4096
# A header of three axes whose first is short, and lies in space.
_THIN_NRRD = re.compile(
    rb"(?ms)(?=.*^sizes: *[2-9] +\d+ +\d+\s*$)"
    rb"(?=.*^(kinds: *(domain|space)|space directions: *\(|spacings: *\d))"
)
_OF_VTK = re.compile(
    r"(ERROR|Warning): In .*?, line \d+\s*(?:\w+ \((?:0x)?\w+\): )?(.*?)(?=\n\s*\n|\Z)", re.DOTALL
)


class _Request(NamedTuple):
    format: str
    path: Path
    step: int | None
    time: float | None


@contextmanager
def _listening(request: _Request) -> Iterator[None]:
    """Raise the first error that VTK prints, and warn of its first warning."""
    import_extra("pyvista", request.format)
    core = import_extra("vtkmodules.vtkCommonCore", request.format)
    core.vtkOutputWindow.SetInstance(window := core.vtkStringOutputWindow())
    try:
        yield
    finally:
        said = [(kind, " ".join(text.split())[:200]) for kind, text in _OF_VTK.findall(window.GetOutput())]
        if errors := [text for kind, text in said if kind == "ERROR"]:
            raise InputError(f"truncated or not valid {request.format} ({errors[0]})")
    for _, text in said[:1]:
        warnings.warn(f"{request.path.name}: {text}", stacklevel=1)


def _is_decomposed(case: Path) -> bool:
    """Whether an OpenFOAM case has its mesh, or more of its times, only in the folders of its processors."""
    whole, split = (len(list(folder.glob("[0-9]*"))) for folder in (case, case / "processor0"))
    return (case / "processor0").is_dir() and (split > whole or not (case / "constant" / "polyMesh").is_dir())


def _output_of(reader: Any) -> Any:
    reader.Update()
    return reader.GetOutputDataObject(0)


def _open(request: _Request) -> Any:
    pyvista, path = import_extra("pyvista", request.format), request.path
    if request.format == "CalculiX":
        return import_extra("pyvista_frd", request.format).FRDReader(path)
    if request.format == "XDMF":  # PyVista's own reader fails on a file that has no times
        reader = import_extra("vtkmodules.vtkIOXdmf2", request.format).vtkXdmfReader()
        reader.SetFileName(str(path))
        return SimpleNamespace(reader=reader, read=lambda: _output_of(reader))
    if request.format == "Exodus" and path.suffix[1:].isdecimal():
        return pyvista.PExodusIIReader(path)
    if request.format == "OpenFOAM":
        return _open_foam(pyvista, path)
    return getattr(pyvista, _READERS.get(request.format, "get_reader"))(path)


def _open_foam(pyvista: Any, path: Path) -> Any:
    case = path if path.is_dir() else path.parent
    file = case / "system" / "controlDict" if path.is_dir() else path
    if not _is_decomposed(case):
        return pyvista.POpenFOAMReader(file)
    window = import_extra("vtkmodules.vtkCommonCore", "OpenFOAM").vtkOutputWindow
    listening = window.GetInstance()
    window.SetInstance(listening.NewInstance())  # the reader first looks for a whole mesh, and complains
    reader = pyvista.POpenFOAMReader(file)
    window.SetInstance(listening)
    reader.case_type = "decomposed"
    reader.enable_all_patch_arrays()
    return reader


def _pipeline(reader: Any) -> tuple[Any, Any]:
    """The information of a reader's output, and the executive whose keys are in it."""
    reader.reader.UpdateInformation()
    return reader.reader.GetOutputInformation(0), reader.reader.GetExecutive()


def _times_in(reader: Any) -> list[float]:
    if hasattr(reader, "time_values"):
        return list(map(float, reader.time_values))
    if not hasattr(reader.reader, "GetExecutive"):
        return []
    information, keys = _pipeline(reader)
    return list(information.Get(keys.TIME_STEPS()) or ())


def _times(request: _Request) -> list[float]:
    with _listening(request):
        return sorted(set(_times_in(_open(request))))


def _read(request: _Request) -> tuple[list[float], list[Any]]:
    with _listening(request):
        times = sorted(set(_times_in(reader := _open(request))))
        if times and hasattr(reader, "set_active_time_value"):
            reader.set_active_time_value(times[chosen_step(times, request.step, request.time)])
        elif times:
            reader.reader.UpdateTimeStep(times[chosen_step(times, request.step, request.time)])
        return times, list(from_vtk.parts_of(reader.read()))


def _ask(function: Callable[[_Request], T], name: str, source: Source) -> T:
    if source.path.name.lower().endswith(".gz") and name not in _READ_GZIPPED:
        raise InputError(f"its reader cannot take {name} that is gzipped: unpack it first")
    if name == "NRRD" and _THIN_NRRD.match(source.head(_NRRD_HEADER_BYTES)):
        raise InputError("its reader would take a first axis of under 10 values for components: put it last")
    with unmarked(name, source) as path:
        return apart(name, function, _Request(name, path, source.step, source.time))


def times_of(source: Source) -> list[float]:
    return _ask(_times, format_of(source).name, source)


def read(source: Source) -> Model:
    times, blocks = _ask(_read, name := format_of(source).name, source)
    model = model_of_blocks(blocks)
    if not model.point_count:
        raise InputError(f"its reader found no points in it, so it is empty or not valid {name}")
    boundaries = {number for number, path in enumerate(model.paths) if _BOUNDARIES.get(name) in path[:-1]}
    if len(boundaries) == len(model.parts):
        boundaries = set()
    count = sum(
        len(piece.points)
        for number, (_, pieces) in enumerate(blocks)
        if number not in boundaries
        for piece in pieces
    )
    return model._replace(times=times, boundaries=boundaries, point_count=count)
