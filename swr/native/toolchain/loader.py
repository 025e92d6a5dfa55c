"""Links object code into this process. It needs neither Numba nor NumPy, so workers start fast."""

import ctypes
import mmap
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding

from swr.errors import Error
from swr.native.simd.memory import PROCESS_SYMBOL, Process, SystemFunctions
from swr.native.simd.target import host_target
from swr.native.toolchain.codegen import ENTRY, new_target_machine
from swr.system import system

process = Process.from_buffer(mmap.mmap(-1, ctypes.sizeof(Process), access=mmap.ACCESS_COPY))
binding.add_symbol(PROCESS_SYMBOL, ctypes.addressof(process))
# Never freed: a daemon thread may still be in compiled code when the interpreter clears its modules away.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(process))

for _name, *_ in SystemFunctions._fields_:
    setattr(process.system, _name, system.c_function(_name))


def _reset_wait_queues() -> None:
    """Make them new. In a forked child, a thread that is gone may have held one or waited in it."""
    if system.name == "posix":
        mutex, condition = (
            python_callable(system.c_function(f"pthread_{of}_init"), 2) for of in ("mutex", "cond")
        )
        for queue in process.wait_queues:
            mutex(ctypes.addressof(queue.mutex), 0)
            condition(ctypes.addressof(queue.condition), 0)


# Held around all use of LLVM. A child that was forked in the middle would find llvmlite locked for ever.
llvm_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=llvm_lock.acquire, after_in_parent=llvm_lock.release, after_in_child=llvm_lock.release
    )


@cache
def _engine() -> Any:
    """The JIT engine, which owns the pages of every object for as long as the process lives."""
    try:
        binding.check_jit_execution()
    except OSError as error:
        raise Error(f"a security policy, such as SELinux, forbids running compiled code: {error}") from None
    machine = new_target_machine(host_target())
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine, use_lmm=True)


def link(code: bytes) -> int:
    """Link an object and return its entry point's address. All share one name, which finds the newest."""
    with llvm_lock:
        (engine := _engine()).add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address(ENTRY)


def python_callable(entry: int, parameter_count: int) -> Callable[..., int]:
    """Wrap an entry point that takes integers and addresses, for Python. The call releases the GIL."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * parameter_count)(entry)


_reset_wait_queues()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_wait_queues)
