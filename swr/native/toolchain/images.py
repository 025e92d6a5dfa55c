"""Makes an image from `linker` runnable, on Linux. Every worker imports this, so it imports next to nothing.

An image is its bytes, the offset of its entry point, and its imports: the words to which the address of a
symbol is to be added. The symbol with no name is the image itself. It is copied to private pages, which are
never writable and executable at once, so no policy on executing shared memory bears on it.
"""

import ctypes
import marshal
import mmap
import os

_LIBRARIES = None, "libm.so.6", "libgcc_s.so.1"  # in which LLVM takes its helpers to be

_libc = ctypes.CDLL(None, use_errno=True)
_mmap, _mprotect = (
    ctypes.CFUNCTYPE(result, *[ctypes.c_long] * count, use_errno=True)((name, _libc))
    for name, result, count in (("mmap", ctypes.c_long, 6), ("mprotect", ctypes.c_int, 3))
)

symbols: dict[str, int] = {}


def _checked(result: int) -> int:
    if result == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def map_pages(address: int, size: int, access: int, flags: int, descriptor: int = -1) -> int:
    """Map pages for as long as the process lives, and return their address."""
    return _checked(_mmap(address, size, access, flags, descriptor, 0))


def address_of(name: str) -> int:
    for library in _LIBRARIES:
        if name not in symbols and (function := getattr(ctypes.CDLL(library), name, None)):
            symbols[name] = ctypes.cast(function, ctypes.c_void_p).value or 0
    return symbols[name]


def install(image: bytes) -> int:
    """Copy an image into this process, and return the address of its entry point."""
    code, entry, imports = marshal.loads(image)
    start = map_pages(0, len(code), mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    ctypes.memmove(start, code, len(code))
    for offset, name in imports:
        ctypes.c_int64.from_address(start + offset).value += address_of(name) if name else start
    if os.uname().machine == "aarch64":  # whose instruction cache does not follow stores
        ctypes.CFUNCTYPE(None, ctypes.c_long, ctypes.c_long)(address_of("__clear_cache"))(
            start, start + len(code)
        )
    _checked(_mprotect(start, len(code), mmap.PROT_READ | mmap.PROT_EXEC))
    return start + entry
