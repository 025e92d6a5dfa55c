"""The readers of models, as targets."""

import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import swr
from fuzz import mesh_seeds as seeds
from fuzz.targets import Target
from swr.scene.objects.summary import summary

_WAYS: list[dict[str, Any]] = [{"clip": "x"}, {"slice": "z"}, {"cell_to_point": True}]


def _load(name: str, model: str, content: bytes, folder: Path) -> None:
    """Save the input as `name`, among the files that it may name. Load `model` plainly, then another way."""
    for other, data in seeds.neighbours().items():
        if not (folder / other).exists():
            (folder / other).write_bytes(data)
    (folder / name).unlink(missing_ok=True)  # some file systems flush a file that is overwritten
    (folder / name).write_bytes(content)
    json.dumps(summary(swr.load(folder / model)), allow_nan=False)
    with suppress(swr.InputError):  # a plane may leave nothing
        swr.load(folder / model, **_WAYS[zlib.crc32(content) % len(_WAYS)])


def _reader(name: str, inputs: Callable[[], list[bytes]], model: str = "") -> Target:
    return Target(inputs, partial(_load, name, model or name))


PLY = _reader("input.ply", seeds.ply)
STL = _reader("input.stl", seeds.stl)
OBJ = _reader("input.obj", seeds.obj)
MTL = _reader("paints.mtl", seeds.mtl, "painted.obj")
OFF = _reader("input.off", seeds.off)
TABLE = _reader("input.pts", seeds.table)
LEGACY_VTK = _reader("input.vtk", seeds.legacy_vtk)
XML_VTK = _reader("input.vtu", seeds.xml_vtk)
COLLECTIONS = _reader("input.pvd", seeds.collections)
GLTF = _reader("input.gltf", seeds.gltf)
LAS = _reader("input.laz", seeds.las)
