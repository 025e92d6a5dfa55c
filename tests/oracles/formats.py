"""A NumPy codec for every uncompressed format, worked out from its name alone.

Pixels are rows of bytes. Colours are rows of four float64, which hold any 32-bit integer exactly.
"""

import re
from typing import NamedTuple

import numpy as np

# The components that each letter shows. It stores the first of them.
SHOWS = {"R": [0], "G": [1], "B": [2], "A": [3], "L": [0, 1, 2], "I": [0, 1, 2, 3], "Z": [0, 1, 2]}
SIGNED = {"SNORM", "SSCALED", "SINT", "FIXED"}


class Field(NamedTuple):
    letter: str
    start: int
    bits: int
    suffix: str
    shows: list[int]

    @property
    def least(self):
        return -(2 ** (self.bits - 1)) if self.suffix in SIGNED else 0

    @property
    def greatest(self):
        return self.least + 2**self.bits - 1


def fields(name):
    found, start = [], 0
    words = name.split("_")
    for position, word in enumerate(words):
        suffix = next(later for later in words[position:] if later.isalpha())
        for letter, bits in re.findall(r"(\D)(\d+)", word):
            shows = [0, 1, 2, 3] if letter == "S" and "Z" not in name else SHOWS.get(letter, [])
            kind = "UNORM" if suffix == "SRGB" and letter in "AX" else suffix
            found.append(Field(letter, start, int(bits), kind, shows))
            start += int(bits)
    return found


def size_bytes(name):
    return sum(field.bits for field in fields(name)) // 8


def is_integer(name):
    return name.endswith("INT") and "Z" not in name


def read_field(field, pixels):
    """A field's bits, as uint64."""
    bits = np.unpackbits(pixels, axis=1, bitorder="little")[:, field.start : field.start + field.bits]
    return (bits.astype("u8") << np.arange(field.bits, dtype="u8")).sum(axis=1)


def _join(name, codes):
    bits = [
        code.astype("u8")[:, None] >> np.arange(f.bits, dtype="u8") & 1
        for f, code in zip(fields(name), codes)
    ]
    return np.packbits(np.hstack(bits).astype("u1"), axis=1, bitorder="little")


def srgb_to_linear(encoded):
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(linear):
    return np.where(linear < 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def _unsigned_floats(bits):
    """Every 10- or 11-bit float, in the order of their codes."""
    exponent, mantissa = np.divmod(np.arange(2**bits), 2 ** (bits - 5))
    fraction = mantissa / 2 ** (bits - 5)
    finite = np.where(exponent == 0, fraction * 2.0**-14, (1 + fraction) * 2.0 ** (exponent - 15))
    return np.where(exponent < 31, finite, np.where(mantissa == 0, np.inf, np.nan))


def _unit(field):
    """The code that stands for one."""
    return (
        field.greatest
        if field.suffix in ("UNORM", "SNORM", "SRGB")
        else 65536
        if field.suffix == "FIXED"
        else 1
    )


def _decode_field(field, code):
    if field.suffix == "FLOAT":
        if field.bits < 16:
            return _unsigned_floats(field.bits)[code]
        return code.astype(f"u{field.bits // 8}").view(f"f{field.bits // 8}").astype("f8")
    number = code.astype("i8")
    value = np.where(number > field.greatest, number - 2**field.bits, number) / _unit(field)
    if field.suffix == "SRGB":
        return srgb_to_linear(value)
    return np.maximum(value, -1) if field.suffix == "SNORM" else value


def _encode_unsigned_float(bits, value):
    ladder = _unsigned_floats(bits)
    ladder = ladder[np.isfinite(ladder)]
    position = np.rint(np.interp(value, ladder, np.arange(len(ladder))))
    return np.select([np.isnan(value), value == np.inf], [2**bits - 1, len(ladder)], position).astype("i8")


def _encode_field(field, value):
    if field.suffix == "FLOAT":
        if field.bits < 16:
            return _encode_unsigned_float(field.bits, value)
        return value.astype(f"f{field.bits // 8}").view(f"u{field.bits // 8}")
    value = np.where(np.isnan(value), 0, value)
    if field.suffix == "SRGB":
        value = linear_to_srgb(np.clip(value, 0, 1))
    least = -field.greatest if field.suffix == "SNORM" else field.least
    return np.rint(np.clip(value * _unit(field), least, field.greatest)).astype("i8")


def _encode_shared_exponent(rgb):
    rgb = np.clip(np.where(np.isnan(rgb), 0, rgb), 0, 511 / 512 * 2**16)
    brightest = rgb.max(axis=1)
    exponent = np.maximum(-16, np.floor(np.log2(brightest))) + 16
    exponent += np.floor(brightest / 2 ** (exponent - 24) + 0.5) == 512
    return [*np.floor(rgb.T / 2 ** (exponent - 24) + 0.5), exponent]


@np.errstate(all="ignore")
def decode(name, pixels):
    rgba = np.tile([0.0, 0.0, 0.0, 1.0], (len(pixels), 1))
    if name == "R9G9B9E5_FLOAT":
        *mantissas, exponent = (read_field(field, pixels).astype("f8") for field in fields(name))
        rgba[:, :3] = np.transpose(mantissas * 2 ** (exponent - 24))
        return rgba
    for field in fields(name):
        rgba[:, field.shows] = _decode_field(field, read_field(field, pixels))[:, None]
    return rgba


@np.errstate(all="ignore")
def encode(name, rgba):
    """The padding of a colour holds one. That of a depth or stencil pixel holds zero."""
    rgba = np.asarray(rgba, "f8")
    if name == "R9G9B9E5_FLOAT":
        return _join(name, _encode_shared_exponent(rgba[:, :3]))
    is_color = not any(field.letter in "ZS" for field in fields(name))
    padding = np.full(len(rgba), float(is_color))
    return _join(name, [_encode_field(f, rgba[:, f.shows[0]] if f.shows else padding) for f in fields(name)])


def from_registers(name, bits):
    """Colours from the uint32 bits that a shader holds them in."""
    dtype = "f4" if not is_integer(name) else "i4" if name.endswith("SINT") else "u4"
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(bits).view(dtype).astype("f8")


def to_registers(name, rgba):
    """Colours as float32, or for an integer format as float32 that have the integers' bits."""
    return rgba.astype("i8").astype("u4").view("f4") if is_integer(name) else rgba.astype("f4")
