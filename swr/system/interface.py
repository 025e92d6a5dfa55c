"""What each system provides. The methods that have a body are those that a system can do without."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import psutil

HUGE_PAGE = 2 << 20


class Space(NamedTuple):
    """A range of addresses. It is given back once nothing refers to `memory`."""

    memory: memoryview
    address: int
    descriptor: int = -1  # of the file through which other processes can map it


class System(ABC):
    name: str  # its row in `swr.native.simd.system_calls`
    has_worker_processes = False  # if not, workers are threads

    # Memory. Offsets and sizes are whole pages.

    @abstractmethod
    def reserve(self, size: int) -> Space:
        """Take addresses that cost no memory yet, or raise `OSError`."""

    def commit(self, space: Space, offset: int, size: int) -> bool:
        """Make pages usable. They read as zeros until they are written. Returns whether that was granted."""
        return True

    @abstractmethod
    def decommit(self, space: Space, offset: int, size: int) -> None:
        """Give pages back to the system."""

    def remap(self, space: Space, offset: int, size: int, is_private: bool) -> bool:
        """Make shared pages copy-on-write, or shared again. Returns whether that worked."""
        return True

    def interleave(self, space: Space, offset: int, size: int, nodes: Sequence[int]) -> None:
        """Have untouched pages placed on these NUMA nodes in turn, or with none, where they are touched."""
        return

    def prefault(self, space: Space, offset: int, size: int, nodes: int) -> None:
        """Give pages their memory now, if that costs less than faults. They lie on so many NUMA nodes."""
        return

    # CPUs

    def allowed_cpus(self) -> list[int]:
        """The logical CPUs that this process may run on."""
        process = psutil.Process()
        allowed = process.cpu_affinity() if hasattr(process, "cpu_affinity") else None
        return allowed or list(range(psutil.cpu_count() or 1))

    def cpu_place(self, cpu: int) -> tuple[int, str]:
        """A logical CPU's NUMA node, and a name that it shares with the other threads of its core."""
        return 0, str(cpu)

    def pin(self, thread_id: int, cpu: int) -> None:
        """Keep a thread on or near a CPU. The id of a process is that of its first thread."""
        return

    # Code and processes

    @abstractmethod
    def c_function(self, name: str) -> int:
        """The address of one of the system's functions, or zero if it has none of that name."""

    @abstractmethod
    def await_end_of_parent(self, parent: int) -> None:
        """Return when the process that started this one has ended."""

    # Files

    @abstractmethod
    def try_lock(self, descriptor: int) -> bool:
        """Lock the byte at a file's position until the file is closed, unless another process has."""

    @abstractmethod
    def user(self) -> str:
        """A word that differs between the users who share a folder of temporary files."""

    @abstractmethod
    def is_trusted(self, status: os.stat_result) -> bool:
        """Whether a file's owner and mode allow running what is in it."""
