"""Memory that a client shares with the server, through which one resource's data goes in and out.

A client maps it from offset 0, so it cannot be a part of the heap. It is mapped here through libc, since
Python's `mmap` would keep a descriptor open for each of thousands of resources.
"""

import ctypes
import fcntl
import mmap
import os
from typing import Any

from swr.errors import OutOfMemory

_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.restype = ctypes.c_ssize_t
_libc.mmap.argtypes = ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long
_libc.munmap.argtypes = ctypes.c_ssize_t, ctypes.c_size_t


def new_file(size: int) -> int:
    """A file in memory, sealed at this size: a client that shrank it would give the server a bus error."""
    descriptor = os.memfd_create("swr-staging", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.ftruncate(descriptor, size)
        fcntl.fcntl(descriptor, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


class Mapping:
    """A mapping of staging memory. `numpy.asarray(mapping)` is its bytes, and keeps it alive."""

    def __init__(self, descriptor: int, size: int) -> None:
        self._size = size
        self._address = _libc.mmap(
            None, size, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED, descriptor, 0
        )
        if self._address == -1:
            raise OutOfMemory(f"{size:,} bytes could not be mapped: {os.strerror(ctypes.get_errno())}")

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return {"version": 3, "shape": (self._size,), "typestr": "|u1", "data": (self._address, False)}

    def __del__(self, unmap: Any = _libc.munmap) -> None:
        if self._address != -1:
            unmap(self._address, self._size)
