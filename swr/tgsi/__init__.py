"""TGSI shaders: parse, check and print. `swr.jit.shader` turns a `Program` into machine code."""

from swr.tgsi.opcodes import OPCODES
from swr.tgsi.program import Program, parse

__all__ = ["OPCODES", "Program", "parse"]
