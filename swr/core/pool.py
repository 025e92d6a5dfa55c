"""The process's one pool of workers, as the API side sees it."""

import atexit
import ctypes
import os
import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

from swr.core import profiler
from swr.core.code_library import Library
from swr.core.heap import Block, Heap, process_heap
from swr.core.reaper import Reaper
from swr.core.records import MAX_QUEUES, MAX_RINGS, PoolState, Sweeps, Worker
from swr.core.signals import SignalPoll
from swr.core.topology import memory_nodes, numa_nodes, place_workers, this_machine
from swr.core.worker_processes import WorkerProcesses
from swr.core.worker_threads import WorkerThreads
from swr.errors import DeviceLost, OutOfMemory
from swr.knobs import Knobs
from swr.native.records.cancellation import INTERRUPTED
from swr.native.toolchain import cache
from swr.system import system

# Every first frame needs these, so they are compiled together. The slowest come first.
KERNELS = {
    "triangles": "swr.frontend.triangles:process_triangles",
    "process_tile": "swr.backend.tile:process_tile",
    "draws": "swr.frontend.draws:process_draws",
    "step": "swr.core.scheduler:step",
    "serve": "swr.core.scheduler:serve",
    "tile_operation": "swr.frontend.binner:bin_operation",
    "help_until": "swr.core.scheduler:help_until",
    "announce": "swr.core.scheduler:announce",
    "next_segment": "swr.core.scheduler:next_segment",
    "share_strips": "swr.core.turns:share_strips",
    "publish": "swr.core.scheduler:publish",
    "acquire_retired": "swr.core.scheduler:acquire_retired",
    "await_lock": "swr.core.scheduler:await_lock",
    "release_code": "swr.core.scheduler:release_code",
}


class _Worker(NamedTuple):
    memory: Block
    profilers: list[profiler.Profiler]


