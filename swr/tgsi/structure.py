"""Turns the list of instructions into a tree, and so checks that control flow is balanced."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from swr.tgsi.syntax import Instruction, error_at
from swr.tgsi.vocabulary import MAX_INSTRUCTIONS, MAX_NESTING

JUMPS = ("BRK", "CONT", "RET")


class Construct(NamedTuple):
    dividers: tuple[str, ...]
    end: str
    catches: tuple[str, ...]  # the jumps that lead no further out than this


CONSTRUCTS = {
    "IF": Construct(("ELSE",), "ENDIF", ()),
    "UIF": Construct(("ELSE",), "ENDIF", ()),
    "SWITCH": Construct(("CASE", "DEFAULT"), "ENDSWITCH", ("BRK",)),
    "BGNLOOP": Construct((), "ENDLOOP", ("BRK", "CONT")),
    "BGNSUB": Construct((), "ENDSUB", ("RET",)),
}
DIVIDERS = frozenset(name for construct in CONSTRUCTS.values() for name in construct.dividers)
ENDS = frozenset(construct.end for construct in CONSTRUCTS.values())


class Arm(NamedTuple):
    """A run of statements, and the instruction before it: IF, ELSE, CASE, BGNLOOP and so on."""

    label: Instruction
    body: tuple[Statement, ...]


class Statement(NamedTuple):
    """One instruction, or a whole construct. A call is the BGNSUB that it names, shared by its callers."""

    instruction: Instruction
    arms: tuple[Arm, ...] = ()
    jumps: frozenset[str] = frozenset()  # the kinds of jump that leave the statement
    size: int = 1  # in instructions
    depth: int = 0


def jumps_from(body: Iterable[Statement]) -> frozenset[str]:
    return frozenset().union(*(statement.jumps for statement in body))


def _construct(head: Instruction, arms: list[Arm]) -> Statement:
    inside = [statement for arm in arms for statement in arm.body]
    size = len(arms) + sum(statement.size for statement in inside)
    depth = 1 + max((statement.depth for statement in inside), default=0)
    jumps = jumps_from(inside).difference(CONSTRUCTS[head.opcode].catches)
    return Statement(head, tuple(arms), jumps, size, depth)


class _Reader:
    def __init__(self, instructions: list[Instruction]) -> None:
        self.instructions = instructions
        self.subroutines: dict[int, tuple[Statement, int]] = {}  # by position, with the position after it
        self.open: list[int] = []  # the positions of the constructs around this point, through calls too

    def body(self, position: int) -> tuple[tuple[Statement, ...], int]:
        """Read statements up to the next divider or end. Returns them, and the position of that."""
        statements = []
        while position < len(self.instructions):
            instruction = self.instructions[position]
            name = instruction.opcode
            if name in DIVIDERS or name in ENDS or name == "END":
                break
            if name == "BGNSUB":
                if self.open:
                    raise error_at(instruction.line, "BGNSUB inside another construct")
                _, position = self.subroutine(position)
            elif name in CONSTRUCTS:
                statement, position = self.construct(position)
                statements.append(statement)
            else:
                statements.append(self.call(instruction) if name == "CAL" else self.simple(instruction))
                position += 1
        return tuple(statements), position

    def simple(self, instruction: Instruction) -> Statement:
        name = instruction.opcode
        if name in ("BRK", "CONT"):
            around = (self.instructions[position].opcode for position in reversed(self.open))
            catcher = next(
                (head for head in around if name in CONSTRUCTS[head].catches or head == "BGNSUB"), None
            )
            if catcher in (None, "BGNSUB"):
                raise error_at(instruction.line, f"{name} outside a loop" + " or a switch" * (name == "BRK"))
        return Statement(instruction, jumps=frozenset({name}.intersection(JUMPS)))

    def construct(self, position: int) -> tuple[Statement, int]:
        head = label = self.instructions[position]
        dividers, end, _ = CONSTRUCTS[head.opcode]
        if len(self.open) == MAX_NESTING:
            raise error_at(head.line, f"nested more than {MAX_NESTING} deep")
        self.open.append(position)
        arms = []
        while label.opcode != end:
            body, position = self.body(position + 1)
            arms.append(Arm(label, body))
            if position == len(self.instructions) or self.instructions[position].opcode == "END":
                raise error_at(head.line, f"{head.opcode} has no {end}")
            label = self.instructions[position]
            if label.opcode not in (*dividers, end):
                raise error_at(
                    label.line, f"{label.opcode} does not fit the {head.opcode} on line {head.line}"
                )
            if label.opcode in ("ELSE", "DEFAULT") and any(arm.label.opcode == label.opcode for arm in arms):
                raise error_at(label.line, f"a second {label.opcode}")
        self.open.pop()
        if head.opcode == "SWITCH" and arms.pop(0).body:
            raise error_at(head.line, "SWITCH must be followed by CASE or DEFAULT")
        return _construct(head, arms), position + 1

    def subroutine(self, position: int) -> tuple[Statement, int]:
        if position not in self.subroutines:
            self.subroutines[position] = self.construct(position)
        return self.subroutines[position]

    def call(self, instruction: Instruction) -> Statement:
        label = instruction.label
        if label is None or label >= len(self.instructions) or self.instructions[label].opcode != "BGNSUB":
            raise error_at(instruction.line, "the label of CAL must be the position of a BGNSUB")
        if label in self.open:
            raise error_at(instruction.line, "recursion is not allowed")
        callee, _ = self.subroutine(label)
        if len(self.open) + callee.depth > MAX_NESTING:
            raise error_at(instruction.line, f"nested more than {MAX_NESTING} deep")
        return callee


def main_routine(instructions: list[Instruction], last_line: int) -> Statement:
    """Build the tree of the whole shader, as a subroutine. `last_line` is blamed if it is empty."""
    reader = _Reader(instructions)
    body, position = reader.body(0)
    if position == len(instructions):
        raise error_at(instructions[-1].line if instructions else last_line, "the shader has no END")
    if instructions[position].opcode == "END":
        stray, position = reader.body(position + 1)
        if stray:
            raise error_at(stray[0].instruction.line, "only subroutines may follow END")
    if position < len(instructions):
        raise error_at(instructions[position].line, f"unmatched {instructions[position].opcode}")

    head = Instruction(instructions[0].line, "BGNSUB")
    main = _construct(head, [Arm(head, body)])
    if main.size > MAX_INSTRUCTIONS:
        largest = max(body, key=lambda statement: statement.size).instruction
        raise error_at(largest.line, f"more than {MAX_INSTRUCTIONS} instructions once calls are expanded")
    return main
