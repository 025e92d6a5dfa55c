"""The process's one pool of workers, as the API side sees it."""

import atexit
import ctypes
import os
import selectors
import subprocess
import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

from swr.core import linux, profiler
from swr.core.code_library import Library
from swr.core.heap import Block, Heap, process_heap
from swr.core.reaper import Reaper
from swr.core.records import MAX_RINGS, PoolState, Worker
from swr.core.signals import SignalPoll
from swr.core.topology import place_workers, this_machine
from swr.errors import DeviceLost, OutOfMemory
from swr.knobs import Knobs
from swr.native.records.cancellation import INTERRUPTED
from swr.native.toolchain import cache
from swr.native.toolchain.subprocesses import dependent_command

# Every first frame needs these, so they are compiled together. The slowest come first.
KERNELS = {
    "triangles": "swr.frontend.triangles:process_triangles",
    "process_tile": "swr.backend.tile:process_tile",
    "draws": "swr.frontend.draws:process_draws",
    "serve": "swr.core.scheduler:serve",
    "tile_operation": "swr.frontend.binner:bin_operation",
    "help_until": "swr.core.scheduler:help_until",
    "announce": "swr.core.scheduler:announce",
    "next_segment": "swr.core.scheduler:next_segment",
    "publish": "swr.core.scheduler:publish",
    "acquire_retired": "swr.core.scheduler:acquire_retired",
    "release_code": "swr.core.scheduler:release_code",
}


class _WorkerProcess(NamedTuple):
    process: subprocess.Popen[bytes]
    memory: Block
    profilers: list[profiler.Profiler]


def _death_of(process: subprocess.Popen[bytes]) -> str:
    status = process.returncode
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    return f"worker process {process.pid} {how}"


def _kill(workers: list[_WorkerProcess]) -> None:
    for worker in workers:
        worker.process.kill()
    for worker in workers:
        worker.process.wait()


class Pool:
    """Workers and the state that they share. If one dies the whole pool is lost, and a new one is made."""

    def __init__(self, heap: Heap, library: Library) -> None:
        self.heap, self.library = heap, library
        self.code = dict(zip(KERNELS, library.kernels(*KERNELS.values())))
        self.publish = library.function(self.code["publish"], 3)
        self.acquire_retired = library.function(self.code["acquire_retired"], 1)
        self._release_code = library.function(self.code["release_code"], 2)
        self._help_until = library.function(self.code["help_until"], 3)
        self._announce = library.function(self.code["announce"], 1)
        self.block = heap.allocate(ctypes.sizeof(PoolState), zeroed=True, sparse=True)
        self.state = self.block.view(PoolState)
        self.state.process_tile, self.state.next_segment = (
            self.code["process_tile"],
            self.code["next_segment"],
        )
        self.loss = ""  # what happened, once the pool is lost
        self.reaper = Reaper()
        self._lock = threading.RLock()
        self._placement: tuple[int | None, ...] | None = None
        self._workers: list[_WorkerProcess] = []
        self._watcher: threading.Thread | None = None
        self._idle_memory: list[tuple[Block, SignalPoll]] = []
        self._free_rings: list[int] = []

    @property
    def worker_pids(self) -> list[int]:
        return [worker.process.pid for worker in self._workers]

    def configure(self, knobs: Knobs) -> None:
        """Start or replace workers to match these knobs. Jobs in flight carry on."""
        placement = place_workers(this_machine(), knobs)
        if owners := self.heap.owners:  # its map is this process's own, and so is the debugger
            placement = ()
            owners.on_failure, owners.stops_in_debugger = self._lose, knobs.ENABLE_ASSERT_DIALOGS
        with self._lock:
            self.state.spin_count = knobs.WORKER_SPIN_LOOP_COUNT
            self.share_code()
            if placement != self._placement:
                self._dismiss_workers()
                self._start_workers(placement)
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
            self.state.ring_count += 1
            return self.state.ring_count - 1

    def return_ring(self, index: int) -> None:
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
        workers, self._workers = self._workers, []
        _kill(workers)
        self._lose("the process is ending")
        self.reaper.catch_up()

    def _worker_memory(self) -> Block:
        memory = self.heap.allocate(ctypes.sizeof(Worker), zeroed=True, sparse=True)
        worker = memory.view(Worker)
        worker.pool = self.block.offset
        worker.front.counting[:] = range(len(worker.front.counting))
        return memory

    def _start_worker(self, cpu: int | None) -> _WorkerProcess:
        memory, heap = self._worker_memory(), self.heap
        numbers = (
            heap.descriptor,
            len(heap.memory),
            memory.offset,
            self.code["serve"],
            self.state.code_count,
        )
        process = subprocess.Popen(
            dependent_command("swr.core.worker", *map(str, numbers)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,  # never written: it closes when the worker ends
            pass_fds=[heap.descriptor],
            process_group=0,  # Ctrl-C is for the caller to handle
        )
        if cpu is not None:
            linux.pin(process.pid, cpu)
        return _WorkerProcess(process, memory, [])

    def _start_workers(self, placement: tuple[int | None, ...]) -> None:
        """Start the workers and their watcher. Under a limit on processes or files, fewer will do."""
        workers: list[_WorkerProcess] = []
        try:
            try:
                for cpu in () if self.loss else placement:
                    workers.append(self._start_worker(cpu))
            except OSError as error:
                cause = error.strerror
                warnings.warn(f"{len(workers)} of {len(placement)} workers started: {cause}", stacklevel=1)
            watcher = threading.Thread(target=self._watch, args=(workers,), name="swr", daemon=True)
            if workers:
                watcher.start()
        except BaseException as error:  # a worker that nobody watches could make a wait last for ever
            _kill(workers)
            if not isinstance(error, RuntimeError):
                self._lose("starting the workers was interrupted")
                raise
            warnings.warn(f"0 of {len(placement)} workers started: {error}", stacklevel=1)
            workers = []
        self._workers, self._watcher = workers, watcher if workers else None
        self._placement, self.state.threads = placement, len(workers) + 1

    def _dismiss_workers(self) -> None:
        for worker in self._workers:
            worker.memory.view(Worker).should_exit = 1
        self._placement = None
        self.announce()
        if self._watcher:
            self._watcher.join()

    def _watch(self, workers: list[_WorkerProcess]) -> None:
        """Sleep until the workers end. If one was not told to, end the others and fail every wait."""
        with selectors.PollSelector() as selector:
            for worker in workers:
                selector.register(worker.process.stdout or -1, selectors.EVENT_READ, worker)
            while selector.get_map():
                for key in [key for key, _ in selector.select() if not os.read(key.fd, 4096)]:
                    ended = selector.unregister(key.fileobj).data
                    if ended.process.wait() or not ended.memory.view(Worker).should_exit:
                        _kill(workers)
                        self._lose(_death_of(ended.process))
                    ended.process.stdout.close()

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
