"""Telling whether a file or a setting has changed. A file is known by its size and its time of change."""

import hashlib
import json
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from stat import S_ISDIR
from typing import Any

import platformdirs

from swr.native.toolchain.cache import directory as code_cache

Stamp = list[int] | None  # bytes and nanoseconds, or None for a file that is not there
Stamps = dict[str, Stamp]  # by path, which is relative to the job's folder if the file lies in it

_opened: ContextVar[Stamps | None] = ContextVar("opened", default=None)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def stamp_of(path: str | Path) -> Stamp:
    """A folder has the total size and the latest change of all that is in it."""
    try:
        found = [os.stat(path)]
        if S_ISDIR(found[0].st_mode):
            found += [each.lstat() for each in Path(path).rglob("*")]
    except (OSError, ValueError):
        return None
    return [sum(each.st_size for each in found), max(each.st_mtime_ns for each in found)]


def name_in(folder: Path, path: str | Path) -> str:
    return os.path.abspath(os.path.join(folder, path)).removeprefix(os.path.join(folder, ""))


def still_hold(folder: Path, stamps: Mapping[str, Stamp]) -> bool:
    return all(stamp_of(os.path.join(folder, name)) == stamp for name, stamp in stamps.items())


@cache
def _not_data() -> tuple[str, ...]:
    """The folders that libraries read for themselves."""
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    caches = code_cache().absolute(), platformdirs.user_cache_dir()
    folders = *libraries, *caches, Path(__file__).parents[1], "/proc", "/sys", "/dev", "/etc"
    return tuple(f"{folder}{os.sep}" for folder in folders)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = arguments
        if isinstance(path, str | os.PathLike) and not flags & (os.O_WRONLY | os.O_RDWR):
            path = os.path.abspath(os.fsdecode(path))
            is_code = path.endswith((".py", ".pyc")) or path.startswith(_not_data())
            if not (is_code or path in opened) and os.path.isfile(path):
                opened[path] = stamp_of(path)


@cache
def _listen() -> None:
    _not_data()
    sys.addaudithook(_note)


@contextmanager
def noting_reads(folder: Path, stamps: Stamps) -> Iterator[None]:
    """Add the files that this thread opens, as they were just before: pieces, textures, a loader's tables."""
    _listen()
    opened: Stamps = {}
    token = _opened.set(opened)
    try:
        yield
    finally:
        _opened.reset(token)
        for path, stamp in opened.items():
            if os.path.exists(path):  # or else it was a loader's temporary file
                stamps.setdefault(name_in(folder, path), stamp)
