"""The bin window: a queue of segments in API order. These are kernels; the caller holds the ring's lock."""

from swr.core.records import FILLING, HELD, NONE, SEALED, RingState
from swr.native.records.jobs import Job
from swr.native.simd.atomics import load_acquire, store_release
from swr.native.simd.memory import heap_offset
from swr.native.toolchain.kernel import kernel


@kernel
def take_segment(ring: RingState, job: Job, after: int) -> int:
    """Move a free segment into the queue, behind the segment `after`."""
    index = ring.free
    node = ring.nodes + index
    ring.free = node.next
    node.job, node.ends_job, node.is_urgent = job, 0, 0
    store_release(node.state, FILLING)
    if after == NONE:
        node.next, ring.head = NONE, index
    else:
        node.next, ring.nodes[after].next = ring.nodes[after].next, index
    if after == ring.tail:
        ring.tail = index
    if ring.unsealed == NONE:
        ring.unsealed = index
    return index


@kernel
def count_sealed(ring: RingState) -> bool:
    """Bring `ring.sealed` up to date. Returns whether those segments are followed by a held one."""
    while ring.unsealed != NONE:
        node = ring.nodes + ring.unsealed
        state = load_acquire(node.state)
        if state != SEALED:
            return state == HELD
        ring.sealed += 1
        ring.is_urgent |= node.is_urgent
        ring.unsealed = node.next
    return False


@kernel
def link_runs(ring: RingState) -> tuple[int, int]:
    """Chain the runs of the swept segments by tile, in order, and list those tiles.

    It takes one step for each run, so no tile ever searches for its work. It needs no lock.
    Returns how many tiles there are, and the number of the last job.
    """
    order = ring.sweep_tiles  # the list's end has room for the segments' numbers
    index = ring.head
    for rank in range(ring.swept):
        order[-1 - rank] = index
        index = ring.nodes[index].next

    tiles, count = ring.framebuffer.tiles, 0
    for rank in range(ring.swept - 1, -1, -1):
        segment = ring.segments + order[-1 - rank]
        for position in range(segment.run_count - 1, -1, -1):
            run = segment.runs + position
            tile = tiles + run.tile
            if tile.first_run == 0:
                ring.sweep_tiles[count] = run.tile
                count += 1
            run.next, tile.first_run = tile.first_run, heap_offset(run)
    return count, ring.nodes[order[-ring.swept]].job.number


@kernel
def release_swept(ring: RingState) -> None:
    """Free the segments that every tile has passed, and retire the jobs that ended in them."""
    retired = load_acquire(ring.retired)
    for _ in range(ring.swept):
        index = ring.head
        node = ring.nodes + index
        if load_acquire(node.state) == HELD:
            store_release(node.state, FILLING)
            break
        if node.ends_job and node.job.shades_deferred:
            retired = node.job.number + 1
        ring.head = node.next
        node.next, ring.free = ring.free, index
        ring.sealed -= 1
    if ring.head == NONE:
        ring.tail = NONE
    store_release(ring.retired, retired)
