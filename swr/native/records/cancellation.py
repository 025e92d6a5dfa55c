"""How long work learns that it is no longer wanted. Each thread has a watch, which only it writes."""

from typing import Any

from swr.native.records.rdtsc import cycle_count
from swr.native.simd.atomics import load_acquire
from swr.native.simd.builder import current
from swr.native.simd.flow import when
from swr.native.simd.layout import Record, ref
from swr.native.simd.memory import call_address
from swr.native.simd.value import i64, u32, u64

INTERRUPTED, TIMED_OUT = 1, 2  # the values of a stop flag that is set


class Watch(Record):
    stop = ref(u32)  # the flag of the ring that it works on
    timeout_ns = i64  # the CPU time that a shader's loop may take on that ring; zero for no limit
    poll = u64  # on the main thread, the address of a function that runs Python's signal handlers
    next_poll = i64


def patience() -> Any:
    """Some 50 ms of `cycle_count`, which runs at the CPU's clock on x86, and from 24 MHz up on ARM."""
    return i64(1 << 27 if current.target.is_x86 else 1 << 21)


def is_stopped(watch: Watch) -> Any:
    return load_acquire(watch.stop) != 0


def should_stop(watch: Watch) -> Any:
    """Run due signal handlers, then ask `is_stopped`. It costs some 40 cycles, so ask once a batch."""
    with when(watch.poll != 0), when(cycle_count() > watch.next_poll, likely=False):
        call_address(watch.poll)
        watch.next_poll = cycle_count() + patience()
    return is_stopped(watch)
