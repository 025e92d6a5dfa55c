"""macOS, and any other system that has only POSIX's calls."""

import ctypes
import errno
import mmap
import os
import time

from swr.system.interface import Space, System

_MAP_FIXED = 0x10  # on Linux, macOS and the BSDs alike
_PARENT_POLL_SECONDS = 0.5

libc = ctypes.CDLL(None, use_errno=True)
_mmap = ctypes.CFUNCTYPE(*[ctypes.c_long] * 7)(("mmap", libc))


def space_of(mapping: mmap.mmap, descriptor: int = -1) -> Space:
    return Space(memoryview(mapping), ctypes.addressof(ctypes.c_char.from_buffer(mapping)), descriptor)


def map_over(address: int, size: int, flags: int, descriptor: int = -1, offset: int = 0) -> bool:
    """Replace the pages at an address. Returns whether that worked."""
    access = mmap.PROT_READ | mmap.PROT_WRITE
    return _mmap(address, size, access, flags | _MAP_FIXED, descriptor, offset) == address


class Posix(System):
    name = "posix"

    def reserve(self, size: int) -> Space:
        return space_of(mmap.mmap(-1, size, mmap.MAP_PRIVATE))

    def decommit(self, space: Space, offset: int, size: int) -> None:
        """Map new pages over them: no advice to `madvise` gives zeros on every system."""
        if not map_over(space.address + offset, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS):
            ctypes.memset(space.address + offset, 0, size)

    def c_function(self, name: str) -> int:
        return ctypes.cast(getattr(libc, name, 0), ctypes.c_void_p).value or 0

    def await_end_of_parent(self, parent: int) -> None:
        """Poll its id. Its forks would hold a pipe open, and PR_SET_PDEATHSIG follows only a thread."""
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)

    def try_lock(self, descriptor: int) -> bool:
        try:
            os.lockf(descriptor, os.F_TLOCK, 1)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):
                raise
            return False
        return True

    def user(self) -> str:
        return str(os.geteuid())

    def is_trusted(self, status: os.stat_result) -> bool:
        """Only if nobody but this user or root can have written it."""
        return status.st_uid in (0, os.geteuid()) and not status.st_mode & 0o022
