"""Runs one invocation of an integer shader with a program counter. Nothing here comes from `swr`.

An instruction is a tuple of an opcode and its operands. Every operand is a single channel.
"""

from collections import defaultdict
from typing import NamedTuple

from tests.jit.shader.oracles import ORACLES, TRUE

OPENERS = {"IF", "UIF", "BGNLOOP", "SWITCH", "BGNSUB"}
CLOSERS = {"ENDIF", "ENDLOOP", "ENDSWITCH", "ENDSUB"}
FLOW_OPCODES = OPENERS | CLOSERS | {"ELSE", "CASE", "DEFAULT", "BRK", "CONT", "CAL", "RET", "NOP", "END"}


class Operand(NamedTuple):
    file: str
    index: int
    channel: int
    array: int = 0  # if set, ADDR[0].x is added to the index, which must then lie within `span`
    span: range = range(0)

    def __str__(self):
        index = f"[ADDR[0].x{self.index:+}]({self.array})" if self.array else f"[{self.index}]"
        return f"{self.file}{index}.{'xyzw'[self.channel]}"


def _siblings(code, start):
    """The positions of the dividers and the end that belong to the construct at `start`."""
    depth = 0
    for position in range(start + 1, len(code)):
        opcode = code[position][0]
        if depth == 0 and (opcode in CLOSERS or opcode in ("ELSE", "CASE", "DEFAULT")):
            yield position
            if opcode in CLOSERS:
                return
        depth += (opcode in OPENERS) - (opcode in CLOSERS)


def _enclosing(code, position, openers):
    depth = 0
    for start in reversed(range(position)):
        opcode = code[start][0]
        if depth == 0 and opcode in openers:
            return start
        depth = max(0, depth + (opcode in CLOSERS) - (opcode in OPENERS))
    raise AssertionError("unbalanced")


class Invocation:
    def __init__(self, code, words):
        """`words` maps (file, index, channel) to its first value."""
        self.code, self.words = code, defaultdict(int, words)
        self.alive, self.emitted, self.returns = True, [], []
        position = 0
        while position is not None:
            position = self.step(position, *code[position])

    def key(self, place):
        index = place.index
        if place.array:
            index = (index + self.words["ADDR", 0, 0]) & TRUE
            if index not in place.span:
                return None
        return place.file, index, place.channel

    def read(self, place):
        return self.words[key] if (key := self.key(place)) else 0

    def end_of(self, start):
        return max(_siblings(self.code, start))

    def step(self, position, opcode, *operands):
        code = self.code
        match opcode:
            case "IF" | "UIF":
                significant = TRUE if opcode == "UIF" else TRUE >> 1  # as a float, -0 is zero
                if not self.read(operands[0]) & significant:
                    position = min(_siblings(code, position))
            case "ELSE":
                position = self.end_of(position)
            case "SWITCH":
                *labels, end = _siblings(code, position)
                value = self.read(operands[0])
                cases = [at for at in labels if code[at][0] == "CASE" and self.read(code[at][1]) == value]
                position = [*cases, *(at for at in labels if code[at][0] == "DEFAULT"), end][0]
            case "BRK":
                position = self.end_of(_enclosing(code, position, ("BGNLOOP", "SWITCH")))
            case "CONT" | "ENDLOOP":
                position = _enclosing(code, position, ("BGNLOOP",))
            case "CAL":
                self.returns.append(position)
                position = operands[0]
            case "RET" | "ENDSUB" | "END":
                if not self.returns:
                    return None
                position = self.returns.pop()
            case "KILL":
                self.alive = False
                return None
            case "EMIT":
                self.emitted.append(dict(self.words))
            case _ if opcode not in FLOW_OPCODES:
                result = ORACLES[opcode].compute(*([self.read(source)] for source in operands[1:]))[0]
                if key := self.key(operands[0]):
                    self.words[key] = result & TRUE
        return position + 1
