"""What compiled code asks of the operating system: to sleep, to wake, to yield, the time, and huge pages.

None of it needs Python's lock. Each class calls the functions that the loader has put in `Process`.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from swr.native.simd import flow
from swr.native.simd.builder import current
from swr.native.simd.memory import (
    WAIT_QUEUES,
    Pointer,
    address,
    call_address,
    load_once,
    stack,
    this_process,
)
from swr.native.simd.value import Operand, Value, i64, u32, u64
from swr.system.interface import HUGE_PAGE
from swr.system.syscall_numbers import MADV_COLLAPSE, SYSCALLS

_SECOND_NS = 1_000_000_000


def _call(name: str, *args: Any) -> None:
    call_address(getattr(this_process().system, name), *args)


def _timespec(seconds: Operand, nanoseconds: Operand) -> Pointer:
    both = stack(i64, 2)
    both[0], both[1] = seconds, nanoseconds
    return both


class _Linux:
    _FUTEX_WAIT, _FUTEX_WAKE = 0, 1  # not the private variants: the word is shared between processes
    _CLOCK_THREAD_CPUTIME_ID = 3

    def _syscall(self, name: str, *args: Any) -> None:
        _call("syscall", SYSCALLS[current.target.triple.partition("-")[0]][name], *args)

    def sleep_while(self, word: Pointer, value: Operand, nanoseconds: Operand) -> None:
        self._syscall("futex", word, self._FUTEX_WAIT, value, _timespec(0, nanoseconds))

    def wake(self, word: Pointer, sleepers: Operand) -> None:
        self._syscall("futex", word, self._FUTEX_WAKE, sleepers)

    def yield_core(self) -> None:
        self._syscall("sched_yield")

    def thread_time_ns(self) -> Value:
        self._syscall("clock_gettime", self._CLOCK_THREAD_CPUTIME_ID, now := stack(i64, 2))
        return now[0] * _SECOND_NS + now[1]

    def make_huge_page(self, start: Pointer) -> None:
        self._syscall("madvise", start, HUGE_PAGE, MADV_COLLAPSE)


class _Posix:
    """Words share a table of condition variables, so a wake-up goes to all who sleep on that one."""

    def _clock_ns(self, clock: int) -> Value:
        _call("clock_gettime", clock, now := stack(i64, 2))
        return now[0] * _SECOND_NS + now[1]

    @contextmanager
    def _locked_queue(self, word: Pointer) -> Iterator[Any]:
        queue = this_process().wait_queues + u64(address(word)) // u32.size % WAIT_QUEUES
        _call("pthread_mutex_lock", queue.mutex)
        yield queue
        _call("pthread_mutex_unlock", queue.mutex)

    def sleep_while(self, word: Pointer, value: Operand, nanoseconds: Operand) -> None:
        end_ns = self._clock_ns(time.CLOCK_REALTIME) + nanoseconds
        deadline = _timespec(end_ns // _SECOND_NS, end_ns % _SECOND_NS)
        with self._locked_queue(word) as queue, flow.when(load_once(word) == word._target(value)):
            _call("pthread_cond_timedwait", queue.condition, queue.mutex, deadline)

    def wake(self, word: Pointer, sleepers: Operand) -> None:
        with self._locked_queue(word) as queue:
            _call("pthread_cond_broadcast", queue.condition)

    def yield_core(self) -> None:
        _call("sched_yield")

    def thread_time_ns(self) -> Value:
        return self._clock_ns(time.CLOCK_THREAD_CPUTIME_ID)


class _Windows:
    _THIS_THREAD = -2  # what `GetCurrentThread` returns
    _MOST_WOKEN_SINGLY = 16

    def sleep_while(self, word: Pointer, value: Operand, nanoseconds: Operand) -> None:
        unwanted = stack(u32)
        unwanted[0] = value
        _call("WaitOnAddress", word, unwanted, u32.size, (i64(nanoseconds) + 999_999) // 1_000_000)

    def wake(self, word: Pointer, sleepers: Operand) -> None:
        with flow.either(i64(sleepers) > self._MOST_WOKEN_SINGLY) as (many, few):
            with many:
                _call("WakeByAddressAll", word)
            with few, flow.counting(0, i64(sleepers)):
                _call("WakeByAddressSingle", word)

    def yield_core(self) -> None:
        _call("SwitchToThread")

    def thread_time_ns(self) -> Value:
        times = stack(i64, 4)  # of creation, of exit, in the kernel and outside it
        _call("GetThreadTimes", self._THIS_THREAD, *(times + index for index in range(4)))
        return (times[2] + times[3]) * 100


_SYSTEMS: dict[str, _Linux | _Posix | _Windows] = {
    "linux": _Linux(),
    "posix": _Posix(),
    "windows": _Windows(),
}


def target_system() -> _Linux | _Posix | _Windows:
    return _SYSTEMS[current.target.system]


def thread_time_ns() -> Any:
    """The CPU time that the calling thread has taken. On Windows it rises in steps of some 16 ms."""
    return target_system().thread_time_ns()


def make_huge_page(start: Any) -> None:
    """Ask for a huge page at an aligned address that has been touched. Only worker processes need one.

    Each of them takes a fault for each page that it meets, and they all meet every page of the bin window.
    """
    if isinstance(system := target_system(), _Linux):
        system.make_huge_page(start)
