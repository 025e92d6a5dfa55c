"""Kernels: fixed functions that Numba compiles, once, into objects for the code cache.

A kernel's module is imported only by the compiler's process, `compiler_process`; everything
else names it as "module:function" (see `build`). Kernels do not allocate, raise or use NumPy arrays.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from swr.native.simd.target import host_target
from swr.native.toolchain import (
    loader,  # noqa: F401  (defines a symbol that Numba must resolve)
    numba_types,  # noqa: F401  (registers our types with Numba)
)
from swr.native.toolchain.numba_pipeline import KernelCompiler

LANES = host_target().lanes

Function = TypeVar("Function", bound=Callable[..., Any])
ENTRY_POINTS: list[Any] = []
OUT_OF_LINE: list[Any] = []
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function with Numba, as a helper with loops in it must be."""
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    # Numba would compile a helper again for each literal that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def entry_point(function: Function) -> Function:
    """Declare a kernel that is called by its name or its code id. `build` finds these in the source.

    Its annotations are its signature: `int`, a record class, or `Annotated[Pointer, element]`.
    """
    ENTRY_POINTS.append(dispatcher := kernel(function))
    return dispatcher


def out_of_line(function: Function) -> Function:
    """Declare a kernel that is never inlined, so that its loop has all the registers to itself."""
    OUT_OF_LINE.append(dispatcher := kernel(function))
    return dispatcher
