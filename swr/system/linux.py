"""Linux, where workers are processes that share a file in memory."""

import ctypes
import mmap
import os
import platform
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from swr.errors import Error
from swr.system.interface import HUGE_PAGE, Space
from swr.system.posix import Posix, libc, map_over, space_of
from swr.system.syscall_numbers import MADV_COLLAPSE, SYSCALLS

_MFD_CLOEXEC, _MFD_NOEXEC_SEAL = 1, 8
_MPOL_DEFAULT, _MPOL_INTERLEAVE = 0, 3


def _syscall(name: str, *args: object) -> int:
    words = [
        ctypes.c_long(each) if isinstance(each, int) else each
        for each in (SYSCALLS[platform.machine()][name], *args)
    ]
    return libc.syscall(*words)


def _file_in_memory() -> int:
    """The descriptor of an empty file in memory. It has no name to leak, and `/dev/shm` does not limit it.

    A Python that was built against a glibc before 2.27, as conda's are, has no `os.memfd_create`.
    Under `vm.memfd_noexec = 2` a kernel may insist on the seal, and one before Linux 6.3 refuses it.
    """
    for flags in (_MFD_CLOEXEC | _MFD_NOEXEC_SEAL, _MFD_CLOEXEC):
        if (descriptor := _syscall("memfd_create", b"swr-heap", flags)) >= 0:
            return descriptor
    raise Error(
        f"the shared heap cannot be made: memfd_create: {os.strerror(ctypes.get_errno())}; "
        "SWR_ONLY_POSIX=1 does without it"
    )


def _advise(space: Space, offset: int, size: int, advice: int) -> bool:
    return not libc.madvise(ctypes.c_void_p(space.address + offset), ctypes.c_size_t(size), advice)


def _removes_pages() -> bool:
    """Whether `MADV_REMOVE` works. qemu reports success, and does nothing."""
    with mmap.mmap(-1, mmap.PAGESIZE) as page, suppress(OSError):
        page[0] = 1
        page.madvise(mmap.MADV_REMOVE)
        return not page[0]
    return False


_REMOVES_PAGES = _removes_pages()


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


class Linux(Posix):
    name = "linux"
    has_worker_processes = True

    def reserve(self, size: int) -> Space:
        """It starts on a huge page, as does the file, so that one can map the other."""
        descriptor = _file_in_memory()
        try:
            os.ftruncate(descriptor, size)  # `ulimit -f` bears on it
            mapping = mmap.mmap(descriptor, size)
        except BaseException:
            os.close(descriptor)
            raise
        weakref.finalize(mapping, os.close, descriptor).atexit = False
        space = space_of(mapping, descriptor)
        skipped, size = -space.address % HUGE_PAGE, size - HUGE_PAGE
        if not map_over(space.address + skipped, size, mmap.MAP_SHARED, descriptor):
            raise OSError("the heap cannot be aligned")
        _advise(space, 0, len(mapping), mmap.MADV_DONTDUMP)  # a core dump would touch every page
        return Space(space.memory[skipped : skipped + size], space.address + skipped, descriptor)

    def decommit(self, space: Space, offset: int, size: int) -> None:
        if not (_REMOVES_PAGES and _advise(space, offset, size, mmap.MADV_REMOVE)):
            ctypes.memset(space.address + offset, 0, size)

    def remap(self, space: Space, offset: int, size: int, is_private: bool) -> bool:
        flags = mmap.MAP_PRIVATE if is_private else mmap.MAP_SHARED
        return map_over(space.address + offset, size, flags, space.descriptor, offset)

    def interleave(self, space: Space, offset: int, size: int, nodes: Sequence[int]) -> None:
        """The policy is the file's, so it holds in every process. A container may refuse it, to no harm."""
        bits, words = sum(1 << node for node in set(nodes)), max(nodes, default=0) // 64 + 1
        mask, policy = bits.to_bytes(8 * words, "little"), _MPOL_INTERLEAVE if nodes else _MPOL_DEFAULT
        _syscall("mbind", space.address + offset, size, policy, mask, 64 * words + 1, 0)  # it drops a bit

    def prefault(self, space: Space, offset: int, size: int, nodes: int) -> None:
        """Make huge pages, in a tenth of the time that faults take, even where shared memory gets none.

        Each grows from one small page and takes its node, so that page is chosen for the nodes to take turns.
        """
        for start in range(offset + -offset % HUGE_PAGE, offset + size - HUGE_PAGE + 1, HUGE_PAGE):
            seed = (start // HUGE_PAGE - start // mmap.PAGESIZE) % nodes
            ctypes.string_at(space.address + start + seed * mmap.PAGESIZE % HUGE_PAGE, 1)
            if not _advise(space, start, HUGE_PAGE, MADV_COLLAPSE):
                return

    def cpu_place(self, cpu: int, root: Path = Path("/")) -> tuple[int, str]:
        folder = root / f"sys/devices/system/cpu/cpu{cpu}"
        nodes = [int(path.name[4:]) for path in folder.glob("node[0-9]*")]
        siblings = _words(folder / "topology/thread_siblings_list")
        return min(nodes, default=0), siblings[0] if siblings else str(cpu)

    def pin(self, thread_id: int, cpu: int) -> None:
        with suppress(OSError):  # a sandbox may forbid it, and an unpinned worker is only a little slower
            os.sched_setaffinity(thread_id, {cpu})
