"""Decodes BC6H, which holds RGB as half floats in fourteen modes.

Endpoints 0 and 1 are the first subset's, and 2 and 3 the second's. Most of their bits have the same place in
every mode. The rest fill whatever gaps a mode leaves, so the table says where each of those has strayed to.
"""

from collections.abc import Sequence

from swr.jit.formats.bptc.fields import bits_from, low_bits, row_of
from swr.jit.formats.bptc.subsets import interpolate, locate_texel, read_weight
from swr.native.simd.arith import maximum, reverse_bits, select
from swr.native.simd.value import Value, i32, u32

# For red, green and blue: where the low bits of an endpoint begin.
_BASE_STARTS, _SECOND_STARTS, _SLOT_BITS = (5, 15, 25), (35, 45, 55), 10
# For each channel of endpoints 2 and 3: where its low bits begin, and how many of the six lie together.
_RUNS = (((65, 6), (71, 6)), ((41, 4), (51, 4)), ((61, 4), (0, 0)))
_RUN_BITS = 6
_PARTITION_START, _PARTITION_BITS = 77, 5

# By mode number: the bits of endpoint 0; those of the others' red, green and blue; and the places of
# g2[4:6], g3[4:6], b2[4:6] and b3[0:6]. A bit that a mode lacks is read from place 0, and then cut off.
_MODES = {
    0: (10, (5, 5, 5), (2, 0, 40, 0, 3, 0, 50, 60, 70, 76, 4, 0)),
    1: (7, (6, 6, 6), (24, 2, 3, 4, 14, 22, 12, 13, 23, 32, 34, 33)),
    2: (11, (5, 4, 4), (0, 0, 0, 0, 0, 0, 50, 60, 70, 76, 0, 0)),
    6: (11, (4, 5, 4), (75, 0, 40, 0, 0, 0, 69, 60, 70, 76, 0, 0)),
    10: (11, (4, 4, 5), (0, 0, 0, 0, 40, 0, 50, 69, 70, 76, 75, 0)),
    14: (9, (5, 5, 5), (24, 0, 40, 0, 14, 0, 50, 60, 70, 76, 34, 0)),
    18: (8, (6, 5, 5), (24, 0, 13, 0, 14, 0, 50, 60, 23, 33, 34, 0)),
    22: (8, (5, 6, 5), (24, 23, 40, 33, 14, 0, 13, 60, 70, 76, 34, 0)),
    26: (8, (5, 5, 6), (24, 0, 40, 0, 14, 23, 50, 13, 70, 76, 34, 33)),
    30: (6, (6, 6, 6), (24, 21, 11, 31, 14, 22, 12, 13, 23, 32, 34, 33)),
    3: (10, (10, 10, 10), ()),
    7: (11, (9, 9, 9), ()),
    11: (12, (8, 8, 8), ()),
    15: (16, (4, 4, 4), ()),
}
_RESERVED = sum(1 << number for number in (19, 23, 27, 31))


def _row(five_bits: int) -> tuple[int, ...]:
    """A mode's table row. Modes 0 and 1 have two bits; reserved ones borrow a row, for shifts in range."""
    precision, widths, strays = _MODES.get(five_bits if five_bits & 2 else five_bits & 1, _MODES[3])
    return precision, *widths, *strays


_ROWS = [_row(five_bits) for five_bits in range(32)]


def _sign_extended(code: Value, bits: Value) -> Value:
    return i32(code << 32 - bits) >> i32(32 - bits)


def _first_subset(words: Sequence[Value], channel: int, precision: Value, width: Value) -> list[Value]:
    """Read one channel of endpoints 0 and 1. Endpoint 0's bits past ten follow endpoint 1, reversed."""
    low, second = (bits_from(words, starts[channel]) for starts in (_BASE_STARTS, _SECOND_STARTS))
    high = reverse_bits(second >> width) >> 32 + _SLOT_BITS - maximum(precision, _SLOT_BITS + 1)
    return [low_bits(low, _SLOT_BITS) | high << _SLOT_BITS, second]


def _second_subset(words: Sequence[Value], strays: Sequence[Value]) -> list[list[Value]]:
    places = iter(strays)

    def code(start: int, together: int) -> Value:
        bits = low_bits(bits_from(words, start), together)
        for bit in range(together, _RUN_BITS):
            place = next(places)
            word = select(place < 32, words[0], select(place < 64, words[1], words[2]))
            bits |= (word >> (place & 31) & 1) << bit
        return bits

    return [[code(*run) for run in runs] for runs in _RUNS]


def _unquantized(code: Value, precision: Value, is_signed: bool) -> Value:
    """An endpoint on a scale of 16 bits, as `i32`: the middle of its step, but exact at zero and the ends."""
    value = _sign_extended(code, precision) if is_signed else i32(low_bits(code, precision))
    bits, magnitude = i32(precision), abs(value)
    middle = (magnitude << 15) + 0x4000 >> bits - 1
    is_greatest = magnitude >= (1 << bits - int(is_signed)) - 1
    scaled = select(is_greatest, 0x7FFF if is_signed else 0xFFFF, select(magnitude == 0, 0, middle))
    return select(bits == 16, value, select(value < 0, -scaled, scaled))


def _half(value: Value, is_signed: bool) -> Value:
    """Turn an interpolated value into a half float's bits. The scale's end gives the greatest finite one."""
    return u32(abs(value) * 31 >> 5 | value >> 16 & 0x8000 if is_signed else value * 31 >> 6)


def decode(words: Sequence[Value], texel: Value, is_signed: bool) -> list[Value]:
    """Red, green and blue as the halves of two words. A reserved mode gives zeros."""
    number = words[0] & 31
    precision, *rest = row_of(_ROWS, number)
    widths, strays = rest[:3], rest[3:]
    has_deltas, is_split = widths[0] != precision, number & 3 != 3

    partition = low_bits(bits_from(words, _PARTITION_START), _PARTITION_BITS)
    place = locate_texel(u32(is_split) + 1, partition, texel)
    index_start, index_bits = u32(select(is_split, 82, 65)), u32(select(is_split, 3, 4))
    weight, in_second = i32(read_weight(words, index_start, index_bits, place)), place.subset != 0

    halves = []
    for channel, (width, (third, fourth)) in enumerate(zip(widths, _second_subset(words, strays))):
        base, second = _first_subset(words, channel, precision, width)
        origin = select(has_deltas, base, 0)
        low = select(in_second, origin + u32(_sign_extended(third, width)), base)
        high = origin + u32(_sign_extended(select(in_second, fourth, second), width))
        low, high = (_unquantized(code, precision, is_signed) for code in (low, high))
        halves.append(_half(interpolate(low, high, weight), is_signed))
    is_reserved = _RESERVED >> number & 1 != 0
    return [select(is_reserved, 0, word) for word in (halves[0] | halves[1] << 16, halves[2])]
