"""Reads sources and writes destinations: register files, indirect indices, swizzles and modifiers."""

import math
import struct
from collections.abc import Callable
from functools import cache

from swr.jit.shader.components import component
from swr.jit.shader.constants import Constants
from swr.jit.shader.environment import Environment
from swr.jit.shader.formulas import Vec4, all_ones
from swr.jit.shader.registers import Registers, filled, pick, within
from swr.jit.shader.subgroups import subgroup_value
from swr.native.simd.arith import select
from swr.native.simd.memory import gather, table
from swr.native.simd.value import Scalar, Value, bitcast, constant, f32, i32, lane_count, splat, u32, u64
from swr.tgsi import Program
from swr.tgsi.syntax import Index, Operand
from swr.tgsi.vocabulary import PATCH_FILES, SUBGROUP_SEMANTICS, XYZW


def _literal(word: int, element: Scalar) -> Value:
    (number,) = struct.unpack("<f", word.to_bytes(4, "little"))
    if element == f32 and not math.isnan(number):
        return filled(number)
    return constant(word, u32, lane_count())


def _joined(words: list[Value], element: Scalar) -> Value:
    if len(words) == 1:
        return bitcast(words[0], element)
    low, high = (u64(bitcast(word, u32)) for word in words)
    return bitcast(low | high << 32, element)


def word_of(value: Value, channel: int) -> Value:
    """The word that a channel holds of a result: of a 64-bit one, the low or the high half."""
    return splat(u32(bitcast(value, u64) >> 32 * (channel % 2)) if value.type.bits == 64 else value)


Inputs = Callable[[int, int, int], Value]  # from a vertex, a register and a channel


class Operands:
    """A running shader's operands. The inputs and system values that are `live` are fetched up front."""

    def __init__(
        self, program: Program, environment: Environment, live: int, mask: Value, registers: Registers
    ) -> None:
        self.program, self.registers, self.constants = program, registers, Constants(environment)
        self._environment = environment
        vertices: list[int | None] = [*range(program.declared.input_vertices)] or [None]
        inputs = {
            (vertex or 0, register, channel): splat(environment.input(register, channel, vertex))
            for register, varying in program.inputs.items()
            for channel in varying.channels
            if live >> component("IN", register, channel) & 1 and not self._holds_patch("IN")
            for vertex in vertices
        }
        self.inputs: Inputs = lambda *place: inputs.get(place, filled(0.0))
        for register, (semantic, *_, channels) in program.system_values.items():
            for channel in channels:
                if live >> (number := component("SV", register, channel)) & 1:
                    self.registers[number] = splat(self._system_value(semantic, channel, mask))

    def _system_value(self, semantic: str, channel: int, mask: Value) -> Value:
        if semantic == "HELPER_INVOCATION":
            return all_ones(~mask)
        return (subgroup_value if semantic in SUBGROUP_SEMANTICS else self._environment.system_value)(
            semantic, channel
        )

    def _holds_patch(self, file: str) -> bool:
        return (self.program.stage, file) in PATCH_FILES

    def index(self, index: Index | None) -> Value | int:
        if index is None or index.address is None:
            return index.offset if index else 0
        return bitcast(self.registers[component(*index.address)], i32) + index.offset

    def _fetch(
        self, operand: Operand, outer: int, register: Value | int, channel: int, element: Scalar
    ) -> Value:
        """Read one channel of a register. `outer` is its constant buffer or its vertex."""
        file = operand.file
        if isinstance(register, int):
            if file == "CONST":
                return self.constants.read(outer, register, channel)
            if file == "IMM":
                return _literal(self.program.immediates[register].words[channel], element)
            if file == "IN":
                return self.inputs(outer, register, channel)
            return self.registers[component(file, register, channel)]

        if file == "CONST":
            return self.constants.read_indexed(outer, register, channel)
        reach = self.program.declared.reach(operand)
        if file == "IMM":
            column = table(u32, [*(each.words[channel] for each in self.program.immediates), 0])
            return gather(column, select(within(register, reach), register, len(reach)))
        if file == "IN":
            return pick(register, reach, lambda each: self._fetch(operand, outer, each, channel, element))
        return self.registers.read_indexed(file, reach, register, channel)

    def _reader(self, source: Operand, element: Scalar) -> Callable[[int], Value]:
        """Return a function that reads the bits of one channel of a source's register."""
        outer, register = self.index(source.dimension), self.index(source.register)
        if self._holds_patch(source.file):
            return self._environment.load_varying(source.file, outer, register).__getitem__
        if isinstance(outer, int):
            return lambda channel: self._fetch(source, outer, register, channel, element)
        declared = self.program.declared
        choices = declared.slots(source) if source.file == "CONST" else range(declared.input_vertices)
        return lambda channel: pick(
            outer, choices, lambda each: self._fetch(source, each, register, channel, element)
        )

    def read(self, source: Operand, channels: tuple[int, ...], element: Scalar) -> Vec4:
        """A source after its swizzle and modifiers. Channels that were not asked for are zero."""
        bits_of, width = cache(self._reader(source, element)), element.bits // 32

        @cache
        def number(*parts: int) -> Value:
            value = _joined(list(map(bits_of, parts)), element)
            value = abs(value) if source.absolute else value
            return -value if source.negate else value

        unused = constant(0, element, lane_count())
        return Vec4(
            *(number(*source.channels[k - k % width :][:width]) if k in channels else unused for k in XYZW)
        )

    def immediate(self, source: Operand) -> int:
        """The bits of a plain immediate's first channel."""
        return self.program.immediates[source.register.offset].words[source.channels[0]]

    def write(self, destination: Operand, values: dict[int, Value], mask: Value, guarded: int) -> None:
        """Write a destination. Lanes outside `mask` keep their `guarded` components, and may lose others."""
        file, register = destination.file, self.index(destination.register)
        if self._holds_patch(file):
            self._environment.store_varying(self.index(destination.dimension), register, values, mask)
            return
        for channel, value in values.items():
            if isinstance(register, Value):
                reach = self.program.declared.reach(destination)
                self.registers.write_indexed(file, reach, register, channel, value, mask)
            elif guarded >> (number := component(file, register, channel)) & 1:
                self.registers.merge(number, value, mask)
            else:
                self.registers[number] = value
