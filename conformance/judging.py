"""Runs scenes and tests on both drivers, and compares what comes of them."""

import json
import re
import shutil
import subprocess
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from conformance.drivers import PREFIXES, run_module, run_pvbatch

LEVELS = 16  # by which a channel may differ
_MOST_DIFFERING = {"textured": 0.02}  # two versions of llvmpipe differ by 1.4% on it
_DRAWS, _NEEDS_DATA = re.compile(rb"vtkRenderWindow\(|vtkImageViewer2?\("), re.compile(rb"Data/|pathToData")
_VTK_TEST_SECONDS = 120
KNOWN_FAILURES = tomllib.loads(Path(__file__).with_name("known_failures.toml").read_text())


class Picture(NamedTuple):
    name: str
    differing: float  # the share of its pixels

    @property
    def matches(self) -> bool:
        return self.differing <= _MOST_DIFFERING.get(self.name, 0.01)


class Loss(NamedTuple):
    """A test that llvmpipe passes and swr does not."""

    name: str
    result: str

    @property
    def cause(self) -> str | None:
        """A crash or a hang is never excused."""
        known = (
            cause
            for cause, entry in KNOWN_FAILURES.items()
            if any(fnmatchcase(self.name, pattern) for pattern in entry["tests"])
        )
        return next(known, None) if self.result in ("fail", "skip", "warn") else None


def _check_driver(driver: str, renderer: str) -> None:
    if driver not in renderer:
        raise RuntimeError(f"what was meant for {driver} was drawn by {renderer}")


def differing_share(first: Path, second: Path) -> float:
    a, b = (np.asarray(Image.open(path).convert("RGB"), int) for path in (first, second))
    return float((np.abs(a - b).max(axis=2) > LEVELS).mean()) if a.shape == b.shape else 1.0


def _compared(folder: Path, names: Sequence[str] = ()) -> list[Picture]:
    """Compare what llvmpipe drew with what swr did. A picture that swr lacks differs everywhere."""
    pictures = []
    for name in names or sorted(path.stem for path in (folder / "llvmpipe").glob("*.png")):
        paths = {driver: folder / driver / f"{name}.png" for driver in PREFIXES}
        for driver, path in paths.items():
            if path.exists():
                _check_driver(driver, path.with_suffix(".txt").read_text())
        pictures.append(Picture(name, differing_share(*paths.values()) if paths["swr"].exists() else 1.0))
    return pictures


def scenes(folder: Path, names: tuple[str, ...] = ()) -> list[Picture]:
    """The pictures stay in `folder`, under each driver's name."""
    for driver in PREFIXES:
        run_module(driver, "conformance.scenes", folder / driver, *names)
    return _compared(folder, names)


def paraview(folder: Path, ranks: int) -> list[Picture]:
    for driver in PREFIXES:
        run_pvbatch(driver, Path(__file__).with_name("paraview_scenes.py"), folder / driver, ranks=ranks)
    return _compared(folder)


def _run_vtk_test(folder: Path, name: str, script: Path) -> dict[str, float]:
    """The seconds that it takes on each driver, from start to exit. None if llvmpipe draws nothing."""
    seconds = {}
    for driver in PREFIXES:
        picture, start = folder / driver / f"{name}.png", time.perf_counter()
        with picture.with_suffix(".log").open("w") as log, tempfile.TemporaryDirectory() as scratch:
            with suppress(subprocess.SubprocessError):
                options = {"stdout": log, "stderr": log, "cwd": scratch, "timeout": _VTK_TEST_SECONDS}
                run_module(driver, "conformance.vtk_tests", script, picture, **options)
        seconds[driver] = time.perf_counter() - start
        if driver == "llvmpipe" and not picture.exists():
            return {}
    return seconds


def vtk_tests(folder: Path, tree: Path, jobs: int) -> tuple[list[Picture], Counter[str]]:
    """Run the tests in VTK's source that draw and need no data. Returns their pictures, and the seconds."""
    for driver in PREFIXES:
        shutil.rmtree(folder / driver, ignore_errors=True)
        (folder / driver).mkdir(parents=True)
    scripts = {
        "-".join((*path.relative_to(tree).parts[:-3], path.stem)): path
        for path in sorted(tree.rglob("Testing/Python/*.py"))
        if _DRAWS.search(text := path.read_bytes()) and not _NEEDS_DATA.search(text)
    }
    seconds = Counter[str]()
    with ThreadPoolExecutor(jobs) as pool:
        for each in pool.map(partial(_run_vtk_test, folder), scripts, scripts.values()):
            seconds.update(each)
    return _compared(folder), seconds


def piglit(folder: Path, **options: object) -> tuple[int, list[Loss]]:
    """How many tests llvmpipe passes, and those of them that swr does not. The results stay in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    flags, results = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()], {}
    for driver in PREFIXES:
        run_module(driver, "conformance.piglit", folder / f"{driver}.json", *flags)
        saved = json.loads((folder / f"{driver}.json").read_text())
        _check_driver(driver, saved["renderer"])
        results[driver] = {name: test["result"] for name, test in saved["tests"].items()}
    passes = {name: results["swr"][name] for name, result in results["llvmpipe"].items() if result == "pass"}
    return len(passes), [Loss(name, result) for name, result in passes.items() if result != "pass"]
