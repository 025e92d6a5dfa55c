"""A workload of lit triangles on Intel's Embree, with `peer`'s camera and shading, on every core.

It needs g++, and Embree 4 in the conda prefix that `SWR_PEERS` names. The width of a packet of rays is
whichever a short trial finds fastest, and pixels outside the scene's projected box get no ray.
"""

import ctypes
import itertools
import os
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from profiling.workloads import Workload

QUALITIES = ("low", "medium", "high")  # of the bounding volume hierarchy
_PACKETS = ((16, 1), (8, 1), (4, 1), (16, 0), (8, 0))  # rays, and whether they are traced as coherent
_FLAGS = "-std=c++17 -O3 -march=native -mprefer-vector-width=512 -fno-math-errno -fopenmp -shared -fPIC"


def prefix() -> Path | None:
    return Path(named).resolve() if (named := os.environ.get("SWR_PEERS")) else None


def newer_runtime() -> dict[str, str]:
    """The environment in which the prefix's C++ library is loaded, and not the older one of NumPy's."""
    return {"LD_PRELOAD": f"{prefix()}/lib/libstdc++.so.6"}


@cache
def library() -> ctypes.CDLL:
    return compiled("embree", "-lembree4")


def compiled(name: str, library: str) -> ctypes.CDLL:
    """One of the C++ files here, linked with a library in the prefix."""
    link = [f"-I{prefix()}/include", f"-L{prefix()}/lib", f"-Wl,-rpath,{prefix()}/lib", library]
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name(f"{name}.cpp"), Path(folder, f"{name}.so")
        subprocess.run(["g++", *_FLAGS.split(), source, "-o", built, *link], check=True)
        return ctypes.CDLL(str(built))


def _address(array: np.ndarray | None) -> ctypes.c_void_p:
    return ctypes.c_void_p(None if array is None else array.ctypes.data)


def _padded(array: np.ndarray) -> np.ndarray:
    """A copy with room at its end, since vectors of three floats are read 16 bytes at a time."""
    return np.append(array.ravel(), np.float32(0))[:-1].reshape(-1, 3)


class Embree:
    """With `flattens`, every instance's own triangles go in one hierarchy: more memory, and faster rays."""

    def __init__(self, work: Workload, quality: str, flattens: bool = False) -> None:
        self.work, self.offsets, self.meshes = work, work.parts[0].offsets, []
        for part in work.parts:
            indices = (
                np.arange(len(part.positions), dtype=np.uint32) if part.indices is None else part.indices
            )
            indices = np.ascontiguousarray(indices).reshape(-1, 3)
            self.meshes.append((_padded(part.positions), indices, _padded(part.normals)))
        if flattens:
            ((positions, indices, normals),) = self.meshes
            copies = _padded(positions + self.offsets[:, None]).reshape(len(self.offsets), -1, 3)
            self.meshes, self.offsets = [(copy, indices, normals) for copy in copies], None
        rows = [[*(each.ctypes.data for each in mesh), len(mesh[0]), len(mesh[1])] for mesh in self.meshes]
        table, box = np.array(rows, np.uint64), np.zeros((2, 4), np.float32)
        instances = _address(self.offsets), 0 if self.offsets is None else len(self.offsets)
        library().start()
        if error := library().build(
            _address(table), len(table), *instances, QUALITIES.index(quality), _address(box)
        ):
            raise RuntimeError(f"Embree's error {error}")
        self.corners = np.array([(*corner, 1.0) for corner in itertools.product(*box.T[:3])])
        self.color, self.packet = np.empty((*work.size[::-1], 4), np.uint8), _PACKETS[0]

    def tune(self) -> None:
        def seconds(packet: tuple[int, int]) -> float:
            self.packet, start = packet, time.perf_counter()
            self.render(1)
            return time.perf_counter() - start

        self.packet = min(_PACKETS, key=lambda packet: min(seconds(packet) for _ in range(3)))

    def render(self, frame: int) -> np.ndarray:
        work, (width, height) = self.work, self.work.size
        view, projection = work.view(frame), work.projection()
        (right, up, back), step = view[:3, :3], 2 / (projection[1, 1] * height)
        corner = -back + step * ((0.5 - width / 2) * right + (height / 2 - 0.5) * up)
        rays = np.concatenate(
            [work.eye(frame), corner, step * right, -step * up, back, [work.near, work.far]]
        )
        camera, box = rays.astype(np.float32), np.array([0, 0, width, height], np.int32)
        if (clip := self.corners @ (projection @ view).T)[:, 3].min() > 0:
            blocks = (clip[:, :2] / clip[:, 3:] * (1, -1) + 1) / 2 * work.size / 4
            box[:] = np.clip(4 * np.r_[np.floor(blocks.min(0)), np.ceil(blocks.max(0))], 0, work.size * 2)
        library().render(
            _address(camera), width, height, _address(box), _address(self.color), None, *self.packet
        )
        return self.color
