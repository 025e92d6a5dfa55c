"""Writes values out as the text of a TGSI program."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swr.errors import ShaderError
from swr.shader.inputs import Register
from swr.shader.values import JOIN, LITERAL, PLACEHOLDER, REGISTER, SWIZZLE, Vec, ancestry, select
from swr.tgsi.vocabulary import CHANNELS

DEPTH, DISCARD = "DEPTH", "DISCARD"  # a fragment shader's outputs that TGSI has no such names for


class _Operand(NamedTuple):
    register: str
    channels: str

    def __str__(self) -> str:
        return f"{self.register}.{self.channels}"


def _immediate(value: Vec) -> str:
    if value.kind is float:
        with np.errstate(over="ignore"):
            numbers = np.array(value.detail, np.float32)
        words = (str(each) if np.isfinite(each) else hex(each.view(np.uint32)) for each in numbers)
        return f"FLT32 {{{', '.join(words)}}}"
    integers = (-each if value.kind is bool else each for each in value.detail)
    return f"UINT32 {{{', '.join(str(each & 0xFFFFFFFF) for each in integers)}}}"


class _Listing:
    """The declarations and code of a program being written. Each computed value has its own temporary."""

    def __init__(self) -> None:
        self.declarations: list[str] = []
        self.code: list[str] = []
        self.immediates: dict[str, int] = {}
        self.counts = Counter[str]()
        self._registers: dict[Register, str] = {}
        self._operands: dict[int, _Operand] = {}

    def _next(self, file: str) -> str:
        self.counts[file] += 1
        return f"{file}[{self.counts[file] - 1}]"

    def declared(self, register: Register) -> str:
        if register not in self._registers:
            file, number, semantic = register
            self._registers[register] = name = self._next(file) if semantic else file + number
            self.declarations.append(f"DCL {name}, {semantic}" if semantic else f"DCL {name}")
        return self._registers[register]

    def operand(self, value: Vec) -> _Operand:
        return self._operands[value.serial]

    def move(self, register: str, first_channel: int, value: Vec) -> None:
        source, channels = self.operand(value)
        written = CHANNELS[first_channel : first_channel + value.size]
        self.code.append(f"MOV {register}.{written}, {source}.{channels[0] * first_channel}{channels}")

    def add(self, value: Vec) -> None:
        template, channels = value.template, CHANNELS[: value.size]
        if template == PLACEHOLDER:
            raise ShaderError("a value from a material's surface cannot be used in another shader")
        if template == LITERAL:
            register = f"IMM[{self.immediates.setdefault(_immediate(value), len(self.immediates))}]"
        elif template == REGISTER:
            register = self.declared(value.detail)
        elif template == SWIZZLE:
            register, available = self.operand(value.sources[0])
            channels = "".join(available[index] for index in value.detail)
        elif template == JOIN:
            register, first = self._next("TEMP"), 0
            for part in value.sources:
                self.move(register, first, part)
                first += part.size
        else:
            register = self._next("TEMP")
            self.code.append(template.format(_Operand(register, channels), *map(self.operand, value.sources)))
            if value.detail:
                self.declared(value.detail)
        self._operands[value.serial] = _Operand(register, channels)

    def lines(self) -> Sequence[str]:
        temporaries = [f"DCL TEMP[0..{self.counts['TEMP'] - 1}]"] if self.counts["TEMP"] else []
        immediates = [f"IMM[{index}] {text}" for text, index in self.immediates.items()]
        return [*self.declarations, *temporaries, *immediates, *self.code]


def listing(stage: str, outputs: Mapping[str, Vec]) -> str:
    """The TGSI text of a VERT or FRAG shader with these outputs, by semantic. Dead values are left out."""
    program, outputs = _Listing(), dict(outputs)
    if DISCARD in outputs:
        outputs[DISCARD] = select(outputs[DISCARD], -1.0, 0.0)
    for value in ancestry(outputs.values()):
        program.add(value)
    for semantic, value in outputs.items():
        if semantic == DISCARD:
            program.code.append(f"KILL_IF {program.operand(value)}")
        elif semantic == DEPTH:
            program.move(program.declared(Register("OUT", "", "POSITION")), 2, value)
        else:
            program.move(program.declared(Register("OUT", "", semantic)), 0, value)
    return "\n".join([stage, *program.lines(), "END"])
