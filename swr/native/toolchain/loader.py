"""Puts object code into this process: on Linux as images that workers can load too, and elsewhere by LLVM."""

import ctypes
import mmap
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding

from swr.errors import Error, OutOfMemory
from swr.native.simd.memory import PROCESS_SYMBOL, Process, SystemFunctions
from swr.native.simd.target import host_target
from swr.native.toolchain import linker
from swr.native.toolchain.codegen import ENTRY, new_target_machine
from swr.system import system

_FORBIDDEN = "a security policy, such as SELinux, forbids running compiled code"

process = Process.from_buffer(mmap.mmap(-1, ctypes.sizeof(Process), access=mmap.ACCESS_COPY))
# Never freed: a daemon thread may still be in compiled code when the interpreter clears its modules away.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(process))
for _name, *_ in SystemFunctions._fields_:
    setattr(process.system, _name, system.c_function(_name))
binding.add_symbol(PROCESS_SYMBOL, ctypes.addressof(process))

if _HAS_IMAGES := system.name == "linux":
    from swr.native.toolchain import images

    images.symbols[PROCESS_SYMBOL] = ctypes.addressof(process)

# Held around all use of LLVM. A child that was forked in the middle would find llvmlite locked for ever.
llvm_lock = threading.RLock()


@cache
def _engine() -> Any:
    """LLVM's engine, set up as Numba's is. It owns the pages of every object until the process ends."""
    try:
        binding.check_jit_execution()
    except OSError as error:
        raise Error(f"{_FORBIDDEN}: {error}") from None
    machine = new_target_machine(host_target())
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine, use_lmm=True)


def _link_by_llvm(code: bytes) -> int:
    """All entry points share one name, which finds the newest."""
    with llvm_lock:
        (engine := _engine()).add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address(ENTRY)


def link_for_sharing(code: bytes) -> tuple[int, bytes]:
    """Link an object. Returns its entry point's address, and its image if there are worker processes."""
    if not _HAS_IMAGES:
        return _link_by_llvm(code), b""
    image = linker.image(code, ENTRY)
    try:
        return images.install(image), image
    except PermissionError as error:
        raise Error(f"{_FORBIDDEN}: {error}") from None
    except OSError as error:
        raise OutOfMemory(f"{len(image):,} bytes were asked for to hold code: {error.strerror}") from None


def link(code: bytes) -> int:
    """Link an object, and return its entry point's address."""
    return link_for_sharing(code)[0]


def python_callable(entry: int, parameter_count: int) -> Callable[..., int]:
    """Wrap an entry point that takes integers and addresses, for Python. The call releases the GIL."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * parameter_count)(entry)


def _reset_wait_queues() -> None:
    """Make them new. In a forked child, a thread that is gone may have held one or waited in it."""
    for name, field in (("pthread_mutex_init", "mutex"), ("pthread_cond_init", "condition")):
        initialize = python_callable(system.c_function(name), 2)
        for queue in process.wait_queues:
            initialize(ctypes.addressof(getattr(queue, field)), 0)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=llvm_lock.acquire, after_in_parent=llvm_lock.release, after_in_child=llvm_lock.release
    )
if system.name == "posix":
    _reset_wait_queues()
    os.register_at_fork(after_in_child=_reset_wait_queues)
