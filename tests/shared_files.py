"""What tests need from outside the repository: the public meshes, the specification, and Mesa.

The meshes' licences keep them out of it. They are found through `SWR_TEST_DATA`, or else in `shared/meshes`
beside the checkout, and `index.tsv` there lists what other readers find in each.
"""

import csv
import importlib
import importlib.util
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from profiling.scans import MESHES

ROOT = Path(__file__).parents[1]
_INDEX = MESHES / "index.tsv"


class PublicMesh(NamedTuple):
    path: Path
    points: int
    triangles: int
    bounds: np.ndarray


def require(is_present, reason):
    """Skip the test on a machine that lacks something. CI must have everything, so there it fails."""
    if not is_present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def require_module(name):
    """One of the libraries that the extras bring."""
    require(importlib.util.find_spec(name.split(".")[0]), f'needs {name}: pip install ".[peers]"')
    return importlib.import_module(name)


@cache
def _rows():
    if not _INDEX.is_file():
        return {}
    with _INDEX.open(encoding="utf-8", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def public_names(*extensions):
    """Names to parametrize a test with. Without the meshes there is still one, so that the lack is seen."""
    return [name for name in _rows() if name.lower().endswith(extensions)] or ["absent"]


def public_mesh(name):
    require(_rows(), f"the public meshes are not in {MESHES}; set SWR_TEST_DATA to their folder")
    row = _rows()[name]
    bounds = np.array([row["bounds_min"].split(), row["bounds_max"].split()], float)
    return PublicMesh(MESHES / name, int(row["points"]), int(row["triangles"]), bounds)


def public_field(name):
    """One of the solvers' files in `fields`, beside the meshes."""
    require((path := MESHES.parent / "fields" / name).exists(), f"{path} is missing; see SWR_TEST_DATA")
    return path


def specification(name):
    """One of Mesa's documents, from `spec` beside the meshes."""
    path = MESHES.parent / "spec" / name
    require(path.is_file(), f"{name} is not in {path.parent}; SWR_TEST_DATA must name a folder beside that")
    return path.read_text("utf-8")


@cache
def _has_mesa():
    """Asked in another process, to keep Mesa's own LLVM and threads out of this one."""
    command = [sys.executable, "-c", "from profiling.peer import open_gl; open_gl()"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, check=False).returncode == 0


def require_mesa():
    require(_has_mesa(), "needs moderngl and Mesa's EGL (Debian: libegl1 libgl1 libgl1-mesa-dri)")
