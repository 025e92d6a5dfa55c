"""A workload's floor: the least time for the bytes that it must move, or for the instructions it must run.

It is that of a renderer which takes every vertex and primitive once, shades each visible pixel once, and
spends nothing on rasterizing, on hidden fragments or on finding a pixel's attributes.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import psutil

from profiling.workloads import Part, Workload
from swr.native.simd import flow
from swr.native.simd.arith import mad
from swr.native.simd.target import host_target
from swr.native.simd.value import Value, broadcast, f32, i64
from swr.native.toolchain import codegen, loader

# Vector instructions, counted from the formulas.
_VERTEX = 25  # load, transform and project
_PRIMITIVE = 12  # snap and bound; each index also takes a load of its own
_LIT, _UNLIT, _BLENDED = 50, 20, 150  # interpolate, shade and pack; the last has a bilinear texture too
_CORNERS = {"points": 1, "lines": 2, "triangles": 3}
_CHAINS, _TURNS, _BYTES = 12, 5_000_000, 1 << 28


def _rate(work: Callable[[int], object], amount: int) -> float:
    """For a second on all cores at once, at best. Each does that amount of work, and is told its number."""
    cores, seconds = len(psutil.Process().cpu_affinity()), []
    with ThreadPoolExecutor(cores) as threads:
        for _ in range(3):
            start = time.perf_counter()
            list(threads.map(work, range(cores)))
            seconds.append(time.perf_counter() - start)
    return cores * amount / min(seconds)


def bytes_a_second() -> float:
    memory = np.ones((len(psutil.Process().cpu_affinity()), _BYTES // 4), np.uint32)
    return _rate(lambda core: np.bitwise_or.reduce(memory[core]), _BYTES)


@cache
def _multiply_adds() -> tuple[Callable[[int], int], int]:
    """A function that keeps a core's vector units full for so many turns, and its lanes."""

    def emit(turns: Value) -> Value:
        chains = flow.Variables(broadcast(f32, float(start)) for start in range(_CHAINS))
        with flow.counting(0, turns):
            chains.values = [mad(each, 0.5, 1.5) for each in chains.values]
        return i64(sum(each[0] + each[turns & 3] for each in chains.values))

    target = host_target()
    module = codegen.optimize(codegen.generate(emit, (int,), target), target)
    return loader.python_callable(loader.link(codegen.object_code(module, target)), 1), target.lanes


def instructions_a_second() -> float:
    return _rate(lambda _: _multiply_adds()[0](_TURNS), _TURNS * _CHAINS)


def least_bytes(work: Workload) -> int:
    arrays = (each for part in work.parts for each in (part.positions, part.indices, part.offsets))
    return sum(each.nbytes for each in arrays if each is not None) + 4 * work.size[0] * work.size[1]


def _for_geometry(part: Part, lanes: int) -> float:
    vertices = len(part.positions) * (1 if part.offsets is None else len(part.offsets))
    loads = 0 if part.indices is None else _CORNERS[part.mode] * part.primitives
    return (_VERTEX * vertices + _PRIMITIVE * part.primitives) / lanes + loads


def least_instructions(work: Workload, covered_pixels: int, lanes: int) -> float:
    first = work.parts[0]
    if first.texture is not None:  # each pair of triangles is a layer
        for_pixel = _BLENDED * first.primitives // 2
    else:
        for_pixel = _UNLIT if first.normals is None else _LIT
    return sum(_for_geometry(part, lanes) for part in work.parts) + for_pixel * covered_pixels / lanes


def floor_ms(work: Workload, picture: np.ndarray) -> dict[str, float]:
    instructions = least_instructions(work, int(picture.any(axis=2).sum()), _multiply_adds()[1])
    memory, arithmetic = least_bytes(work) / bytes_a_second(), instructions / instructions_a_second()
    return {
        "memory_ms": 1e3 * memory,
        "arithmetic_ms": 1e3 * arithmetic,
        "floor_ms": 1e3 * max(memory, arithmetic),
    }
