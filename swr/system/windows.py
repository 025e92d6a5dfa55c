"""Windows, where memory must be committed before it is touched."""

# mypy: disable-error-code="attr-defined"

import ctypes
import msvcrt
import os
import weakref
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_size_t, c_void_p
from ctypes.wintypes import BOOL, DWORD, HANDLE, WORD
from typing import Any

import psutil

from swr.system.interface import Space, System

_MEM_COMMIT, _MEM_RESERVE, _MEM_DECOMMIT, _MEM_RELEASE = 0x1000, 0x2000, 0x4000, 0x8000
_PAGE_READWRITE = 4
_THREAD_SET_AND_QUERY_INFORMATION = 0x60

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_LIBRARIES = _kernel32, ctypes.WinDLL("api-ms-win-core-synch-l1-2-0")


class _GroupAffinity(ctypes.Structure):
    _fields_ = (("mask", c_size_t), ("group", WORD), ("reserved", WORD * 3))


def _declared(name: str, result: type, *parameters: type) -> Callable[..., Any]:
    return ctypes.WINFUNCTYPE(result, *parameters, use_last_error=True)((name, _kernel32))


_allocate = _declared("VirtualAlloc", c_void_p, c_void_p, c_size_t, DWORD, DWORD)
_free = _declared("VirtualFree", BOOL, c_void_p, c_size_t, DWORD)
_group_count = _declared("GetActiveProcessorGroupCount", WORD)
_cpus_in_group = _declared("GetActiveProcessorCount", DWORD, WORD)
_open_thread = _declared("OpenThread", HANDLE, DWORD, BOOL, DWORD)
_set_group = _declared("SetThreadGroupAffinity", BOOL, HANDLE, ctypes.POINTER(_GroupAffinity), c_void_p)
_close = _declared("CloseHandle", BOOL, HANDLE)


def _processor_groups() -> list[_GroupAffinity]:
    """For each logical CPU, all of its processor group. Nothing if there is one, as with up to 64 CPUs."""
    sizes = [_cpus_in_group(group) for group in range(_group_count())]
    groups = [_GroupAffinity((1 << size) - 1, group) for group, size in enumerate(sizes) for _ in range(size)]
    return groups if len(sizes) > 1 else []


class Windows(System):
    name = "windows"

    def reserve(self, size: int) -> Space:
        if not (address := _allocate(None, size, _MEM_RESERVE, _PAGE_READWRITE)):
            raise ctypes.WinError(ctypes.get_last_error())
        reserved = (ctypes.c_char * size).from_address(address)
        weakref.finalize(reserved, _free, address, 0, _MEM_RELEASE).atexit = False
        return Space(memoryview(reserved).cast("B"), address)

    def commit(self, space: Space, offset: int, size: int) -> bool:
        return bool(_allocate(space.address + offset, size, _MEM_COMMIT, _PAGE_READWRITE))

    def decommit(self, space: Space, offset: int, size: int) -> None:
        _free(space.address + offset, size, _MEM_DECOMMIT)

    def allowed_cpus(self) -> list[int]:
        return list(range(len(_processor_groups()))) or super().allowed_cpus()

    def pin(self, thread_id: int, cpu: int) -> None:
        """Move it to the CPU's processor group. Before Windows 11, all threads start in the same one."""
        groups = _processor_groups()
        if groups and (thread := _open_thread(_THREAD_SET_AND_QUERY_INFORMATION, False, thread_id)):
            _set_group(thread, groups[cpu], None)
            _close(thread)

    def c_function(self, name: str) -> int:
        found = next((getattr(each, name) for each in _LIBRARIES if hasattr(each, name)), 0)
        return ctypes.cast(found, c_void_p).value or 0

    def await_end_of_parent(self, parent: int) -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()

    def try_lock(self, descriptor: int) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def user(self) -> str:
        return "0"  # each has a folder of their own

    def is_trusted(self, status: os.stat_result) -> bool:
        """Always: there are no such modes, and the access list of a user's own folders keeps others out."""
        return True
