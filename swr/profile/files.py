"""Saving a profile into a folder, and loading it again."""

import codecs
import os
from pathlib import Path

from swr.errors import InputError
from swr.profile import rdtsc, trace
from swr.profile.model import Profile

RDTSC, TRACE = "rdtsc.txt", "trace.json"


def save(profile: Profile, folder: Path, with_timeline: bool) -> None:
    """Write a profile's files. The trace goes first, so whoever sees `rdtsc.txt` finds both."""
    make_folder(folder)
    if with_timeline:
        write_text(folder / TRACE, trace.to_text(profile))
    write_text(folder / RDTSC, rdtsc.to_text(profile.threads))


def load(rdtsc_path: str | os.PathLike[str]) -> Profile:
    """Load an `rdtsc.txt`, together with the `trace.json` beside it if that is of the same run."""
    path = Path(rdtsc_path)
    threads = rdtsc.from_text(_read_text(path), str(path))
    beside = path.with_name(TRACE)
    whole = trace.from_text(_read_text(beside), str(beside), threads) if beside.is_file() else None
    return whole or Profile(threads)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error


def write_text(path: Path, text: str) -> None:
    from swr.image.atomic import replacing  # its package imports NumPy, which workers do without

    with replacing(path) as file:
        file.write(text.encode())


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell copies text
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
