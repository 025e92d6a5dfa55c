"""Recognizes a clip position that is an affine function of one attribute, and bounds its rounding error.

Nearly all positions are. The factors may depend on constants, and on the attributes of the instance.
"""

from collections.abc import Callable, Container, Mapping
from functools import cache, partial
from typing import NamedTuple

from swr.jit.shader.constants import Constants
from swr.jit.stage import BoundEnvironment, Stage
from swr.jit.vertices import Shaded, instance_attribute
from swr.native.records.jobs import Draw
from swr.native.records.meshes import AXES
from swr.native.simd.arith import mad
from swr.native.simd.value import Value, bitcast, f32, u32
from swr.tgsi.symbolic import SIGN, Constant, Input, Operation, Term, Terms, leaves

_ROUNDING = 2.0**-16  # a term has at most 64 steps, and each loses 2**-24 of its operands' size at most
Form = list[Value]  # a factor for each axis of the attribute, and then a number to add


class Affine(NamedTuple):
    form: Form
    error: Value  # the most by which the shader's own result can differ

    def at(self, point: list[Value]) -> Value:
        total = self.form[AXES]
        for factor, coordinate in zip(self.form, point):
            total = mad(factor, coordinate, total)
        return total

    def plus(self, scale: Value | float, other: "Affine", other_scale: Value | float) -> "Affine":
        form = [a * scale + b * other_scale for a, b in zip(self.form, other.form)]
        return Affine(form, self.error * abs(scale) + other.error * abs(other_scale))


def _position_terms(stage: Stage) -> list[Term]:
    register, terms = stage.output("POSITION"), Terms(stage.program)
    return [None if register is None else terms.output(register, channel) for channel in range(4)]


def _degree(term: Term, register: int, instanced: Container[int]) -> int:
    """A term's degree in the attribute: 0 if it is constant in an instance, above 1 if it is not affine."""
    degree = partial(_degree, register=register, instanced=instanced)
    match term:
        case int() | Constant():
            return 0
        case Input():
            return 0 if term.register in instanced else 1 if term.register == register else 2
        case Operation("XOR", (operand, bits)) if bits == SIGN:
            return degree(operand)
        case Operation("ADD", (a, b)):
            return max(degree(a), degree(b))
        case Operation("MUL" | "MAD", (a, b, *added)):
            return max(degree(a) + degree(b), *map(degree, added), 0)
    return 2


def is_affine(source: Shaded, register: int) -> bool:
    instanced = {each for each, element in enumerate(source.elements) if element.instance_divisor}
    degrees = (_degree(term, register, instanced) for term in _position_terms(source.stage))
    return not source.stage.has("VS_WINDOW_SPACE_POSITION") and max(degrees) <= 1


def _evaluator(
    constants: Constants, register: int, instanced: Mapping[int, list[Value]], sign: Callable[[Value], Value]
) -> Callable[[Term], Form]:
    """Make a function from a term to its form. With `abs` as `sign`, it bounds every intermediate sum."""
    zeros = [f32(0.0)] * AXES

    @cache
    def form(term: Term) -> Form:
        match term:
            case int():
                return [*zeros, sign(bitcast(u32(term), f32))]
            case Constant():
                return [*zeros, sign(constants.read(term.slot, *divmod(term.word, 4))[0])]
            case Input() if term.register in instanced:
                return [*zeros, sign(bitcast(instanced[term.register][term.channel], f32))]
            case Input():
                return [f32(float(axis == term.channel)) for axis in range(AXES + 1)]
            case Operation("XOR", (operand, _)):
                return [sign(-each) for each in form(operand)]
            case Operation("ADD", (a, b)):
                return [x + y for x, y in zip(form(a), form(b))]
            case Operation("MAD", (a, b, c)):
                return form(Operation("ADD", (Operation("MUL", (a, b), 0), c), 0))
        assert isinstance(term, Operation)
        factor, varying = sorted(term.operands, key=lambda each: _degree(each, register, instanced))
        return [each * form(factor)[AXES] for each in form(varying)]

    return form


def clip_position(
    source: Shaded, register: int, draw: Draw, instance: Value, farthest: list[Value]
) -> list[Affine]:
    """The clip x, y, z and w of a source that `is_affine`, for an attribute within `farthest` of zero."""
    terms = _position_terms(source.stage)
    constants = Constants(BoundEnvironment(source.stage, draw))
    read = {leaf.register for term in terms for leaf in leaves(term) if isinstance(leaf, Input)}
    instanced = {each: instance_attribute(source, draw, each, instance) for each in sorted(read - {register})}
    form, size = (_evaluator(constants, register, instanced, sign) for sign in (lambda value: value, abs))

    def error(term: Term) -> Value:
        *factors, number = size(term)
        return sum((factor * reach for factor, reach in zip(factors, farthest)), number) * _ROUNDING

    return [Affine(form(term), error(term)) for term in terms]
