"""The code cache on disk.

Numba's own cache misses edits in other files, races between processes and raises where nothing is
writable. This one is keyed by everything that shapes the code, and a failure only costs a compile.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import platformdirs

from swr.knobs import Knobs, read_knobs
from swr.native.target import host_target

_PACKAGE = Path(__file__).parent.parent
_CHECKSUM_BYTES = 32


_newest_knobs: Knobs | None = None


def follow(knobs: Knobs) -> None:
    """There is one cache to a process, so the newest context's knobs are in force."""
    global _newest_knobs
    _newest_knobs = knobs


def _knobs() -> Knobs:
    return _newest_knobs or read_knobs()


def is_enabled() -> bool:
    return _knobs().JIT_ENABLE_CACHE


def directory() -> Path:
    chosen = os.environ.get("SWR_CACHE_DIR") or _knobs().JIT_CACHE_DIR
    return Path(chosen or platformdirs.user_cache_dir("swr", appauthor=False))


@cache
def _source_digest(package: str) -> bytes:
    digest = hashlib.sha256()
    for path in sorted((_PACKAGE / package).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def key(packages: Iterable[str], description: str) -> str:
    """The name for code that the source of these subpackages makes from `description`, for this CPU."""
    digest = hashlib.sha256(f"{description} {host_target()} {llvmlite.__version__}".encode())
    for package in packages:
        digest.update(_source_digest(package))
    return digest.hexdigest()[:40]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """The code stored under a key, or None if it is missing or damaged."""
    if not is_enabled():
        return None
    try:
        content = (directory() / name).read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(name, code) else None


def write(name: str, code: bytes) -> None:
    if not is_enabled():
        return
    folder = directory()
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, partial = tempfile.mkstemp(dir=folder, suffix=".partial")
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(name, code) + code)
            os.replace(partial, folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)
