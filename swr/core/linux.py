"""Every call that only Linux has. Elsewhere there are no workers, and the API thread runs the same loop."""

import ctypes
import mmap
import os
import platform
import sys
from contextlib import suppress
from pathlib import Path

_SYSCALL_NUMBERS = {"x86_64": (202, 24), "aarch64": (98, 124)}  # futex, sched_yield

HAS_WORKERS = sys.platform == "linux" and platform.machine() in _SYSCALL_NUMBERS


def shared_memory(size: int) -> int:
    """The descriptor of a sparse file in memory. It has no name to leak, and `/dev/shm` does not limit it."""
    descriptor = os.memfd_create("swr-heap")
    os.ftruncate(descriptor, size)
    return descriptor


def release_pages(memory: mmap.mmap, offset: int, size: int) -> None:
    """Give pages back to the system. They read as zeros afterwards, in every process."""
    memory.madvise(mmap.MADV_REMOVE, offset, size)


def syscalls() -> tuple[int, int, int]:
    """For compiled code: the address of `syscall`, and the numbers of futex and sched_yield."""
    if not HAS_WORKERS:
        return 0, 0, 0
    address = ctypes.cast(ctypes.CDLL(None).syscall, ctypes.c_void_p).value or 0
    return address, *_SYSCALL_NUMBERS[platform.machine()]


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


def cpu_quota(root: Path = Path("/")) -> float | None:
    """How many cores' worth of time this process's cgroups allow, or None if they set no limit."""
    quotas = []
    for line in _words(root / "proc/self/cgroup"):
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount, group = root / "sys/fs/cgroup" / controllers, Path(path.lstrip("/"))
        # A limit on any ancestor binds too. In a container the mount itself is often the group.
        for folder in (mount / part for part in (group, *group.parents)):
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            limit = [word for name in names for word in _words(folder / name)]
            if len(limit) == 2 and all(word.isdigit() for word in limit):  # no limit is "max" or "-1"
                quotas.append(int(limit[0]) / int(limit[1]))
    return min(quotas, default=None)
