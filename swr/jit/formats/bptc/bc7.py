"""Decodes BC7, which holds RGBA bytes in eight modes."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from swr.jit.formats.bptc.fields import bits_from, low_bits, row_of
from swr.jit.formats.bptc.subsets import interpolate, locate_texel, read_weight
from swr.native.simd.arith import minimum, select, trailing_zeros
from swr.native.simd.value import Value


class Mode(NamedTuple):
    """A BC7 mode's field widths: integers in the table, and vectors once each lane has looked them up."""

    subsets: Any
    partition_bits: Any
    rotation_bits: Any
    selection_bits: Any
    color_bits: Any
    alpha_bits: Any
    p_bits: Any  # of a subset: one for each endpoint, one for both, or none
    index_bits: Any
    second_index_bits: Any


_MODES = (
    Mode(3, 4, 0, 0, 4, 0, 2, 3, 0),
    Mode(2, 6, 0, 0, 6, 0, 1, 3, 0),
    Mode(3, 6, 0, 0, 5, 0, 0, 2, 0),
    Mode(2, 6, 0, 0, 7, 0, 2, 2, 0),
    Mode(1, 0, 2, 1, 5, 6, 0, 2, 3),
    Mode(1, 0, 2, 0, 7, 8, 0, 2, 2),
    Mode(1, 0, 0, 0, 7, 7, 2, 4, 0),
    Mode(2, 6, 0, 0, 5, 5, 2, 2, 0),
)


def _starts(number: int, mode: Mode) -> list[int]:
    """Where red, green, blue, alpha, the P-bits, the indices and the second indices begin."""
    header = number + 1 + mode.partition_bits + mode.rotation_bits + mode.selection_bits
    of_a_subset = [2 * mode.color_bits] * 3 + [2 * mode.alpha_bits, mode.p_bits]
    sizes = [mode.subsets * size for size in of_a_subset] + [16 * mode.index_bits - mode.subsets]
    return list(accumulate(sizes, initial=header))


_ROWS = [(*mode, *_starts(number, mode)) for number, mode in enumerate(_MODES)]


def _endpoint(code: Value, bits: Value, p_bit: Value, p_width: Value) -> Value:
    """Expand an endpoint to a byte: the code, then its P-bit if it has one, then its top bits again."""
    precision = bits + p_width
    byte = (low_bits(code, bits) << p_width | p_bit & p_width) << 8 - precision
    return byte | byte >> precision


def _rotated(rgba: Sequence[Value], rotation: Value) -> list[Value]:
    """Apply a block's rotation: 1 to 3 exchange alpha with red, green or blue."""
    rgb, alpha = [], rgba[3]
    for number, channel in enumerate(rgba[:3], 1):
        rgb.append(select(rotation == number, rgba[3], channel))
        alpha = select(rotation == number, channel, alpha)
    return [*rgb, alpha]


def decode(words: Sequence[Value], texel: Value) -> Value:
    """RGBA as the bytes of a word. The reserved mode, a first byte of zero, gives zero."""
    number = trailing_zeros(words[0] | 1 << len(_MODES) - 1)
    *widths, red, green, blue, alpha, p_start, index_start, second_start = row_of(_ROWS, number)
    mode = Mode(*widths)

    header = words[0] >> number + 1  # a mode has either a partition or a rotation
    place = locate_texel(mode.subsets, low_bits(header, mode.partition_bits), texel)
    rotation = low_bits(header, mode.rotation_bits)
    swaps_indices = low_bits(header >> mode.rotation_bits, mode.selection_bits) != 0

    first = read_weight(words, index_start, mode.index_bits, place)
    has_second = mode.second_index_bits != 0
    second_bits = select(has_second, mode.second_index_bits, mode.index_bits)
    second = read_weight(words, select(has_second, second_start, index_start), second_bits, place)

    p_bits, p_width = bits_from(words, p_start + place.subset * mode.p_bits), minimum(mode.p_bits, 1)

    def channel(start: Value, bits: Value, weight: Value) -> Value:
        codes = bits_from(words, start + 2 * place.subset * bits)
        low = _endpoint(codes, bits, p_bits, p_width)
        high = _endpoint(codes >> bits, bits, p_bits >> (mode.p_bits >> 1), p_width)
        return interpolate(low, high, weight)

    color_weight, alpha_weight = select(swaps_indices, second, first), select(swaps_indices, first, second)
    rgb = [channel(start, mode.color_bits, color_weight) for start in (red, green, blue)]
    opacity = select(mode.alpha_bits == 0, 255, channel(alpha, mode.alpha_bits, alpha_weight))
    r, g, b, a = _rotated([*rgb, opacity], rotation)
    return select(words[0] & 0xFF == 0, 0, r | g << 8 | b << 16 | a << 24)