class Pool:
    """Workers and the state that they share. If one dies the whole pool is lost, and a new one is made."""

    def __init__(self, heap: Heap, library: Library) -> None:
        self.heap, self.library = heap, library
        self.code = dict(zip(KERNELS, library.kernels(*KERNELS.values())))
        self.publish = library.function(self.code["publish"], 3)
        self.acquire_retired = library.function(self.code["acquire_retired"], 1)
        self._await_lock = library.function(self.code["await_lock"], 2)
        self._release_code = library.function(self.code["release_code"], 2)
        self._help_until = library.function(self.code["help_until"], 3)
        self._announce = library.function(self.code["announce"], 1)
        self.block = heap.allocate(ctypes.sizeof(PoolState), zeroed=True, sparse=True)
        self.state = self.block.view(PoolState)
        for name in ("process_tile", "step", "next_segment", "share_strips"):
            setattr(self.state, name, self.code[name])
        self.loss = ""  # what happened, once the pool is lost
        self.reaper = Reaper()
        self._lock = threading.RLock()
        self._placement: tuple[int | None, ...] | None = None
        self._workers: list[_Worker] = []
        self._runners = self._new_runners()
        self._idle_memory: list[tuple[Block, SignalPoll]] = []
        self._free_rings: list[int] = []
        self._sweeps: list[Block] = []

    @property
    def worker_pids(self) -> list[int]:
        """The workers that are processes."""
        return list(self._runners.ids) if system.has_worker_processes else []

    @property
    def worker_count(self) -> int:
        return len(self._workers)

    @property
    def workers_are_ready(self) -> bool:
        """Whether every worker has started, and has the newest code."""
        counts = (worker.memory.view(Worker).code_count for worker in self._workers)
        return not self.worker_pids or min(counts) >= self.state.code_count

    def configure(self, knobs: Knobs) -> None:
        """Start or replace workers to match these knobs. Jobs in flight carry on."""
        machine = this_machine()
        placement = place_workers(machine, knobs)
        if owners := self.heap.owners:  # its map is this process's own, and so is the debugger
            placement = ()
            owners.on_failure, owners.stops_in_debugger = self._lose, knobs.ENABLE_ASSERT_DIALOGS
        with self._lock:
            self.state.spin_count = knobs.WORKER_SPIN_LOOP_COUNT
            self.share_code()
            if placement != self._placement:
                self._dismiss_workers()
                for queue, node in enumerate(numa_nodes(machine, placement)[:MAX_QUEUES]):
                    self.state.numa_nodes[queue] = node
                self.heap.spread_over(memory_nodes(machine, placement))
                self._start_workers(placement)
                self.heap.worker_processes = len(self.worker_pids)
            if profiler.active:
                self._give_recorders(profiler.active)

    def announce(self) -> None:
        self._announce(self.block.address)

    def _give_recorders(self, active: profiler.Profiler) -> None:
        active.wake_workers = self.announce
        for worker in self._workers:
            if worker.profilers[-1:] != [active]:
                worker.profilers.append(active)  # it may still be writing to an earlier one's recorder
                recorder = active.new_recorder("WORKER")
                self.announce()  # whose atomic keeps the recorder's fields ahead of the reference to it
                worker.memory.view(Worker).recorder = recorder.offset
        self.announce()

    def share_code(self) -> None:
        """Show the workers the library's newest code. It must be done before a job uses it."""
        with self._lock:
            count = len(self.library)
            for code_id in range(self.state.code_count, count):
                self.state.code[code_id] = self.library.entry(code_id)
            self._release_code(self.block.address, count)

    def take_ring(self) -> int:
        with self._lock:
            if self._free_rings:
                return self._free_rings.pop()
            if self.state.ring_count == MAX_RINGS:
                raise OutOfMemory(f"a process can have {MAX_RINGS} contexts at once")
            self._sweeps.append(self.heap.allocate(ctypes.sizeof(Sweeps), zeroed=True, sparse=True))
            self.state.rings[self.state.ring_count].sweeps = self._sweeps[-1].offset
            self.state.ring_count += 1
            return self.state.ring_count - 1

    def return_ring(self, index: int) -> None:
        """Take back a ring whose jobs have retired. After this, no thread writes to its memory."""
        self._await_lock(self.block.address, ctypes.addressof(self.state.rings[index]))
        self._free_rings.append(index)

    def help_until(self, ring_address: int, jobs: int, stop: Callable[[], None]) -> int:
        """Work on a ring until that many of its jobs have retired. Returns how many have.

        If a signal's handler raises meanwhile, `stop` is called. It must stop the ring.
        """
        try:
            memory, poll = idle = self._idle_memory.pop()
        except IndexError:
            memory, poll = idle = self._worker_memory(), SignalPoll()
        worker = memory.view(Worker)
        # Handlers run on the main thread alone, and another could call into a Python that has ended.
        worker.watch.poll = poll.address if threading.get_ident() == threading.main_thread().ident else 0
        worker.recorder = profiler.active.own_recorder().offset if profiler.active else 0
        poll.on_raise, retired = stop, -1
        try:
            while retired < jobs and not self.loss:
                retired = self._help_until(memory.address, ring_address, jobs)
                if poll.raised:
                    raise poll.raised
        except BaseException:
            stop()
            raise
        finally:
            poll.on_raise = poll.raised = None
            self._idle_memory.append(idle)
        if self.loss:
            raise DeviceLost(self.loss)
        return retired

    def shut_down(self) -> None:
        """Stop all work, before the interpreter frees the blocks that it uses."""
        self._end_workers("the process is ending")
        self.reaper.catch_up()

    def _worker_memory(self, index: int = 0) -> Block:
        memory = self.heap.allocate(ctypes.sizeof(Worker), zeroed=True, sparse=True)
        worker = memory.view(Worker)
        worker.pool, worker.index = self.block.offset, index
        worker.front.counting[:] = range(len(worker.front.counting))
        return memory

    def _new_runners(self) -> WorkerProcesses | WorkerThreads:
        if system.has_worker_processes:
            return WorkerProcesses(self.block, self.code["serve"], self._lose)
        return WorkerThreads(self.library.function(self.code["serve"], 1))

    def _start_workers(self, placement: tuple[int | None, ...]) -> None:
        """Start the workers. Under a limit on processes, threads or files, fewer will do."""
        memories = [self._worker_memory(1 + index) for index in range(0 if self.loss else len(placement))]
        self._runners, shortage = self._new_runners(), None
        self._workers = [_Worker(memory, []) for memory in memories]
        try:
            if memories:
                self._runners.start(memories)
        except OSError as error:
            shortage = error.strerror
        except BaseException:
            self._end_workers("starting the workers was interrupted")
            raise
        del self._workers[len(started := self._runners.ids) :]
        self._placement, self.state.threads = placement, len(started) + 1
        for worker_id, cpu in zip(started, placement):
            if cpu is not None:
                system.pin(worker_id, cpu)
        if shortage:
            warnings.warn(f"{len(started)} of {len(placement)} workers started: {shortage}", stacklevel=1)

    def _dismiss_workers(self) -> None:
        """Let the workers finish what they have claimed, and wait until they have ended."""
        for worker in self._workers:
            worker.memory.view(Worker).should_exit = 1
        self._placement = None
        self.announce()
        self._runners.join()

    def _end_workers(self, cause: str) -> None:
        self._runners.kill()
        self._lose(cause)
        self._dismiss_workers()

    def _lose(self, cause: str) -> None:
        self.loss = self.loss or f"{cause}, so the work in flight is lost"
        self.state.lost = 1
        for ring in self.state.rings[: self.state.ring_count]:
            ring.is_stopped = INTERRUPTED
        self.announce()


_library: Library | None = None
_pool: Pool | None = None
_creating = threading.RLock()


def _process_library() -> Library:
    global _library
    _library = _library or Library(process_heap())
    return _library


def follow(knobs: Knobs) -> None:
    """Apply the knobs that hold for the whole process and need no workers: the cache's and profiler's."""
    cache.follow(knobs)
    with _creating:
        if knobs.ENABLE_RDTSC and (
            profiler.active is None or (profiler.active.is_finished and profiler.active.knobs != knobs)
        ):
            library = _process_library()
            profiler.active = profiler.Profiler(
                knobs, process_heap(), library.kernels(*profiler.KERNELS), library.function
            )


def process_pool() -> Pool:
    """The pool, which is new on first use, after a loss and after a fork."""
    global _pool
    with _creating:
        if _pool is None or _pool.loss:
            _pool = Pool(process_heap(), _process_library())
        return _pool


@atexit.register
def _stop() -> None:
    profiler.finish()
    if _pool:
        _pool.shut_down()


def _forget_after_fork() -> None:
    global _library, _pool, _creating
    if _pool:
        _pool.loss = "this context was made before the process forked, and belongs to the parent"
    _library, _pool, _creating = None, None, threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
