"""Object code for kernels: from the cache, or else from Numba in processes of its own.

Compiling elsewhere spreads the first start over the cores. It also keeps Numba's 0.6 s import and
its memory out of the caller, and the caller's own settings for Numba out of our code.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache as memoize
from pathlib import Path

from swr.errors import Error
from swr.native.simd.target import host_target
from swr.native.toolchain import cache, loader
from swr.native.toolchain.subprocesses import dependent_command


def _key(name: str) -> str:
    """A kernel's cache key, from the source that it may use: its own package, and those below all."""
    return cache.key((name.split(".")[1],), name)


def _start_compiler(names: Sequence[str]) -> subprocess.Popen[bytes]:
    target = host_target()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimize each helper again in every caller. `codegen` does it once, at the end.
    environment |= {
        "NUMBA_OPT": "0",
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


@memoize
def _announce(where: str) -> None:
    print(f"swr: compiling for this CPU ({where})", file=sys.stderr)


def _cached(names: Sequence[str]) -> dict[str, bytes]:
    return {name: code for name in names if (code := cache.read(_key(name)))}


def kernel_objects(names: Sequence[str], cores: int = 1) -> list[bytes]:
    """The object code of each "module:function"."""
    objects = _cached(names)
    if missing := [name for name in names if name not in objects]:
        _announce(
            f"once; the code is kept in {cache.directory()}" if cache.is_enabled() else "the cache is off"
        )
        with cache.turn_to_make(_key(missing[0])):
            objects |= _cached(missing)
            missing = [name for name in missing if name not in objects]
            shares = [missing[first::cores] for first in range(min(cores, len(missing)))]
            for name, code in _compile(shares).items():
                objects[name] = code
                cache.write(_key(name), code)
    return [objects[name] for name in names]


@memoize
def kernel_function(name: str, parameter_count: int) -> Callable[..., int]:
    """A kernel to call from Python, with integers and the addresses of arrays."""
    return loader.python_callable(loader.link(kernel_objects([name])[0]), parameter_count)
