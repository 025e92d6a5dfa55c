"""How long `swr render` takes, with an empty code cache and with a full one, and what a worker costs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import swr
from profiling.contestant import BenchmarkError, run_seconds
from profiling.workloads import Part, blob
from swr.core.pool import process_pool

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


def worker_cost(count: int = 16) -> dict[str, float]:
    """What one of `count` worker processes takes to start, with its share of their supervisor."""
    renderer = swr.Renderer(16, 16, knobs={"MAX_WORKER_THREADS": count, "WORKER_SPIN_LOOP_COUNT": 0})
    renderer.render(swr.Mesh(np.eye(3)))
    pool = process_pool()
    while not (pool.workers_are_ready or pool.loss):
        pool.announce()
        time.sleep(0.01)
    pids = [*pool.worker_pids, *{psutil.Process(pid).ppid() for pid in pool.worker_pids}]
    pss = [psutil.Process(pid).memory_full_info().pss for pid in pids]
    return {"worker_cpu_ms": 1e3 * run_seconds(pids) / count, "worker_pss_mb": sum(pss) / count / 1e6}


def startup(runs: int, triangles: int = 1_000_000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        write_ply(Path(folder, "model.ply"), blob(triangles))
        cold, *warm = (_seconds_to_render(Path(folder)) for _ in range(1 + runs))
    return {"triangles": triangles, "cold_s": cold, "warm_s": statistics.median(warm), **worker_cost()}
