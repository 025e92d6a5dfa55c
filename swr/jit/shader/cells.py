"""A cell is one channel of one register, known by a number. A set of cells is an integer with those bits."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from swr.tgsi.checker import channel_bits
from swr.tgsi.vocabulary import REGISTER_COUNTS

FILES = ("IN", "SV", "OUT", "ADDR", "TEMP")  # the others never change, and need no loading ahead
_FIRST = dict(zip(FILES, accumulate((4 * REGISTER_COUNTS[file] for file in FILES), initial=0)))


def cell(file: str, register: int, channel: int) -> int:
    return _FIRST[file] + 4 * register + channel


def cell_set(file: str, registers: range, channels: Iterable[int]) -> int:
    return sum(channel_bits(registers, channel) for channel in set(channels)) << _FIRST[file]


def members(cells: int) -> Iterator[int]:
    while cells:
        lowest = cells & -cells
        yield lowest.bit_length() - 1
        cells ^= lowest
