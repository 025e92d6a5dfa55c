"""Telling whether a file or a setting has changed. A file is known by its size and its time of change."""

import glob
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from stat import S_ISDIR
from typing import Any

from swr.io.source import Listing, first_spelling, spellings_in

# A file's bytes and nanoseconds; None for a file that is not there; or a digest of a pattern's matches.
Stamp = list[int] | str | None
Stamps = dict[str, Stamp]  # by path, which is relative to the job's folder if the file lies in it


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def stamp_of(path: str | Path) -> list[int] | None:
    """A folder has the total size and the latest change of all that is in it."""
    try:
        found = [os.stat(path)]
        if S_ISDIR(found[0].st_mode):
            found += [each.stat(follow_symlinks=each.is_file()) for each in Path(path).rglob("*")]
    except (OSError, ValueError):
        return None
    return [sum(each.st_size for each in found), max(each.st_mtime_ns for each in found)]


def name_in(folder: Path, path: str | Path) -> str:
    written = os.path.join(folder, path)
    name = os.path.abspath(written)
    if os.pardir in written and (real := os.path.realpath(written)) != os.path.realpath(name):
        name = real  # `..` leads out of a link's target, and not back to the link
    return name.removeprefix(os.path.join(folder, ""))


def note(folder: Path, stamps: Stamps, path: str | Path) -> None:
    """Stamp a file that is about to be read or was looked for, unless it has been stamped already."""
    if "\0" in str(path) or (name := name_in(folder, path)) in stamps or os.path.isdir(folder / name):
        return
    stamps[name] = stamp_of(folder / name)
    if stamps[name] is None and (other := first_spelling(folder / name)):
        note(folder, stamps, other)


def note_matches(folder: Path, stamps: Stamps, pattern: str) -> None:
    """Stamp the names that an absolute pattern matches."""
    for prefix in (glob.escape(str(folder)), folder):
        pattern = pattern.removeprefix(os.path.join(prefix, ""))
    if glob.has_magic(pattern):
        stamps.setdefault(pattern, _matches(folder, pattern))
    else:
        note(folder, stamps, pattern)


def _matches(folder: Path, pattern: str) -> str:
    return digest(sorted(glob.glob(pattern, root_dir=folder, recursive=True)))


def still_hold(folder: Path, stamps: Mapping[str, Stamp], listing: Listing = spellings_in) -> bool:
    """Whether all is as it was stamped. A missing file may have arrived under another spelling."""

    def holds(name: str, stamp: Stamp) -> bool:
        if isinstance(stamp, str):
            return "\0" not in name and _matches(folder, name) == stamp
        if stamp_of(os.path.join(folder, name)) != stamp:
            return False
        other = first_spelling(folder / name, listing) if stamp is None else None
        return other is None or name_in(folder, other) in stamps

    return all(holds(name, stamp) for name, stamp in stamps.items())
