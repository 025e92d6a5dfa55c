"""Numbers the components, which are single channels of registers. A set of them is an integer's bits."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from swr.tgsi.checker import channel_bits
from swr.tgsi.vocabulary import REGISTER_COUNTS

FILES = ("IN", "SV", "OUT", "ADDR", "TEMP")  # the others never change, and need no loading ahead
_FIRST = dict(zip(FILES, accumulate((4 * REGISTER_COUNTS[file] for file in FILES), initial=0)))


def component(file: str, register: int, channel: int) -> int:
    return _FIRST[file] + 4 * register + channel


def component_set(file: str, registers: range, channels: Iterable[int]) -> int:
    return sum(channel_bits(registers, channel) for channel in set(channels)) << _FIRST[file]


def members(components: int) -> Iterator[int]:
    while components:
        lowest = components & -components
        yield lowest.bit_length() - 1
        components ^= lowest
