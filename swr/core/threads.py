"""Spreads work that releases the GIL over the cores that this process may use."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from math import prod
from typing import NamedTuple, TypeVar

from swr.core.topology import this_machine

Result = TypeVar("Result")

_SLAB_POINTS = 1 << 18


class Sharing(NamedTuple):
    """How a kind of work is divided into shares for threads."""

    fewest_bytes: int  # in a share, to be worth a thread
    most_shares: int


COPYING = Sharing(1 << 20, 8)  # more threads would only wait for memory
# Many more shares than cores, so that a thread with slow blocks or a busy core holds up no other.
INFLATING = Sharing(1 << 18, 256)
PREPARING = Sharing(1 << 20, 256)  # a large mesh

most_threads = ContextVar("most_threads", default=256)  # lower for a caller whose other cores are busy


@cache
def _usable_cores() -> int:
    return this_machine().usable_cores


def in_shares(work: Callable[[int, int], Result], count: int, size_bytes: int, rule: Sharing) -> list[Result]:
    """The results of `work(first, end)` for consecutive ranges that cover `count` items."""
    shares = min(rule.most_shares, size_bytes // rule.fewest_bytes, count)
    if (cores := min(shares, _usable_cores(), most_threads.get())) <= 1:
        return [work(0, count)]
    edges = [count * share // shares for share in range(shares + 1)]
    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(work, edges, edges[1:]))


def in_slabs(work: Callable[[slice], Result], shape: Sequence[int], size_bytes: int) -> list[Result]:
    """The results of `work` for slabs along the first axis of a box, each small enough to stay in a cache."""
    step = max(_SLAB_POINTS // prod(shape[1:3]), 1)

    def share(first: int, end: int) -> list[Result]:
        return [work(slice(start, min(start + step, end))) for start in range(first, end, step)]

    return [each for part in in_shares(share, shape[0], size_bytes, PREPARING) for each in part]
