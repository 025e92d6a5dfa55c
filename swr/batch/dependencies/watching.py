"""Finding out which files a job's own Python code depends on.

swr's readers report for themselves. Other code is watched: what it opens, looks for, lists and imports.
A compiled library such as VTK opens files unseen. So each path that the code spells out counts too, and so do
the files that those name in turn.
"""

import genericpath
import glob
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePath
from traceback import walk_stack
from types import FrameType
from typing import Any

from swr.batch.dependencies.fingerprints import Fingerprints, name_in, note, note_matches
from swr.batch.dependencies.imports import CODE_PREFIX, imports, is_installed
from swr.batch.dependencies.references import patterns_named_in
from swr.io.source import reporting_to

_NOT_FILES = ("/proc/", "/sys/", "/dev/fd/")  # their fingerprints change by themselves
# These modules work for the job's code: one calls the loader, and the other reads pictures for it.
_ON_BEHALF = ("swr.batch.tasks.session", "swr.scene.material.texture")
_NOT_LISTING = ("glob", "rglob", "rmtree")  # a glob's pattern is noted, and what is removed is no input
_ABILITIES = (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks)  # `shutil` consults these
# On Windows, from Python 3.12, these do not call `os.stat`. Their generic forms do.
_SHORT_CUTS = {name: getattr(os.path, name) for name in ("exists", "isfile", "isdir")}

# A library may read on any thread, so a watch covers the whole process.
_one_at_a_time = threading.Lock()
_watch: "_Watch | None" = None


class _Watch:
    """What one run of the job's code has touched."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._fingerprints = folder, Fingerprints()
        self._read_by_swr: set[str] = set()
        self._written: set[str] = set()

    def reported(self, path: Path) -> None:
        note(self._folder, self._fingerprints, path.absolute())
        self._read_by_swr.add(name_in(self._folder, path.absolute()))

    def touched(self, path: str) -> None:
        if _may_be_data(path):
            note(self._folder, self._fingerprints, path)

    def wrote(self, path: str) -> None:
        self._written.add(name_in(self._folder, path))

    def listed(self, pattern: str) -> None:
        if _may_be_data(pattern):
            note_matches(self._folder, self._fingerprints, pattern)

    def follow(self, path: Path, folder: Path) -> None:
        """Add the files in `folder` that the file at `path` names, and those that they name in turn."""
        for pattern in patterns_named_in(path, folder):
            self.listed(pattern)
            for found in glob.glob(pattern, recursive=True):
                if name_in(self._folder, found) not in self._fingerprints and _may_be_data(found):
                    self.touched(found)
                    if os.path.isfile(found):
                        self.follow(Path(found), Path(found).parent)

    def fingerprints(self) -> Fingerprints:
        """Those of all that was touched, except the files that the code itself wrote or removed."""
        for name in [name for name in self._fingerprints if name not in self._read_by_swr]:
            self.follow(self._folder / name, (self._folder / name).parent)
        return {
            name: found
            for name, found in self._fingerprints.items()
            if name not in self._written and (not isinstance(found, list) or (self._folder / name).exists())
        }


def _may_be_data(path: str) -> bool:
    return not (path.startswith(_NOT_FILES) or is_installed(path) or "__pycache__" in path)


def _is_the_jobs(frame: FrameType) -> bool:
    return not ((file := frame.f_code.co_filename).startswith("<") or is_installed(file))


def _serves_the_job(caller: FrameType | None, is_listing: bool = False) -> bool:
    """Whether a call is made for the job's code, and not for an import or by swr itself."""
    for frame, _ in walk_stack(caller) if caller else ():
        module = frame.f_globals.get("__name__", "")
        if module in _ON_BEHALF or _is_the_jobs(frame):
            return True
        if module.startswith(("importlib._bootstrap", "importlib.metadata", "swr.")):
            return False
        if is_listing and (module == "glob" or frame.f_code.co_name in _NOT_LISTING):
            return False
    return True


def _absolute(*parts: Any) -> str:
    return os.path.join(os.getcwd(), *(os.fsdecode(part or "") for part in parts))


def _is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _below(folder: Any, *pattern: Any) -> str:
    return os.path.join(glob.escape(_absolute(folder)), *map(os.fsdecode, pattern))


# From the arguments of each of Python's audit events that lists files, to a pattern for them.
_LISTINGS: dict[str, Callable[..., str | None]] = {
    "os.listdir": lambda folder: None if isinstance(folder, int) else _below(folder, "*"),
    "os.scandir": lambda folder: None if isinstance(folder, int) else _below(folder, "*"),
    "glob.glob/2": lambda pattern, _, root, __: _below(root, pattern),
    "pathlib.Path.glob": _below,
    "pathlib.Path.rglob": lambda folder, pattern: _below(folder, "**", pattern),
}


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not (watch := _watch) or (event not in _LISTINGS and event not in ("open", "os.rename")):
        return
    if not _serves_the_job(sys._getframe().f_back, is_listing=event in ("os.listdir", "os.scandir")):
        return
    if event == "os.rename":
        watch.wrote(_absolute(arguments[1]))
    elif event == "open" and _is_path(arguments[0]):
        is_written = arguments[2] & (os.O_WRONLY | os.O_CREAT)
        (watch.wrote if is_written else watch.touched)(_absolute(arguments[0]))
    elif event in _LISTINGS and (pattern := _LISTINGS[event](*arguments)):
        watch.listed(pattern)


