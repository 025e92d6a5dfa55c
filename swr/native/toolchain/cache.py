"""The code cache on disk.

Numba's own cache misses edits in other files, races between processes and raises where nothing is
writable. This one is keyed by everything that shapes the code, and a failure only costs a compile.
"""

import hashlib
import os
import re
import stat
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from swr.knobs import Knobs, read_knobs
from swr.native.simd.target import host_target
from swr.native.toolchain.subprocesses import PACKAGE
from swr.system import system

_BELOW_ALL_CODE = "native", "state", "system"  # packages whose source is in every key
_CHECKSUM_BYTES = 32
MOST_BYTES = 256 << 20
_BLOCK_BYTES = 4096  # what the smallest file takes on disk
_OURS = re.compile(r"[0-9a-f]{40}(\.\w+\.partial)?")  # the folder may be one that holds other things too
_LONGEST_TURN_SECONDS = 120
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)

_room_before_trim = 0
_newest_knobs: Knobs | None = None


def follow(knobs: Knobs) -> None:
    """Use these knobs for the cache. A process has one cache, so the newest context's are in force."""
    global _newest_knobs
    _newest_knobs = knobs


def _knobs() -> Knobs:
    return _newest_knobs or read_knobs()


def is_enabled() -> bool:
    return _knobs().JIT_ENABLE_CACHE


def _is_writable(folder: Path) -> bool:
    """Whether a folder can be written to, or could be made."""
    nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _default_directory() -> Path:
    """The user's cache folder, or with no home to write in, a private one among the temporary files."""
    with suppress(RuntimeError, KeyError):
        folder = Path(platformdirs.user_cache_dir("swr", appauthor=False))
        if folder.is_absolute() and _is_writable(folder):
            return folder
    folder = Path(os.devnull)  # where nothing can be kept
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"swr-cache-{system.user()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        if stat.S_ISDIR((status := spare.lstat()).st_mode) and system.is_trusted(status):
            folder = spare
    return folder


def directory() -> Path:
    return Path(os.environ.get("SWR_CACHE_DIR") or _knobs().JIT_CACHE_DIR or _default_directory())


@cache
def _source_digest(package: str) -> bytes:
    digest = hashlib.sha256()
    for folder, _, names in sorted(os.walk(PACKAGE / package)):
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(os.path.join(folder, name), "rb", buffering=0) as file:
                digest.update(file.read())
    return digest.digest()


def key(packages: Iterable[str], description: str) -> str:
    """The name for code that the source of these subpackages makes from `description`, for this CPU."""
    digest = hashlib.sha256(f"{description} {host_target()} {llvmlite.__version__}".encode())
    for package in (*_BELOW_ALL_CODE, *packages):
        digest.update(_source_digest(package))
    return digest.hexdigest()[:40]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _open_without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


def read(name: str) -> bytes | None:
    """The code stored under a key, or None if it is missing, damaged or open to a forgery by other users."""
    if not is_enabled():
        return None
    path = directory() / name
    try:
        with open(path, "rb", opener=_open_without_waiting) as file:
            status = os.fstat(file.fileno())
            if (
                not (stat.S_ISREG(status.st_mode) and system.is_trusted(status))
                or status.st_size > MOST_BYTES
            ):
                return None
            content = file.read()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)  # the entries that have gone unused the longest are the first to go
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(name, code) else None


def write(name: str, code: bytes) -> None:
    global _room_before_trim
    if not is_enabled():
        return
    folder = directory()
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _room_before_trim -= len(code) + _BLOCK_BYTES
        if _room_before_trim < 0:
            _room_before_trim = MOST_BYTES // 16
            _trim(folder, MOST_BYTES - _room_before_trim - len(code) - _BLOCK_BYTES)
        descriptor, partial = tempfile.mkstemp(dir=folder, prefix=f"{name}.", suffix=".partial")
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(name, code) + code)
            os.replace(partial, folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)


def _trim(folder: Path, room: int) -> None:
    """Delete all but the most recently used entries that fit. Other processes may be trimming too."""
    entries = []
    for entry in list(os.scandir(folder)):
        with suppress(OSError):
            if _OURS.fullmatch(entry.name):
                status = entry.stat(follow_symlinks=False)
                entries.append((status.st_mtime_ns, status.st_size + _BLOCK_BYTES, entry.path))
    for _, size, path in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            with suppress(OSError):
                os.unlink(path)


@contextmanager
def turn_to_make(name: str) -> Iterator[None]:
    """Lock a key, so that one process compiles it while the others wait, though not for ever.

    Each key has a byte of one file to lock. Such a lock ends with its process, and no fork inherits it.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            if is_enabled():
                (folder := directory()).mkdir(mode=0o700, parents=True, exist_ok=True)
                descriptor = os.open(folder / "swr.lock", os.O_RDWR | os.O_CREAT | _NO_FOLLOW, 0o600)
                stack.callback(os.close, descriptor)
                os.lseek(descriptor, int(name[:7], 16), os.SEEK_SET)
                _await_lock(descriptor)
        yield


def _await_lock(descriptor: int) -> None:
    deadline = time.monotonic() + _LONGEST_TURN_SECONDS
    while not system.try_lock(descriptor) and time.monotonic() < deadline:
        time.sleep(0.05)
