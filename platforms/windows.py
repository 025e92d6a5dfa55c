"""conda-forge's Python for 64-bit Windows, under Debian's wine."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from platforms.guest import PYTHON_VERSION, Guest, call


class Windows(Guest):
    debian_packages = ("wine", "wine64")
    wheel_tags = ("win_amd64",)
    site_packages = "Lib/site-packages"
    test_extras = "test,gltf,exr,dask"
    # Not lazrs, which needs a library that wine 8 lacks.
    more_libraries = ("colorama", "laspy", "meshio", "pyvista", "trimesh")

    def _install_python(self) -> None:
        call(
            *("micromamba", "create", "--yes", "--quiet", "--no-pyc", "--prefix", self.system),
            *(
                "--override-channels",
                "--channel=conda-forge",
                "--platform=win-64",
                f"python={PYTHON_VERSION}",
            ),
        )

    def name_of(self, path: Path) -> str:
        return str(PureWindowsPath("Z:", path))

    def _prepare(self) -> tuple[list[str | Path], Mapping[str, str]]:
        variables = {
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEDEBUG": "-all",
            # No Mono, Gecko, menus or crash dialogs. The C library is Microsoft's, which comes with Python.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase=n,b",
            "WINEPATH": ";".join(map(self.name_of, (self.system, self.system / "Library/bin"))),
            "LC_ALL": "C.UTF-8",  # for the names of files; Python's text is still in code page 1252
        }
        # Wine's services start here, or they would keep the pipes of the first program open.
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(["wineboot"], env=os.environ | variables, check=True, **quiet)
        return ["wine", self.system / "python.exe"], variables
