"""Floats with a five-bit exponent: halves, and the unsigned 10- and 11-bit floats of packed colours."""

from swr.native.simd.arith import minimum, round_to_i32, select
from swr.native.simd.builder import current
from swr.native.simd.value import Value, bitcast, f16, f32, i32, u16, u32

_REBIAS = (127 - 15) << 23  # between the two exponent fields, in place in an f32
_F32_INFINITY = 0x7F800000
_SMALLEST_NORMAL = 2.0**-14


def _cpu_converts() -> bool:
    """Whether the CPU converts halves itself. If not, LLVM would call a library that is not linked."""
    return current.target.has("f16c") or not current.target.is_x86


def small_float_to_float(bits: Value, mantissa_bits: int) -> Value:
    """Widen a small unsigned float to `f32`. No bit above its exponent may be set."""
    aligned = bits << (23 - mantissa_bits)
    widened = select(bits >= 31 << mantissa_bits, aligned | _F32_INFINITY, aligned + _REBIAS)
    subnormal = f32(i32(bits)) * (_SMALLEST_NORMAL / (1 << mantissa_bits))
    return select(bits < 1 << mantissa_bits, subnormal, bitcast(widened, f32))


def float_to_small_float(magnitude: Value, mantissa_bits: int) -> Value:
    """The exponent and mantissa nearest to an `f32` whose sign bit is clear, ties to even."""
    bits, dropped, infinity = bitcast(magnitude, u32), 23 - mantissa_bits, 31 << mantissa_bits
    almost_half, is_odd = (1 << dropped - 1) - 1, bits >> dropped & 1
    normal = minimum((bits + is_odd + (almost_half - _REBIAS)) >> dropped, infinity)
    subnormal = u32(round_to_i32(magnitude * ((1 << mantissa_bits) / _SMALLEST_NORMAL)))
    number = select(magnitude < _SMALLEST_NORMAL, subnormal, normal)
    return select(bits > _F32_INFINITY, infinity | 1 << mantissa_bits - 1, number)


def half_to_float(bits: Value) -> Value:
    """Widen the half in the low 16 bits of each `u32` to `f32`. The high bits are ignored."""
    if _cpu_converts():
        return f32(bitcast(u16(bits), f16))
    magnitude = small_float_to_float(bits & 0x7FFF, 10)
    return bitcast(bitcast(magnitude, u32) | (bits & 0x8000) << 16, f32)


def float_to_half(value: Value) -> Value:
    """The nearest half, ties to even, in the low 16 bits of a `u32`."""
    if _cpu_converts():
        return u32(bitcast(f16(value), u16))
    return float_to_small_float(abs(value), 10) | bitcast(value, u32) >> 16 & 0x8000
