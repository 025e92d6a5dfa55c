"""The formats of pixels and vertex attributes, and the table that says how each lies in memory.

A name lists its channels from the lowest bit up, so nearly every row of the table is read off the name.
"""

# ruff: noqa: PIE796  (each call of `_next` gives new values)

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property

from swr.state.enums import Swizzle


def _next(count: int) -> list[auto]:
    return [auto() for _ in range(count)]


class Format(Enum):
    """Gallium's `PIPE_FORMAT_*`. The numbers behind the names mean nothing."""

    # One to four equal channels
    R8_UNORM, R8G8_UNORM, R8G8B8_UNORM, R8G8B8A8_UNORM = _next(4)
    R8_SNORM, R8G8_SNORM, R8G8B8_SNORM, R8G8B8A8_SNORM = _next(4)
    R8_USCALED, R8G8_USCALED, R8G8B8_USCALED, R8G8B8A8_USCALED = _next(4)
    R8_SSCALED, R8G8_SSCALED, R8G8B8_SSCALED, R8G8B8A8_SSCALED = _next(4)
    R8_UINT, R8G8_UINT, R8G8B8_UINT, R8G8B8A8_UINT = _next(4)
    R8_SINT, R8G8_SINT, R8G8B8_SINT, R8G8B8A8_SINT = _next(4)
    R16_UNORM, R16G16_UNORM, R16G16B16_UNORM, R16G16B16A16_UNORM = _next(4)
    R16_SNORM, R16G16_SNORM, R16G16B16_SNORM, R16G16B16A16_SNORM = _next(4)
    R16_USCALED, R16G16_USCALED, R16G16B16_USCALED, R16G16B16A16_USCALED = _next(4)
    R16_SSCALED, R16G16_SSCALED, R16G16B16_SSCALED, R16G16B16A16_SSCALED = _next(4)
    R16_UINT, R16G16_UINT, R16G16B16_UINT, R16G16B16A16_UINT = _next(4)
    R16_SINT, R16G16_SINT, R16G16B16_SINT, R16G16B16A16_SINT = _next(4)
    R32_UNORM, R32G32_UNORM, R32G32B32_UNORM, R32G32B32A32_UNORM = _next(4)
    R32_SNORM, R32G32_SNORM, R32G32B32_SNORM, R32G32B32A32_SNORM = _next(4)
    R32_USCALED, R32G32_USCALED, R32G32B32_USCALED, R32G32B32A32_USCALED = _next(4)
    R32_SSCALED, R32G32_SSCALED, R32G32B32_SSCALED, R32G32B32A32_SSCALED = _next(4)
    R32_UINT, R32G32_UINT, R32G32B32_UINT, R32G32B32A32_UINT = _next(4)
    R32_SINT, R32G32_SINT, R32G32B32_SINT, R32G32B32A32_SINT = _next(4)
    R8_SRGB, R8G8_SRGB, R8G8B8_SRGB, R8G8B8A8_SRGB = _next(4)
    R16_FLOAT, R16G16_FLOAT, R16G16B16_FLOAT, R16G16B16A16_FLOAT = _next(4)
    R32_FLOAT, R32G32_FLOAT, R32G32B32_FLOAT, R32G32B32A32_FLOAT = _next(4)
    R64_FLOAT, R64G64_FLOAT, R64G64B64_FLOAT, R64G64B64A64_FLOAT = _next(4)
    R32_FIXED, R32G32_FIXED, R32G32B32_FIXED, R32G32B32A32_FIXED = _next(4)

    # Other orders, and padding in place of alpha
    B8G8R8A8_UNORM, A8R8G8B8_UNORM, A8B8G8R8_UNORM, B8G8R8_UNORM = _next(4)
    B8G8R8X8_UNORM, X8R8G8B8_UNORM, X8B8G8R8_UNORM, R8G8B8X8_UNORM = _next(4)
    B8G8R8A8_SRGB, A8R8G8B8_SRGB, A8B8G8R8_SRGB, B8G8R8_SRGB = _next(4)
    B8G8R8X8_SRGB, X8R8G8B8_SRGB, X8B8G8R8_SRGB, R8G8B8X8_SRGB = _next(4)
    R8G8B8X8_SNORM, R8G8B8X8_UINT, R8G8B8X8_SINT = _next(3)
    R16G16B16X16_UNORM, R16G16B16X16_SNORM, R16G16B16X16_UINT, R16G16B16X16_SINT = _next(4)
    R16G16B16X16_FLOAT, R32G32B32X32_FLOAT, R32G32B32X32_UINT, R32G32B32X32_SINT = _next(4)

    # Packed
    B5G6R5_UNORM, R5G6B5_UNORM, B2G3R3_UNORM, R3G3B2_UNORM = _next(4)
    B5G5R5A1_UNORM, B5G5R5X1_UNORM, R5G5B5A1_UNORM, A1B5G5R5_UNORM = _next(4)
    B4G4R4A4_UNORM, B4G4R4X4_UNORM, R4G4B4A4_UNORM, A4B4G4R4_UNORM = _next(4)
    R10G10B10A2_UNORM, B10G10R10A2_UNORM = _next(2)
    R10G10B10A2_SNORM, B10G10R10A2_SNORM = _next(2)
    R10G10B10A2_USCALED, B10G10R10A2_USCALED = _next(2)
    R10G10B10A2_SSCALED, B10G10R10A2_SSCALED = _next(2)
    R10G10B10A2_UINT, B10G10R10A2_UINT = _next(2)
    R10G10B10X2_UNORM, B10G10R10X2_UNORM = _next(2)
    R11G11B10_FLOAT, R9G9B9E5_FLOAT = _next(2)

    # Alpha, luminance and intensity
    A8_UNORM, L8_UNORM, I8_UNORM, L8A8_UNORM = _next(4)
    A8_SNORM, L8_SNORM, I8_SNORM, L8A8_SNORM = _next(4)
    A8_UINT, L8_UINT, I8_UINT, L8A8_UINT = _next(4)
    A8_SINT, L8_SINT, I8_SINT, L8A8_SINT = _next(4)
    A16_UNORM, L16_UNORM, I16_UNORM, L16A16_UNORM = _next(4)
    A16_SNORM, L16_SNORM, I16_SNORM, L16A16_SNORM = _next(4)
    A16_UINT, L16_UINT, I16_UINT, L16A16_UINT = _next(4)
    A16_SINT, L16_SINT, I16_SINT, L16A16_SINT = _next(4)
    A16_FLOAT, L16_FLOAT, I16_FLOAT, L16A16_FLOAT = _next(4)
    A32_UINT, L32_UINT, I32_UINT, L32A32_UINT = _next(4)
    A32_SINT, L32_SINT, I32_SINT, L32A32_SINT = _next(4)
    A32_FLOAT, L32_FLOAT, I32_FLOAT, L32A32_FLOAT = _next(4)
    L4A4_UNORM, L8_SRGB, L8A8_SRGB = _next(3)

    # Depth and stencil
    Z16_UNORM, Z32_UNORM, Z32_FLOAT, Z24X8_UNORM, X8Z24_UNORM, S8_UINT = _next(6)
    Z24_UNORM_S8_UINT, S8_UINT_Z24_UNORM, Z32_FLOAT_S8X24_UINT = _next(3)
    X24S8_UINT, S8X24_UINT, X32_S8X24_UINT = _next(3)  # views of the stencil in the row above

    # Compressed
    DXT1_RGB, DXT1_RGBA, DXT3_RGBA, DXT5_RGBA = _next(4)
    DXT1_SRGB, DXT1_SRGBA, DXT3_SRGBA, DXT5_SRGBA = _next(4)
    RGTC1_UNORM, RGTC1_SNORM, RGTC2_UNORM, RGTC2_SNORM = _next(4)
    LATC1_UNORM, LATC1_SNORM, LATC2_UNORM, LATC2_SNORM = _next(4)
    BPTC_RGBA_UNORM, BPTC_SRGBA, BPTC_RGB_FLOAT, BPTC_RGB_UFLOAT = _next(4)


