"""A file that is being read: its bytes, the files that it names, and the limits on both."""

import gzip
import io
import mmap
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from swr.core.threads import COPYING, in_shares
from swr.errors import Error, InputError, KnobError, OutOfMemory

Buffer = bytes | mmap.mmap  # either has a zero byte after its end, which stops the scanners
Listing = Callable[[Path], Mapping[str, list[str]]]  # lists a folder as `spellings_in` does

_FREE_EXPANSION = 512 << 20
_FREE_GUNZIPPED = 192 << 20  # less, since gzip declares no size, and has to be inflated to be refused
_MOST_EXPANSION_RATIO = 200
_GZIP_MAGIC = b"\x1f\x8b\x08"
_BYTES_AT_ONCE = 1 << 22
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_URL = re.compile(r"[a-z][a-z0-9+.-]+:/|//|/\?\?/", re.IGNORECASE)  # Windows reaches hosts by the last two
# Private memory. Windows has no fork to keep it from, and would charge twice for a copy.
_PRIVATE = mmap.ACCESS_WRITE if sys.platform == "win32" else mmap.ACCESS_COPY

_listener: ContextVar[Callable[[Path], None]] = ContextVar("listener", default=lambda _: None)


@contextmanager
def reporting_to(listener: Callable[[Path], None]) -> Iterator[None]:
    """Tell the listener of each file before a reader opens it, and of each that a reader looks for."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def naming(path: str | os.PathLike[Any]) -> Iterator[None]:
    """Put a file's name before the errors of its reader. Its numbers may overflow to infinity unremarked."""

    def line(cause: object) -> str:  # what is quoted from a file must not break it, or steer a terminal
        return _CONTROL.sub(lambda found: repr(found[0])[1:-1], f"{path}: {cause}")

    try:
        with np.errstate(all="ignore"):
            yield
    except KnobError:
        raise
    except InputError as error:
        raise type(error)(line(error)) from None
    except OSError as error:
        is_folder = os.path.isdir(error.filename or "")  # of which Windows says "Permission denied"
        raise InputError(
            line(f"cannot read it: {'Is a directory' if is_folder else error.strerror}")
        ) from None
    except MemoryError as error:
        raise OutOfMemory(line(str(error) or "there is not enough memory to read it")) from None


@contextmanager
def blaming_the_file(format_name: str) -> Iterator[None]:
    """Turn whatever another library's decoder raises into an `InputError` about the file."""
    try:
        yield
    except (Error, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no `Exception`
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(f"truncated or not valid {format_name} ({cause})") from None


class Source:
    """A file to read. `step` or `time` picks from a series, and `chain` holds the files that led here."""

    def __init__(
        self, path: Any, step: int | None = None, time: float | None = None, chain: tuple["Source", ...] = ()
    ) -> None:
        self.path, self.step, self.time, self.chain = Path(path), step, time, chain
        self.extension = Path(self.path.name.lower().removesuffix(".gz")).suffix
        self.seen: set[str] = chain[0].seen if chain else set()
        self._report: Callable[[Path], None] = chain[0]._report if chain else _listener.get()
        self._report(self.path)
        self.size = self.path.stat().st_size
        self._expanded, self._named = 0, set[str]()

    def expand(self, size: int) -> None:
        """Count bytes that the file is about to expand to, as by decompression, and refuse too many."""
        _check_expansion(self._expanded + size, self.size, _FREE_EXPANSION)
        self._expanded += size

    def read(self) -> bytes:
        data = self.path.read_bytes()
        if data.startswith(_GZIP_MAGIC):
            data = self._gunzipped(data)
        if not data or data.isspace():
            raise InputError("the file is empty")
        return data

    def buffer(self) -> Buffer:
        """The content, read in a third of the time that `read` takes: by several threads, into huge pages."""
        fills_pages = self.size % mmap.PAGESIZE == 0  # which leaves no zero byte after its end
        if self.size < _BYTES_AT_ONCE or fills_pages or self._is_gzipped():
            return self.read()
        memory = mmap.mmap(-1, self.size, access=_PRIVATE)
        with suppress(AttributeError, OSError):
            memory.madvise(mmap.MADV_HUGEPAGE)

        def read_share(first: int, end: int) -> int:
            with self.path.open("rb") as file:
                file.seek(first)
                return file.readinto(memoryview(memory)[first:end])

        if sum(in_shares(read_share, self.size, self.size, COPYING)) != self.size:
            raise InputError("the file was truncated while it was being read")
        return memory

    def head(self, size: int) -> bytes:
        """The first `size` bytes of the content. No more than those are read or inflated."""
        opener = gzip.open if self._is_gzipped() else open
        with _blaming_gzip(), opener(self.path, "rb") as file:
            return file.read(size)

    def tail(self, size: int) -> bytes:
        """The last `size` bytes; none of a gzipped file, which would have to be inflated whole."""
        with self.path.open("rb") as file:
            file.seek(max(self.size - size, 0))
            return b"" if self._is_gzipped() else file.read(size)

    def _is_gzipped(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC

    def _gunzipped(self, data: bytes) -> bytes:
        packed, content = io.BytesIO(data), io.BytesIO()
        with _blaming_gzip(), gzip.open(packed) as file:
            while part := file.read(_BYTES_AT_ONCE):
                content.write(part)
                _check_expansion(content.tell(), packed.tell(), _FREE_GUNZIPPED)
        return content.getvalue()

    def read_named(self, path: Path) -> bytes:
        """The bytes of a file that `find` gave. Reading it again counts towards the limit on expansion."""
        content = Source(path).read() if path.suffix.lower() == ".gz" else path.read_bytes()
        if (real := os.path.realpath(path)) in self._named:
            self.expand(len(content))
        else:
            self._named.add(real)
            self.size += path.stat().st_size
        return content

    def find(self, reference: str) -> Path:
        """The ordinary file that this one names, also if the name is from another machine's file system."""
        written = reference.strip().replace("\\", "/")
        if _URL.match(written):
            raise InputError(f"{reference[:200]!r} is a URL, and swr reads only local files")
        folder, name = self.path.parent, PurePosixPath(written).name
        for path in (folder / written, folder / name):
            self._report(path)
            if found := first_spelling(path):
                self._report(found)
                return found
        raise InputError(f"it names {reference[:200]!r}, but there is no such file")


@contextmanager
def _blaming_gzip() -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip data is truncated or damaged: {error}") from None


def _check_expansion(size: int, stored: int, free: int) -> None:
    if size > max(free, _MOST_EXPANSION_RATIO * stored):
        raise InputError(f"it expands to over {free >> 20} MiB and {_MOST_EXPANSION_RATIO} times its size")


def spellings_in(folder: Path) -> dict[str, list[str]]:
    """The names in a folder, in order, by their lower case."""
    names: dict[str, list[str]] = {}
    with suppress(OSError, ValueError):
        for name in sorted(os.listdir(folder)):
            names.setdefault(name.lower(), []).append(name)
    return names


def first_spelling(path: Path, listing: Listing = spellings_in) -> Path | None:
    """The file itself, or else one that is gzipped or differs in case."""

    def spellings() -> Iterator[Path]:
        yield from (path, Path(f"{path}.gz"))
        names, lower = listing(path.parent), path.name.lower()
        yield from sorted(path.parent / name for key in (lower, f"{lower}.gz") for name in names.get(key, ()))

    return next(filter(os.path.isfile, spellings()), None)
