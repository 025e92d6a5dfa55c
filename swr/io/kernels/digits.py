"""Whether float32 keeps every digit of numbers that were read as text."""

import math
from typing import Annotated, Any

from swr.io.kernels.words import Doubles
from swr.native.simd.memory import Pointer, table
from swr.native.simd.value import f32, f64, i32
from swr.native.toolchain.kernel import entry_point, kernel

_ROUNDING = 1e-15  # relative, of a few steps in float64
_NINE_DIGITS = 5e-9  # the largest relative error of a number that is printed with so many


def _seven_digits(biased_exponent: Any) -> Any:
    """The power of ten that brings seven digits before the point, for the least float32 of an exponent."""
    scales = [10.0 ** (6 - math.floor(math.log10(2.0 ** (biased - 127)))) for biased in range(256)]
    return table(f64, scales)[biased_exponent]


@kernel
def _is_whole(value: float) -> bool:
    return abs(value - int(value + 0.5)) <= _ROUNDING * value


@entry_point
def keeps_digits(
    count: int, long_from: int, exact: Doubles, narrow: Annotated[Pointer, f32], bits: Annotated[Pointer, i32]
) -> int:
    """Whether each `narrow` number, printed with as many digits as the `exact` one has, is that number.

    Seven digits always pass. Numbers from `long_from` up are taken to have at least nine.
    `bits` is the memory of `narrow`.
    """
    for index in range(count):
        size = abs(exact[index])
        error = abs(exact[index] - narrow[index]) - _ROUNDING * size
        if error > 0:
            if error > size or (size >= long_from > 0 and error > _NINE_DIGITS * size):
                return 0
            scale = _seven_digits(bits[index] >> 23 & 255)
            while not _is_whole(size * scale):
                scale *= 10
                if error * scale > 0.5:
                    return 0
    return 1
