"""A trace as a file: a header, a JSON object on each line, and a last line that says it is whole."""

import json
import multiprocessing
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from swr.errors import Error, InputError
from swr.system import system

FORMAT, VERSION = "swr-trace", 1
_END = {"end": True}
_LONGEST_HEADER = 4096
_LOCKED_BYTE = 1 << 40  # beyond the end, since Windows lets nobody else read what is locked

Entry = dict[str, Any]


class Truncated(InputError):
    """The trace stops before its last line."""


def _is_taken(file: BinaryIO) -> bool:
    """Whether another process is writing it. If none is, it is ours until we end."""
    with suppress(OSError):  # a pipe, or a file system without locks
        file.seek(_LOCKED_BYTE)
        return not system.try_lock(file.fileno())
    return False


def _create(path: Path) -> BinaryIO:
    if multiprocessing.parent_process() is None:
        file = path.open("ab")
        if not _is_taken(file):
            if path.is_file():
                file.truncate(0)
            return file
        file.close()
    return path.with_stem(f"{path.stem}.{os.getpid()}").open("wb")


def _text(entry: Entry) -> str:
    return json.dumps(entry, separators=(",", ":"))


class Writer:
    """Writes a trace without buffering, so that a crash loses none of it."""

    def __init__(self, path: str) -> None:
        try:
            self._file = _create(Path(path))
        except OSError as error:
            raise InputError(f"GALLIUM_TRACE: cannot write {path}: {error.strerror}") from None
        self.write({"format": FORMAT, "version": VERSION})

    @property
    def is_closed(self) -> bool:
        return self._file.closed

    def _append(self, text: str) -> None:
        try:
            self._file.write(text.encode())
            self._file.flush()
        except OSError as error:
            raise Error(f"GALLIUM_TRACE: cannot write {self._file.name}: {error.strerror}") from None

    def write(self, entry: Entry) -> None:
        self._append(_text(entry) + "\n")

    def begin(self, call: Entry) -> None:
        """Write the first half of a call's line. If the process dies in the call, the file ends with it."""
        self._append(_text(call).removesuffix("}"))

    def finish(self, outcome: Entry) -> None:
        self._append("," + _text(outcome).removeprefix("{") + "\n")

    def close(self) -> None:
        with suppress(Error, OSError), self._file:  # without its last line, it reads as truncated
            self.write(_END)


def error_at(path: Path, line: int, cause: object, kind: type[InputError] = InputError) -> InputError:
    return kind(f"{path}, line {line}: {cause}")


def _parse(raw: bytes) -> Entry | None:
    with suppress(ValueError, RecursionError):
        if isinstance(entry := json.loads(raw), dict):
            return entry
    return None


def _check_header(path: Path, raw: bytes) -> None:
    header = _parse(raw) or {}
    if header.get("format") != FORMAT:
        raise error_at(path, 1, "this is not a trace that swr wrote")
    if (version := header.get("version")) not in range(1, VERSION + 1):
        raise error_at(path, 1, f"this release reads traces up to version {VERSION}, not {version!r:.20}")


def read_entries(path: Path) -> Iterator[tuple[int, Entry]]:
    """The entries of a trace, with their line numbers. `Truncated` comes after all that are whole."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with file:
        _check_header(path, file.readline(_LONGEST_HEADER))
        line = 2
        while (entry := _parse(raw := file.readline())) not in (None, _END):
            assert entry is not None
            yield line, entry
            line += 1
        if entry is None and raw.endswith(b"\n"):
            raise error_at(path, line, "this is not a JSON object")
        if entry is None:
            raise error_at(path, line, "the trace is truncated here", Truncated)
        if file.read(1):
            raise error_at(path, line + 1, "there is more after the end of the trace")
