"""Workers as processes, seen from the API process: starting their `supervisor`, and hearing of a death."""

import ctypes
import os
import signal
import subprocess
import threading
from collections.abc import Callable, Sequence

from swr.core.heap import Block
from swr.core.records import PoolState, Worker
from swr.native.simd.memory import PROCESS_SYMBOL, Process, SystemFunctions
from swr.native.toolchain.subprocesses import bare_command, death_of
from swr.system.interface import HUGE_PAGE


def _command(pool: Block, serve: int, memories: Sequence[Block]) -> list[str]:
    layout = {
        "Process": ctypes.sizeof(Process),
        "Process.heap": Process.heap.offset,
        "Process.syscall": Process.system.offset + SystemFunctions.syscall.offset,
        "Process.code": Process.code.offset,
        "Worker.code_count": Worker.code_count.offset,
        "Worker.load_code": Worker.load_code.offset,
        "pool.code": pool.offset + PoolState.code.offset,
    }
    state = (pool.heap.descriptor, len(pool.heap.memory), HUGE_PAGE), PROCESS_SYMBOL, layout
    work = pool.view(PoolState).code_count, serve, [memory.offset for memory in memories]
    return bare_command(
        f"from swr.core.supervisor import WorkerState, main; main({os.getpid()}, WorkerState{state}, *{work})"
    )


class WorkerProcesses:
    """One set of workers, which start and end together."""

    def __init__(self, pool: Block, serve: int, on_death: Callable[[str], None]) -> None:
        self._pool, self._serve, self._on_death = pool, serve, on_death
        self._supervisor: subprocess.Popen[bytes] | None = None
        self._watcher = threading.Thread(target=self._watch, name="swr", daemon=True)
        self.ids: list[int] = []

    def start(self, memories: Sequence[Block]) -> None:
        """Start a worker on each `Worker` record. If it raises `OSError`, those in `ids` did start."""
        self._supervisor = subprocess.Popen(
            _command(self._pool, self._serve, memories),
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            pass_fds=[self._pool.heap.descriptor],
            process_group=0,  # Ctrl-C is for the caller to handle
        )
        assert self._supervisor.stdout
        shortage, *self.ids = map(int, self._supervisor.stdout.readline().split() or [b"0"])
        try:
            self._watcher.start()
        except RuntimeError as error:  # a worker that nobody watches could make a wait last for ever
            self.kill()
            self._await_end()
            self.ids = []
            raise OSError(None, str(error)) from None
        if shortage:
            raise OSError(shortage, os.strerror(shortage))

    def kill(self) -> None:
        if self._supervisor:  # which reaps the workers if it can, or they would be left to `init`
            self._supervisor.send_signal(signal.SIGTERM if self.ids else signal.SIGKILL)
            self._supervisor.send_signal(signal.SIGCONT)
            self._supervisor.wait()

    def join(self) -> None:
        if self._watcher.ident:
            self._watcher.join()
        else:
            self._await_end()

    def _await_end(self) -> str:
        """Sleep until every worker has let go of the pipe. Returns who died, unless all were dismissed."""
        supervisor = self._supervisor
        if not (supervisor and supervisor.stdout) or supervisor.stdout.closed:
            return ""
        with supervisor.stdout as pipe:
            report = pipe.read().split()
        status = supervisor.wait()
        pid, status = map(int, report) if len(report) == 2 else (supervisor.pid, status)
        return death_of(pid, status) if pid else ""

    def _watch(self) -> None:
        if death := self._await_end():
            self._on_death(death)
