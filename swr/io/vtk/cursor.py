"""Reads through a legacy VTK file: lines of words, followed by arrays in text or big-endian binary."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.io.encoding import line_number
from swr.io.source import Buffer
from swr.io.vtk import fortran, numbers

_TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
_TYPES |= {"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"}
_TYPES |= {"float": "f4", "double": "f8", "bit": "u1"}
_TYPES |= {
    f"vtktype{name}": name for kind in ("int", "uint") for name in (f"{kind}{8 << k}" for k in range(4))
}
_TYPES |= {"vtktypefloat32": "f4", "vtktypefloat64": "f8"}
_WORD = re.compile(rb"[\s\x1a]*+([^\s\x1a]{0,1024})")
_LINE = re.compile(rb"([^\r\n]*+)(?:\r\n|\n|\r|\Z)")
_END_OF_ARRAY = re.compile(rb"\r?\n\s*+(?:\Z|[ -~]{7,}\r?\n)")  # and then a line of text, or nothing
_BINARY_STRING_PREFIX = (8, 4, 2, 1)  # the bytes of a string's length, by its two highest bits


class Cursor:
    def __init__(self, data: Buffer, at: int, is_text: bool) -> None:
        self.data, self.at, self.is_text = data, at, is_text
        self._word_at = at

    def location(self) -> str:
        return f"line {line_number(self.data, self._word_at)}" if self.is_text else f"byte {self._word_at}"

    def word(self) -> str:
        """The next word, or "" at the end of the file."""
        match: Any = _WORD.match(self.data, self.at)
        self._word_at, self.at = match.span(1)
        return match[1].decode(errors="replace")

    def skips(self, keyword: str) -> bool:
        """Move past this keyword, if it comes next."""
        before = self.at, self._word_at
        if not (found := self.word().upper() == keyword):
            self.at, self._word_at = before
        return found

    def line(self) -> bytes:
        if self.at >= len(self.data):
            raise InputError("the file is truncated")
        match: Any = _LINE.match(self.data, self.at)
        self.at = match.end()
        return match[1]

    def words_left_on_line(self) -> bool:
        match: Any = _LINE.match(self.data, self.at)
        return bool(match[1].strip())

    def count(self) -> int:
        return self.integer("", "a count")

    def integer(self, sign: str = "-?", meaning: str = "a whole number") -> int:
        if not re.fullmatch(sign + "[0-9]{1,18}", word := self.word()):
            found = f"found {word[:40]!r}" if word else "the file is truncated"
            raise InputError(f"expected {meaning}, but {found}")
        return int(word)

    def vector(self) -> list[float]:
        words: list[str] = []
        with suppress(ValueError):
            while len(values := fortran.floats_in(" ".join(words))) < 3 and len(words) < 3:
                words.append(self.word())
            if len(values) == 3:
                return values
        raise InputError(f"expected three numbers, but found {' '.join(words)[:80]!r}")

    def array(
        self,
        type_name: str,
        count: int,
        components: int = 1,
        convert: Callable[[np.ndarray, np.dtype], np.ndarray] = numbers.as_type,
    ) -> np.ndarray:
        """The rows that begin on the next line. Strings are passed over, and give no rows."""
        type_name, total = type_name.lower(), count * components
        if type_name in ("string", "utf8_string", "variant"):
            self._skip_strings(total, self.is_text or type_name == "variant")
            values = np.zeros(0)
        elif type_name not in _TYPES:
            raise InputError(f"unknown type {type_name[:40]!r}" if type_name else "the file is truncated")
        else:
            dtype = np.dtype(_TYPES[type_name]).newbyteorder(">")
            values = (
                convert(self._text(total), dtype) if self.is_text else self._binary(total, dtype, type_name)
            )
            values = numbers.rows_of(values, count, components)
        self._skip_metadata(components)
        return values

    def _text(self, count: int) -> np.ndarray:
        from swr.io.text import next_numbers  # imports LLVM, which most binary files do without

        try:
            values, self.at = next_numbers(self.data, self.at, count)
        except InputError:
            self.data = self.data[: self.at] + fortran.mended(self.data[self.at :])
            values, self.at = next_numbers(self.data, self.at, count)
        return values

    def _binary(self, count: int, dtype: np.dtype, type_name: str) -> np.ndarray:
        if count:
            self.line()
        if type_name == "bit":
            return np.unpackbits(np.frombuffer(self._take(-(-count // 8)), np.uint8))[:count]
        if type_name.endswith("long") and _END_OF_ARRAY.match(self.data, self.at + 4 * count):
            narrow = np.frombuffer(self._take(4 * count), f">{dtype.kind}4")  # as on Windows
            return narrow.astype(dtype.newbyteorder("="))
        return numbers.native(np.frombuffer(self._take(count * dtype.itemsize), dtype))

    def _take(self, size: int) -> memoryview:
        if size > (left := len(self.data) - self.at):
            raise InputError(f"the file is truncated: {size} bytes are declared, and {left} remain")
        self.at += size
        return memoryview(self.data)[self.at - size : self.at]

    def _skip_strings(self, count: int, are_lines: bool) -> None:
        self.line()
        for _ in range(count):
            if are_lines:
                self.line()
            else:
                first = self._take(1)[0]
                rest = self._take(_BINARY_STRING_PREFIX[first >> 6] - 1)
                self._take(int.from_bytes(bytes([first & 0x3F, *rest])))

    def _skip_metadata(self, components: int) -> None:
        """Move past METADATA, which ends at a blank line. An unnamed component's line is blank too."""
        if self.skips("METADATA"):
            self.line()
            while self.at < len(self.data) and (line := self.line().strip()):
                if line.upper() == b"COMPONENT_NAMES":
                    for _ in range(components):
                        self.line()
