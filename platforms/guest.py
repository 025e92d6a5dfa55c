"""What every emulated platform needs: Debian's packages, swr's libraries, and a way to run its Python."""

import hashlib
import inspect
import os
import shutil
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYTHON_VERSION = "3.11"


def call(*command: str | Path) -> None:
    subprocess.run(command, stdin=subprocess.DEVNULL, check=True)


def _install_from_debian(packages: Sequence[str]) -> None:
    if subprocess.run(["dpkg", "--status", *packages], capture_output=True, check=False).returncode:
        apt = [*["sudo"] * bool(os.geteuid()), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        call(*apt, "update")
        call(*apt, "install", "--yes", "--no-install-recommends", *packages)


class Guest(ABC):
    """A Python for another platform, which lives in one folder and runs the swr of this checkout."""

    debian_packages: Sequence[str]
    wheel_tags: Sequence[str]
    site_packages: str  # within its system
    test_extras: str  # those of swr's that its tests are run with
    more_libraries: Sequence[str] = ()  # pip leaves out what is needed only on another platform

    def __init__(self, folder: Path) -> None:
        self.folder, self.system = folder, folder / "system"

    @abstractmethod
    def _install_python(self) -> None: ...

    @abstractmethod
    def _prepare(self) -> tuple[list[str | Path], Mapping[str, str]]:
        """Get ready to run. Returns the command for its Python, and the variables that it needs."""

    def name_of(self, path: Path) -> str:
        """What it calls a file of this machine."""
        return str(path)

    def install(self, for_tests: bool) -> None:
        """Install whatever is missing, or is out of date with pyproject.toml or with the recipe."""
        _install_from_debian(self.debian_packages)
        recipe = (ROOT / "pyproject.toml").read_bytes() + Path(inspect.getfile(type(self))).read_bytes()
        stamp = self.system / f"has-{hashlib.sha256(recipe).hexdigest()[:16]}"
        if stamp.exists() and (stamp.read_text("utf-8") or not for_tests):
            return
        shutil.rmtree(self.system, ignore_errors=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._install_python()
        self._install_libraries(extras := f"[{self.test_extras}]" * for_tests)
        stamp.write_text(extras, "utf-8")

    def _install_libraries(self, extras: str) -> None:
        libraries = self.system / self.site_packages
        call(
            *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
            *(
                "--target",
                libraries,
                "--python-version",
                PYTHON_VERSION,
                "--only-binary=:all:",
                "--no-compile",
            ),
            *(f"--platform={tag}" for tag in self.wheel_tags),
            *(f"{ROOT}{extras}", *self.more_libraries),
        )
        shutil.rmtree(libraries / "swr")  # only its metadata is wanted

    def run(self, arguments: Sequence[str]) -> int:
        """Run its Python in the checkout, and return the status. It has pipes, as wine needs."""
        python, own = self._prepare()
        # With CI set, a test fails that lacks Mesa or ffmpeg.
        inherited = {name: value for name, value in os.environ.items() if name != "CI"}
        paths = {"PYTHONPATH": self.name_of(ROOT), "SWR_CACHE_DIR": self.name_of(self.folder / "code")}
        with subprocess.Popen(
            [*python, *arguments],
            cwd=ROOT,
            env={**inherited, **paths, **own},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            process.stdin.close()
            while printed := process.stdout.read1():
                sys.stdout.buffer.write(printed)
                sys.stdout.buffer.flush()
        return process.returncode
