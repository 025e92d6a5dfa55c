"""A notation for the words of a message or a command, and the decoder that follows from it.

Fields are separated by spaces. `name` is an unsigned word, `name:i` a signed one, `name:f` a float, `name:d`
a double and `name:5` five bits; bit fields fill a word from its lowest bit. `name:3f` is a tuple of three
floats, and `_` is skipped. After a bar comes what repeats, as `items`, or else `data` for the raw rest.
"""

import re
import struct
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from swr.errors import InputError

Fields = dict[str, Any]
_WORD_BITS = 32


class ProtocolError(InputError):
    """A client sent something that Mesa never would."""


def _bits(index: int, shift: int, width: int) -> Callable[[tuple[Any, ...]], int]:
    return lambda values: values[index] >> shift & (1 << width) - 1


class Record:
    """A fixed run of fields."""

    def __init__(self, notation: str) -> None:
        codes, shift = "", _WORD_BITS
        self._getters: dict[str, Callable[[tuple[Any, ...]], Any]] = {}
        self.words: dict[str, int] = {}  # where each field starts that is not a bit field
        for name, digits, code in re.findall(r"(\w+):?(\d*)([uifd]?)", notation):
            if digits and not code:
                if shift == _WORD_BITS:
                    codes, shift = codes + "I", 0
                self._getters[name] = _bits(len(codes) - 1, shift, int(digits))
                shift += int(digits)
            else:
                first, shift, self.words[name] = len(codes), _WORD_BITS, struct.calcsize("=" + codes) // 4
                codes += (code or "u").replace("u", "I") * int(digits or 1)
                self._getters[name] = itemgetter(slice(first, len(codes)) if digits else first)
        self._getters.pop("_", None)
        self._struct = struct.Struct("=" + codes)
        self.size = self._struct.size

    def _named(self, values: tuple[Any, ...]) -> Fields:
        return {name: get(values) for name, get in self._getters.items()}

    def first(self, body: bytes) -> Fields:
        if len(body) < self.size:
            raise ProtocolError(f"it has {len(body) // 4} words, and needs {self.size // 4}")
        return self._named(self._struct.unpack_from(body))

    def each(self, body: bytes) -> list[Fields]:
        if len(body) % self.size:
            raise ProtocolError(f"it ends within an item of {self.size // 4} words")
        return list(map(self._named, self._struct.iter_unpack(body)))


class Layout:
    """The fields of a message or command. Words beyond them are ignored, since newer Mesa appends some."""

    def __init__(self, notation: str) -> None:
        head, _, tail = map(str.strip, notation.partition("|"))
        self._head, self._keeps_data = Record(head), tail == "data"
        self.item = Record(tail) if tail and not self._keeps_data else None
        self.size = self._head.size

    def decode(self, body: bytes) -> Fields:
        fields = self._head.first(body)
        if self.item:
            fields["items"] = self.item.each(body[self.size :])
        elif self._keeps_data:
            fields["data"] = body[self.size :]
        return fields

    def words_of(self, name: str, length: int) -> range:
        """Where a field lies in a command of so many words, counting its header: once, or in each item."""
        if name in self._head.words:
            return range(1 + self._head.words[name], 2 + self._head.words[name])
        assert self.item
        return range(1 + self.size // 4 + self.item.words[name], length, self.item.size // 4)
