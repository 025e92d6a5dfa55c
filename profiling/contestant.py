"""One renderer with one workload, in a fresh process that draws only when it is asked to."""

import os
import subprocess
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Self

import numpy as np
import psutil

from conformance.drivers import LLVMPIPE, PREFIXES, ROOT
from profiling import embree, volumes
from profiling.figures import FIGURES, OnPyVista
from profiling.workloads import WORKLOADS, Workload, blob

# What runs only on OpenGL: the class that draws each, and the geometry that it is given.
GL_PROGRAMS = {
    "orbit": ("profiling.orbit:Orbit", lambda: [blob(5_000_000)]),
    "tessellation": ("profiling.programs:Patches", list),
    "compute": ("profiling.programs:Stretching", list),
}


def llvmpipes(workload: str) -> list["Setup"]:
    """The system's, and a current one if `SWR_CURRENT_MESA` names a conda prefix that has it."""
    setups = [Setup("llvmpipe", workload)]
    if prefix := os.environ.get("SWR_CURRENT_MESA"):
        vendors = Path(prefix, "share", "glvnd", "egl_vendor.d").absolute()
        if not vendors.is_dir():
            raise BenchmarkError(f"SWR_CURRENT_MESA has no Mesa: {vendors} is missing")
        paths = {
            "LD_LIBRARY_PATH": str(vendors.parents[2] / "lib"),
            "__EGL_VENDOR_LIBRARY_DIRS": str(vendors),
        }
        setups.append(Setup("current", workload, environment=paths))
    return setups


class BenchmarkError(Exception):
    """Something that was to be measured did not run."""


@dataclass(frozen=True)
class Setup:
    renderer: str  # "swr", "llvmpipe", "current" for another, "gl" for its script under `swr gl`, "embree"
    workload: str
    options: Mapping[str, Any] = field(default_factory=dict)  # for the subject
    environment: Mapping[str, str] = field(default_factory=dict)
    cores: slice | None = None  # the only ones that it may use, by their rank


def array_bytes(work: Workload | volumes.Field) -> tuple[int, int]:
    """The size of the geometry that is drawn, and of the caller's arrays, which parts may share."""
    parts = work.parts if isinstance(work, Workload) else [work]
    arrays = [value for part in parts for value in vars(part).values() if isinstance(value, np.ndarray)]
    return sum(array.nbytes for array in arrays), sum({id(array): array.nbytes for array in arrays}.values())


def run_seconds(pids: Iterable[int]) -> float:
    """How long some processes have run so far. psutil counts in ticks, which are longer than a frame."""
    files = (path for pid in pids for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in files) / 1e9


class _Stage:
    """What a contestant's process can be asked to do."""

    def __init__(self, setup: Setup) -> None:
        if setup.cores:
            psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[setup.cores])
        if setup.workload.startswith("volume-"):
            self.work: Any = volumes.field_named(setup.workload)
            self.upload = partial(volumes.maker(setup.renderer, self.work.look), self.work)
            return
        program = GL_PROGRAMS.get(setup.workload)
        self.work = Workload(program[1]()) if program else (WORKLOADS | FIGURES)[setup.workload]()
        self.upload = partial(self._maker(setup), self.work, **setup.options)

    @staticmethod
    def _maker(setup: Setup) -> Callable[..., Any]:
        """Each process imports only its own renderer."""
        if setup.workload in GL_PROGRAMS:
            return resolve_name(GL_PROGRAMS[setup.workload][0])
        if setup.workload in FIGURES and setup.renderer != "swr":
            import_module("pyvista")
            return OnPyVista
        if setup.renderer == "embree":
            embree.library()
            return embree.Embree
        if setup.renderer != "swr":
            from profiling.peer import Peer

            return Peer
        from profiling.subject import SUBJECTS

        import_module("swr.scene.render.renderer")
        return SUBJECTS[setup.workload]

    def array_bytes(self) -> tuple[int, int]:
        return array_bytes(self.work)

    def first_frame(self) -> float:
        """Seconds from arrays to a picture: starting the renderer, uploading, and drawing frame 0."""
        start = time.perf_counter()
        self.drawing = self.upload()
        self.drawing.render(0)
        return time.perf_counter() - start

    def tune(self) -> None:
        self.drawing.tune()

    def time_frames(self, frames: range) -> list[float]:
        seconds = []
        for frame in frames:
            start = time.perf_counter()
            self.drawing.render(frame)
            seconds.append(time.perf_counter() - start)
        return seconds

    def film(self, frames: range) -> float:
        """Seconds for all the frames, with several in flight."""
        start = time.perf_counter()
        deque(self.drawing.frames(frames), maxlen=0)
        return time.perf_counter() - start

    def cpu_seconds(self, frames: range) -> float:
        """The CPU time that the frames take, in this process and its workers."""
        family = [os.getpid(), *(child.pid for child in psutil.Process().children(recursive=True))]
        before = run_seconds(family)
        self.time_frames(frames)
        return run_seconds(family) - before

    def floor(self) -> dict[str, float]:
        from profiling.floors import floor_ms

        return floor_ms(self.work, self.picture(0))

    def picture(self, frame: int) -> np.ndarray:
        return self.drawing.render(frame)


def serve(descriptor: int) -> None:
    connection = Connection(descriptor)
    setup = connection.recv()
    try:
        stage = _Stage(setup)
        connection.send(None)
        while request := connection.recv():
            method, args = request
            connection.send(getattr(stage, method)(*args))
    except Exception as error:
        traceback.print_exc()  # first, since whoever hears of it ends this process
        connection.send(BenchmarkError(f"{setup.renderer} on {setup.workload}: {error!r}"))


class Contestant:
    """The handle to such a process. Once it is entered, the arrays exist but nothing is uploaded."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def __enter__(self) -> Self:
        self._connection, theirs = Pipe()
        script = f"from profiling.contestant import serve; serve({theirs.fileno()})"
        self._process = subprocess.Popen(
            [*(PREFIXES["swr"] if self.setup.renderer == "gl" else ()), sys.executable, "-c", script],
            env=os.environ | LLVMPIPE | dict(self.setup.environment),
            cwd=ROOT,
            pass_fds=[theirs.fileno()],
        )
        theirs.close()
        with ExitStack() as failing:
            failing.push(self)
            self._connection.send(self.setup)
            self.process = psutil.Process(self._process.pid)
            self._answer()
            failing.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self._connection.send(None)
        else:
            self._process.terminate()
        self._process.wait()
        self._connection.close()

    def ask(self, method: str, *args: Any) -> Any:
        """Call a method of `_Stage` over there, and wait for its result."""
        self._connection.send((method, args))
        return self._answer()

    def _answer(self) -> Any:
        try:
            answer = self._connection.recv()
        except EOFError:
            raise BenchmarkError(f"{self.setup.renderer} died on {self.setup.workload}") from None
        if isinstance(answer, BenchmarkError):
            raise answer
        return answer
