"""Files that appear whole or not at all.

Where Linux allows it, a file has no name until it is whole, so that not even `kill -9` leaves half of one.
Elsewhere, as on NFS, it is written under a hidden name.
"""

import errno
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from swr.errors import Error, InputError
from swr.image.termination import cleaning_up

NOT_THE_CALLERS_FAULT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, None)
_LONGEST_NAME, _NOT_IN_A_WINDOWS_NAME = 255, re.compile(r'[<>:"|?*\x00-\x1f]')
# Windows replaces no file that another program has open, and virus scanners open each new one for a moment.
_PAUSES_SECONDS = (0.01, 0.03, 0.1, 0.3, 1) if sys.platform == "win32" else ()


def replace(draft: Path, path: str | Path) -> None:
    """Move a file into the place of another, in one step."""
    for pause in _PAUSES_SECONDS:
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(pause)
    os.replace(draft, path)


def _check_name(name: str) -> None:
    """Windows would refuse these only once the file is written, and then not say why."""
    if sys.platform == "win32" and len(name) > _LONGEST_NAME:
        raise OSError(errno.ENAMETOOLONG, "File name too long")
    if sys.platform == "win32" and (found := _NOT_IN_A_WINDOWS_NAME.search(name)):
        raise OSError(errno.EINVAL, f"Windows allows no {found[0]!r} in a file's name")


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A name beside `path` that is removed afterwards, with the system's errors turned into ours."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".swr-{os.urandom(8).hex()}.partial")

    def remove() -> None:
        with suppress(OSError):
            draft.unlink()

    try:
        _check_name(path.name)
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a file'}")
        with cleaning_up(remove):
            yield draft
    except OSError as error:
        kind = Error if error.errno in NOT_THE_CALLERS_FAULT else InputError
        raise kind(f"cannot write {path}: {error.strerror or error}") from error


def _unnamed_file(folder: Path) -> BinaryIO | None:
    """A file with no name in the folder, or None. Its `name` is a path in /proc, for ffmpeg to open."""
    with suppress(AttributeError, OSError):
        descriptors = Path("/proc/self/fd").resolve(strict=True)
        if descriptors.stat().st_uid == os.geteuid():  # they become root's when a process changes its user
            descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
            return open(f"{descriptors}/{descriptor}", "wb", opener=lambda *_: descriptor)
    return None


def _give_name(file: BinaryIO, path: Path) -> None:
    file.flush()
    try:
        os.link(file.name, path, src_dir_fd=file.fileno())  # only with that argument is /proc's link followed
    except OSError:  # the file system has no hard links
        shutil.copy(file.name, path)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if the block ends well."""
    with _draft(path) as draft:
        unnamed = _unnamed_file(draft.parent)
        with unnamed or draft.open("xb") as file:
            yield file
            if unnamed:
                _give_name(unnamed, draft)
        replace(draft, os.path.realpath(path))


def check_writable(path: Path) -> None:
    with _draft(path) as draft:
        draft.touch()
