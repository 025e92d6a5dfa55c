"""Long runs of the commands that come for every draw, decoded with no Python for each.

A kernel finds the commands, by rules that follow from `protocol`. Their fields are then columns of a table.
"""

import ctypes
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr.gl.layout import Layout
from swr.gl.protocol import CONTEXT_COMMANDS
from swr.gl.scan_rules import KINDS, LONGEST_COMPARED, Rule, Scan
from swr.native.toolchain.build import kernel_function

_BY_NAME = {row.name: (number, row.layout) for number, row in CONTEXT_COMMANDS.items()}
_LONGEST = 1 << 16  # words, with the header


class _Kind(NamedTuple):
    name: str
    fixed: dict[str, int]  # the fields that tell it from others of that name, or that a table cannot have
    same: tuple[str, ...] = ()  # those that a table has only once

    @property
    def layout(self) -> Layout:
        return _BY_NAME[self.name][1]

    def rule(self) -> Rule:
        """A command with `same` fields keeps its length too. Only constants may have a tail of raw data."""
        number, layout = _BY_NAME[self.name]
        least = 1 + layout.size // 4
        most = _LONGEST if not self.same else LONGEST_COMPARED if layout.item else least
        rule = Rule(number, least, most, same=int(bool(self.same)))
        for name, value in self.fixed.items():
            (word,) = layout.words_of(name, most)
            rule.fixed, rule.values[word] = rule.fixed | 1 << word, value
        for name in self.same:
            rule.same |= sum(1 << word for word in layout.words_of(name, most))
        return rule


VERTEX_BUFFERS, INDICES, VS_CONSTANTS, FS_CONSTANTS, DRAW = range(KINDS)
_KINDS = (
    _Kind("set_vertex_buffers", {}, ("stride",)),
    _Kind("set_index_buffer", {}, ("size",)),
    _Kind("set_constants", {"stage": g.ShaderStage.VERTEX, "slot": 0}),
    _Kind("set_constants", {"stage": g.ShaderStage.FRAGMENT, "slot": 0}),
    _Kind("draw", {"captured": 0}, ("mode", "is_indexed", "restarts", "restart")),
)
HOT_NUMBERS = {_BY_NAME[kind.name][0] for kind in _KINDS}
DRAW_NUMBER = _BY_NAME["draw"][0]


@cache
def _rules() -> bytes:
    return bytes(Scan((Rule * KINDS)(*(kind.rule() for kind in _KINDS))))


class HotRun:
    """The draws from a word of a stream on that can be one table, with the commands between them."""

    def __init__(self, words: np.ndarray, start: int) -> None:
        scan, rows = Scan.from_buffer_copy(_rules()), np.empty((len(words) - start, KINDS), np.int32)
        find = kernel_function("swr.gl.draw_scan:scan_draws", 5)
        self.count = find(ctypes.addressof(scan), words.ctypes.data, start, len(words), rows.ctypes.data)
        self.words, self.start, self._starts = words, start, rows[: self.count].T.astype(np.intp)

    @cached_property
    def last_commands(self) -> list[bytes]:
        """The last of each kind, with the draw at the end. The others leave the state as the run does."""
        starts = (start for start in self._starts[:, -1].tolist() if start >= 0)
        return [self.words[start : start + 1 + (self.words[start] >> 16)].tobytes() for start in starts]

    @property
    def end(self) -> int:
        return int(self._starts[DRAW, -1]) + len(self.last_commands[-1]) // 4 if self.count else self.start

    def has(self, kind: int) -> bool:
        return self._starts[kind, 0] >= 0

    def field(self, kind: int, name: str) -> Any:
        """A field of each row's command, as (places, rows). It has several places if it is of an item."""
        starts = self._starts[kind]
        places = _KINDS[kind].layout.words_of(name, 1 + (int(self.words[starts[0]]) >> 16))
        return self.words[np.array(places, np.intp)[:, None] + starts].astype(np.int64)

    def data(self, kind: int) -> tuple[np.ndarray, np.ndarray]:
        """The offset from the run's start, and the size, of the raw data of each row's command. In bytes."""
        starts, head = self._starts[kind], _KINDS[kind].layout.size
        return 4 * (starts - self.start + 1) + head, 4 * (self.words[starts] >> 16).astype(np.int64) - head
