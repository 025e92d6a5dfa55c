"""The heavy libraries that only one format needs."""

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
}


def import_extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package, extra = _SOURCES[module]
        raise InputError(
            f'{purpose} needs {module}: pip install {package}, or pip install ".[{extra}]" in a clone of swr'
        ) from None
