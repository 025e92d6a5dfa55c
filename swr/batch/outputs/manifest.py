"""What a job has made, as lines of JSON. A run only adds lines, so a kill can tear only the last.

A shard adds to a file of its own, since appending from several machines is not safe. Every run reads them
all, and the later of two records for one thing counts. Unknown keys and kinds are kept as they are.
"""

import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from swr.batch.dependencies.fingerprints import are_unchanged
from swr.batch.outputs.staging import cannot_write, staged
from swr.errors import InputError
from swr.io.source import naming, spellings_in

Record = dict[str, Any]

VERSION = 1
# Raised by each release that draws the same job differently. Records from before it are not trusted.
REVISION = 1
DONE, FAILED = "done", "failed"

_HEADER = {"format": "swr batch manifest", "version": VERSION}
_FIELDS = {"kind": str, "name": str, "key": str, "result": str, "finished": int | float}
_FILE_LISTS = ("inputs", "outputs")
_WAY_OUT = "delete the file, or use --force, to make everything again"


def _line(record: Record) -> bytes:
    return json.dumps(record, default=str).encode() + b"\n"


def _is_sound(record: Any) -> bool:
    return (
        isinstance(record, dict)
        and all(isinstance(record.get(name), kind) for name, kind in _FIELDS.items())
        and all(isinstance(record.get(name), dict) for name in _FILE_LISTS)
        and isinstance(record.get("sought", {}), dict)
    )


def _parsed(line: bytes) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(line)


def _records(lines: list[bytes]) -> Iterator[Record]:
    for number, record in enumerate(map(_parsed, lines), 1):
        if number > 1 and _is_sound(record):
            yield record
        elif number > 1 or not isinstance(record, dict) or record.get("format") != _HEADER["format"]:
            raise InputError(f"line {number} is damaged; {_WAY_OUT}")
        elif record.get("version") not in range(1, VERSION + 1):
            raise InputError(f"it has version {record.get('version')!r:.20}, and this swr reads {VERSION}")


class Manifest:
    def __init__(self, folder: Path, job_name: str, shard: str = "") -> None:
        self._folder, self._stem = folder, f"{job_name.removesuffix('.toml')}.manifest"
        self.path = folder / f"{self._stem}{shard and '.'}{shard}.jsonl"
        self._records: dict[tuple[str, str], Record] = {}
        self._read_bytes: dict[Path, int] = {}  # how much of each file is whole lines
        self._listing = cache(spellings_in)

    def _files(self) -> list[Path]:
        pattern = re.compile(rf"{re.escape(self._stem)}(\.\d+of\d+)?\.jsonl")
        return sorted(path for path in self._folder.iterdir() if pattern.fullmatch(path.name))

    def read(self) -> None:
        """Read the job's manifests. A later call picks up what other shards have added."""
        for path in self._files():
            with naming(path):
                if path.stat().st_size == self._read_bytes.get(path):
                    continue
                *lines, torn = (content := path.read_bytes()).split(b"\n")
                if torn[:1] not in (b"", b"{", b"\0"):  # a power cut leaves zeros
                    lines.append(torn)
                for record in _records(lines):
                    known = self._records.get(key := (record["kind"], record["name"]), record)
                    self._records[key] = max(record, known, key=lambda each: each["finished"])
            self._read_bytes[path] = len(content) - len(torn)

    def find(self, kind: str, name: str, key: str, result: str = DONE) -> Record | None:
        """The record of this kind and name, if it has this key and result and its files are unchanged."""
        record = self._records.get((kind, name))
        is_it = record and (record["key"], record["result"]) == (key, result)
        return record if record and is_it and self._holds(record) else None

    def doubted(self, name: str) -> Record | None:
        """The record of a frame that an earlier revision made, if its files are as they were."""
        record = self._records.get(("frame", name))
        is_old = record and record["result"] == DONE and record.get("revision") != REVISION
        return record if record and is_old and self._holds(record) else None

    def _holds(self, record: Record) -> bool:
        fingerprints = record.get("sought", {}) | record["inputs"] | record["outputs"]
        return are_unchanged(self._folder, fingerprints, self._listing)

    def add(self, kind: str, name: str, key: str, result: str, **facts: Any) -> None:
        earlier = self._records.get((kind, name), {}).get("finished", 0)
        finished = round(max(time.time(), earlier + 0.001), 3)  # another machine's clock may be ahead
        record: Record = {"kind": kind, "name": name, "result": result, "inputs": {}, "outputs": {}} | facts
        inputs = record["inputs"]
        if sought := {file: inputs[file] for file in inputs if not isinstance(inputs[file], list)}:
            record["inputs"] = {file: inputs[file] for file in inputs if file not in sought}
            record["sought"] = sought
        record |= {"key": key, "revision": REVISION, "finished": finished}
        with self._appending() as file:
            file.write((b"" if file.tell() else _line(_HEADER)) + _line(record))
        self._records[kind, name] = record

    def begin(self) -> None:
        """Cut off a torn last line. If the file has not been read, as with `--force`, empty it."""
        with self._appending() as file:
            file.truncate(self._read_bytes.get(self.path, 0))

    @contextmanager
    def _appending(self) -> Iterator[Any]:
        try:
            with self.path.open("ab") as file:
                yield file
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def gather(self, order: list[str], tag: str) -> None:
        """Rewrite the manifest with one record for each name, and absorb and delete those of the shards."""
        places = {name: place for place, name in enumerate(order)}
        records = sorted(self._records.values(), key=lambda each: places.get(each["name"], len(places)))
        with staged(self.path, tag) as draft, draft.open("wb") as file:
            file.writelines(map(_line, [_HEADER, *records]))
        for path in set(self._files()) - {self.path}:
            path.unlink(missing_ok=True)
