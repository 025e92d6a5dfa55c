"""The formats that `load` reads, chosen by a file's extension."""

import importlib
import os
from pathlib import Path
from typing import Any

from swr.errors import InputError, KnobError, OutOfMemory
from swr.scene.objects import SceneObject

# Each module has `read(data: bytes) -> list[SceneObject]`, whose errors name the place but not the file.
READERS = {".obj": "swr.io.obj", ".ply": "swr.io.ply", ".stl": "swr.io.stl"}


def load(path: str | os.PathLike[Any]) -> list[SceneObject]:
    """The meshes, lines and points of a PLY, STL or OBJ file, in the file's own coordinates."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a file, not {type(path).__name__}")
    try:
        return _read(Path(path))
    except KnobError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError as error:
        raise OutOfMemory(f"{path}: {str(error) or 'there is not enough memory to read it'}") from None


def _read(path: Path) -> list[SceneObject]:
    try:
        with path.open("rb") as file:
            if (extension := path.suffix.lower()) not in READERS:
                raise InputError(f"unknown format {extension!r}; swr reads {', '.join(READERS)}")
            data = file.read()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if not data or data.isspace():
        raise InputError("the file is empty")
    objects = importlib.import_module(READERS[extension]).read(data)
    if not any(len(each.vertices) for each in objects):
        raise InputError("the file has no vertices")
    return objects
