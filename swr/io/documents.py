"""The text, tables and lists of the files that people write: jobs and cameras."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from swr.errors import InputError


def text_of(path: Path) -> str:
    """A file's text, from UTF-8 or the UTF-16 that Windows saves. Line ends are kept."""
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not UTF-8 text") from None


def check_key(key: str, known: Collection[str]) -> None:
    if key not in known:
        nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.7)
        hint = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"
        raise InputError(f"unknown key; {hint}")


def table_of(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"it must be a table, not {value!r:.60}")
    return value


def list_of(value: Any) -> list[Any]:
    """A list that is not empty. A single value stands for a list of one."""
    if value == []:
        raise InputError("the list is empty")
    return value if isinstance(value, list) else [value]
