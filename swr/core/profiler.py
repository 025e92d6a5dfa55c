"""The process's profile: a recorder for each thread, the window of frames, and the files at its end."""

import ctypes
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from pathlib import Path

from swr.core.heap import Block, Heap
from swr.knobs import Knobs, by_full_name
from swr.native.records.rdtsc import MAX_SPANS, TILE_COLUMNS, BucketNode, Recorder, SpanRecord
from swr.native.records.targets import TILE_SIZE
from swr.native.simd.target import host_target
from swr.profile.model import LINKS, Node, Profile, Span, Thread
from swr.state.buckets import Bucket

KERNELS = tuple(
    f"swr.core.rdtsc_kernels:{name}"
    for name in ("enter_bucket", "leave_bucket", "enter_call", "leave_call", "follow_orders")
)
_HAS_THREAD_CLOCK = sys.platform != "win32"  # there it rises in steps longer than a frame
_NO_NUMBERS = 0, 0, 0, 0
_STOP_SECONDS = 0.5
_SAVING_SHARE = 0.05  # of the time, in a child process that may be ended with no notice
_MEDIAN_FRAMES = 200  # the most that a bucket's median is taken over


def _tree(recorder: Recorder, now: int) -> list[Node]:
    """Buckets that are still open count up to `now`."""
    records = recorder.nodes[: recorder.node_count + 1]
    nodes = [
        Node(Bucket(each.bucket).name if each.bucket else "", each.cycles, each.events) for each in records
    ]
    index = recorder.node
    while 0 < index < len(nodes):
        nodes[index].cycles += max(now - records[index].started, 0)
        nodes[index].events += 1
        index = records[index].parent
    for index in reversed(range(len(nodes))):  # children come after their parents
        node = nodes[index]
        node.children.sort(key=lambda child: Bucket[child.name])
        node.cycles = max(node.cycles, sum(child.cycles for child in node.children))  # it may be running yet
        if index and node.events:
            nodes[records[index].parent].children.append(node)
    return nodes[0].children


def _span(record: SpanRecord, time_of: Callable[[int], int]) -> Span:
    name = Bucket(record.bucket).name
    cpu_ns = (record.cpu_start_ns, record.cpu_end_ns) if _HAS_THREAD_CLOCK else None
    links = kind(*record.links[: len(kind._fields)]) if (kind := LINKS.get(name)) else None
    numbers = record.ring, record.a, record.b, record.c
    return Span(name, time_of(record.start), time_of(record.end), *numbers, cpu_ns, links)


def _node_cycles(recorder: Recorder) -> list[int]:
    """Copy each node's cycles so far. It is one strided read, because the program waits for it."""
    words, stride = memoryview(recorder.nodes).cast("B").cast("q"), ctypes.sizeof(BucketNode) // 8
    first = BucketNode.cycles.offset // 8
    return words[first : first + (recorder.node_count + 1) * stride : stride].tolist()


