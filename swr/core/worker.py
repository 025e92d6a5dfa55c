"""A worker process. It maps the heap and runs the compiled work loop; Python only copies code in for it.

There is one for each core, so it does without `site`, LLVM and all of swr that needs either. That includes
the declarations of records: `worker_processes` tells it where their fields are.
"""

import _thread
import ctypes
import mmap
import os
import sys
import time

from swr.native.toolchain import images

_PARENT_POLL_SECONDS = 0.5
_MAP_FIXED = 0x10
_READ_WRITE = mmap.PROT_READ | mmap.PROT_WRITE
_PRIVATE = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
_CFunction = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_word = ctypes.c_uint64.from_address


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(0)


def _map_heap(descriptor: int, size: int, alignment: int) -> int:
    room = images.map_pages(0, size + alignment, 0, _PRIVATE)
    return images.map_pages(
        room + -room % alignment, size, _READ_WRITE, mmap.MAP_SHARED | _MAP_FIXED, descriptor
    )


def main(
    parent: int,
    heap_file: tuple[int, int, int],
    process_symbol: str,
    process_size: int,
    in_process: dict[str, int],
    in_heap: dict[str, int],
    serve: int,
    code_count: int,
) -> None:
    """Serve until dismissed. The dictionaries hold offsets: in the `Process` record, and in the heap."""
    _thread.start_new_thread(_exit_with, (parent,))
    heap = _map_heap(*heap_file)
    images.symbols[process_symbol] = process = images.map_pages(0, process_size, _READ_WRITE, _PRIVATE)
    _word(process + in_process["heap"]).value = heap
    _word(process + in_process["syscall"]).value = images.address_of("syscall")
    entries = ctypes.cast(process + in_process["code"], ctypes.POINTER(ctypes.c_uint64))
    codes = ctypes.cast(heap + in_heap["code"], ctypes.POINTER(ctypes.c_uint64 * 2))
    loaded = ctypes.c_uint32.from_address(heap + in_heap["code_count"])

    def load_code(count: int) -> int:
        try:
            for code_id in range(loaded.value, count):
                offset, size = codes[code_id]
                if size:
                    entries[code_id] = images.install(ctypes.string_at(heap + offset, size))
            loaded.value = count
        except BaseException as error:  # ctypes would swallow it, and the loop would call what is not there
            print(f"swr: a worker cannot load code: {error!r}", file=sys.stderr, flush=True)
            os._exit(1)
        return 0

    callback = _CFunction(load_code)
    _word(heap + in_heap["load_code"]).value = ctypes.cast(callback, ctypes.c_void_p).value or 0
    load_code(code_count)
    _CFunction(entries[serve])(heap + in_heap["worker"])
    os._exit(0)
