"""Telling whether a file or a setting has changed. A file's fingerprint is its size and time of change."""

import glob
import hashlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from stat import S_ISDIR
from typing import Any

from swr.io.source import Listing, first_spelling, spellings_in

# A file's bytes and nanoseconds; None for a file that is not there; or a digest of a pattern's matches.
Fingerprint = list[int] | str | None
Fingerprints = dict[str, Fingerprint]  # by path, which is relative to the job's folder if the file lies in it


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def fingerprint_of(path: str | Path) -> list[int] | None:
    """None if the file is missing. A folder has the total size and latest change of all that is in it."""
    try:
        found = [os.stat(path)]
        if S_ISDIR(found[0].st_mode):
            found += [each.stat(follow_symlinks=each.is_file()) for each in Path(path).rglob("*")]
    except (OSError, ValueError):
        return None
    return [sum(each.st_size for each in found), max(each.st_mtime_ns for each in found)]


def fingerprints_of(folder: Path, names: Iterable[str]) -> Fingerprints:
    return {name: fingerprint_of(folder / name) for name in names}


def with_slashes(name: str) -> str:
    """A name as it is written on every system, so that a job's folder can move between them."""
    return name.replace(os.sep, "/")


def name_in(folder: Path, path: str | Path) -> str:
    """A path as the manifest names it: relative to `folder` if it lies inside, and otherwise absolute."""
    written = os.path.join(folder, path)
    name = os.path.abspath(written)
    if os.pardir in written and (real := os.path.realpath(written)) != os.path.realpath(name):
        name = real  # `..` leads out of a link's target, and not back to the link
    inside = os.path.join(folder, "")
    is_inside = os.path.normcase(name).startswith(os.path.normcase(inside))
    return with_slashes(name[len(inside) :] if is_inside else name)


def shortened(folder: Path, message: str) -> str:
    """A message in which the files of `folder` are named as the manifest names them."""
    before, *paths = re.split(rf"""(?<![^\s'"(]){re.escape(os.path.join(folder, ""))}""", message)
    ends = (each.partition(": ") for each in paths)
    return before + "".join(with_slashes(name) + colon + rest for name, colon, rest in ends)


def note(folder: Path, fingerprints: Fingerprints, path: str | Path) -> None:
    """Add the fingerprint of a file that is about to be read or was looked for, unless it has one."""
    if "\0" in str(path) or (name := name_in(folder, path)) in fingerprints or os.path.isdir(folder / name):
        return
    fingerprints[name] = fingerprint_of(folder / name)
    if fingerprints[name] is None and (other := first_spelling(folder / name)):
        note(folder, fingerprints, other)


def note_matches(folder: Path, fingerprints: Fingerprints, pattern: str) -> None:
    """Add a fingerprint of the names that an absolute glob pattern matches."""
    for prefix in (glob.escape(str(folder)), folder):
        pattern = pattern.removeprefix(os.path.join(prefix, ""))
    if glob.has_magic(pattern):
        fingerprints.setdefault(with_slashes(pattern), _matches(folder, pattern))
    else:
        note(folder, fingerprints, pattern)


def _matches(folder: Path, pattern: str) -> str:
    return digest(sorted(map(with_slashes, glob.glob(pattern, root_dir=folder, recursive=True))))


def are_unchanged(folder: Path, fingerprints: Fingerprints, listing: Listing = spellings_in) -> bool:
    """Whether all the fingerprints still match. A missing file may have arrived under another spelling."""

    def holds(name: str, fingerprint: Fingerprint) -> bool:
        if isinstance(fingerprint, str):
            return "\0" not in name and _matches(folder, name) == fingerprint
        if fingerprint_of(os.path.join(folder, name)) != fingerprint:
            return False
        other = first_spelling(folder / name, listing) if fingerprint is None else None
        return other is None or name_in(folder, other) in fingerprints

    return all(holds(name, fingerprint) for name, fingerprint in fingerprints.items())
