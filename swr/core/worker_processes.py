"""Workers as processes, seen from the API process: starting them, and noticing that one has died."""

import ctypes
import os
import selectors
import subprocess
import threading
from collections.abc import Callable

from swr.core.heap import Block
from swr.core.records import PoolState, Worker
from swr.native.simd.memory import PROCESS_SYMBOL, Process, SystemFunctions
from swr.native.toolchain.subprocesses import bare_command, death_of
from swr.system import system
from swr.system.interface import HUGE_PAGE


class WorkerProcesses:
    def __init__(self, pool: PoolState, serve: int, on_death: Callable[[str], None]) -> None:
        self._pool, self._serve, self._on_death = pool, serve, on_death
        self._memory: dict[subprocess.Popen[bytes], Block] = {}
        self._watcher = threading.Thread(target=self._watch, name="swr", daemon=True)

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in self._memory]

    def _command(self, memory: Block) -> list[str]:
        heap, pool = memory.heap, self._pool
        arguments = {
            "parent": os.getpid(),
            "heap_file": (heap.descriptor, len(heap.memory), HUGE_PAGE),
            "process_symbol": PROCESS_SYMBOL,
            "process_size": ctypes.sizeof(Process),
            "in_process": {
                "heap": Process.heap.offset,
                "syscall": Process.system.offset + SystemFunctions.syscall.offset,
                "code": Process.code.offset,
            },
            "in_heap": {
                "worker": memory.offset,
                "code_count": memory.offset + Worker.code_count.offset,
                "load_code": memory.offset + Worker.load_code.offset,
                "code": ctypes.addressof(pool.code) - heap.address,
            },
            "serve": self._serve,
            "code_count": pool.code_count,
        }
        return bare_command(f"from swr.core.worker import main; main(**{arguments})")

    def start(self, memory: Block, cpu: int | None) -> None:
        process = subprocess.Popen(
            self._command(memory),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,  # never written: it closes when the worker ends
            pass_fds=[memory.heap.descriptor],
            process_group=0,  # Ctrl-C is for the caller to handle
        )
        self._memory[process] = memory
        if cpu is not None:
            system.pin(process.pid, cpu)

    def watch(self) -> None:
        """Start the thread that notices a death. Without it, a wait could last for ever."""
        if self._memory:
            self._watcher.start()

    def kill(self) -> None:
        for process in self._memory:
            process.kill()
        for process in self._memory:
            process.wait()

    def join(self) -> None:
        if self._watcher.is_alive():
            self._watcher.join()

    def _watch(self) -> None:
        """Sleep until the workers end. If one was not told to, end the others and report it."""
        with selectors.PollSelector() as selector:
            for process in self._memory:
                selector.register(process.stdout or -1, selectors.EVENT_READ, process)
            while selector.get_map():
                for key in [key for key, _ in selector.select() if not os.read(key.fd, 4096)]:
                    ended = selector.unregister(key.fileobj).data
                    if ended.wait() or not self._memory[ended].view(Worker).should_exit:
                        self.kill()
                        self._on_death(death_of(ended))
                    ended.stdout.close()
