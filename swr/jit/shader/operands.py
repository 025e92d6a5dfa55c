"""Reads sources and writes destinations: register files, indirect indices, swizzles and modifiers."""

import math
import struct

from swr.jit.shader.cells import cell
from swr.jit.shader.constants import Constants
from swr.jit.shader.environment import Environment
from swr.jit.shader.formulas import Vec4, all_ones
from swr.jit.shader.registers import Registers, filled, pick, within
from swr.native.arith import select
from swr.native.memory import gather, table
from swr.native.value import Scalar, Value, bitcast, constant, f32, i32, lane_count, splat, u32
from swr.tgsi import Program
from swr.tgsi.syntax import Index, Operand
from swr.tgsi.vocabulary import XYZW


def _literal(word: int, element: Scalar) -> Value:
    (number,) = struct.unpack("<f", word.to_bytes(4, "little"))
    if element == f32 and not math.isnan(number):
        return filled(number)
    return constant(word, u32, lane_count())


class Operands:
    """Fetches the inputs and system values among the `live` cells as it is made."""

    def __init__(self, program: Program, environment: Environment, live: int, mask: Value) -> None:
        self.program, self.registers, self.constants = program, Registers(program), Constants(environment)
        self._zeros = {element: constant(0, element, lane_count()) for element in (f32, i32, u32)}
        vertices: list[int | None] = [*range(program.declared.input_vertices)] or [None]
        self.inputs = {
            (vertex or 0, register, channel): splat(environment.input(register, channel, vertex))
            for register, varying in program.inputs.items()
            for channel in varying.channels
            if live >> cell("IN", register, channel) & 1
            for vertex in vertices
        }
        for register, (semantic, *_, channels) in program.system_values.items():
            for channel in channels:
                if live >> (number := cell("SV", register, channel)) & 1:
                    is_ours = semantic == "HELPER_INVOCATION"
                    value = all_ones(~mask) if is_ours else environment.system_value(semantic, channel)
                    self.registers[number] = splat(value)

    def _index(self, index: Index | None) -> Value | int:
        if index is None or index.address is None:
            return index.offset if index else 0
        return bitcast(self.registers[cell(*index.address)], i32) + index.offset

    def _fetch(
        self, operand: Operand, outer: int, register: Value | int, channel: int, element: Scalar
    ) -> Value:
        """One channel, once the buffer or the vertex is known."""
        file = operand.file
        if isinstance(register, int):
            if file == "CONST":
                return self.constants.read(outer, register, channel)
            if file == "IMM":
                return _literal(self.program.immediates[register].words[channel], element)
            if file == "IN":
                return self.inputs.get((outer, register, channel), filled(0.0))
            return self.registers[cell(file, register, channel)]

        if file == "CONST":
            return self.constants.read_indexed(outer, register, channel)
        reach = self.program.declared.reach(operand)
        if file == "IMM":
            column = table(u32, [*(each.words[channel] for each in self.program.immediates), 0])
            return gather(column, select(within(register, reach), register, len(reach)))
        if file == "IN":
            return pick(register, reach, lambda each: self._fetch(operand, outer, each, channel, element))
        return self.registers.read_indexed(file, reach, register, channel)

    def read(self, source: Operand, channels: tuple[int, ...], element: Scalar) -> Vec4:
        """A source after its swizzle and modifiers. Channels that were not asked for are zero."""
        outer, register = self._index(source.dimension), self._index(source.register)
        declared = self.program.declared

        def read_channel(channel: int) -> Value:
            if isinstance(outer, int):
                bits = self._fetch(source, outer, register, channel, element)
            else:
                choices = declared.slots(source) if source.file == "CONST" else range(declared.input_vertices)
                bits = pick(
                    outer, choices, lambda each: self._fetch(source, each, register, channel, element)
                )
            value = bitcast(bits, element)
            value = abs(value) if source.absolute else value
            return -value if source.negate else value

        values = {each: read_channel(each) for each in sorted({source.channels[k] for k in channels})}
        unused = self._zeros[element]
        return Vec4(*(values[source.channels[k]] if k in channels else unused for k in XYZW))

    def immediate(self, source: Operand) -> int:
        """The bits of a plain immediate's first channel."""
        return self.program.immediates[source.register.offset].words[source.channels[0]]

    def write(self, destination: Operand, values: dict[int, Value], mask: Value, guarded: int) -> None:
        """Lanes outside `mask` keep the `guarded` cells as they were. In the others they get anything."""
        file, register = destination.file, self._index(destination.register)
        for channel, value in values.items():
            if isinstance(register, Value):
                reach = self.program.declared.reach(destination)
                self.registers.write_indexed(file, reach, register, channel, value, mask)
            elif guarded >> (number := cell(file, register, channel)) & 1:
                self.registers.merge(number, value, mask)
            else:
                self.registers[number] = value
