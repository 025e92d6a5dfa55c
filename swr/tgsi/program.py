"""A checked shader, and what the rest of the pipeline needs to know about it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from swr.errors import ShaderError
from swr.state.enums import ShaderStage
from swr.tgsi import checker, parser, structure
from swr.tgsi.opcodes import OPCODES
from swr.tgsi.syntax import Declaration, Immediate, Instruction, Operand
from swr.tgsi.usage import Usage
from swr.tgsi.vocabulary import FIXED_BLOCK, STAGES, SUBGROUP_SEMANTICS, XYZW


class Varying(NamedTuple):
    """One input, output or system value."""

    semantic: str  # empty for a plain vertex attribute
    semantic_index: int
    interpolate: str
    location: str
    channels: tuple[int, ...]  # those that some instruction reads, or for an output writes


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """A checked shader, as `parse` makes it. Two programs are equal if they print the same."""

    stage: ShaderStage
    properties: Mapping[str, int | str]
    declarations: tuple[Declaration, ...]
    immediates: tuple[Immediate, ...]
    instructions: tuple[Instruction, ...]
    declared: checker.Declared
    main: structure.Statement

    @cached_property
    def inputs(self) -> Mapping[int, Varying]:
        return self._varyings("IN", self._reads)

    @cached_property
    def outputs(self) -> Mapping[int, Varying]:
        written = [operand for each in self.instructions for operand in each.destinations]
        return self._varyings("OUT", {(operand, operand.channels) for operand in written})

    @cached_property
    def system_values(self) -> Mapping[int, Varying]:
        return self._varyings("SV", self._reads)

    @cached_property
    def usage(self) -> Usage:
        return Usage(self.instructions, self.declared)

    @cached_property
    def opcodes(self) -> frozenset[str]:
        return frozenset(each.opcode for each in self.instructions)

    @cached_property
    def asks_of_neighbours(self) -> bool:
        """Whether the shader can tell when it runs, or which invocations share its subgroup."""
        asks_lane = any(each.semantic in SUBGROUP_SEMANTICS[1:] for each in self.system_values.values())
        return asks_lane or any(OPCODES[name].is_unrepeatable for name in self.opcodes)

    @property
    def is_repeatable(self) -> bool:
        """Whether it can run twice, or later, or not at all if its outputs are not needed."""
        return not (self.usage.writes or self.asks_of_neighbours)

    @cached_property
    def streams(self) -> frozenset[int]:
        """The vertex streams to which a geometry shader emits."""
        numbers = (each.sources[0] for each in self.instructions if each.opcode == "EMIT")
        return frozenset(self.immediates[each.register.offset].words[each.channels[0]] for each in numbers)

    @cached_property
    def discards(self) -> bool:
        return any(OPCODES[each.opcode].discards for each in self.instructions)

    @cached_property
    def needs_derivatives(self) -> bool:
        derives = any(OPCODES[each.opcode].derives for each in self.instructions)
        return derives and self.stage == ShaderStage.FRAGMENT

    @cached_property
    def _of_any_size(self) -> Program:
        """A copy of this compute shader without its fixed workgroup size."""
        kept = {name: value for name, value in self.properties.items() if name not in FIXED_BLOCK}
        return replace(self, properties=MappingProxyType(kept))

    @cached_property
    def _sparing(self) -> Program:
        """A copy of this shader with its discards removed."""
        if not self.discards:
            return self
        kept = [
            Instruction(each.line, "NOP") if OPCODES[each.opcode].discards else each
            for each in self.instructions
        ]
        return replace(self, instructions=tuple(kept), main=structure.main_routine(kept, 0))

    def _entered_at(self, position: int) -> Program:
        """A copy of this shader that only calls the subroutine at `position`."""
        moved = (
            each if each.label is None else each._replace(label=each.label + 2) for each in self.instructions
        )
        kept = [Instruction(0, "CAL", label=position + 2), Instruction(0, "RET"), *moved]
        return replace(self, instructions=tuple(kept), main=structure.main_routine(kept, 0))

    @cached_property
    def text(self) -> str:
        return "\n".join(self._lines()) + "\n"

    @cached_property
    def _reads(self) -> set[tuple[Operand, tuple[int, ...]]]:
        """Each source, with the channels of its register that it takes."""
        return {
            (operand, tuple(operand.channels[channel] for channel in channels))
            for each in self.instructions
            for operand, channels in each.reads(each.destination.channels if each.destination else XYZW)
        }

    def _varyings(self, file: str, uses: set[tuple[Operand, tuple[int, ...]]]) -> Mapping[int, Varying]:
        used = defaultdict[int, set[int]](set)
        for operand, channels in uses:
            if operand.file == file:
                for register in self.declared.reach(operand):
                    used[register].update(channels)
        varyings = {
            register: Varying(
                each.semantic,
                each.semantic_index + step if each.semantic else 0,
                each.interpolate or "CONSTANT",
                each.location or "CENTER",
                tuple(sorted(used[register])),
            )
            for each in self.declarations
            if each.file == file
            for step, register in enumerate(each.registers)
        }
        return MappingProxyType(dict(sorted(varyings.items())))

    def _lines(self) -> Iterator[str]:
        yield next(name for name, stage in STAGES.items() if stage == self.stage)
        yield from (f"PROPERTY {name} {value}" for name, value in self.properties.items())
        yield from map(str, self.declarations)
        yield from (f"IMM[{index}] {immediate}" for index, immediate in enumerate(self.immediates))
        depth = 0
        for position, instruction in enumerate(self.instructions):
            name = instruction.opcode
            depth -= name in structure.ENDS
            yield f"{position:3}: {'  ' * (depth - (name in structure.DIVIDERS))}{instruction}"
            depth += name in structure.CONSTRUCTS

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"parse({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (self.text,)


def parse(text: str) -> Program:
    """Read and check a shader. A `ShaderError` gives the line and the cause of the first fault found."""
    if not isinstance(text, str):
        raise ShaderError(f"a shader is TGSI text, not {type(text).__name__}")
    listing = parser.read(text)
    return Program(
        listing.stage,
        MappingProxyType(listing.properties),
        tuple(listing.declarations),
        tuple(listing.immediates),
        tuple(listing.instructions),
        checker.check(listing),
        structure.main_routine(listing.instructions, listing.stage_line),
    )
