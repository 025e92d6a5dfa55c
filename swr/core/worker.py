"""A worker process. It runs the compiled work loop on the shared heap; Python only copies code in for it.

It does without `site`, LLVM and all of swr that needs either. That includes the declarations of records, so
`worker_processes` tells it where their fields are.
"""

import ctypes
import mmap
import os
import sys

from swr.native.toolchain import images

_MAP_FIXED = 0x10
_READ_WRITE = mmap.PROT_READ | mmap.PROT_WRITE
_PRIVATE = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
_CFunction = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_word = ctypes.c_uint64.from_address


class WorkerState:
    """The heap and the code. It is set up once, and each worker inherits it by a fork."""

    def __init__(self, heap_file: tuple[int, int, int], symbol: str, layout: dict[str, int]) -> None:
        descriptor, size, alignment = heap_file
        room = images.map_pages(0, size + alignment, 0, _PRIVATE)
        start = room + -room % alignment
        self._heap = images.map_pages(start, size, _READ_WRITE, mmap.MAP_SHARED | _MAP_FIXED, descriptor)
        images.symbols[symbol] = process = images.map_pages(0, layout["Process"], _READ_WRITE, _PRIVATE)
        _word(process + layout["Process.heap"]).value = self._heap
        _word(process + layout["Process.syscall"]).value = images.address_of("syscall")
        self._entries = ctypes.cast(process + layout["Process.code"], ctypes.POINTER(ctypes.c_uint64))
        self._images = ctypes.cast(self._heap + layout["pool.code"], ctypes.POINTER(ctypes.c_uint64 * 2))
        self._layout, self._code_count = layout, 0

    def load_code(self, count: int) -> None:
        for code_id in range(self._code_count, count):
            offset, size = self._images[code_id]
            if size:
                self._entries[code_id] = images.install(ctypes.string_at(self._heap + offset, size))
        self._code_count = count

    def serve(self, code_id: int, worker_offset: int) -> None:
        """Run the loop on a `Worker` record until it is dismissed."""
        worker = self._heap + worker_offset
        code_count = ctypes.c_uint32.from_address(worker + self._layout["Worker.code_count"])

        def load_code(count: int) -> int:
            try:
                self.load_code(count)
            except (
                BaseException
            ) as error:  # ctypes would swallow it, and the loop would call what is not there
                print(f"swr: a worker cannot load code: {error!r}", file=sys.stderr, flush=True)
                os._exit(1)
            code_count.value = count
            return 0

        callback = _CFunction(load_code)
        _word(worker + self._layout["Worker.load_code"]).value = (
            ctypes.cast(callback, ctypes.c_void_p).value or 0
        )
        code_count.value = self._code_count
        _CFunction(self._entries[code_id])(worker)
