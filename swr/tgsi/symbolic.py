"""Symbolic evaluation: a shader's outputs and discards as terms over its constants, inputs and textures.

Only what is simple enough to work out exactly has a term: anything else is None. A term's value is a word of
bits, or again None if the values of its leaves do not determine it.
"""

import math
import operator
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

from swr.tgsi.opcodes import OPCODES
from swr.tgsi.program import Program
from swr.tgsi.structure import JUMPS, Statement
from swr.tgsi.syntax import Index, Instruction, Operand
from swr.tgsi.vocabulary import XYZW

ONE, TRUE = 0x3F800000, 0xFFFFFFFF
SIGN = 1 << 31
_LARGEST = 64  # operations in a term, since each draw may have to work it out
_GREATEST = 2.0**60  # of the floats that are followed, so that no result overflows
_MOST_TURNS = 64  # of all loops that are followed
_FILTERING = ("TEX", "TXP", "TXB", "TEX_LZ", "TXL", "TXD")
_EMITTING = ("EMIT", "ENDPRIM")
_DOTS = {"DP2": 2, "DP3": 3, "DP4": 4}
_FLOAT, _WORD = struct.Struct("f"), struct.Struct("I")


@dataclass(frozen=True)
class Constant:
    stage: int
    slot: int
    word: int


@dataclass(frozen=True)
class Input:
    register: int
    channel: int
    vertex: int = 0  # of a geometry shader's primitive


@dataclass(frozen=True)
class Filtered:
    """A channel of a filtered texture lookup, at unknown coordinates."""

    stage: int
    unit: int
    channel: int
    target: str


@dataclass(frozen=True)
class OfPrimitive:
    """A channel of the buffer texel whose index is the primitive id plus `first`."""

    stage: int
    unit: int
    channel: int
    first: "Term"


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Term", ...]
    size: int


PRIMITIVE_ID = "PRIM_ID"  # a leaf that never has a value
Leaf = Constant | Input | Filtered | OfPrimitive | str
Term = int | Leaf | Operation | None
Components = dict[tuple[str, int, int], Term]  # by file, register and channel


def _number(word: int) -> float:
    return _FLOAT.unpack(_WORD.pack(word))[0]


def word_of(number: float) -> int:
    return _WORD.unpack(_FLOAT.pack(number))[0]


def _of_floats(formula: Callable[..., Any]) -> Callable[..., int | None]:
    """Wrap a float formula to work on words. Doubles make it round only once. A true test gives all ones."""

    def compute(*words: int) -> int | None:
        if not all(abs(_number(word)) < _GREATEST for word in words):
            return None
        result = formula(*map(_number, words))
        return None if result is None else TRUE * result if isinstance(result, bool) else word_of(result)

    return compute


def _mad(a: float, b: float, c: float) -> float | None:
    """`a * b + c`, or None if the result would depend on whether the CPU fuses it."""
    return a * b + c if _number(word_of(a * b)) == a * b else None


def _unless_signed_zero(formula: Callable[..., float]) -> Callable[..., float | None]:
    """Wrap a formula to give None for an operand of -0, since the order of two zeros is up to the CPU."""
    return lambda *numbers: None if any(math.copysign(1, x) < 0 == x for x in numbers) else formula(*numbers)


_FORMULAS: dict[str, Callable[..., int | None]] = {
    "ADD": _of_floats(operator.add),
    "MUL": _of_floats(operator.mul),
    "MAD": _of_floats(_mad),
    "DIV": _of_floats(lambda a, b: a / b if abs(b) > 1 / _GREATEST else None),
    "FRC": _of_floats(lambda a: a - math.floor(a) if a else None),
    "MIN": _of_floats(_unless_signed_zero(min)),
    "MAX": _of_floats(_unless_signed_zero(max)),
    "FSLT": _of_floats(operator.lt),
    "FSGE": _of_floats(operator.ge),
    "FSEQ": _of_floats(operator.eq),
    "FSNE": _of_floats(operator.ne),
    "USEQ": lambda a, b: TRUE * (a == b),
    "USNE": lambda a, b: TRUE * (a != b),
    "USGE": lambda a, b: TRUE * (a >= b),
    "USLT": lambda a, b: TRUE * (a < b),
    "ISGE": lambda a, b: TRUE * (a ^ SIGN >= b ^ SIGN),
    "ISLT": lambda a, b: TRUE * (a ^ SIGN < b ^ SIGN),
    "UADD": lambda a, b: a + b & TRUE,
    "NOT": lambda a: a ^ TRUE,
    "AND": operator.and_,
    "OR": operator.or_,
    "XOR": operator.xor,
    "saturate": _of_floats(_unless_signed_zero(lambda a: min(max(a, 0.0), 1.0))),
}


