"""The calls that only Linux has. Elsewhere there are no workers, and the API thread runs the same loop."""

import ctypes
import mmap
import os
import platform
import sys
from contextlib import suppress
from pathlib import Path

from swr.errors import Error

_SYSCALL_NUMBERS = {"x86_64": (202, 24, 319), "aarch64": (98, 124, 279)}  # futex, sched_yield, memfd_create
_MFD_CLOEXEC, _MFD_NOEXEC_SEAL = 1, 8
_MAP_FIXED = 0x10

HAS_WORKERS = sys.platform == "linux" and platform.machine() in _SYSCALL_NUMBERS


def shared_memory() -> int:
    """The descriptor of an empty file in memory. It has no name to leak, and `/dev/shm` does not limit it.

    A Python that was built against a glibc before 2.27, as conda's are, has no `os.memfd_create`.
    Under `vm.memfd_noexec = 2` a kernel may insist on the seal, and one before Linux 6.3 refuses it.
    """
    number = ctypes.c_long(_SYSCALL_NUMBERS[platform.machine()][2])
    syscall = ctypes.CDLL(None, use_errno=True).syscall
    for flags in (_MFD_CLOEXEC | _MFD_NOEXEC_SEAL, _MFD_CLOEXEC):
        if (descriptor := syscall(number, b"swr-heap", ctypes.c_long(flags))) >= 0:
            return descriptor
    raise Error(f"the shared heap cannot be made: memfd_create: {os.strerror(ctypes.get_errno())}")


def map_shared(descriptor: int, size: int) -> mmap.mmap:
    """Map the heap's file, and keep it out of core dumps, which would touch every page of it."""
    memory = mmap.mmap(descriptor, size)
    with suppress(OSError):
        memory.madvise(mmap.MADV_DONTDUMP)
    return memory


def remap(address: int, size: int, descriptor: int, offset: int, is_private: bool) -> bool:
    """Map part of the file over itself: copy-on-write, or shared again. Returns whether that worked."""
    flags = (mmap.MAP_PRIVATE if is_private else mmap.MAP_SHARED) | _MAP_FIXED
    arguments = address, size, mmap.PROT_READ | mmap.PROT_WRITE, flags, descriptor, offset
    return (
        ctypes.CFUNCTYPE(ctypes.c_long, *[ctypes.c_long] * 6)(("mmap", ctypes.CDLL(None)))(*arguments) != -1
    )


def release_pages(memory: mmap.mmap, offset: int, size: int) -> None:
    """Give pages back to the system. They read as zeros afterwards, in every process."""
    memory.madvise(mmap.MADV_REMOVE, offset, size)


def syscalls() -> tuple[int, int, int]:
    """The address of `syscall` and the numbers of futex and sched_yield, for compiled code."""
    if not HAS_WORKERS:
        return 0, 0, 0
    address = ctypes.cast(ctypes.CDLL(None).syscall, ctypes.c_void_p).value or 0
    return address, *_SYSCALL_NUMBERS[platform.machine()][:2]


def pin(pid: int, cpu: int) -> None:
    with suppress(OSError):  # a sandbox may forbid it, and an unpinned worker is only a little slower
        os.sched_setaffinity(pid, {cpu})


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def cpu_place(cpu: int, root: Path = Path("/")) -> tuple[int, str]:
    """A logical CPU's NUMA node, and a name that it shares with the other threads of its core."""
    folder = root / f"sys/devices/system/cpu/cpu{cpu}"
    nodes = [int(path.name[4:]) for path in folder.glob("node[0-9]*")]
    siblings = _words(folder / "topology/thread_siblings_list")
    return min(nodes, default=0), siblings[0] if siblings else str(cpu)
