"""The memory of a process and its workers, as proportional set size: a shared page counts once."""

import threading
from collections.abc import Callable
from contextlib import suppress

import psutil

MB = 10**6
_SAMPLE_SECONDS = 0.005


def allowance_bytes(geometry_bytes: int, workers: int) -> float:
    return 1.3 * geometry_bytes + 300 * MB + 60 * MB * workers


def total_pss(process: psutil.Process) -> int:
    total = 0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += each.memory_full_info().pss
    return total


def peak_pss(process: psutil.Process, action: Callable[[], object]) -> int:
    """The highest total while `action` runs. Sampling slows the process, so nothing is timed meanwhile."""
    samples, done = [], threading.Event()

    def sample() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            samples.append(total_pss(process))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        action()
    finally:
        done.set()
        sampler.join()
    return max([*samples, total_pss(process)])
