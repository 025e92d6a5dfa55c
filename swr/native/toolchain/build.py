"""Object code for kernels: from the cache, or else from Numba in processes of its own.

Compiling elsewhere spreads the first start over the cores. It also keeps Numba's 0.6 s import and
its memory out of the caller, and the caller's own settings for Numba out of our code.
"""

import atexit
import os
import pickle
import re
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from functools import cache as memoize
from itertools import chain, groupby
from pathlib import Path

import psutil

from swr.errors import Error
from swr.native.simd.target import host_target
from swr.native.toolchain import cache, loader
from swr.native.toolchain.subprocesses import PACKAGE, dependent_command

_ENTRY_POINT = re.compile(r"^@entry_point\ndef (\w+)", re.MULTILINE)
_LOWEST_PRIORITY = 19


def _key(name: str) -> str:
    """A kernel's cache key, from the source that it may use: its own package, and those below all."""
    return cache.key((name.split(".")[1],), name)


def _start_compiler(names: Sequence[str]) -> subprocess.Popen[bytes]:
    target = host_target()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {
        "OPENBLAS_NUM_THREADS": "1",  # or importing NumPy starts one for each core of the host
        "NUMBA_CPU_NAME": target.cpu,
        "NUMBA_CPU_FEATURES": target.llvm_features,
    }
    return subprocess.Popen(
        dependent_command("swr.native.toolchain.compiler_process", *names),
        env=environment,
        cwd=Path(__file__).parent,  # Numba also takes settings from a file in the working folder
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def _compile(shares: Sequence[Sequence[str]]) -> dict[str, bytes]:
    """Compile each share of kernels in a process of its own. None outlasts a failure or Ctrl-C."""
    objects: dict[str, bytes] = {}
    with ExitStack() as stack:
        compilers = []
        for names in shares:
            try:
                compilers.append(compiler := stack.enter_context(_start_compiler(names)))
            except OSError as error:
                raise Error(f"the compiler's process cannot be started: {error.strerror}") from None
            stack.callback(compiler.kill)
        for names, compiler in zip(shares, compilers):
            output, complaints = compiler.communicate()
            if compiler.returncode:
                failure = Error(f"compiling {', '.join(names)} failed with status {compiler.returncode}")
                failure.add_note(complaints.decode(errors="replace"))
                raise failure
            objects |= pickle.loads(output)
    return objects


# What to call on a thread that is about to wait for the compiler.
on_compiling: ContextVar[Callable[[], None]] = ContextVar("on_compiling", default=lambda: None)


@memoize
def _announce(where: str) -> None:
    print(f"swr: compiling for this CPU ({where})", file=sys.stderr)


def _cached(names: Sequence[str]) -> dict[str, bytes]:
    return {name: code for name in names if (code := cache.read(_key(name)))}


def lacking(names: Iterable[str]) -> list[str]:
    """Those of some kernels that the cache does not have."""
    return [name for name in names if not cache.read(_key(name))]


def _shares(names: Sequence[str], compilers: int) -> list[list[str]]:
    """Deal kernels to compilers by package, since those share helpers, or by module if there are many."""
    depth, groups = 1 if compilers == 1 else 2 if compilers < 5 else 3, defaultdict(list)
    for name in names:
        groups[tuple(re.split("[.:]", name)[:depth])].append(name)
    count = min(compilers, len(groups))
    return [list(chain(*list(groups.values())[first::count])) for first in range(count)]


def _store(objects: dict[str, bytes]) -> dict[str, bytes]:
    for name, code in objects.items():
        cache.write(_key(name), code)
    return objects


def kernel_objects(names: Sequence[str], compilers: int = 1) -> list[bytes]:
    """The object code of each "module:function"."""
    objects = _cached(names)
    if missing := [name for name in names if name not in objects]:
        on_compiling.get()()
        _announce(
            f"once; the code is kept in {cache.directory()}" if cache.is_enabled() else "the cache is off"
        )
        with cache.turn_to_make(_key(missing[0])):
            objects |= _cached(missing)
            objects |= _store(_compile(_shares([name for name in missing if name not in objects], compilers)))
        if (
            compilers > 1 and not lacking(names) and lacking(entry_points())
        ):  # the cache works, and is not full
            _start_compiling_the_rest()
    return [objects[name] for name in names]


@memoize
def entry_points() -> list[str]:
    """The name of every kernel. Only Numba's process may import them, so they are found in the source."""
    return [
        f"{'.'.join(path.relative_to(PACKAGE.parent).with_suffix('').parts)}:{function}"
        for path in sorted(PACKAGE.rglob("*.py"))
        for function in _ENTRY_POINT.findall(path.read_text("utf-8"))
    ]


@memoize
def _start_compiling_the_rest() -> None:
    """Fill the cache on a core that has nothing else to do, for as long as this process lasts."""
    with suppress(OSError, psutil.Error):
        process = subprocess.Popen(
            dependent_command(__name__),
            env=os.environ | {"SWR_CACHE_DIR": str(cache.directory().absolute())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(process.kill)
        threading.Thread(target=process.wait, daemon=True).start()
        psutil.Process(process.pid).nice(getattr(psutil, "IDLE_PRIORITY_CLASS", _LOWEST_PRIORITY))


def _compile_the_rest() -> None:
    """Compile what the cache lacks, a module at a time. It takes no turn, since nobody should wait for it."""
    for _, names in groupby(entry_points(), lambda name: name.split(":")[0]):
        if missing := lacking(names):
            _store(_compile([missing]))


@memoize
def kernel_function(name: str, parameter_count: int, among: tuple[str, ...] = ()) -> Callable[..., int]:
    """A kernel to call from Python, with integers and the addresses of arrays.

    `among` lists it and those that are used with it, so that one start of the compiler makes them all.
    """
    names = among or (name,)
    return loader.python_callable(loader.link(kernel_objects(names)[names.index(name)]), parameter_count)


if __name__ == "__main__":
    _compile_the_rest()
