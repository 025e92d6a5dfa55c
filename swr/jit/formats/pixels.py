"""Decodes and encodes whole pixels of uncompressed formats."""

from collections.abc import Iterable, Sequence

from swr.jit.formats import shared_exponent
from swr.jit.formats.channels import bit_mask, decode_channel, encode_channel, extract, insert
from swr.native.simd.value import Value, bitcast, constant, f32, u32
from swr.state.enums import Mask, Swizzle
from swr.state.formats import Channel, Format, FormatLayout, layout


def _one(row: FormatLayout, lanes: int) -> Value:
    return bitcast(constant(1, u32, lanes), f32) if row.is_pure_integer else constant(1.0, f32, lanes)


def swizzled(row: FormatLayout, swizzle: Sequence[Swizzle], values: Sequence[Value]) -> list[Value]:
    """Apply a swizzle to `values`. Its constants zero and one have the format's own type."""
    lanes = values[0].lanes
    constants = {Swizzle.ZERO: constant(0.0, f32, lanes), Swizzle.ONE: _one(row, lanes)}
    return [constants[pick] if pick in constants else values[pick] for pick in swizzle]


def decode_channels(row: FormatLayout, words: Sequence[Value]) -> list[Value]:
    """Decode a pixel's stored channels, before `row.swizzle` is applied."""
    if row.has_shared_exponent:
        return shared_exponent.decode([extract(channel, words) for channel in row.channels])
    return [decode_channel(channel, words) for channel in row.channels]


def decode(format: Format, words: Sequence[Value]) -> list[Value]:
    """R, G, B and A as `f32`: linear for sRGB formats, and the integer's bits for pure integer ones."""
    row = layout(format)
    return swizzled(row, row.swizzle, decode_channels(row, words))


def component_of(row: FormatLayout, index: int) -> int | None:
    """Which of R, G, B and A is stored in a channel, if any."""
    return row.swizzle.index(Swizzle(index)) if index in row.swizzle else None


def _pack(row: FormatLayout, codes: Iterable[tuple[Channel | None, Value | None]]) -> list[Value]:
    present = [(channel, code) for channel, code in codes if channel is not None and code is not None]
    words = [constant(0, u32, present[0][1].lanes)] * row.words
    for channel, code in present:
        insert(channel, code, words)
    return words


def encode(format: Format, rgba: Sequence[Value]) -> list[Value]:
    """Encode RGBA as the nearest pixel. A colour format's padding gets one, to read as opaque alpha."""
    row = layout(format)
    if row.has_shared_exponent:
        return _pack(row, zip(row.channels, shared_exponent.encode(rgba[:3])))

    def code(index: int, channel: Channel) -> Value | None:
        component = component_of(row, index)
        if component is not None:
            return encode_channel(channel, rgba[component])
        return None if row.is_depth_stencil else encode_channel(channel, _one(row, rgba[0].lanes))

    return _pack(row, [(channel, code(index, channel)) for index, channel in enumerate(row.channels)])


def write_bits(format: Format, colormask: Mask) -> list[int]:
    """For each word, the bits that a mask lets be written. Padding is written if everything else is."""
    row = layout(format)
    stored = {channel: component_of(row, index) for index, channel in enumerate(row.channels)}
    wanted = {channel: colormask >> at & 1 for channel, at in stored.items() if at is not None}
    written = row.channels if all(wanted.values()) else filter(wanted.get, wanted)
    bits = sum(bit_mask(channel) << channel.offset_bits for channel in written)
    return [bits >> 32 * word & 0xFFFFFFFF for word in range(row.words)]


def split_depth_stencil(format: Format, words: Sequence[Value]) -> tuple[Value | None, Value | None]:
    """The depth key and the stencil value, as `u32`. A key's unsigned order is the order of depths."""
    depth, stencil = map(layout(format).channel, "ZS")
    return extract(depth, words) if depth else None, extract(stencil, words) if stencil else None


def join_depth_stencil(format: Format, key: Value | None, stencil: Value | None) -> list[Value]:
    """Pack a depth key and a stencil value, which must fit their channels. None leaves zeros."""
    row = layout(format)
    return _pack(row, [(row.channel("Z"), key), (row.channel("S"), stencil)])
