"""The modules that a job's code imports, other than installed packages.

A notebook or a Dask worker outlives a run, and Python would keep an edited module, or another job's.
"""

import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from swr.batch.dependencies.fingerprints import Fingerprint, fingerprint_of

CODE_PREFIX = "swr_job_"  # of the modules that a job names
_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    os.path.join(sys.base_prefix, "DLLs"),  # Windows keeps the compiled part of that here
    *(folder for folder in site.getsitepackages() if folder != sys.prefix),  # a venv may be the job's folder
    str(Path(__file__).parents[2]),
)
_INSTALLED = tuple(os.path.normcase(os.path.join(folder, "")) for folder in _LIBRARIES)


def is_installed(path: str) -> bool:
    """Whether a file is part of Python, of one of its packages, or of swr."""
    path = os.path.normcase(path)
    return path.startswith(_INSTALLED) or f"{os.sep}site-packages{os.sep}" in path


def _files_of(names: Iterable[str]) -> dict[str, str]:
    """The files of those modules that are not installed. It avoids `getattr`, which wakes lazy modules."""
    modules = {name: each for name in names if issubclass(type(each := sys.modules.get(name)), ModuleType)}
    files = {
        name: object.__getattribute__(each, "__dict__").get("__file__") for name, each in modules.items()
    }
    return {name: file for name, file in files.items() if isinstance(file, str) and not is_installed(file)}


class _Imports:
    def __init__(self) -> None:
        self._job_folder: Path | None = None
        self._search_path: list[str] = []  # the folders that were added to `sys.path`
        self._brought_in: dict[str, tuple[str, Fingerprint]] = {}  # each module's file, as it was then

    def prepare(self, job_folder: Path, code_folder: Path) -> None:
        """Let code import its neighbours, and forget earlier imports that are old or another job's."""
        is_edited = any(fingerprint_of(file) != then for file, then in self._brought_in.values())
        if is_edited or job_folder != self._job_folder:
            for name, (file, _) in self._brought_in.items():
                if file.endswith(".py"):  # a compiled module cannot be imported twice
                    sys.modules.pop(name, None)
            self._brought_in = {}
        if job_folder != self._job_folder:
            sys.path[:] = [each for each in sys.path if each not in self._search_path]
            self._job_folder, self._search_path = job_folder, []
        if (folder := str(code_folder)) not in sys.path:
            sys.path.append(folder)
            self._search_path.append(folder)
        sys.path_importer_cache.pop(folder, None)

    @contextmanager
    def noting(self) -> Iterator[None]:
        before = set(sys.modules)
        try:
            yield
        finally:
            for name, file in _files_of(sys.modules.keys() - before).items():
                self._brought_in[name] = file, fingerprint_of(file)
                if self._is_in_the_job(file):  # bytecode would hide a second edit within the same second
                    with suppress(AttributeError, OSError, TypeError):
                        os.unlink(sys.modules[name].__cached__)

    def _is_in_the_job(self, file: str) -> bool:
        return file.startswith(os.path.join(self._job_folder or os.devnull, ""))

    def in_use(self) -> dict[str, str]:
        """The file of each module that the job names or brought in, or that lies in its folder."""
        return {
            name: file
            for name, file in _files_of(sys.modules.keys() - {"__main__"}).items()
            if name in self._brought_in
            or self._is_in_the_job(file)
            or os.path.dirname(file) in self._search_path
        }


imports = _Imports()
