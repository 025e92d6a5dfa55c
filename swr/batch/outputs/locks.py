"""Keeping two runs of a job apart.

The lock is on a file of its own, since editors replace the job file and a run replaces its manifest.
"""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from swr.batch.outputs.staging import cannot_write
from swr.errors import Error

_LOCKFILE_FAIL_IMMEDIATELY, _LOCKFILE_EXCLUSIVE_LOCK, _ERROR_LOCK_VIOLATION = 1, 2, 33


@contextmanager
def holding(job: Path, shard: str) -> Iterator[None]:
    """Lock a job. Different shards may run together; a whole run clears up after them all, so runs alone."""
    stem = f".{job.name.removesuffix('.toml')}"
    with ExitStack() as locks:
        try:
            locks.enter_context(_locked(job.parent.resolve() / f"{stem}.lock", alone=not shard))
            if shard:
                locks.enter_context(_locked(job.parent.resolve() / f"{stem}.{shard}.lock", alone=True))
        except BlockingIOError:
            raise Error(f"{job}: another run of this job is at work") from None
        yield


@contextmanager
def _locked(path: Path, alone: bool) -> Iterator[None]:
    """Lock a file. An exclusive holder deletes it at the end, so retry if it has gone in the meantime."""
    while True:
        try:
            file = path.open("a+b")
        except OSError as error:
            raise cannot_write(path, error) from None
        with file:
            _lock(file, alone)
            if not _is_at(file, path):
                continue
            try:
                yield
            finally:
                if alone and _is_at(file, path):
                    if sys.platform == "win32":  # which deletes no file that anyone has open
                        file.close()
                    with suppress(OSError):
                        path.unlink()
            return


def _lock(file: BinaryIO, alone: bool) -> None:
    """Raises `BlockingIOError` if another holder is in the way. Not every file system has locks."""
    if sys.platform == "win32":
        import msvcrt

        handle, overlapped = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno())), (ctypes.c_uint64 * 4)()
        flags = _LOCKFILE_FAIL_IMMEDIATELY | (_LOCKFILE_EXCLUSIVE_LOCK if alone else 0)
        is_locked = ctypes.WinDLL("kernel32", use_last_error=True).LockFileEx(
            handle, flags, 0, 1, 0, overlapped
        )
        if not is_locked and ctypes.get_last_error() == _ERROR_LOCK_VIOLATION:
            raise BlockingIOError
    else:
        import fcntl

        try:
            fcntl.flock(file, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            pass


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
