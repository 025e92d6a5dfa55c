"""Running a Python module or ParaView on llvmpipe or on swr."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
LLVMPIPE = {
    "GALLIUM_DRIVER": "llvmpipe",
    "LIBGL_ALWAYS_SOFTWARE": "1",
    "EGL_PLATFORM": "surfaceless",
    "VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow",
}
PREFIXES = {"llvmpipe": [], "swr": [sys.executable, "-m", "swr", "gl", "--"]}


def run_module(driver: str, module: str, *args: object, **options: Any) -> None:
    """`swr gl` is given llvmpipe's environment too, and must override it."""
    command = [*PREFIXES[driver], sys.executable, "-m", module, *map(str, args)]
    environment = os.environ | LLVMPIPE | {"PYTHONPATH": str(ROOT)}
    subprocess.run(command, env=environment, check=True, **({"cwd": ROOT} | options))


def run_pvbatch(driver: str, script: Path, *args: object, ranks: int = 1) -> None:
    """Run a script in ParaView. Debian's needs an X server, and each rank gets a `swr gl` of its own."""
    launcher = ["mpiexec", "--allow-run-as-root", "--bind-to", "none", "-n", ranks] * (ranks > 1)
    display = ["xvfb-run", "--auto-servernum", "--server-args=-noreset -screen 0 1920x1080x24"]
    pvbatch = ["pvbatch", "--force-offscreen-rendering", script, *args]
    environment = os.environ | {name: LLVMPIPE[name] for name in ("GALLIUM_DRIVER", "LIBGL_ALWAYS_SOFTWARE")}
    # Its Python looks for its libraries beside the first python3 on the PATH.
    environment["PATH"] = f"{Path(shutil.which('pvbatch') or '').parent}:{environment['PATH']}"
    command = [*display, *launcher, *PREFIXES[driver], *pvbatch]
    subprocess.run(list(map(str, command)), env=environment, cwd=ROOT, check=True)
