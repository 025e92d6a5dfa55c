"""Small inputs and job files, and ways to look at what a job has left."""

import json
import subprocess
import sys

import numpy as np
import tomlkit
from PIL import Image

from profiling.batches import write_vtu
from profiling.workloads import blob

SIZE = [200, 150]
SERIES = {"inputs": "steps/*.vtu", "material": {"scalars": "p"}}
_BALL = blob(600)
POINTS, TRIANGLES = _BALL.positions, _BALL.indices


def write_job(folder, name="job.toml", **keys):
    keys = {"inputs": "*.vtu", "output": "out/{stem}.png", "size": SIZE} | keys
    (folder / name).write_text(
        tomlkit.dumps({key: value for key, value in keys.items() if value is not None}), "utf-8"
    )
    return folder / name


def pressure(step):
    """From -1 to 1 in step 0, and wider in each one after."""
    return (POINTS[:, 0] / np.abs(POINTS[:, 0]).max() * (1 + step)).astype(np.float32)


def write_step(path, step=0, points=POINTS, name="p"):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_vtu(path, points, TRIANGLES, {name: pressure(step)})
    return path


def write_steps(folder, count):
    return [write_step(folder / f"steps/s{step}.vtu", step) for step in range(count)]


def write_pvd(path, entries):
    listed = "".join(f'<DataSet timestep="{time}" file="{file}"/>' for time, file in entries)
    path.write_text(f'<VTKFile type="Collection"><Collection>{listed}</Collection></VTKFile>')


def write_pieces(path, count, dtype=np.float32, shift=0.0, nan=False):
    """A .pvtu whose pieces interleave in depth, with one that is empty and one that ties with the first."""
    model = blob(3000)
    points = model.positions.astype(dtype) * 1.1 + shift
    values = 300.1 + np.sin(4 * model.positions[:, :2].astype(dtype))
    values[1000:1010] = np.nan if nan else 300
    runs = np.array_split(model.indices, count - 2)
    names = [f"{path.stem}_{piece}.vtu" for piece in range(count)]
    for piece, (name, triangles) in enumerate(zip(names, [*runs, runs[0][:0], runs[0]])):
        used, corners = np.unique(triangles, return_inverse=True)
        data = {"p": values[used, 0] + (piece == count - 1), "v": values[used]}
        cells = {"rank": np.full(len(triangles), piece + 0.1, dtype)}
        write_vtu(path.with_name(name), points[used], corners.reshape(-1, 3), data, cells)
    listed = "".join(f'<Piece Source="{name}"/>' for name in names)
    path.write_text(
        f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{listed}</PUnstructuredGrid></VTKFile>'
    )
    return [path.with_name(name) for name in names]


def picture(path):
    with Image.open(path) as image:
        return np.asarray(image)


def contents(folder):
    """Of every file, hidden ones too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def records(folder, kind="frame"):
    lines = (folder / "job.manifest.jsonl").read_text().splitlines()
    return [record for record in map(json.loads, lines) if record.get("kind") == kind]


def names(paths):
    return [path.name for path in paths]


def start(job, *options, program=("-m", "swr"), **settings):
    """`swr batch`, in a session of its own."""
    command = [sys.executable, *program, "batch", str(job), *options]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True, **settings
    )
