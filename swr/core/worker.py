"""A worker process. It maps the heap and runs the compiled work loop; Python only loads code for it."""

import ctypes
import mmap
import os
import sys
import traceback

from swr.core.records import PoolState, Worker
from swr.native.toolchain import loader


def main(descriptor: int, heap_size: int, worker_offset: int, serve: int, code_count: int) -> None:
    memory = mmap.mmap(descriptor, heap_size)
    worker = Worker.from_buffer(memory, worker_offset)
    pool = PoolState.from_buffer(memory, worker.pool)
    process = loader.process
    process.heap = ctypes.addressof(worker) - worker_offset

    def load_code(count: int) -> int:
        try:
            while worker.code_count < count:
                code = pool.code[worker.code_count]
                if code.size:
                    process.code[worker.code_count] = loader.link(memory[code.data : code.data + code.size])
                worker.code_count += 1
        except BaseException:  # ctypes would swallow it, and the loop would call code that is not there
            traceback.print_exc()
            os._exit(1)
        return 0

    callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(load_code)
    worker.load_code = ctypes.cast(callback, ctypes.c_void_p).value
    load_code(code_count)
    loader.python_callable(process.code[serve], 1)(ctypes.addressof(worker))
    os._exit(0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
