"""The readers, chosen by a file's extension."""

import importlib

from swr.errors import InputError
from swr.io.model import Model
from swr.io.source import Source

# Each module has `read(source: Source) -> Model`, whose errors say where in the file, but not its name.
_EXTENSIONS = {
    "ply": ".ply",
    "stl": ".stl",
    "obj": ".obj",
    "off": ".off",
    "gltf": ".gltf .glb",
    "vtk.legacy": ".vtk",
    "vtk.xml": ".vtu .vtp .vti .vtr .vts .pvtu .pvtp .pvti .pvtr .pvts .vtm .vtpd .vtpc .pvd",
    "table": ".xyz .csv .tsv .txt .asc .pts",
    "las": ".las .laz",
}
READERS = {
    extension: f"swr.io.{name}" for name, listed in _EXTENSIONS.items() for extension in listed.split()
}


def read_model(source: Source) -> Model:
    if source.path.is_dir():
        raise InputError("cannot read it: it is a folder")
    if source.extension not in READERS:
        raise InputError(f"unknown format {source.extension!r}; swr reads {', '.join(READERS)}")
    return importlib.import_module(READERS[source.extension]).read(source)
