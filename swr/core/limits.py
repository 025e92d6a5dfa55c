"""What this process may use: the limits of its cgroups, of which the system's own figures know nothing."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path("/")


class _MemoryFiles(NamedTuple):
    limits: tuple[str, ...]
    usage: str
    reclaimable: tuple[str, ...]  # rows of memory.stat. Shared memory is on the lists of anonymous pages
    swap_limit: str
    swap_usage: str


_MEMORY = {
    1: _MemoryFiles(
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
        "memory.memsw.limit_in_bytes",  # of memory and swap together
        "memory.memsw.usage_in_bytes",
    ),
    2: _MemoryFiles(
        ("memory.max", "memory.high"),  # past the second, a process is throttled almost to a halt
        "memory.current",
        ("active_file", "inactive_file", "slab_reclaimable"),
        "memory.swap.max",
        "memory.swap.current",
    ),
}
_CPU = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}
_STRICT_OVERCOMMIT = 2


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _number(path: Path, otherwise: float) -> float:
    text = "".join(_lines(path))
    return int(text) if text.isdigit() else otherwise  # no limit is "max"


def _table(path: Path) -> dict[str, int]:
    return {row[0].rstrip(":"): int(row[1]) for row in map(str.split, _lines(path)) if len(row) > 1}


def _unescaped(word: str) -> Path:
    """A path from the mount table, which writes spaces in octal."""
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), word))


def _mounts(controllers: str) -> Iterator[tuple[Path, Path]]:
    """The top cgroup and the folder of each mount of a hierarchy. Version 2 names no controllers."""
    wanted = set(controllers.split(","))
    for line in _lines(ROOT / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if (kind == "cgroup" and wanted <= set(options)) if controllers else kind == "cgroup2":
            top, folder = map(_unescaped, mount.split(" ")[3:5])
            yield top, ROOT / folder.relative_to("/")


def _groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of this process's cgroup and of its ancestors, whose limits bind too.

    In a container the mount itself is often the group, and the path leads nowhere.
    """
    for line in _lines(ROOT / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if path and (not controllers or controller in controllers.split(",")):
            mounts = list(_mounts(controllers)) or [(Path("/"), ROOT / "sys/fs/cgroup" / controllers)]
            around = [(top, folder) for top, folder in mounts if Path(path).is_relative_to(top)]
            for top, folder in around or [(Path(path), mounts[0][1])]:
                group = Path(path).relative_to(top)
                for part in (group, *group.parents):
                    yield 1 if controllers else 2, folder / part


def cpu_quota() -> float | None:
    """How many cores' worth of time are allowed, or None if there is no limit."""
    quotas = []
    for version, folder in _groups("cpu"):
        limit = [word for name in _CPU[version] for line in _lines(folder / name) for word in line.split()]
        if len(limit) == 2 and all(word.isdigit() for word in limit):  # no limit is "max" or "-1"
            quotas.append(int(limit[0]) / int(limit[1]))
    return min(quotas, default=None)


def _left_in_group(version: int, folder: Path, free_swap: float) -> float:
    files = _MEMORY[version]
    limit = min(_number(folder / name, math.inf) for name in files.limits)
    unused = limit - _number(folder / files.usage, 0)
    if unused == math.inf:
        return unused
    swap = _number(folder / files.swap_limit, math.inf) - _number(folder / files.swap_usage, 0)
    rows = _table(folder / "memory.stat")
    reclaimable = sum(rows.get(name, 0) for name in files.reclaimable)
    return unused + reclaimable + min(swap - unused if version == 1 else swap, free_swap)


def memory_left(with_swap: bool = True) -> int:
    """The bytes that can still be touched before the system kills or throttles something."""
    rows = _table(ROOT / "proc/meminfo")
    free_swap = 1024 * rows.get("SwapFree", 0) * with_swap
    available = 1024 * rows["MemAvailable"] if "MemAvailable" in rows else psutil.virtual_memory().available
    left = [available + free_swap, *(_left_in_group(*group, free_swap) for group in _groups("memory"))]
    if _number(ROOT / "proc/sys/vm/overcommit_memory", 0) == _STRICT_OVERCOMMIT and "CommitLimit" in rows:
        left.append(1024 * (rows["CommitLimit"] - rows["Committed_AS"]))
    return max(int(min(left)), 0)


def address_space_left() -> float:
    """The bytes that can still be mapped under `ulimit -v`."""
    process = psutil.Process()
    if not hasattr(process, "rlimit"):
        return math.inf
    limit, _ = process.rlimit(psutil.RLIMIT_AS)
    return math.inf if limit == psutil.RLIM_INFINITY else limit - process.memory_info().vms
