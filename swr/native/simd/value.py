"""SIMD values. Arithmetic on a `Value` emits LLVM IR into the current function.

Mixed operands follow one rule: a Python number adapts to a `Value`, and a scalar to a vector. Two vectors
must have the same element type, so every conversion that costs an instruction is written out.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir

from swr.native.simd.builder import Literal, current, freeze, intrinsic


@dataclass(frozen=True)
class Scalar:
    """An element type. Calling it converts by value, as C does: `f32(index)`, `u32(mask)`, `i32(7)`."""

    kind: str  # "f" float, "i" signed, "u" unsigned, "b" boolean
    bits: int

    def __call__(self, operand: Operand) -> Value:
        return _convert(operand, self) if isinstance(operand, Value) else constant(operand, self)

    def __repr__(self) -> str:
        return f"{self.kind}{self.bits}"

    @property
    def size(self) -> int:
        return self.bits // 8


# Typed `Any` because they also declare the fields of records, which read back as numbers or as values.
boolean: Any = Scalar("b", 1)
f16: Any = Scalar("f", 16)
f32: Any = Scalar("f", 32)
f64: Any = Scalar("f", 64)
i8: Any = Scalar("i", 8)
i16: Any = Scalar("i", 16)
i32: Any = Scalar("i", 32)
i64: Any = Scalar("i", 64)
u8: Any = Scalar("u", 8)
u16: Any = Scalar("u", 16)
u32: Any = Scalar("u", 32)
u64: Any = Scalar("u", 64)

_FLOAT_TYPES = {16: ir.HalfType(), 32: ir.FloatType(), 64: ir.DoubleType()}


@cache
def ir_type(element: Scalar, lanes: int = 1) -> Any:
    scalar = _FLOAT_TYPES[element.bits] if element.kind == "f" else ir.IntType(element.bits)
    return scalar if lanes == 1 else ir.VectorType(scalar, lanes)


def _binary(instructions: dict[str, str], reflected: bool = False) -> Callable[[Value, Any], Value]:
    def emit(self: Value, other: Operand) -> Value:
        if not isinstance(other, Value | int | float):
            return NotImplemented
        a, b = unify(other, self) if reflected else unify(self, other)
        if a.type.kind not in instructions:
            raise TypeError(f"{a.type} has no {next(iter(instructions.values()))}")
        return a.like(getattr(current.builder, instructions[a.type.kind])(a.handle, b.handle))

    return emit


def _arithmetic(**instructions: str) -> tuple[Callable[[Value, Any], Value], Callable[[Value, Any], Value]]:
    return _binary(instructions), _binary(instructions, reflected=True)


def _comparison(symbol: str) -> Callable[[Value, Any], Any]:
    def emit(self: Value, other: Operand) -> Value:
        a, b = unify(self, other)
        builder = current.builder
        if a.type.kind == "f":  # as in C, NaN is unequal to everything and fails every other comparison
            compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if a.type.kind == "i" else builder.icmp_unsigned
        return Value(compare(symbol, a.handle, b.handle), boolean, a.lanes)

    return emit


class Value:
    """A scalar (`lanes == 1`) or a vector in generated code.

    Integers wrap, and `//` and `%` truncate as in C. The caller keeps divisors from zero (and from -1
    under the most negative dividend) and shift counts below the width.
    """

    __slots__ = ("handle", "lanes", "type")

    def __init__(self, handle: Any, element: Scalar, lanes: int = 1) -> None:
        self.handle, self.type, self.lanes = handle, element, lanes

    def like(self, handle: Any) -> Value:
        return Value(handle, self.type, self.lanes)

    __add__, __radd__ = _arithmetic(f="fadd", i="add", u="add")
    __sub__, __rsub__ = _arithmetic(f="fsub", i="sub", u="sub")
    __mul__, __rmul__ = _arithmetic(f="fmul", i="mul", u="mul")
    __truediv__, __rtruediv__ = _arithmetic(f="fdiv")
    __floordiv__, __rfloordiv__ = _arithmetic(i="sdiv", u="udiv")
    __mod__, __rmod__ = _arithmetic(i="srem", u="urem")
    __and__, __rand__ = _arithmetic(i="and_", u="and_", b="and_")
    __or__, __ror__ = _arithmetic(i="or_", u="or_", b="or_")
    __xor__, __rxor__ = _arithmetic(i="xor", u="xor", b="xor")
    __lshift__, __rlshift__ = _arithmetic(i="shl", u="shl")
    __rshift__, __rrshift__ = _arithmetic(i="ashr", u="lshr")
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> Value:
        return self.like(current.builder.fneg(self.handle)) if self.type.kind == "f" else 0 - self

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        handle = self.handle
        if self.type.kind == "f":
            return self.like(intrinsic("fabs", handle.type, [handle], [handle.type]))
        return self.like(intrinsic("abs", handle.type, [handle, boolean(False).handle], [handle.type]))

    def __getitem__(self, lane: Value | int) -> Value:
        return Value(current.builder.extract_element(self.handle, i32(lane).handle), self.type)

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known while generating: use select() or flow.when()")

    def __repr__(self) -> str:
        return f"<{self.lanes} x {self.type}>"

    __iter__ = None  # `__getitem__` would otherwise iterate for ever


Operand = Value | int | float


def _literal(number: float, element: Scalar) -> str:
    if element.kind == "b":
        return "true" if number else "false"
    if element.kind != "f":
        if isinstance(number, float):
            raise TypeError(f"{number} is not an integer, so it cannot be {element}")
        half = 1 << (element.bits - 1)
        return str((int(number) + half) % (2 * half) - half)
    code = {16: "e", 32: "f", 64: "d"}[element.bits]
    (rounded,) = struct.unpack(code, struct.pack(code, number))
    return "0x" + struct.pack(">d", rounded).hex()


def constant(number: float | Sequence[float], element: Scalar, lanes: int = 1) -> Value:
    """A number in every lane, or a sequence with one number for each."""
    scalar = ir_type(element)
    if not isinstance(number, int | float) and isinstance(number, Sequence):
        lanes = len(number)
        text = "<" + ", ".join(f"{scalar} {_literal(each, element)}" for each in number) + ">"
    else:
        text = _literal(number, element)
        text = text if lanes == 1 else f"splat ({scalar} {text})"
    return Value(Literal(ir_type(element, lanes), text), element, lanes)


def lane_count() -> int:
    """How many lanes a vector has in the function that is being generated."""
    return current.target.lanes


def splat(operand: Value, lanes: int = 0) -> Value:
    """A scalar in every lane. A vector passes through."""
    lanes = lanes or lane_count()
    if operand.lanes == lanes:
        return operand
    if operand.lanes != 1:
        raise TypeError(f"cannot make {lanes} lanes of {operand}")
    builder, vector = current.builder, ir_type(operand.type, lanes)
    nothing = Literal(vector, "poison")
    first = builder.insert_element(nothing, operand.handle, i32(0).handle)
    zeros = Literal(ir_type(i32, lanes), "zeroinitializer")
    return Value(shuffle_handles(first, nothing, zeros), operand.type, lanes)


def broadcast(element: Scalar, operand: Operand) -> Value:
    """Convert a scalar and put it in every lane. Kernels need it, since their integers are 64 bits wide."""
    return splat(element(operand))


class _Shuffle(ir.Instruction):
    """A `shufflevector`. llvmlite's own checks every index as a constant, which doubles generation time."""

    def descr(self, buffer: list[str]) -> None:
        operands = ", ".join(f"{operand.type} {operand.get_reference()}" for operand in self.operands)
        buffer.append(f"shufflevector {operands}\n")


