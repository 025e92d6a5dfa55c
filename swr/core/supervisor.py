"""The process that forks the workers, and sees that they end together. It imports as little as they do.

It writes two lines for `worker_processes`. The first has the number of the error that kept it from starting
more workers, or zero, and then their ids. The second has the id and exit status of the one that died, or
zeros if all were dismissed.
"""

import _signal as signal  # type: ignore[import-not-found]  # `signal` takes as long to import as all the rest
import ctypes
import os
import sys

from swr.core.worker import WorkerState

_PARENT_POLL_SECONDS = 0.5  # the parent's forks would hold a pipe open
_PR_SET_PDEATHSIG = 1
_EVENTS = signal.SIGCHLD, signal.SIGTERM
_prctl = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_long] * 5)(("prctl", ctypes.CDLL(None)))


def _report(*numbers: int) -> None:
    os.write(1, f"{' '.join(map(str, numbers))}\n".encode())


def _fork_worker(state: WorkerState, serve: int, worker_offset: int) -> int:
    supervisor = os.getpid()
    if pid := os.fork():
        return pid
    try:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _EVENTS)
        if os.getppid() == supervisor:
            state.serve(serve, worker_offset)
        os._exit(0)
    except BaseException as error:
        print(f"swr: a worker has failed: {error!r}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)


def _first_death(workers: list[int], parent: int) -> tuple[int, int]:
    """Remove workers from the list as they end, until one dies, the parent is gone or SIGTERM comes."""
    while workers:
        pid, status = os.waitpid(-1, os.WNOHANG)
        if pid:
            workers.remove(pid)
            if status:
                return pid, os.waitstatus_to_exitcode(status)
        else:
            event = signal.sigtimedwait(_EVENTS, _PARENT_POLL_SECONDS)
            if os.getppid() != parent or (event and event.si_signo == signal.SIGTERM):
                return os.getpid(), -signal.SIGTERM
    return 0, 0


def main(parent: int, state: WorkerState, code_count: int, serve: int, worker_offsets: list[int]) -> None:
    state.load_code(code_count)
    for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGPIPE):  # whatever the caller or Python has chosen
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, _EVENTS)
    workers, shortage = list[int](), 0
    try:
        for offset in worker_offsets:
            workers.append(_fork_worker(state, serve, offset))
    except OSError as error:
        shortage = error.errno or 0
    _report(shortage, *workers)
    death = _first_death(workers, parent)
    for pid in workers:
        os.kill(pid, signal.SIGKILL)
    for pid in workers:
        os.waitpid(pid, 0)
    _report(*death)
    os._exit(0)
