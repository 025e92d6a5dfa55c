"""The keyword of an OFF file, and the body that either encoding gives."""

import re
from typing import NamedTuple

import numpy as np

from swr.errors import InputError

# The keyword is optional, and the counts may follow it on its line, even with no space.
_KEYWORD = re.compile(
    rb"(?:^|\r)[ \t]*+((?:ST)?C?N?C?(?:ST)?4?n?)OFF(?![a-zA-Z])([ \t]++BINARY[^\n]*+\n?)?", re.MULTILINE
)
_DIMENSIONS = re.compile(rb"(?:\s|#[^\r\n]*+)*+(\d{1,9})(?![^\s#])")
_HEADER_BYTES = 1 << 16


class Header(NamedTuple):
    size: int  # the counts come next
    is_binary: bool
    dimensions: int
    is_homogeneous: bool
    has_normals: bool
    has_colors: bool
    has_uvs: bool
    is_meshlabs: bool  # its keyword has N before C

    @property
    def plain_width(self) -> int:
        """How many numbers a vertex has, not counting its colour."""
        return self.dimensions + self.is_homogeneous + 3 * self.has_normals + 2 * self.has_uvs

    @property
    def width(self) -> int:
        return self.plain_width + 4 * self.has_colors


class Body(NamedTuple):
    vertices: np.ndarray  # a row of numbers for each
    corners: np.ndarray  # of all the faces
    sizes: np.ndarray
    numbers: np.ndarray  # among which the faces' colours lie
    color_starts: np.ndarray
    channels: np.ndarray


def read_header(data: bytes) -> Header:
    keyword = _KEYWORD.search(data, 0, _HEADER_BYTES)
    prefix, size, is_binary = (keyword[1], keyword.end(), bool(keyword[2])) if keyword else (b"", 0, False)
    dimensions = 3
    if b"n" in prefix:
        if is_binary:
            dimensions, size = int.from_bytes(data[size : size + 4]), size + 4
        elif given := _DIMENSIONS.match(data, size):
            dimensions, size = int(given[1]), given.end()
        else:
            raise InputError("expected the number of dimensions after 'nOFF'")
    if not 1 <= dimensions <= 3:
        raise InputError(f"swr draws one to three dimensions, but the file has {dimensions}")
    marks = b"4", b"N", b"C", b"ST", b"NC"
    return Header(size, is_binary, dimensions, *(mark in prefix for mark in marks))