def apply(name: str, *operands: Term) -> Term:
    """The term for an operation, or None if no values of the leaves could determine it."""
    if name in ("MOV", "UARL"):
        return operands[0]
    deciding = operands[1:] if name == "UCMP" else operands
    if name == "AND":  # a zero on either side determines the result
        deciding = tuple(each for each in operands if not (isinstance(each, int) and each))
    is_hopeless = (all if name in ("AND", "UCMP") else any)(each is None for each in deciding) and deciding
    size = 1 + sum(each.size for each in operands if isinstance(each, Operation))
    if is_hopeless or size > _LARGEST or not (name in _FORMULAS or name == "UCMP"):
        return None
    term = Operation(name, operands, size)
    return value(term, lambda _: None) if all(isinstance(each, int) for each in operands) else term


def value(term: Term, of_leaf: Callable[[Any], int | None]) -> int | None:
    if term is None or isinstance(term, int):
        return term
    if not isinstance(term, Operation):
        return of_leaf(term)
    words = [value(each, of_leaf) for each in term.operands]
    if term.name == "UCMP":
        test, if_set, if_clear = words
        return None if test is None and if_set != if_clear else if_set if test else if_clear
    if term.name == "AND" and 0 in words:
        return 0
    return None if None in words else _FORMULAS[term.name](*words)


def leaves(term: Term) -> Iterator[Leaf]:
    if isinstance(term, Operation):
        for each in term.operands:
            yield from leaves(each)
    elif not (term is None or isinstance(term, int)):
        yield term


def _instructions(statement: Statement) -> Iterator[Instruction]:
    yield statement.instruction
    for arm in statement.arms:
        for inner in arm.body:
            yield from _instructions(inner)


class _Undecided(Exception):
    """Where a loop goes next depends on more than the shader's own text."""


