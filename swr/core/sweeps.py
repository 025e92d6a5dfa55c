"""Sweeps, as kernels: dealing the bins that have work into the threads' queues, and taking them from there.

A bin goes to the thread that last had it, whose cache may still hold its tile. It belongs to the NUMA node of
its first thread, so a thread of another node that steals it does not keep it.
"""

from typing import Any

from swr.core.records import MAX_QUEUES, NONE, Bin, Opening, PoolState, RingState, Sweeps, Worker
from swr.native.simd.arith import leading_zeros, trailing_zeros
from swr.native.simd.atomics import fetch_add, load_acquire, store_release
from swr.native.simd.memory import prefetch, zero_bytes
from swr.native.toolchain.kernel import kernel, out_of_line

_COST_RANKS = 64
_FINEST_SHARE = 32  # bins that cost less than a thread's share over this stay in the order of the picture
_NEVER = (1 << 63) - 1


def queue_of(worker: Worker) -> Any:
    return worker.index % MAX_QUEUES


def numa_node_of(worker: Worker) -> Any:
    return worker.pool.numa_nodes[queue_of(worker)]


@kernel
def _home_of(pool: PoolState, bin: Bin, index: int, queues: int) -> int:
    first, last = index % queues, bin.home - 1
    return last if 0 <= last < queues and pool.numa_nodes[last] == pool.numa_nodes[first] else first


@kernel
def move_home(worker: Worker, sweeps: Sweeps, index: int) -> None:
    if worker.pool.numa_nodes[index % sweeps.queue_count] == numa_node_of(worker):
        sweeps.bins[index].home = queue_of(worker) + 1


@kernel
def _starts(opening: Opening, keys: Any, count: int, kinds: int) -> None:
    """Set the cursors of a counting sort."""
    zero_bytes(opening.cursors, 4 * (kinds + 1))
    for rank in range(count):
        opening.cursors[keys[rank] + 1] += 1
    for kind in range(kinds):
        opening.cursors[kind + 1] += opening.cursors[kind]


@out_of_line
def deal(worker: Worker, ring: RingState, words: int) -> int:
    """Queue each bin that has a bit in `worker.opening.bins` at its home, by cost. Returns how many."""
    pool, sweeps, opening, count, total = worker.pool, ring.sweeps, worker.opening, 0, 0
    queues = min(pool.threads, MAX_QUEUES)
    for word in range(words):
        bits = opening.bins[word]
        while bits:
            opening.listed[count] = index = 64 * word + trailing_zeros(bits)
            prefetch(sweeps.bins + index)
            bits, count = bits & bits - 1, count + 1
    for rank in range(count):
        total += sweeps.bins[opening.listed[rank]].cost
    finest = total // (queues * _FINEST_SHARE) + 1
    for rank in range(count):
        bin = sweeps.bins + opening.listed[rank]
        opening.ranks[rank] = min(64 - leading_zeros(bin.cost // finest), _COST_RANKS - 1)
        opening.homes[rank] = _home_of(pool, bin, opening.listed[rank], queues)

    _starts(opening, opening.ranks, count, _COST_RANKS)
    for rank in range(count):
        opening.by_cost[opening.cursors[opening.ranks[rank]]] = rank
        opening.cursors[opening.ranks[rank]] += 1
    _starts(opening, opening.homes, count, queues)
    for queue in range(queues):
        sweeps.queues[queue].first = opening.cursors[queue]
    for place in range(count):
        rank = opening.by_cost[place]
        sweeps.listed[opening.cursors[opening.homes[rank]]] = opening.listed[rank]
        opening.cursors[opening.homes[rank]] += 1

    sweeps.queue_count = queues
    sweeps.hot_cost = max(total // (2 * queues), ring.least_hot_cost) if queues > 1 else _NEVER
    store_release(sweeps.tiles_left, count)
    for queue in range(queues):
        store_release(sweeps.queues[queue].left, opening.cursors[queue] - sweeps.queues[queue].first)
    return count


@kernel
def take_one(left: Any) -> int:
    """Count down, and return what was left. If that is not positive, there was nothing to take."""
    return fetch_add(left, -1) if load_acquire(left) > 0 else 0


@out_of_line
def take_bin(worker: Worker, sweeps: Sweeps) -> int:
    """The costliest bin of the thread's own queue, or else of its node's, or else of any; or `NONE`."""
    nodes, own_node, queues = worker.pool.numa_nodes, numa_node_of(worker), sweeps.queue_count
    for is_remote in range(2):
        for step in range(queues):
            number = (queue_of(worker) + step) % queues
            queue = sweeps.queues + number
            left = take_one(queue.left) if (nodes[number] != own_node) == is_remote else 0
            if left > 0:
                index = sweeps.listed[queue.first + left - 1]
                fetch_add(sweeps.tiles_left, -1)  # only now may the next sweep write over the list
                return index
    return NONE
