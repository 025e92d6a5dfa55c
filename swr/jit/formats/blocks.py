"""Decodes one texel of a compressed 4x4 block: S3TC, RGTC, LATC or BPTC."""

from collections.abc import Sequence

from swr.jit.formats.bptc import bc6h, bc7
from swr.jit.formats.pixels import decode_channels
from swr.native.simd.arith import maximum, select
from swr.native.simd.value import Value, f32, i32, u32
from swr.state.formats import FormatLayout

_ENDPOINT_FIELDS = ((11, 5), (5, 6), (0, 5))  # where red, green and blue start, and their widths


def _color(words: Sequence[Value], texel: Value, has_cutout_mode: bool) -> tuple[Value, Value]:
    """The RGB bytes from two 565 endpoints and 2-bit selectors, and whether the texel is cut out."""
    endpoints = words[0] & 0xFFFF, words[0] >> 16
    selector = words[1] >> 2 * texel & 3
    has_three_colors = (endpoints[0] <= endpoints[1]) & has_cutout_mode
    # A nibble for each selector: how far it lies towards the second endpoint, in sixths.
    sixths = u32(select(has_three_colors, 0x0360, 0x4260)) >> 4 * selector & 0xF
    rgb = []
    for shift, bits in _ENDPOINT_FIELDS:
        codes = (endpoint >> shift & (1 << bits) - 1 for endpoint in endpoints)
        first, second = (code << 8 - bits | code >> 2 * bits - 8 for code in codes)
        rgb.append((first * (6 - sixths) + second * sixths) // 6)
    is_cut_out = has_three_colors & (selector == 3)
    return select(is_cut_out, 0, rgb[0] | rgb[1] << 8 | rgb[2] << 16), is_cut_out


def _ramp(words: Sequence[Value], texel: Value, is_signed: bool) -> Value:
    """Decode a BC4 channel (two endpoints and 3-bit selectors) to a float on the scale of a byte."""
    low, high = (-127.0, 127.0) if is_signed else (0.0, 255.0)
    head = i32(words[0]) if is_signed else words[0]
    first, second = (f32(i32(head << shift >> 24)) for shift in (24, 16))
    eight_selectors = select(texel < 8, words[0] >> 16 | words[1] << 16, words[1] >> 8)
    selector = i32(eight_selectors >> 3 * (texel & 7) & 7)

    has_extremes = first <= second  # then the last two selectors are the ends of the scale
    steps = select(has_extremes, 5.0, 7.0)
    step = select(selector == 1, steps, f32(maximum(selector - 1, 0)))
    mixed = (maximum(first, low) * (steps - step) + maximum(second, low) * step) / steps
    return select(has_extremes & (selector >= 6), select(selector == 6, low, high), mixed)


def _dxt1(words: Sequence[Value], texel: Value) -> Value:
    rgb, is_cut_out = _color(words, texel, has_cutout_mode=True)
    return select(is_cut_out, rgb, rgb | 0xFF << 24)


def _dxt3(words: Sequence[Value], texel: Value) -> Value:
    alpha = select(texel < 8, words[0], words[1]) >> 4 * (texel & 7) & 0xF
    return _color(words[2:], texel, has_cutout_mode=False)[0] | alpha * 0x11 << 24


def _dxt5(words: Sequence[Value], texel: Value) -> Value:
    alpha = u32(i32(_ramp(words, texel, is_signed=False)))
    return _color(words[2:], texel, has_cutout_mode=False)[0] | alpha << 24


_TO_RGBA8 = {"DXT1": _dxt1, "DXT3": _dxt3, "DXT5": _dxt5, "BPTC": bc7.decode}


def decode_block_channels(row: FormatLayout, words: Sequence[Value], texel: Value) -> list[Value]:
    """Decode a texel's channels, before `row.swizzle`. `texel` is a `u32`, `4 * y + x` in the block."""
    if row.is_float:
        return decode_channels(row, bc6h.decode(words, texel, row.is_signed))
    if row.compression in _TO_RGBA8:
        return decode_channels(row, [_TO_RGBA8[row.compression](words, texel)])
    return [
        _ramp(words[2 * index :], texel, channel.is_signed) / float(channel.codes[1])
        for index, channel in enumerate(row.channels)
    ]
