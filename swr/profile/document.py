"""Reads untrusted JSON: each value is checked as it is taken, and an error names its line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NoReturn

from swr.errors import InputError

_PUNCTUATION = re.compile(r"[\s,:]*")
_KINDS = {
    bool: "a boolean",
    int: "an integer",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "an object",
}
_LARGEST = 2**64

Key = str | int


class Document:
    """A value in a JSON text, and the keys that lead to it."""

    def __init__(self, value: Any, text: str, source: str, keys: tuple[Key, ...] = ()) -> None:
        self.value, self._text, self._source, self._keys = value, text, source, keys

    @classmethod
    def parse(cls, text: str, source: str) -> "Document":
        try:
            return cls(json.loads(text), text, source)
        except json.JSONDecodeError as error:
            line, cause = error.lineno, error.msg
        except (ValueError, RecursionError):
            line, cause = 1, "a number is too long, or lists are nested too deeply"
        raise InputError(f"{source}, line {line}: the file is truncated, or is not JSON: {cause}")

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "Document":
        if key not in self.checked(dict):
            self.fail(f"{key!r} is missing")
        return self._child(key)

    def get(self, key: str, default: Any) -> "Document":
        return self[key] if key in self else Document(default, self._text, self._source, self._keys)

    def __iter__(self) -> Iterator["Document"]:
        return map(self._child, range(len(self.checked(list))))

    def checked(self, *kinds: type) -> Any:
        if type(self.value) not in kinds:
            self.fail(f"expected {' or '.join(_KINDS[kind] for kind in kinds)}, not {self.value!r:.40}")
        if type(self.value) in (int, float) and not abs(self.value) < _LARGEST:
            self.fail(f"{self.value!r:.40} is out of range")
        return self.value

    def amount(self, *kinds: type) -> Any:
        """Return the value, which must be an integer or of one of `kinds`, and not negative."""
        if self.checked(int, *kinds) < 0:
            self.fail(f"{self.value} is negative")
        return self.value

    def amounts(self, length: int) -> list[int]:
        if len(self.checked(list)) != length:
            self.fail(f"expected {length} integers, not {len(self.value)}")
        return [each.amount() for each in self]

    def fail(self, cause: str) -> NoReturn:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self._keys).lstrip(".")
        line = self._text.count("\n", 0, self._position()) + 1
        raise InputError(f"{self._source}, line {line}: {path or 'the file'}: {cause}")

    def _child(self, key: Key) -> "Document":
        return Document(self.value[key], self._text, self._source, (*self._keys, key))

    def _position(self) -> int:
        """Find this value's offset in the text by parsing it again, since `json` keeps no positions."""
        text, decoder = self._text, json.JSONDecoder()

        def next_token(position: int) -> int:
            gap = _PUNCTUATION.match(text, position)
            return gap.end() if gap else position

        def step_over(position: int) -> tuple[Any, int]:
            value, end = decoder.raw_decode(text, position)
            return value, next_token(end)

        position = next_token(0)
        for key in self._keys:
            if text[position] != ("[" if isinstance(key, int) else "{"):
                break  # a key occurs twice, and the parser took the other
            position, index = next_token(position + 1), 0
            while text[position] not in "]}":
                name, position = (index, position) if isinstance(key, int) else step_over(position)
                if name == key:
                    break
                position, index = step_over(position)[1], index + 1
        return position
