"""The process in which Numba turns kernels into object code. `build` starts it."""

import gc
import importlib
import inspect
import os
import pickle
import re
import sys
import typing
from typing import Any

import numba
from llvmlite import ir

from swr.native.simd.builder import PTR
from swr.native.simd.target import Target, host_target
from swr.native.simd.value import i64, ir_type
from swr.native.toolchain import codegen
from swr.native.toolchain.kernel import ENTRY_POINTS, OUT_OF_LINE
from swr.native.toolchain.numba_types import PointerType


def _parameter_type(annotation: Any) -> Any:
    if annotation is int:
        return numba.types.int64
    is_annotated = typing.get_origin(annotation) is typing.Annotated
    return PointerType(typing.get_args(annotation)[1] if is_annotated else annotation)


def _c_entry(inner_name: str, parameters: list[Any]) -> str:
    """A C entry point around Numba's own convention, which is `status f(result*, exception*, args...)`."""
    module, word = ir.Module(), ir_type(i64)
    entry = ir.Function(module, ir.FunctionType(word, parameters), codegen.ENTRY)
    inner = ir.Function(module, ir.FunctionType(ir.IntType(32), [PTR, PTR, *parameters]), inner_name)
    builder = ir.IRBuilder(entry.append_basic_block())
    result, exception = builder.alloca(word), builder.alloca(word)
    result.type = exception.type = PTR
    builder.call(inner, [result, exception, *entry.args])
    builder.ret(builder.load(result, typ=word))
    return str(module)


def _never_inlining(text: str, names: set[str]) -> str:
    """Mark functions `noinline` in the IR's text: llvmlite 0.45 would put the attribute on their result."""
    heading = re.compile(r"^define [^@]*@\"(\w+)\"\(.*\)", re.MULTILINE)
    return heading.sub(lambda found: found[0] + " noinline" * (found[1] in names), text)


def optimized_module(name: str, target: Target) -> Any:
    module_name, function_name = name.split(":")
    dispatcher = getattr(importlib.import_module(module_name), function_name)
    if dispatcher not in ENTRY_POINTS:
        raise TypeError(f"{name} is not declared as an entry point")
    parameters = inspect.signature(dispatcher.py_func, eval_str=True).parameters.values()
    arg_types = tuple(_parameter_type(parameter.annotation) for parameter in parameters)
    dispatcher.compile(arg_types)
    compiled = dispatcher.overloads[arg_types]
    ir_types = [getattr(arg_type, "ir_type", ir_type(i64)) for arg_type in arg_types]
    apart = {each.fndesc.mangled_name for kernel in OUT_OF_LINE for each in kernel.overloads.values()}
    linked = [_never_inlining(text, apart) for text in compiled.library.all_texts()]
    module = codegen.optimize(_c_entry(compiled.fndesc.mangled_name, ir_types), target, True, linked)
    if any(variable.name.startswith("numba.dynamic.globals") for variable in module.global_variables):
        raise TypeError(f"{name} holds an address of the compiler's process, so it cannot be cached")
    return module


def main(names: list[str]) -> None:
    """Write each named kernel's object code to standard output, as a pickled dictionary."""
    gc.disable()  # it would find little, and take a fifth of the time
    target = host_target()
    objects = {name: codegen.object_code(optimized_module(name, target), target) for name in names}
    sys.stdout.buffer.write(pickle.dumps(objects))
    sys.stdout.flush()
    os._exit(0)  # freeing all that Numba made would take a quarter of a second


if __name__ == "__main__":
    main(sys.argv[1:])