@cache  # an audit hook cannot be removed, so one is added for good, and does nothing between watches
def _add_audit_hook() -> None:
    sys.addaudithook(_audit)


@contextmanager
def _watching(folder: Path) -> Iterator[_Watch]:
    """Python has no audit event for `exists` or for `str(path)`, so both are wrapped until the block ends."""
    global _watch

    def watched_stat(path: Any, **options: Any) -> os.stat_result:
        is_by_path = _is_path(path) and options.get("dir_fd") is None
        if (watch := _watch) and is_by_path and _serves_the_job(sys._getframe().f_back):
            watch.touched(_absolute(path))
        return stat(path, **options)

    def watched_text(path: PurePath) -> str:
        if (watch := _watch) and (caller := sys._getframe().f_back):
            caller = caller.f_back if caller.f_code.co_name == "__fspath__" else caller
            if caller and _is_the_jobs(caller):
                watch.touched(_absolute(as_text(path)))
        return as_text(path)

    watch = _Watch(folder)
    with _one_at_a_time, imports.noting(), reporting_to(watch.reported):
        _add_audit_hook()
        stat, as_text = os.stat, PurePath.__str__
        abilities = [each for each in _ABILITIES if stat in each]
        try:
            for each in abilities:
                each.add(watched_stat)
            vars(os.path).update({name: getattr(genericpath, name) for name in _SHORT_CUTS})
            _watch, os.stat, PurePath.__str__ = watch, watched_stat, watched_text  # type: ignore
            yield watch
        finally:
            _watch, os.stat, PurePath.__str__ = None, stat, as_text  # type: ignore[method-assign]
            vars(os.path).update(_SHORT_CUTS)
            for each in abilities:
                each.discard(watched_stat)


def _is_named_after(inputs: Sequence[Path], name: str) -> bool:
    """Whether a file is one of a step's inputs, or is called as their pieces are."""
    return any(f"/{path.stem}{end}" in f"/{name}" for path in inputs for end in "._-/")


def fingerprints_named_in(folder: Path, path: Path) -> Fingerprints:
    """Those of the files that a file names, and that they name in turn."""
    (watch := _Watch(folder)).follow(path, path.parent)
    return watch.fingerprints()


class DependencyTracker:
    """Gives each step the files that the job's code read for it, or read earlier and may have kept."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.common = Fingerprints()  # what counts for every step from now on
        self._modules: dict[str, str] = {}
        self._module_count = 0

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Watch the top level of the job's Python files run. What it reads counts for every step."""
        with _watching(self._folder) as watch:
            yield
        self.common |= watch.fingerprints()
        self._note_modules()

    @contextmanager
    def loading(self, files: Sequence[str], fingerprints: Fingerprints) -> Iterator[None]:
        """Watch a loader read some files, and add all that it depends on to `fingerprints`."""
        paths, before = [self._folder / file for file in files], self._memory()
        with _watching(self._folder) as watch:
            for path in paths:
                watch.touched(str(path))
            yield
        self._note_modules()
        for code in dict.fromkeys(map(Path, self._modules.values())):
            for folder in dict.fromkeys([code.parent, *(path.parent for path in paths)]):
                watch.follow(code, folder)
        seen = watch.fingerprints()
        if self._memory() != before:
            self.common |= {name: seen[name] for name in seen if not _is_named_after(paths, name)}
        fingerprints |= seen | fingerprints

    def _note_modules(self) -> None:
        """Add the imported modules, except those that the job names: its settings have their digests."""
        if self._module_count != len(sys.modules):
            self._modules, self._module_count = imports.in_use(), len(sys.modules)
            for name, file in self._modules.items():
                if not name.startswith(CODE_PREFIX):
                    note(self._folder, self.common, file)

    def _memory(self) -> list[tuple[int, object]]:
        """Something that changes when the code keeps a result in a global variable or a `functools.cache`."""

        def size(value: Any) -> object:
            if isinstance(value, type(_add_audit_hook)):
                return value.cache_info().currsize
            return len(value) if isinstance(value, dict | list | set) else None

        variables = (vars(sys.modules[name]) for name in self._modules if name in sys.modules)
        kept = (value for each in variables for name, value in each.items() if not name.startswith("__"))
        return [(id(value), size(value)) for value in kept]
