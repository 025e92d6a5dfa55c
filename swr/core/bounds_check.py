"""The bounds-checked build, `SWR_CHECK_BOUNDS=1`. A map says which block owns each cache line of the heap.

An access to the heap must lie within one live block. In generated code, which is all that touches resources,
that must also be the block that its pointer was derived from.
"""

import ctypes
import mmap
import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swr.native.simd import flow
from swr.native.simd.arith import select
from swr.native.simd.layout import LINE_BYTES
from swr.native.simd.memory import at_address, call_address, this_process
from swr.native.simd.target import host_target
from swr.native.simd.value import Value, i64, u32, u64
from swr.native.toolchain import codegen, loader

HEAP_BYTES = 1 << 34  # so that the map fits any machine's address space
_SINK_BYTES = 1 << 20


class Owners:
    def __init__(self, heap_address: int, heap_size: int) -> None:
        self._heap_address, self._heap_size, self._count = heap_address, heap_size, 0
        self._lines = np.frombuffer(mmap.mmap(-1, heap_size // LINE_BYTES * 4), np.uint32)
        self._sink = np.zeros(_SINK_BYTES, np.uint8)  # a failed access goes here instead
        self.stops_in_debugger = True
        self.on_failure: Callable[[str], None] = lambda message: None
        self.claim(0, mmap.PAGESIZE)  # what unbound resources read

        self._callback = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 4)(self._fail)
        target = replace(host_target(), checks_bounds=False)
        module = codegen.optimize(codegen.generate(self._emit_check, (int, int, int), target), target)
        loader.process.check_access = loader.link(codegen.object_code(module, target))

    def claim(self, offset: int, size: int) -> None:
        self._count = self._count % 0xFFFFFFFF + 1
        self._lines[offset // LINE_BYTES : -(-(offset + size) // LINE_BYTES)] = self._count

    def release(self, offset: int, size: int) -> None:
        self._lines[offset // LINE_BYTES : -(-(offset + size) // LINE_BYTES)] = 0

    def _emit_check(self, address: Value, size: Value, origin: Value) -> Value:
        """Emit the check, which returns the address to use. It holds local addresses, so is never cached."""
        lines = at_address(i64(self._lines.ctypes.data), u32)

        def owner(place: Value) -> Value:
            """The number of the block at an address: zero for free space, and -1 outside the heap."""
            offset = u64(place) - this_process().heap
            is_inside = offset < self._heap_size
            return select(is_inside, i64(lines[select(is_inside, offset // LINE_BYTES, 0)]), -1)

        first, result = owner(address), flow.Variable(address)
        is_wrong = (
            (first == 0) | (first != owner(address + size - 1)) | ((origin != 0) & (first != owner(origin)))
        )
        with flow.when(is_wrong & (size > 0)):
            fail = i64(ctypes.cast(self._callback, ctypes.c_void_p).value)
            result.value = call_address(fail, address, size, origin)
        return result.value

    def _fail(self, address: int, size: int, origin: int) -> int:
        message = f"a bounds check failed: {size} bytes at heap offset {address - self._heap_address:#x}"
        if origin:
            message += f", reached from {origin - self._heap_address:#x}"
        if self.stops_in_debugger and sys.stdin and sys.stdin.isatty():
            self.stops_in_debugger = False  # the accesses that follow will fail as well
            print(f"swr: {message}", file=sys.stderr)
            breakpoint()
        self.on_failure(message)
        return self._sink.ctypes.data