def shuffle_handles(first: Any, second: Any, indices: Any) -> Any:
    result = ir.VectorType(first.type.element, indices.type.count)
    instruction = _Shuffle(current.builder.block, result, "shufflevector", [first, second, indices])
    current.builder._insert(instruction)
    return instruction


def unify(*operands: Operand, lanes: int = 1) -> list[Value]:
    """Bring operands to one element type, and to one lane count of at least `lanes`."""
    values = [operand for operand in operands if isinstance(operand, Value)]
    if len(values) == len(operands) and values[0].lanes >= lanes:  # most often there is nothing to do
        element, count = values[0].type, values[0].lanes
        if all(value.type is element and value.lanes == count for value in values):
            return values
    vectors = [value for value in values if value.lanes > 1]
    if vectors:
        element, lanes = vectors[0].type, vectors[0].lanes
        if any(vector.type != element for vector in vectors):
            raise TypeError(f"convert one of {vectors} explicitly")
    elif values:
        element = max((value.type for value in values), key=lambda type: (type.kind == "f", type.bits))
    else:
        element = f32 if any(isinstance(operand, float) for operand in operands) else i32
    if element.kind != "f" and any(value.type.kind == "f" for value in values):
        raise TypeError(f"convert one of {values} explicitly")
    return [
        splat(_convert(each, element), lanes) if isinstance(each, Value) else constant(each, element, lanes)
        for each in operands
    ]


def _convert(value: Value, to: Scalar) -> Value:
    """Convert by value. Floats truncate to integers; one out of range gives arbitrary bits."""
    source, builder = value.type, current.builder
    if source == to:
        return value
    if to.kind == "b":
        return value != 0
    result = ir_type(to, value.lanes)
    if source.kind == "f" and to.kind == "f":
        handle = (builder.fpext if to.bits > source.bits else builder.fptrunc)(value.handle, result)
    elif source.kind == "f":
        handle = freeze((builder.fptosi if to.kind == "i" else builder.fptoui)(value.handle, result))
    elif to.kind == "f":
        handle = (builder.sitofp if source.kind == "i" else builder.uitofp)(value.handle, result)
    elif to.bits > source.bits:
        handle = (builder.sext if source.kind == "i" else builder.zext)(value.handle, result)
    else:
        handle = builder.trunc(value.handle, result)
    return Value(handle, to, value.lanes)


def bitcast(value: Value, to: Scalar) -> Value:
    """The same bits as another type. The lane count changes if the element size does."""
    lanes = value.lanes * value.type.bits // to.bits
    return Value(current.builder.bitcast(value.handle, ir_type(to, lanes)), to, lanes)
