"""The machine's Mesa: whether it has the virpipe driver, and the environment that makes a program use it."""

import json
import mmap
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from swr.errors import Error, InputError

SOCKET_VARIABLE = "VTEST_SOCKET_NAME"
_FROM_CONDA = "conda-forge's mesa-llvmpipe libegl libgl libglvnd libopengl"
_INSTALL = f"on Debian or Ubuntu, install libegl1 libgl1 libgl1-mesa-dri; or without root, {_FROM_CONDA}"
_VENDOR_VARIABLES = ("__EGL_VENDOR_LIBRARY_FILENAMES", "__EGL_VENDOR_LIBRARY_DIRS")
_VENDOR_LIBRARY = "libEGL_mesa.so.0"
_VENDOR = {"file_format_version": "1.0.0", "ICD": {"library_path": _VENDOR_LIBRARY}}
_FORCED = {"GALLIUM_DRIVER": "virpipe", "LIBGL_ALWAYS_SOFTWARE": "1", "__GLX_VENDOR_LIBRARY_NAME": "mesa"}
_REMOVED = ("MESA_LOADER_DRIVER_OVERRIDE", "LIBGL_ALWAYS_INDIRECT")
# How libraries choose EGL, which needs no display. Their other such way, OSMesa, crashes on virpipe.
_EGL = {
    "EGL_PLATFORM": "surfaceless",
    "VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow",
    "PYOPENGL_PLATFORM": "egl",
}
_OSMESA = ("vtkOSOpenGLRenderWindow", "osmesa")

# Start Mesa's own software driver, which connects to nothing, and print the files that this loads.
_PROBE = """
import ctypes, os
egl = ctypes.CDLL("libEGL.so.1")
egl.eglGetDisplay.restype = ctypes.c_void_p
egl.eglInitialize(ctypes.c_void_p(egl.eglGetDisplay(None)), None, None)
print(*{line.split(None, 5)[-1].strip() for line in open("/proc/self/maps")}, sep="\\n", flush=True)
os._exit(0)
"""
_DRIVER_NAMES = ("*_dri.so", "libgallium*")


def _drivers(files: Iterable[Path]) -> list[Path]:
    return [path for path in files if any(map(path.match, _DRIVER_NAMES)) and path.is_file()]


def _with_virpipe(drivers: Iterable[Path]) -> Iterator[Path]:
    return (path for path in drivers if _contains(path, "virpipe"))


def _has_mesa(prefix: Path) -> bool:
    """Whether EGL and a Mesa with virpipe are installed under a prefix."""
    folder = prefix / "lib"
    has_egl = all((folder / name).exists() for name in ("libEGL.so.1", _VENDOR_LIBRARY))
    return has_egl and any(_with_virpipe(_drivers([*folder.glob("*"), *folder.glob("dri/*")])))


def _with_own_mesa(inherited: Mapping[str, str], prefix: Path | None) -> Mapping[str, str]:
    """The environment that finds the Mesa under a prefix, or else that of the active conda environment."""
    if prefix and not _has_mesa(prefix):
        raise InputError(f"{prefix} has no Mesa with EGL and virpipe; install {_FROM_CONDA} there")
    if not prefix:
        prefix = Path(inherited.get("CONDA_PREFIX") or os.devnull)
        if any(map(inherited.get, _VENDOR_VARIABLES)) or not _has_mesa(prefix):
            return inherited
    folders = filter(None, (str(prefix.absolute() / "lib"), inherited.get("LD_LIBRARY_PATH")))
    kept = {name: inherited[name] for name in inherited.keys() - {*_VENDOR_VARIABLES, "LIBGL_DRIVERS_PATH"}}
    return kept | {"LD_LIBRARY_PATH": ":".join(folders)}


def environment(inherited: Mapping[str, str], folder: Path, prefix: Path | None = None) -> dict[str, str]:
    """The command's environment. A file in `folder` keeps other vendors out, unless the user chose one."""
    inherited = _with_own_mesa(inherited, prefix)
    changed = {name: value for name, value in inherited.items() if name not in _REMOVED} | _FORCED
    for name, value in _EGL.items():
        if changed.get(name) in _OSMESA or not (changed.get(name) or changed.get("DISPLAY")):
            changed[name] = value
    if not any(map(changed.get, _VENDOR_VARIABLES)):
        (vendor := folder / "mesa.json").write_text(json.dumps(_VENDOR))
        changed[_VENDOR_VARIABLES[0]] = str(vendor)
    return changed


def _contains(path: Path, text: str) -> bool:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as contents:
        return contents.find(text.encode() + b"\0") >= 0


class Probe:
    """Finds the driver in a process of its own, while the caller goes on."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        plain = {**environment, "GALLIUM_DRIVER": "", "EGL_PLATFORM": "surfaceless", "LP_NUM_THREADS": "0"}
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _PROBE],
            env=plain,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def takes_any_socket(self) -> bool:
        """Whether the driver can be told where to connect. Raises if there is no driver to connect at all."""
        drivers = _drivers(map(Path, os.fsdecode(self._process.communicate()[0]).splitlines()))
        if not drivers:
            raise Error(f"Mesa's EGL and its software drivers were not found; {_INSTALL}")
        if not (able := next(_with_virpipe(drivers), None)):
            raise Error(f"this Mesa was built without the virpipe driver ({drivers[0]}); {_INSTALL}")
        return _contains(able, SOCKET_VARIABLE)
