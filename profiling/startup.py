"""How long `swr render` takes from start to exit, with an empty code cache and with a full one."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from profiling.contestant import BenchmarkError
from profiling.workloads import Part, blob

_PLY_HEADER = """ply
format binary_little_endian 1.0
element vertex {vertices}
property float x
property float y
property float z
element face {faces}
property list uchar int vertex_indices
end_header
"""


def write_ply(path: Path, part: Part) -> None:
    faces = np.empty(len(part.indices), [("size", "u1"), ("corners", "<i4", 3)])
    faces["size"], faces["corners"] = 3, part.indices
    header = _PLY_HEADER.format(vertices=len(part.positions), faces=len(faces))
    path.write_bytes(header.encode() + part.positions.astype("<f4").tobytes() + faces.tobytes())


def _seconds_to_render(folder: Path) -> float:
    command = [sys.executable, "-m", "swr", "render", folder / "model.ply", "-o", folder / "model.png"]
    environment = os.environ | {"SWR_CACHE_DIR": str(folder / "cache")}
    start = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"swr render failed: {done.stderr.strip()}")
    return time.perf_counter() - start


def startup(runs: int, triangles: int = 1_000_000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        write_ply(Path(folder, "model.ply"), blob(triangles))
        cold, *warm = (_seconds_to_render(Path(folder)) for _ in range(1 + runs))
    return {"triangles": triangles, "cold_s": cold, "warm_s": statistics.median(warm)}