class Terms:
    """Runs a shader on terms. `of_input` gives the term for a register's channel, at a vertex."""

    def __init__(self, program: Program, of_input: Callable[[int, int, int], Term] = Input) -> None:
        self._program, self._of_input, self._turns = program, of_input, 0
        self._components: Components = {}
        self.discards: list[Term] = []  # a pixel survives if all of them are zero
        # What a geometry shader has at each EMIT, and nothing at an ENDPRIM. One that may not happen is None.
        self.emitted: list[Components | None] = []
        if any(each.opcode == "RET" for each in program.instructions):
            self.discards, self.emitted = [None] * program.discards, [None]
        else:
            self._run(program.main.arms[0].body, TRUE)

    def output(self, register: int, channel: int) -> Term:
        return self._components.get(("OUT", register, channel))

    def _run(self, body: tuple[Statement, ...], is_reached: Term) -> str | None:
        """Run some statements. Returns the jump that left them, if any."""
        for statement in body:
            instruction, name = statement.instruction, statement.instruction.opcode
            if name in JUMPS:
                return name
            if name == "UIF" and isinstance(test := self._source(instruction, 0, 0), int):
                taken = [arm.body for arm in statement.arms if (arm.label.opcode == "UIF") == bool(test)]
                if taken and (jump := self._run(taken[0], is_reached)):
                    return jump
            elif statement.jumps:
                raise _Undecided
            elif name == "UIF":
                self._branch(statement, is_reached)
            elif statement.arms:
                if not (name == "BGNLOOP" and self._unroll(statement, is_reached)):
                    for each in _instructions(statement):
                        self._forget(each)
            elif name == "KILL_IF":
                tests = {apply("FSLT", self._source(instruction, 0, channel), 0) for channel in XYZW}
                self.discards += [apply("AND", is_reached, test) for test in tests]
            elif OPCODES[name].discards:
                self.discards.append(is_reached)
            elif name in _EMITTING:
                vertex = dict(self._components) if name == "EMIT" else {}
                self.emitted.append(vertex if is_reached == TRUE else None)
            elif instruction.destination:
                self._assign(instruction, instruction.destination)
        return None

    def _unroll(self, loop: Statement, is_reached: Term) -> bool:
        """Run a loop, and return whether it could be followed to its end."""
        with suppress(_Undecided):
            while self._turns < _MOST_TURNS:
                self._turns += 1
                if self._run(loop.arms[0].body, is_reached) == "BRK":
                    return True
        return False

    def _branch(self, statement: Statement, is_reached: Term) -> None:
        test, before, ends = self._source(statement.instruction, 0, 0), self._components, []
        bodies = [arm.body for arm in statement.arms]
        for body, comparison in zip([*bodies, ()], ("USNE", "USEQ")):
            self._components = dict(before)
            self._run(body, apply("AND", is_reached, apply(comparison, test, 0)))
            ends.append(self._components)
        for component in ends[0].keys() | ends[1].keys():
            if_set, if_clear = (end.get(component) for end in ends)
            before[component] = if_set if if_set is if_clear else apply("UCMP", test, if_set, if_clear)
        self._components = before

    def _forget(self, instruction: Instruction) -> None:
        if OPCODES[instruction.opcode].discards:
            self.discards.append(None)
        if instruction.opcode in _EMITTING:
            self.emitted.append(None)
        for written in instruction.destinations:
            for register in self._program.declared.reach(written):
                self._components |= {(written.file, register, channel): None for channel in written.channels}

    def _number(self, index: Index) -> int | None:
        step = self._components.get(index.address) if index.address else 0
        return index.offset + step if isinstance(step, int) else None

    def _place(self, operand: Operand) -> int | None:
        """The register that an operand names, if that is known and within its array."""
        register = self._number(operand.register)
        return register if register in self._program.declared.reach(operand) else None

    def _assign(self, instruction: Instruction, written: Operand) -> None:
        if (register := self._place(written)) is None or written.dimension or instruction.exponent:
            self._forget(instruction)
            return
        terms = {channel: self._result(instruction, channel) for channel in written.channels}
        for channel, term in terms.items():
            component = written.file, register, channel
            self._components[component] = apply("saturate", term) if instruction.saturate else term

    def _result(self, instruction: Instruction, channel: int) -> Term:
        name, unit = instruction.opcode, instruction.unit
        if name in _DOTS:  # in the order in which it is computed
            pair, *others = (
                [self._source(instruction, k, each) for k in (0, 1)] for each in range(_DOTS[name])
            )
            return reduce(lambda total, other: apply("MAD", *other, total), others, apply("MUL", *pair))
        if unit is None:
            return apply(
                name, *(self._source(instruction, k, channel) for k in range(len(instruction.sources)))
            )
        if name in _FILTERING:
            return Filtered(self._program.stage, unit, channel, instruction.target)
        if name in ("TXF", "TXF_LZ") and instruction.target == "BUFFER" and not instruction.texel_offset:
            match self._source(instruction, 0, 0):
                case Operation("UADD", ("PRIM_ID", first) | (first, "PRIM_ID")):
                    return OfPrimitive(self._program.stage, unit, channel, first)
                case "PRIM_ID":
                    return OfPrimitive(self._program.stage, unit, channel, 0)
        return None

    def _source(self, instruction: Instruction, index: int, channel: int) -> Term:
        source = instruction.sources[index]
        is_float = OPCODES[instruction.opcode].sources[index] == "f"
        if (register := self._place(source)) is None or ((source.absolute or source.negate) and not is_float):
            return None
        term = self._register(source, register, source.channels[channel])
        term = apply("AND", term, ~SIGN & TRUE) if source.absolute else term
        return apply("XOR", term, SIGN) if source.negate else term

    def _register(self, source: Operand, register: int, channel: int) -> Term:
        program = self._program
        if source.addresses and source.file not in ("TEMP", "IN"):
            return None
        if source.file == "IMM":
            return program.immediates[register].words[channel]
        if source.file == "CONST":
            return Constant(program.stage, program.declared.slots(source)[0], 4 * register + channel)
        if source.file not in ("IN", "SV"):
            return self._components.get((source.file, register, channel))
        varying = (program.inputs if source.file == "IN" else program.system_values).get(register)
        vertex = self._number(source.dimension) if source.dimension else 0
        if varying is None or vertex is None or vertex >= (program.declared.input_vertices or 1):
            return None
        if (varying.semantic, channel) == (PRIMITIVE_ID, 0):
            return PRIMITIVE_ID
        return self._of_input(register, channel, vertex) if source.file == "IN" else None
