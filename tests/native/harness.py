"""Compiles generators and runs them on NumPy arrays, for any instruction set and vector width."""

from dataclasses import replace

import numpy as np

from swr.native.simd.flow import counting
from swr.native.simd.memory import load
from swr.native.simd.target import host_target, runnable_levels, x86_target
from swr.native.simd.value import Scalar, lane_count
from swr.native.toolchain import codegen, loader

WIDTHS = {f"{lanes}-lanes": replace(host_target(), lanes=lanes) for lanes in (4, 8, 16)}
LEVELS = {level: x86_target(level) for level in runnable_levels()}
TARGETS = WIDTHS | LEVELS


def element_of(array):
    return Scalar(array.dtype.kind, 8 * array.dtype.itemsize)


def compile_function(body, parameters, target):
    """A function of integers and arrays."""
    module = codegen.optimize(codegen.generate(body, parameters, target), target)
    entry = loader.python_callable(loader.link(codegen.object_code(module, target)), len(parameters))
    return lambda *args: entry(*(arg if isinstance(arg, int) else arg.ctypes.data for arg in args))


def execute(target, body, *args):
    """Generate `body` with a pointer for each array and a value for each integer, and call it."""
    parameters = [int if isinstance(arg, int) else element_of(arg) for arg in args]
    return compile_function(body, parameters, target)(*args)


def apply(target, formula, *arrays, dtype=None):
    """`formula` of each vector's worth of the arrays, whose length is a multiple of the width."""
    result = np.zeros(len(arrays[0]), dtype or arrays[0].dtype)

    def body(output, *inputs):
        with counting(0, len(result), lane_count()) as first:
            output[first] = formula(*(load(each + first) for each in inputs))

    execute(target, body, result, *arrays)
    return result
