"""Runs a generator over NumPy arrays, one vector at a time."""

from dataclasses import replace

import numpy as np

from swr.native.simd import flow
from swr.native.simd.memory import load
from swr.native.simd.target import host_target, runnable_levels, x86_target
from swr.native.simd.value import bitcast, f32, i32, splat, u32
from swr.native.toolchain import codegen, loader

TARGETS = {f"{lanes} lanes": replace(host_target(), lanes=lanes) for lanes in (4, 8, 16)}
if "sse4.1" in runnable_levels():
    TARGETS["sse4.1"] = x86_target("sse4.1")

_ELEMENTS = {"f": f32, "i": i32, "u": u32}


def target_for(seed):
    """Spreads many cases over the targets."""
    return list(TARGETS.values())[seed % len(TARGETS)]


def map_columns(body, columns, target, pointers=()):
    """The results of `body(vectors, *pointers)`, as rows of `uint32` bits.

    Columns hold 32-bit numbers, a multiple of 16 of them. A pointer is given as (address, pointee).
    """
    inputs = np.stack([np.ascontiguousarray(column).view("u4") for column in columns])
    length, result_count = inputs.shape[1], 0
    assert length % 16 == 0

    def loop(source, destination, *others):
        nonlocal result_count
        with flow.counting(0, length, target.lanes) as at:
            vectors = [
                bitcast(load(source + (at + row * length)), _ELEMENTS[column.dtype.kind])
                for row, column in enumerate(columns)
            ]
            results = body(vectors, *others)
            for row, result in enumerate(results):
                destination[at + row * length] = bitcast(splat(result), u32)
            result_count = len(results)

    text = codegen.generate(loop, [u32, u32, *(pointee for _, pointee in pointers)], target)
    entry = loader.link(codegen.object_code(codegen.optimize(text, target), target))
    outputs = np.zeros((result_count, length), "u4")
    addresses = [inputs.ctypes.data, outputs.ctypes.data, *(address for address, _ in pointers)]
    loader.python_callable(entry, len(addresses))(*addresses)
    return outputs


def to_words(pixels, rng):
    """Rows of bytes as columns of words, with noise after each pixel's last byte."""
    noise = rng.integers(0, 256, (len(pixels), -pixels.shape[1] % 4), "u1")
    return list(np.hstack([pixels, noise]).view("u4").T)


def to_pixels(words, size_bytes):
    """Columns of words as rows of bytes. Whatever follows a pixel must be zero."""
    padded = np.ascontiguousarray(np.transpose(words)).view("u1")
    assert not padded[:, size_bytes:].any()
    return padded[:, :size_bytes]
