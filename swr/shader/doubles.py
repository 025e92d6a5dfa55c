"""Double precision in a shader. A double is a `Vec` of two integer words: its two channels in TGSI."""

from collections.abc import Sequence

from swr.shader.inputs import attribute, constant
from swr.shader.values import Vec, instruction

_HALVES = slice(0, 2), slice(2, 4)


def double_attribute(index: int) -> Vec:
    """The double in a vertex element of the format R32G32_UINT."""
    return attribute(index, integer=True).xy


def double_rows(row: int, count: int, buffer: int = 0) -> list[list[Vec]]:
    """`count` rows of four doubles, which take two rows of a constant buffer each."""
    pairs = [constant(row + step, buffer, integer=True) for step in range(2 * count)]
    return [[pair[half] for pair in pairs[at : at + 2] for half in _HALVES] for at in range(0, 2 * count, 2)]


def add(a: Vec, b: Vec) -> Vec:
    return instruction("DADD", a, b)


def affine(row: Sequence[Vec], point: Sequence[Vec]) -> Vec:
    """The dot product of four doubles with (x, y, z, 1), where `point` has the three doubles."""
    total = row[3]
    for factor, coordinate in zip(row, point):
        total = instruction("DMAD", factor, coordinate, total)
    return total


def rounded(double: Vec) -> Vec:
    """Round a double to the nearest float."""
    return Vec("D2F {}, {}", [double], 1, float)
