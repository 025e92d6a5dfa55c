"""The scheduler's shared state."""

from swr.native.records.back import Back
from swr.native.records.bins import Segment
from swr.native.records.cancellation import Watch
from swr.native.records.front import Front
from swr.native.records.jobs import Job
from swr.native.records.rdtsc import Recorder
from swr.native.records.targets import Framebuffer
from swr.native.simd.layout import Record, array, atomic, inline, new_line, ref
from swr.native.simd.memory import MAX_CODE_IDS
from swr.native.simd.value import i32, i64, u8, u32, u64

MAX_RINGS = 4096
NONE = -1

# The life of a segment. A worker that outgrows its segment when none is free HOLDs it: it waits for the
# sweep, and then fills the same one again. So the oldest claim can always finish, in a window of any size.
FILLING, SEALED, HELD = range(3)


class SegmentNode(Record):
    """A segment's node in its ring's queue, which is in API order, or in the free list."""

    next = i32
    state = atomic(u32)
    job = ref(Job)
    ends_job = u32
    is_urgent = u32  # it ends occlusion culling's first pass, whose Hi-Z the second is about to need


class RingState(Record):
    """One context's jobs and bins. Workers may look at it at any time, so it is reused but never freed."""

    published = atomic(i64)  # written by the API thread alone
    apart_from_publishing = new_line()
    is_stopped = atomic(u32)  # its jobs are no longer wanted: they retire with their work left undone
    timeout_ns = i64  # for a loop of a shader
    apart_from_api = new_line()
    retired = atomic(i64)
    tiles_left = atomic(i64)  # in the sweep, and not claimed yet
    tiles_unfinished = atomic(i64)
    apart_from_tiles = new_line()
    lock = atomic(u32)  # guards everything below
    is_sweeping = u32
    number = u32
    jobs = ref(Job)
    size = i64
    next_job = i64  # where the next claim begins
    next_item = i64
    # The bin window
    segments = ref(Segment)
    nodes = ref(SegmentNode)
    segment_count = i32
    head = i32
    tail = i32
    free = i32
    sealed = i32  # how many at the head of the queue are known to be ready for a sweep
    is_urgent = u32  # whether one of those is urgent
    unsealed = i32  # the first segment after those
    # The sweep
    sweeps = i64  # so far
    swept = i32  # how many segments, from the head
    framebuffer = ref(Framebuffer)
    sweep_tiles = ref(u32)


class Code(Record):
    data = ref(u8)
    size = u64


class PoolState(Record):
    epoch = atomic(u32)  # rises whenever there may be new work; idle threads sleep on it
    sleepers = atomic(u32)
    apart_from_waiting = new_line()
    lost = atomic(u32)
    threads = u32
    spin_count = u32
    code_count = atomic(u32)
    process_tile = u32  # code ids
    next_segment = u32
    ring_count = atomic(u32)
    rings = array(RingState, MAX_RINGS)
    code = array(Code, MAX_CODE_IDS)


class Worker(Record):
    """A thread's own memory. The API thread borrows one whenever it would otherwise wait."""

    front = inline(Front)  # first, so that the front end's pointer is also the worker's
    back = inline(Back)
    recorder = ref(Recorder)  # if none, the zeros at the start of the heap: one that is off
    watch = inline(Watch)
    pool = ref(PoolState)
    ring = ref(RingState)
    segment_index = i32  # of the segment that it is filling
    should_exit = atomic(u32)
    code_count = u32  # how much of the pool's code its process has loaded...
    load_code = u64  # ...and the address there of a function that loads more; zero in the API process
