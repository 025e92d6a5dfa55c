"""Lane-wise functions of values. None of them is fast-math: results are the same on every run."""

from typing import Any

from swr.native.simd.builder import current, freeze, intrinsic
from swr.native.simd.value import (
    Operand,
    Scalar,
    Value,
    boolean,
    constant,
    f32,
    f64,
    i32,
    ir_type,
    shuffle_handles,
    u32,
    unify,
)


def _call(name: str, *operands: Operand) -> Value:
    values = unify(*operands)
    result = values[0].handle.type
    return values[0].like(intrinsic(name, result, [value.handle for value in values], [result]))


def select(condition: Value, if_true: Operand, if_false: Operand) -> Value:
    """Pick per lane. Two Python numbers make `f32` if either is a float, and otherwise `i32`."""
    a, b = unify(if_true, if_false, lanes=condition.lanes)
    return a.like(current.builder.select(condition.handle, a.handle, b.handle))


def minimum(first: Operand, second: Operand) -> Value:
    """The lesser in each lane, or `second` if either is NaN, which makes it one x86 instruction."""
    a, b = unify(first, second)
    return select(a < b, a, b)


def maximum(first: Operand, second: Operand) -> Value:
    """The greater in each lane, or `second` if either is NaN."""
    a, b = unify(first, second)
    if a.type == f32 and a.lanes == 16 and current.target.level == "AVX2":  # LLVM misses it in two registers
        halves = (constant(range(start, start + 8), i32).handle for start in (0, 8))
        pairs = ([shuffle_handles(each.handle, each.handle, half) for each in (a, b)] for half in halves)
        low, high = (intrinsic("x86.avx.max.ps.256", ir_type(f32, 8), pair) for pair in pairs)
        return a.like(shuffle_handles(low, high, constant(range(16), i32).handle))
    return select(a > b, a, b)


def clamp(value: Operand, low: Operand, high: Operand) -> Value:
    """Limit a value to a range. NaN gives `low`."""
    return minimum(maximum(value, low), high)


def fma(a: Operand, b: Operand, c: Operand) -> Value:
    """`a * b + c`, rounded once. On a CPU without the instruction this is a slow library call."""
    return _call("fma", a, b, c)


def mad(a: Operand, b: Operand, c: Operand) -> Value:
    """`a * b + c`, fused wherever the CPU can and never where it cannot, so one machine has one answer."""
    x, y, z = unify(a, b, c)
    return fma(x, y, z) if current.target.has_fma else x * y + z


def sqrt(value: Value) -> Value:
    return _call("sqrt", value)


def floor(value: Value) -> Value:
    return _call("floor", value)


def ceil(value: Value) -> Value:
    return _call("ceil", value)


def trunc(value: Value) -> Value:
    return _call("trunc", value)


def rint(value: Value) -> Value:
    """The nearest whole number, ties to even."""
    return _call("rint", value)


def round_to_i32(value: Value) -> Value:
    """The nearest integer, ties to even. One out of range gives arbitrary bits."""
    if not current.target.is_x86:
        return i32(rint(value))
    result, handle = ir_type(i32, value.lanes), value.handle
    return Value(freeze(intrinsic("lrint", result, [handle], [result, handle.type])), i32, value.lanes)


def to_integer(value: Value, to: Scalar) -> Value:
    """Truncate to an integer type, saturating. NaN gives zero."""
    result, handle = ir_type(to, value.lanes), value.handle
    name = "fptosi.sat" if to.kind == "i" else "fptoui.sat"
    return Value(intrinsic(name, result, [handle], [result, handle.type]), to, value.lanes)


def divide(number: Value, divisor: Value, is_small: bool = False) -> tuple[Value, Value]:
    """The quotient and the remainder of `u32` vectors, which no CPU divides.

    A double is near enough, and so is a float for a number that `is_small`: under 2**16.
    """
    real, whole = (f32, i32) if is_small else (f64, u32)
    quotient = u32(whole((real(whole(number)) + 0.5) * (1.0 / real(divisor))))
    return quotient, number - quotient * divisor


def copysign(magnitude: Operand, sign: Operand) -> Value:
    return _call("copysign", magnitude, sign)


def popcount(value: Value) -> Any:
    return _call("ctpop", value)


def reverse_bits(value: Value) -> Value:
    return _call("bitreverse", value)


def _count_zeros(name: str, value: Value) -> Value:
    handle = value.handle
    return value.like(intrinsic(name, handle.type, [handle, boolean(False).handle], [handle.type]))


def leading_zeros(value: Any) -> Any:
    return _count_zeros("ctlz", value)


def trailing_zeros(value: Value) -> Value:
    return _count_zeros("cttz", value)
