"""A job file as text and tables, and errors that point at its keys."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from swr.batch.dependencies.fingerprints import shortened
from swr.errors import InputError, ShaderError
from swr.io.documents import check_key, table_of, text_of
from swr.io.source import naming


def path_text(value: Any) -> str:
    if not (isinstance(value, str) and value and "\0" not in value):
        raise InputError(f"it must be a path in quotes, not {value!r:.60}")
    return value


class JobFile:
    def __init__(self, path: str | os.PathLike[Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a job is the path of a TOML file, not {type(path).__name__}")
        self.path, self.folder = Path(path), Path(path).parent.resolve()
        with naming(path):
            self.text = text_of(self.path)
            try:
                self.keys: Mapping[str, Any] = tomllib.loads(self.text)
            except (ValueError, RecursionError) as error:
                hint = "; put a Windows path in single quotes" * ("Unescaped" in str(error))
                raise InputError(f"not valid TOML: {error}{hint}") from None

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put the file, the line and the name of this key before any error in the block."""
        try:
            yield
        except (InputError, ShaderError, OverflowError) as error:
            cause = shortened(self.folder, str(error))
            name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
            raise InputError(f"{self.path}{self._line_of(key)}: {name}: {cause}") from None

    def read(self, key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
        """The value of a key at the top, through a function whose errors then point at it."""
        with self.at(key):
            return convert(self.keys[key]) if key in self.keys else default

    def table(
        self, given: Any, *place: Any, known: Any, check: Callable[[str, Any], object]
    ) -> dict[str, Any]:
        """The table at a place in the file, with each key checked. With nothing `known`, any key will do."""
        with self.at(*place):
            table = table_of(given)
        for key, value in table.items():
            with self.at(*place, key):
                check_key(key, known or table)
                check(key, value)
        return table

    def _line_of(self, key: tuple[str | int, ...]) -> str:
        """A key's line, as ":12". `tomllib` keeps no positions, so its parts are searched for in turn."""
        start, line = 0, ""
        for before, part in zip(("", *key), key):
            if isinstance(part, int):  # one of an array of tables
                headers = re.finditer(rf"(?m)^[ \t]*\[\[[ \t]*{before}[ \t]*\]\]", self.text)
                start = next((each.start() for each in islice(headers, part, None)), start)
                line = ":" + str(self.text.count("\n", 0, start) + 1)
                continue
            written = rf"""(?m)^[^#\n]*?(?<![\w-])["']?{re.escape(part)}["']?[ \t]*(?=[=.\]])"""
            if found := re.compile(written).search(self.text, start):
                start = found.start()
                line = ":" + str(self.text.count("\n", 0, start) + 1)
        return line
