"""Sleeping, waking and the thread's clock, on this system and with POSIX's calls alone."""

import os
import threading
import time

import numpy as np
import pytest

from swr.native.simd import flow
from swr.native.simd.atomics import fetch_add, load_acquire, sleep_while, wake, yield_core
from swr.native.simd.system_calls import thread_time_ns
from swr.native.simd.target import host_target
from swr.native.simd.value import u32
from swr.system import system
from tests.core.children import eventually, output_of, start
from tests.native.harness import compile_function

ALMOST_A_SECOND = 999_999_999


def count_sleeps(words, stop):
    """Sleep on the first word until the second is `stop`, and count the sleeps in the third."""
    with flow.loop() as leave_if:
        epoch = load_acquire(words)
        leave_if(load_acquire(words + 1) == u32(stop))
        fetch_add(words + 2, 1)
        sleep_while(words, epoch, ALMOST_A_SECOND)


def announce(words, sleepers):
    fetch_add(words, 1)
    wake(words, sleepers)
    yield_core()


@pytest.mark.parametrize("woken", [3, 2**31 - 1])
def test_sleepers_sleep_and_every_wake_up_reaches_them(woken):
    """If they slept through the wake-ups, this would take an hour. If they spun, the count would run away."""
    sleeper, waker = (compile_function(body, [u32, int], host_target()) for body in (count_sleeps, announce))
    words, rounds = np.zeros(3, np.uint32), 3600
    threads = [threading.Thread(target=sleeper, args=(words, 1), daemon=True) for _ in range(3)]
    for thread in threads:
        thread.start()
    assert eventually(lambda: words[2] >= 3)
    time.sleep(0.1)
    assert words[2] < 500
    deadline = time.monotonic() + 120
    for _ in range(rounds):
        before = int(words[2])
        waker(words, woken)
        while words[2] == before:
            assert time.monotonic() < deadline
            time.sleep(0)
    words[1] = 1
    waker(words, woken)
    for thread in threads:
        thread.join()


def test_a_sleep_ends_by_itself_and_does_not_begin_if_the_word_has_changed():
    def body(word, value, nanoseconds, count):
        with flow.counting(0, count):
            sleep_while(word, value, nanoseconds)
        return count

    sleep = compile_function(body, [u32, int, int, int], host_target())
    word = np.array([0x80000007], np.uint32)
    assert sleep(word, 0x80000007, 1000, 3) == 3
    assert sleep(word, 7, ALMOST_A_SECOND, 3600) == 3600


def test_the_threads_clock_is_the_one_that_python_reads():
    clock = compile_function(thread_time_ns, [], host_target())
    while time.thread_time_ns() < 50_000_000:
        pass
    assert time.thread_time_ns() <= clock() <= time.thread_time_ns()


@pytest.mark.skipif(system.name != "linux", reason="only Linux has a second way")
def test_all_of_that_holds_with_posix_calls_alone():
    command = "-m", "pytest", "-q", "-p", "no:cacheprovider", os.path.abspath(__file__)
    assert "4 passed, 1 skipped" in output_of(start(*command, SWR_ONLY_POSIX=1))
