"""The heavy libraries that only some formats and features need."""

import importlib
from typing import Any

from swr.errors import InputError

# Module: what pip calls it, and the extra of swr that brings it.
_SOURCES = {
    "OpenEXR": ("OpenEXR", "exr"),
    "laspy": ('"laspy[lazrs]"', "las"),
    "lazrs": ("lazrs", "las"),
    "DracoPy": ("DracoPy", "gltf"),
    "meshopt": ("meshopt", "gltf"),
    "pyvista": ("pyvista", "solvers"),
    "pyvista_frd": ("pyvista-frd-reader", "solvers"),
    "vtkmodules": ("pyvista", "solvers"),
    "meshio": ("meshio", "solvers"),
    "h5py": ("h5py", "solvers"),
    "trimesh": ("trimesh", "cad"),
    "lxml": ("lxml", "cad"),
    "networkx": ("networkx", "cad"),
    "cascadio": ("cascadio", "cad"),
    "matplotlib": ("matplotlib", "plot"),
    "aiohttp": ("aiohttp simplejpeg", "view"),
    "simplejpeg": ("simplejpeg", "view"),
    "anywidget": ("anywidget simplejpeg", "view"),
    "pye57": ("pye57", "e57"),
}


def import_extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package, extra = _SOURCES[module := module.partition(".")[0]]
        raise InputError(
            f'{purpose} needs {module}: pip install {package}, or pip install ".[{extra}]" in a clone of swr'
        ) from None
