"""`TGSI_PRINT_SANITY`: a shader's errors, and warnings of what is legal but seldom meant."""

import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from swr.errors import ShaderError
from swr.gallium.binding.cso import DRAWING_SHADERS
from swr.gallium.debug.inspecting import bound_state, shaders_in
from swr.gallium.debug.interception import Call, Proceed
from swr.gallium.exports import RasterizerState, ShaderStage
from swr.tgsi import Program
from swr.tgsi.structure import Statement
from swr.tgsi.syntax import Declaration, Instruction, Operand
from swr.tgsi.usage import BUFFER_SLOTS
from swr.tgsi.vocabulary import BUFFER_COUNTS, CHANNELS, WRITABLE_FILES, XYZW

Finding = tuple[int, str]  # a line, and what is odd about it
_Channel = tuple[str, int, int]  # a file, a register and a channel

_CREATORS = {f"create_{kind}_state" for kind in (*DRAWING_SHADERS, "compute")}
_FROM_THE_RASTERIZER = ("POSITION", "FACE", "PCOORD", "LAYER", "VIEWPORT_INDEX")
_SPRITE_COORDINATES = ("TEXCOORD", "GENERIC")


def _name(declaration: Declaration, register: int) -> str:
    slot = f"[{declaration.slot}]" if declaration.file in BUFFER_COUNTS else ""
    return f"{declaration.file}{slot}[{register}]"


def _channels(program: Program, operand: Operand, channels: Iterable[int]) -> set[_Channel]:
    return {(operand.file, each, channel) for channel in channels for each in program.declared.reach(operand)}


def _read_by(program: Program, instruction: Instruction) -> set[_Channel]:
    destination = instruction.destination
    read: set[_Channel] = set(destination.addresses if destination else ())
    for source, channels in instruction.reads(destination.channels if destination else XYZW):
        read.update(source.addresses)
        if source.file not in BUFFER_COUNTS:
            read |= _channels(program, source, (source.channels[channel] for channel in channels))
    return read


def _written_by(program: Program, instruction: Instruction) -> set[_Channel]:
    return set().union(*(_channels(program, each, each.channels) for each in instruction.destinations))


def _unused(program: Program) -> Iterator[Finding]:
    """Registers that are declared but never used. Constants count as used if their buffer is."""
    used = {("SVIEW", view) for view, _ in program.usage.textures.values()}
    for instruction in program.instructions:
        for each in instruction.resources:
            used.update((each.file, register) for register in program.declared.reach(each))
        used.update(each[:2] for each in _read_by(program, instruction) | _written_by(program, instruction))
    for declaration in program.declarations:
        if declaration.file in BUFFER_COUNTS:
            is_used = BUFFER_SLOTS[declaration.file][declaration.slot] in program.usage.buffers
            idle = [] if is_used else list(declaration.registers)
        else:
            idle = [each for each in declaration.registers if (declaration.file, each) not in used]
        if idle:
            others = f", like {len(idle) - 1} more of its declaration," if idle[1:] else ""
            verb = "written" if declaration.file == "OUT" else "used"
            yield declaration.line, f"{_name(declaration, idle[0])}{others} is declared but never {verb}"


def _in_order(statement: Statement) -> Iterator[Statement]:
    """A statement and all within it, with each subroutine where it is called."""
    yield statement
    for arm in statement.arms:
        for each in arm.body:
            yield from _in_order(each)


def _read_too_early(program: Program) -> Iterator[Finding]:
    """Reads that no write can have come before. A write anywhere in a loop counts for all of that loop."""
    written: set[_Channel] = set()
    if program.stage is ShaderStage.TESS_CTRL:  # whose outputs another invocation may have written
        written.update(("OUT", register, channel) for register in program.outputs for channel in XYZW)
    for statement in _in_order(program.main):
        instruction = statement.instruction
        if instruction.opcode == "BGNLOOP":
            written.update(*(_written_by(program, each.instruction) for each in _in_order(statement)))
        early = {each for each in _read_by(program, instruction) - written if each[0] in WRITABLE_FILES}
        indirect = (_channels(program, each, XYZW) for each in instruction.sources if each.register.address)
        early.difference_update(*(reach for reach in indirect if reach & written))
        for file, register in sorted({each[:2] for each in early}):
            letters = "".join(CHANNELS[channel] for channel in XYZW if (file, register, channel) in early)
            yield instruction.line, f"{file}[{register}].{letters} is read before any write"
        written |= early | _written_by(program, instruction)


def _unfed(earlier: Program, program: Program, rasterizer: RasterizerState) -> Iterator[Finding]:
    fed = {(each.semantic, each.semantic_index) for each in earlier.outputs.values() if each.channels}
    supplied = ["PRIM_ID"]
    if program.stage is ShaderStage.FRAGMENT:
        supplied += _FROM_THE_RASTERIZER + (_SPRITE_COORDINATES if rasterizer.sprite_coord_enable else ())
    for declaration in program.declarations:
        for register in declaration.registers if declaration.file == "IN" else ():
            semantic, index, *_, channels = program.inputs[register]
            if channels and semantic not in supplied and (semantic, index) not in fed:
                cause = f"the {earlier.stage.name.lower()} shader does not write {semantic}[{index}]"
                yield declaration.line, f"IN[{register}] is read, but {cause}"


def _report(message: str) -> None:
    print(f"TGSI {message}", file=sys.stderr)


class SanityChecker:
    """The interceptor that warns. Shaders are numbered as they are made, and each warning is given once."""

    def __init__(self) -> None:
        self._numbers: dict[Program, int] = {}
        self._links: set[tuple[Program, Program]] = set()

    def __call__(self, call: Call, proceed: Proceed) -> Any:
        if call.method == "draw_vbo":
            self._check_links(bound_state(call.target))
        if call.method not in _CREATORS:
            return proceed()
        try:
            handle = proceed()
        except ShaderError as error:
            _report(f"error: {call.method}, {error}")
            raise
        program = handle.value.prog if handle.kind == "compute" else handle.value.tokens
        if program not in self._numbers:
            self._warn(program, [*_unused(program), *_read_too_early(program)])
        return handle

    def _check_links(self, state: dict[str, Any]) -> None:
        for earlier, program in pairwise(shaders_in(state)):
            if (earlier, program) not in self._links:
                self._links.add((earlier, program))
                self._warn(program, _unfed(earlier, program, state["rasterizer"]))

    def _warn(self, program: Program, findings: Iterable[Finding]) -> None:
        number = self._numbers.setdefault(program, len(self._numbers) + 1)
        for line, message in sorted(findings):
            _report(f"warning: {program.stage.name.lower()} shader {number}, line {line}: {message}")
