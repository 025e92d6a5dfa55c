"""Runs a shader on arrays, with one invocation for each entry of their last axis."""

from typing import NamedTuple

import numpy as np

from swr import tgsi
from swr.jit import shader
from swr.native.simd.flow import counting
from swr.native.simd.memory import load
from swr.native.simd.target import host_target
from swr.native.simd.value import bitcast, f32, i64, lane_count, u32
from tests.native.harness import execute

GUARD = np.float32(777)  # lies on both sides of each constant buffer, and must never be read


def bits(numbers):
    """Floats as `f32` and integers as `i32`, both viewed as unsigned words."""
    array = np.asarray(numbers)
    return np.ascontiguousarray(array.astype("f4" if array.dtype.kind == "f" else "u4")).view("u4")


class Outcome(NamedTuple):
    words: np.ndarray  # [register, channel, invocation]
    alive: np.ndarray

    @property
    def floats(self):
        return self.words.view("f4")

    @property
    def integers(self):
        return self.words.view("i4")


class ArrayEnvironment(shader.Environment):
    def __init__(self, program, shape, inputs, first, buffers):
        self.program, self.shape, self.inputs, self.first, self.buffers = (
            program,
            shape,
            inputs,
            first,
            buffers,
        )

    def input(self, register, channel, vertex):
        assert channel in self.program.inputs[register].channels
        place = (register, channel, 0) if vertex is None else (vertex, register, channel, 0)
        return load(self.inputs + int(np.ravel_multi_index(place, self.shape)) + self.first)

    def buffer(self, slot):
        assert slot in self.program.usage.buffers
        pointer, size_bytes = self.buffers[slot]
        return pointer + 4, i64(size_bytes)


def shade(text, inputs, target=None, mask=None, constants=(), wanted=None, environment=ArrayEnvironment):
    """`inputs` is [register, channel, invocation], after an axis of vertices for a geometry shader."""
    program, inputs = tgsi.parse(text), bits(inputs)
    count = inputs.shape[-1]
    words = np.zeros((max(program.outputs, default=0) + 1, 4, count), "u4")
    running = np.ones(count, "u4") if mask is None else mask.astype("u4")
    guard = np.full(4, GUARD)
    buffers = [np.concatenate([guard, bits(each).view("f4").ravel(), guard]) for each in constants]

    def body(source, outputs, flags, *pointers):
        bound = [(pointer, 4 * (len(each) - 8)) for pointer, each in zip(pointers, buffers)]
        with counting(0, count, lane_count()) as first:
            stage = environment(program, inputs.shape, source, first, bound)
            result = shader.run(program, stage, load(flags + first) != 0, wanted)
            flags[first] = u32(result.alive)
            for register, channels in result.outputs.items():
                for channel, value in enumerate(channels):
                    assert value.type == f32
                    outputs[first + (4 * register + channel) * count] = bitcast(value, u32)

    execute(target or host_target(), body, inputs, words, running, *buffers)
    return Outcome(words, running != 0)
