"""The scheduler's shared state."""

from swr.native.records.back import Back
from swr.native.records.bins import BINS, Segment
from swr.native.records.cancellation import Watch
from swr.native.records.front import Front
from swr.native.records.jobs import Job
from swr.native.records.rdtsc import Recorder
from swr.native.simd.layout import Record, array, atomic, inline, new_line, ref
from swr.native.simd.memory import MAX_CODE_IDS
from swr.native.simd.value import i32, i64, u8, u32, u64

MAX_RINGS = 4096
MAX_QUEUES = 256  # more threads than this share their queues
MAX_NODES = 32  # of NUMA. More than this share their lists of free segments
NONE = -1
BIN_WORDS = BINS // 64

# The life of a segment. A claim that outgrows its segment when none is free HOLDs it: it waits for the tiles,
# and then fills the same one again. So the oldest claim can always finish, in a window of any size.
FILLING, SEALED, HELD = range(3)


class SegmentNode(Record):
    """A segment's node in its ring's queue, which is in API order, or in a free list."""

    # Its chains that no tile has finished, and one more until it and all before it are sealed.
    references = atomic(i32)
    apart_from_tiles = new_line()
    # The ring's lock guards these.
    previous = i32
    next = i32
    state = u32
    is_counted = u32  # for the next sweep, or an earlier one
    numa_node = u32  # of the thread that first touched its memory
    is_untouched = u32  # it is the first of a pair that shares a huge page, which has yet to be made
    is_urgent = u32  # it ends occlusion culling's first pass, whose Hi-Z the second is about to need
    order = i64  # grows along the queue
    retires = i64  # so many jobs are done once it and all before it are
    job = ref(Job)
    end_item = i64  # of its claim
    # The thread that fills it writes these.
    bin_words = i64  # how many of the following may have a bit
    bins = array(u64, BIN_WORDS)  # a bit for each that it has a chain for


class Bin(Record):
    """The chains that wait for one tile. In a picture of more than `BINS` tiles, several share a bin."""

    inbox = atomic(u64)  # the heap offset of the latest to arrive
    requests = atomic(i64)  # for a turn. Whoever raises it from zero owns the rest until it is zero again
    waiting = u64  # the first of those that have left the inbox, in order
    cost = i64  # roughly, in nanoseconds, of all since its last operation. Threads race to add to it
    home = i64  # one more than the queue that it prefers, or zero
    apart_from_others = new_line()


class Queue(Record):
    """One thread's share of a sweep, and the strips of a hot tile that it offers. Others take from both."""

    left = atomic(i64)
    first = i64  # in `Sweeps.listed`. The costliest come last, and are taken first
    apart_from_strips = new_line()
    is_offering = atomic(u32)
    strips_left = atomic(i64)
    strips_unfinished = atomic(i64)
    owner = ref(Back)


class Sweeps(Record):
    """How a ring's tiles are handed out. A late thread may still look at it, so it is never freed."""

    tiles_left = atomic(i64)  # in the queues
    apart_from_tiles = new_line()
    strips_left = atomic(i64)
    apart_from_strips = new_line()
    # The thread that opens a sweep writes these.
    horizon = atomic(i64)  # every segment up to this order has delivered its chains
    count = i64  # of sweeps so far
    queue_count = i64
    hot_cost = i64  # from which a tile is worth splitting
    listed = array(u32, BINS)
    queues = array(Queue, MAX_QUEUES)
    bins = array(Bin, BINS)


class RingState(Record):
    """One context's jobs and bins. Workers may look at it at any time, so it is reused but never freed."""

    published = atomic(i64)  # written by the API thread alone
    apart_from_publishing = new_line()
    # These seldom change.
    is_stopped = atomic(u32)  # its jobs are no longer wanted: they retire with their work left undone
    number = u32
    segment_count = i32
    least_hot_cost = i32
    timeout_ns = i64  # for a loop of a shader
    jobs = ref(Job)
    size = i64
    segments = ref(Segment)
    nodes = ref(SegmentNode)
    sweeps = ref(Sweeps)
    apart_from_settings = new_line()
    retired = atomic(i64)
    held = atomic(i64)  # how many claims hold their segments
    apart_from_progress = new_line()
    lock = atomic(u32)
    apart_from_lock = new_line()
    # The lock guards all the rest. Idle threads read some of it without, to learn if they should take it.
    next_job = i64  # where the next claim begins
    next_item = i64
    claims = i64  # so far
    awaits_hiz = u32  # the next claim begins a second pass, once the tiles have finished the first
    is_opening = atomic(u32)  # a sweep
    is_urgent = u32  # whether a counted segment is
    free_count = i32
    counted = i32  # segments that are ready for the next sweep
    uncounted = i32  # those after them
    head = i32
    tail = i32
    first_uncounted = i32
    touched = i32  # how many segments have ever been used
    horizon = i64  # the order of the last counted segment...
    last_job = i64  # ...and where its claim ends
    last_item = i64
    free = array(i32, MAX_NODES)  # the first of each NUMA node's list
    bin_words = i64
    bins = array(u64, BIN_WORDS)  # a bit for each that the counted segments have a chain for


class Bell(Record):
    """What idle threads wait for."""

    epoch = atomic(u32)  # rises when it is rung
    sleepers = atomic(i32)
    woken = atomic(i32)  # about how many of those are on their way
    apart_from_others = new_line()


class Code(Record):
    data = ref(u8)
    size = u64


class PoolState(Record):
    for_work = inline(Bell)  # for workers, of whom only as many are woken as there is work for
    for_progress = inline(Bell)  # for threads that wait for something in particular, and help meanwhile
    lost = atomic(u32)
    threads = u32
    spin_count = u32
    code_count = atomic(u32)
    process_tile = u32  # code ids
    step = u32
    next_segment = u32
    share_strips = u32
    ring_count = atomic(u32)
    numa_nodes = array(u8, MAX_QUEUES)  # of each queue's thread. The first is the API thread
    rings = array(RingState, MAX_RINGS)
    code = array(Code, MAX_CODE_IDS)


class Opening(Record):
    """A thread's own memory for opening a sweep."""

    bins = array(u64, BIN_WORDS)
    listed = array(u32, BINS)
    ranks = array(u32, BINS)  # of their costs
    homes = array(u32, BINS)
    by_cost = array(u32, BINS)
    cursors = array(u32, MAX_QUEUES + 1)


class Worker(Record):
    """A thread's own memory. The API thread borrows one whenever it would otherwise wait."""

    front = inline(Front)  # first, so that the front end's pointer is also the worker's
    back = inline(Back)
    recorder = ref(Recorder)  # if none, the zeros at the start of the heap: one that is off
    watch = inline(Watch)
    pool = ref(PoolState)
    ring = ref(RingState)
    segment_index = i32  # of the segment that it is filling
    index = u32  # of its thread; zero for the API thread
    chain_of = array(u32, BINS)  # by bin, in the segment that it is sealing
    opening = inline(Opening)
    should_exit = atomic(u32)
    code_count = u32  # how much of the pool's code its process has loaded...
    load_code = u64  # ...and the address there of a function that loads more; zero in the API process