def _median_cycles(recorders: list[Recorder], snapshots: list[list[list[int]]]) -> dict[str, int]:
    """Each bucket's own cycles in its median frame. A snapshot is all `_node_cycles` at a frame's end."""
    totals = [Counter[int]() for _ in snapshots]
    for total, snapshot in zip(totals, snapshots):
        for recorder, node_cycles in zip(recorders, snapshot):
            for node, cycles in zip(recorder.nodes, node_cycles):
                total[node.bucket] += cycles
                total[recorder.nodes[node.parent].bucket] -= cycles
    frames = [after - before for before, after in pairwise(totals)]
    return {
        Bucket(bucket).name: sorted(frame[bucket] for frame in frames)[(len(frames) - 1) // 2]
        for bucket in sorted(set().union(*frames) - {0})
    }


def _scheduler_times() -> tuple[int, int]:
    """The nanoseconds that the main thread has run, and has waited for a core. Only Linux tells."""
    try:
        running, queued, _ = map(int, Path("/proc/self/schedstat").read_bytes().split())
    except (OSError, ValueError):
        return 0, 0
    return running, queued


class _Call:
    """The time of a `with` block, in a bucket. It is a class because a generator takes twice as long."""

    __slots__ = ("_bucket", "_is_on", "_own", "_profiler", "_span")

    def __init__(
        self, profiler: "Profiler", own: threading.local, bucket: int, span: tuple[int, ...] | None
    ) -> None:
        self._profiler, self._own, self._bucket, self._span = profiler, own, bucket, span

    def __enter__(self) -> None:
        own = self._own
        self._is_on = self._profiler.enter_call(own.address, self._bucket, bool(self._span), not own.depth)
        own.depth += 1

    def __exit__(self, *_: object) -> None:
        own = self._own
        own.depth -= 1
        if self._is_on:
            self._profiler.leave_call(
                own.address, bool(self._span), not own.depth, *self._span or _NO_NUMBERS
            )


class Profiler:
    def __init__(
        self,
        knobs: Knobs,
        heap: Heap,
        code_ids: list[int],
        function: Callable[[int, int], Callable[..., int]],
    ) -> None:
        self.knobs, self._heap, self._code_ids = knobs, heap, code_ids
        self._enter, _, self.enter_call, self.leave_call, self._follow = map(
            function, code_ids, (3, 1, 4, 7, 1)
        )
        self._recorders: list[tuple[str, Block]] = []
        self._own, self._lock = threading.local(), threading.RLock()
        self._idle = heap.allocate(64, zeroed=True)  # the head of a recorder, only to read the clock by
        self._origin = self._follow(self._idle.address), time.perf_counter_ns()
        self._frames_ended, self._frame_ends_ns, self._next_save = 0, list[int](), 0.0
        self._snapshots, self._scheduler_marks = list[list[list[int]]](), [_scheduler_times()]
        self._folder = (
            Path(shared, str(os.getpid())) if (shared := os.environ.get("SWR_PROFILE_DIR")) else Path.cwd()
        )
        self.is_recording, self.is_finished = knobs.BUCKETS_START_FRAME == 0, False
        self.wake_workers: Callable[[], object] = lambda: None
        self.bin_segments = 0
        self.picture: Callable[[], bytes] = bytes  # encodes one frame, when that no longer costs it time
        self.frame_size: tuple[int, int] | None = None

    def new_recorder(self, role: str) -> Block:
        block = self._heap.allocate(ctypes.sizeof(Recorder), zeroed=True, sparse=True)
        recorder = block.view(Recorder)
        recorder.enter, recorder.leave = self._code_ids[:2]
        recorder.span_limit = MAX_SPANS * self.knobs.BUCKETS_ENABLE_THREADVIZ
        with self._lock:
            recorder.should_record = self.is_recording
            self._recorders.append((role, block))
        return block

    def own_recorder(self) -> Block:
        """That of the calling API thread."""
        if not hasattr(self._own, "block"):
            self._own.block, self._own.depth = self.new_recorder("API"), 0
            self._own.recorder, self._own.address = self._own.block.view(Recorder), self._own.block.address
        return self._own.block

    def bucket(self, bucket: int, span: tuple[int, int, int, int] | None = _NO_NUMBERS) -> _Call:
        """Time a call on the API thread. The time outside all of them is the caller's own."""
        self.own_recorder()
        return _Call(self, self._own, bucket, span)

    @property
    def is_inside_call(self) -> bool:
        return getattr(self._own, "depth", 0) > 0

    def tally(self, counter: int, amount: int) -> None:
        address = self.own_recorder().address
        if amount and self._own.recorder.is_on:
            self._enter(address, counter, amount)

    @property
    def window_moves_next(self) -> bool:
        """Whether recording starts or stops with the end of this frame, whose work must then be finished."""
        return self._frames_ended + 1 in (self.knobs.BUCKETS_START_FRAME, self.knobs.BUCKETS_END_FRAME)

    def end_frame(self) -> None:
        with self._lock:
            self._frames_ended += 1
            if self.is_recording:
                self._frame_ends_ns.append(time.perf_counter_ns())
                if len(self._snapshots) <= _MEDIAN_FRAMES:
                    self._take_snapshot()
            if self._frames_ended == self.knobs.BUCKETS_START_FRAME:
                self._order(True)
            elif self._frames_ended == self.knobs.BUCKETS_END_FRAME:
                self.finish()
            elif (
                self.is_recording and _may_end_abruptly() and (began := time.perf_counter()) > self._next_save
            ):
                self._save()
                self._next_save = began + (time.perf_counter() - began) / _SAVING_SHARE

    def _take_snapshot(self) -> None:
        with self.bucket(Bucket.APIProfile):
            self._scheduler_marks.append(_scheduler_times())
            self._snapshots.append([_node_cycles(each.view(Recorder)) for _, each in self._recorders])

    def _order(self, should_record: bool) -> None:
        self.is_recording = should_record
        for _, block in self._recorders:
            block.view(Recorder).should_record = should_record
        self.wake_workers()
        with self.bucket(Bucket.APISync, None):
            pass

    def finish(self) -> None:
        with self._lock:
            if self.is_finished:
                return
            self.is_finished = True
            if not self.is_recording:
                start = self.knobs.BUCKETS_START_FRAME
                message = f"only {self._frames_ended} frames ended, and KNOB_BUCKETS_START_FRAME is {start}"
                print(f"swr: there is no profile: {message}", file=sys.stderr)
                return
            self._order(False)
            deadline = time.perf_counter() + _STOP_SECONDS
            workers = [block.view(Recorder) for role, block in self._recorders if role == "WORKER"]
            while any(each.is_on for each in workers) and time.perf_counter() < deadline:
                time.sleep(0.001)
            self._save()

    def _save(self) -> None:
        from swr.profile.files import save

        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            save(self.profile(), self._folder, self.knobs.BUCKETS_ENABLE_THREADVIZ)
        except Exception as error:  # the program's own work is worth more than its profile
            print(f"swr: the profile could not be written to {self._folder}: {error}", file=sys.stderr)

    def profile(self) -> Profile:
        now, (first_cycle, first_ns) = self._follow(self._idle.address), self._origin
        ns_per_cycle = (time.perf_counter_ns() - first_ns) / max(now - first_cycle, 1)

        def time_of(cycle: int) -> int:
            return first_ns + round((cycle - first_cycle) * ns_per_cycle)

        threads, heat = [], Counter[tuple[int, int]]()
        for role, block in sorted(self._recorders, key=lambda each: each[0]):
            recorder = block.view(Recorder)
            kept = min(recorder.span_count, recorder.span_limit)
            spans = [_span(each, time_of) for each in recorder.spans[:kept]]
            cycles = (now if recorder.is_on else recorder.last_cycle) - recorder.first_cycle
            dropped = recorder.span_count - kept if recorder.span_limit else 0
            threads.append(Thread(role, _tree(recorder, now), os.getpid(), cycles, spans, dropped))
            tiles = recorder.tile_cycles[: recorder.tile_rows * TILE_COLUMNS]
            heat.update(
                {divmod(index, TILE_COLUMNS)[::-1]: cycles for index, cycles in enumerate(tiles) if cycles}
            )
        marks = (
            self._scheduler_marks
        )  # at the start, and as frames ended: leave out the first if there are more
        first, last = (marks[1], marks[-1]) if len(marks) > 2 else (marks[0], _scheduler_times())
        running, queued = last[0] - first[0], last[1] - first[1]
        return Profile(
            threads,
            frames=len(self._frame_ends_ns),
            frame_ends_ns=list(self._frame_ends_ns),
            cycles_per_second=1e9 / ns_per_cycle,
            knobs=by_full_name(self.knobs),
            machine=host_target().description,
            tile_size=TILE_SIZE,
            tile_cycles=dict(heat),
            frame_size=self.frame_size,
            picture=self.picture(),
            bin_segments=self.bin_segments,
            median_cycles=_median_cycles(
                [each.view(Recorder) for _, each in self._recorders], self._snapshots
            ),
            preempted_share=queued / max(running + queued, 1),
        )


def _may_end_abruptly() -> bool:
    """A forked child skips exit handlers, and a pool's worker is usually terminated."""
    multiprocessing = sys.modules.get("multiprocessing")
    return _is_forked or bool(multiprocessing and multiprocessing.parent_process())


active: Profiler | None = None  # there is one to a process, under the knobs that first asked for it
_is_forked = False
_NOTHING = nullcontext()


def bucket(name: int, span: tuple[int, int, int, int] | None = _NO_NUMBERS) -> AbstractContextManager[None]:
    return active.bucket(name, span) if active else _NOTHING


def finish() -> None:
    if active:
        active.finish()


def _forget_after_fork() -> None:
    global active, _is_forked
    active, _is_forked = None, True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
