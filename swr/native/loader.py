"""Links object code into this process. It needs neither Numba nor NumPy, so workers start fast."""

import ctypes
import mmap
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import binding

from swr.native.codegen import ENTRY, new_target_machine
from swr.native.memory import PROCESS_SYMBOL, Process
from swr.native.target import host_target

process = Process.from_buffer(mmap.mmap(-1, ctypes.sizeof(Process), access=mmap.ACCESS_COPY))
binding.add_symbol(PROCESS_SYMBOL, ctypes.addressof(process))

_engines: list[Any] = []  # each owns the pages of one object, for as long as the process lives
_lock = threading.Lock()


def link(code: bytes) -> int:
    """The address of an object's entry point."""
    with _lock:
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), new_target_machine(host_target()))
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _engines.append(engine)
        return engine.get_function_address(ENTRY)


def python_callable(entry: int, parameter_count: int) -> Callable[..., int]:
    """An entry point that takes integers and addresses. The call releases the GIL."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * parameter_count)(entry)