class Kind(Enum):
    """What a channel's bits mean."""

    UNORM, SNORM, SRGB, USCALED, SSCALED, UINT, SINT, FIXED, FLOAT = _next(9)


@dataclass(frozen=True)
class Channel:
    name: str  # R, G, B, A, L(uminance), I(ntensity), Z, S(tencil), E (shared exponent) or X (padding)
    kind: Kind
    bits: int
    offset_bits: int  # from the lowest bit of the pixel's first byte

    @property
    def is_signed(self) -> bool:
        is_signed_float = self.kind is Kind.FLOAT and self.bits >= 16
        return is_signed_float or self.kind in (Kind.SNORM, Kind.SSCALED, Kind.SINT, Kind.FIXED)

    @property
    def codes(self) -> tuple[int, int]:
        """The least and the greatest integer that the bits can hold."""
        count = 1 << self.bits
        return (-count // 2, count // 2 - 1) if self.is_signed else (0, count - 1)


@dataclass(frozen=True)
class FormatLayout:
    """How a format lies in memory. A block is one pixel, unless the format is compressed."""

    block_bytes: int
    channels: tuple[Channel, ...]  # of a compressed format: those of a texel once it is expanded
    swizzle: tuple[Swizzle, ...]  # for each of R, G, B and A: an index into `channels`, or a constant
    linear: Format  # the same bits without the sRGB curve
    compression: str = ""  # the first word of the name

    def channel(self, name: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == name), None)

    @cached_property
    def kind(self) -> Kind:
        """The kind of the first component that a shader gets from it."""
        return next(self.channels[pick].kind for pick in self.swizzle if pick < Swizzle.ZERO)

    @cached_property
    def is_compressed(self) -> bool:
        return bool(self.compression)

    @cached_property
    def block_width(self) -> int:
        return 4 if self.compression else 1

    @cached_property
    def block_height(self) -> int:
        return self.block_width

    @cached_property
    def words(self) -> int:
        return -(-self.block_bytes // 4)

    @cached_property
    def is_srgb(self) -> bool:
        return self.kind is Kind.SRGB

    @cached_property
    def is_pure_integer(self) -> bool:
        return self.kind in (Kind.UINT, Kind.SINT)

    @cached_property
    def is_float(self) -> bool:
        return self.kind is Kind.FLOAT

    @cached_property
    def is_signed(self) -> bool:
        return self.channels[0].is_signed

    @cached_property
    def normalized_range(self) -> tuple[float, float] | None:
        """What a normalized format clamps its colours to."""
        return {Kind.UNORM: (0.0, 1.0), Kind.SRGB: (0.0, 1.0), Kind.SNORM: (-1.0, 1.0)}.get(self.kind)

    @cached_property
    def has_alpha(self) -> bool:
        return self.swizzle[3] is not Swizzle.ONE and not self.has_stencil

    @cached_property
    def has_shared_exponent(self) -> bool:
        return self.channel("E") is not None

    @cached_property
    def has_depth(self) -> bool:
        return self.channel("Z") is not None

    @cached_property
    def has_stencil(self) -> bool:
        return self.channel("S") is not None

    @cached_property
    def is_depth_stencil(self) -> bool:
        return self.has_depth or self.has_stencil

    @cached_property
    def depth_bits(self) -> int:
        depth = self.channel("Z")
        return depth.bits if depth else 0

    @cached_property
    def depth_is_float(self) -> bool:
        return self.has_depth and self.is_float

    @cached_property
    def can_fetch(self) -> bool:
        """Whether it can be a vertex attribute."""
        return not (self.is_compressed or self.is_depth_stencil)

    @cached_property
    def can_sample(self) -> bool:
        return self.kind not in (Kind.USCALED, Kind.SSCALED, Kind.FIXED) and self.channels[0].bits < 64

    @cached_property
    def can_render(self) -> bool:
        return self.can_fetch and self.can_sample and self.block_bytes in (1, 2, 4, 8, 16)

    @cached_property
    def can_blend(self) -> bool:
        return self.can_render and not self.is_pure_integer

    @cached_property
    def array_type(self) -> tuple[str, int]:
        """A block as NumPy sees it: a dtype and a count. Packed channels show as whole unsigned words."""
        if self.is_compressed:
            return "u1", self.block_bytes
        bits = self.channels[0].bits
        if any(channel.bits != bits for channel in self.channels) or bits < 8:
            return f"u{min(self.block_bytes, 4)}", self.words
        letter = "f" if self.is_float else "i" if self.is_signed else "u"
        return f"{letter}{bits // 8}", len(self.channels)


# Bytes in a block, and the channels of its texels.
_COMPRESSIONS = {
    "DXT1": (8, "R8G8B8A8"),
    "DXT3": (16, "R8G8B8A8"),
    "DXT5": (16, "R8G8B8A8"),
    "RGTC1": (8, "R8"),
    "RGTC2": (16, "R8G8"),
    "LATC1": (8, "L8"),
    "LATC2": (16, "L8A8"),
    "BPTC": (16, "R8G8B8A8"),
}
# The texels of the formats whose names do not end in a plain kind.
_TEXELS = {
    "RGB": Format.R8G8B8X8_UNORM,
    "RGBA": Format.R8G8B8A8_UNORM,
    "SRGB": Format.R8G8B8X8_SRGB,
    "SRGBA": Format.R8G8B8A8_SRGB,
    "RGBA_UNORM": Format.R8G8B8A8_UNORM,
    "RGB_FLOAT": Format.R16G16B16_FLOAT,
    "RGB_UFLOAT": Format.R16G16B16_FLOAT,
}

# The channels that can supply R, G, B and A, best first.
_SUPPLIERS = ("RLIZS", "GLIZS", "BLIZS", "AIS")


def _channels(name: str) -> tuple[Channel, ...]:
    channels, offset_bits = [], 0
    for group, suffix in re.findall(r"((?:[A-Z]\d+_?)+)([A-Z]{4,})", name):
        for letter, bits in re.findall(r"([A-Z])(\d+)", group):
            is_linear_alpha = suffix == "SRGB" and letter in "AX"
            channels.append(
                Channel(letter, Kind.UNORM if is_linear_alpha else Kind[suffix], int(bits), offset_bits)
            )
            offset_bits += int(bits)
    return tuple(channels)


def _swizzle(channels: tuple[Channel, ...]) -> tuple[Swizzle, ...]:
    names = [channel.name for channel in channels]
    if "Z" in names:  # a view that has depth does not show its stencil
        names = [name.replace("S", "X") for name in names]
    defaults = (Swizzle.ZERO, Swizzle.ZERO, Swizzle.ZERO, Swizzle.ONE)
    return tuple(
        next((Swizzle(names.index(name)) for name in suppliers if name in names), default)
        for suppliers, default in zip(_SUPPLIERS, defaults)
    )


@cache
def layout(format: Format) -> FormatLayout:
    compression, _, suffix = format.name.partition("_")
    if compression in _COMPRESSIONS:
        block_bytes, texels = _COMPRESSIONS[compression]
        texel_layout = layout(_TEXELS.get(suffix) or Format[f"{texels}_{suffix}"])
        if suffix.endswith("UFLOAT"):  # halves without their sign bits
            unsigned = tuple(replace(channel, bits=channel.bits - 1) for channel in texel_layout.channels)
            texel_layout = replace(texel_layout, channels=unsigned)
        twin = format.name.replace("SRGB", "RGB")
        linear = Format.__members__.get(twin) or Format[f"{twin}_UNORM"]
        return replace(texel_layout, block_bytes=block_bytes, linear=linear, compression=compression)
    channels = _channels(format.name)
    block_bytes = sum(channel.bits for channel in channels) // 8
    linear = Format[format.name.replace("SRGB", "UNORM")]
    return FormatLayout(block_bytes, channels, _swizzle(channels), linear)
