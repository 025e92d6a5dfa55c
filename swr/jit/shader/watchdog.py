"""Stops a shader's loop that never ends, and lets Ctrl-C into one that is only long.

A turn of a loop just counts down. When the count runs out, which takes some tens of microseconds, the
watchdog looks whether the work is still wanted, and now and then how much CPU time the loop has taken.
"""

from collections.abc import Callable

from swr.knobs import Knobs
from swr.native.records.cancellation import TIMED_OUT, Watch, patience, should_stop
from swr.native.records.rdtsc import cycle_count
from swr.native.simd import flow
from swr.native.simd.arith import select
from swr.native.simd.atomics import store_release
from swr.native.simd.system_calls import thread_time_ns
from swr.native.simd.value import Value, boolean, i64

_COST_BETWEEN_CHECKS = 1 << 16  # in simple instructions, as `plan` counts them
_COST_OF_A_TURN = 4


class Watchdog:
    """Times one outermost loop and all the loops within it. Without a watch, it has the default timeout."""

    def __init__(self, watch: Watch | None, was_stopped: flow.Variable) -> None:
        self._watch, self._was_stopped = watch, was_stopped
        self._countdown = flow.Variable(i64(_COST_BETWEEN_CHECKS))
        self._next_reading = flow.Variable(i64(0))  # of the clock, as a cycle count
        self._start_ns = flow.Variable(i64(0))

    def end_turn(self, cost: int, leave_if: Callable[[Value], None]) -> None:
        """Emit the end of a turn. Once it has stopped one loop, it stops each loop around that one."""
        self._countdown.value -= cost + _COST_OF_A_TURN
        with flow.when(self._countdown.value < 0, likely=False):
            if self._watch:
                self._was_stopped.value = should_stop(self._watch)
            with flow.when(~self._was_stopped.value & (cycle_count() > self._next_reading.value)):
                self._read_clock()
            leave_if(self._was_stopped.value)
            self._countdown.value = _COST_BETWEEN_CHECKS

    def _read_clock(self) -> None:
        """Stop the loop if it has timed out. The clock is slow to read, so the first 50 ms are not timed."""
        with flow.when(self._next_reading.value != 0):
            now_ns = thread_time_ns()
            self._start_ns.value = select(self._start_ns.value == 0, now_ns, self._start_ns.value)
            timeout_ns = self._watch.timeout_ns if self._watch else i64(round(Knobs.LOOP_TIMEOUT * 1e9))
            with flow.when((timeout_ns != 0) & (now_ns - self._start_ns.value > timeout_ns)):
                self._was_stopped.value = boolean(True)
                if self._watch:
                    store_release(self._watch.stop, TIMED_OUT)
        self._next_reading.value = cycle_count() + patience()
