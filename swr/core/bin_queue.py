"""The bin window: a ring's segments in API order. These are kernels; their caller holds the ring's lock."""

from swr.core.records import FILLING, HELD, MAX_NODES, NONE, PoolState, RingState, SegmentNode
from swr.native.simd.atomics import exchange, fetch_add, load_acquire, pause, store_release, yield_core
from swr.native.toolchain.kernel import kernel, out_of_line


@out_of_line
def lock(pool: PoolState, ring: RingState) -> bool:
    """Take a ring's spin lock. Fails only if a worker has died, perhaps while holding it."""
    spins = 0
    while load_acquire(ring.lock) or exchange(ring.lock, 1):
        if load_acquire(pool.lost):
            return False
        pause()
        spins += 1
        if spins > 64:
            yield_core()
    return True


def unlock(ring: RingState) -> None:
    store_release(ring.lock, 0)


@kernel
def _take_free(ring: RingState, numa_node: int) -> int:
    """A segment of this node, or else one of an untouched pair, which it will own, or else another node's."""
    ring.free_count -= 1
    if ring.free[numa_node] == NONE and ring.touched < ring.segment_count:
        first, ring.touched = ring.touched, min(ring.touched + 2, ring.segment_count)
        ring.nodes[first].numa_node, ring.nodes[first].is_untouched = numa_node, 1
        if first + 1 < ring.touched:
            ring.nodes[first + 1].numa_node, ring.nodes[first + 1].next = numa_node, NONE
            ring.free[numa_node] = first + 1
        return first
    while ring.free[numa_node] == NONE:
        numa_node = (numa_node + 1) % MAX_NODES
    index = ring.free[numa_node]
    ring.free[numa_node] = ring.nodes[index].next
    return index


@out_of_line
def take_segment(ring: RingState, numa_node: int, after: int) -> int:
    """Move a free segment into the queue, behind the segment `after`."""
    index = _take_free(ring, numa_node % MAX_NODES)
    node = ring.nodes + index
    node.state, node.is_counted, node.is_urgent, node.retires = FILLING, 0, 0, 0
    node.previous, node.next = after, NONE if after == NONE else ring.nodes[after].next
    if after == NONE:
        ring.head = index
    else:
        ring.nodes[after].next = index
    if node.next == NONE:
        ring.tail = index
    else:
        ring.nodes[node.next].previous = index
    if ring.first_uncounted == NONE:
        ring.first_uncounted = index
    ring.uncounted += 1
    return index


@out_of_line
def free_segment(ring: RingState, index: int) -> None:
    """Unlink a segment that its tiles have finished. Its jobs retire when none is left before it."""
    node = ring.nodes + index
    if node.previous == NONE:
        ring.head = node.next
        store_release(ring.retired, max(load_acquire(ring.retired), node.retires))
    else:
        previous = ring.nodes + node.previous
        previous.next, previous.retires = node.next, max(previous.retires, node.retires)
    if node.next == NONE:
        ring.tail = node.previous
    else:
        ring.nodes[node.next].previous = node.previous
    node.next, ring.free[node.numa_node] = ring.free[node.numa_node], index
    ring.free_count += 1


@kernel
def _count(ring: RingState, node: SegmentNode) -> None:
    for word in range(node.bin_words):
        ring.bins[word] |= node.bins[word]
    ring.bin_words, ring.horizon = max(ring.bin_words, node.bin_words), node.order
    ring.last_job, ring.last_item = node.job.number, node.end_item
    ring.counted, ring.uncounted = ring.counted + (node.bin_words > 0), ring.uncounted - 1
    ring.is_urgent |= node.is_urgent | (node.state == HELD)
    node.is_counted = 1


@out_of_line
def count_sealed(ring: RingState) -> bool:
    """Count the segments up to the first that is being filled or is held. Returns whether any was freed."""
    has_freed = False
    while ring.first_uncounted != NONE:
        index = ring.first_uncounted
        node = ring.nodes + index
        if node.state == FILLING:
            break
        if not node.is_counted:
            _count(ring, node)
        if node.state == HELD:
            break
        ring.first_uncounted = node.next
        if fetch_add(node.references, -1) == 1:
            free_segment(ring, index)
            has_freed = True
    return has_freed
