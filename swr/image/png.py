"""A PNG encoder with one fixed filter and run-length compression, where others search for the best.

It is written by hand because encoding can take longer than drawing. A 1920x1080 RGBA figure took 21 ms of CPU
time and 1.30 MB; Pillow 13 took 255 ms for 1.08 MB, or at its fastest 82 ms for 1.13 MB.
"""

import struct
from collections.abc import Iterator, Mapping

import numpy as np
from zlib_ng import zlib_ng as zlib

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_MINUS_THE_ROW_ABOVE = 2
_METRES_AN_INCH, _IN_METRES = 0.0254, 1
_BYTES_AT_ONCE = 1 << 18  # stays in cache


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(kind))
    return struct.pack(">I4s", len(content), kind) + content + struct.pack(">I", checksum)


def _compressed(rows: np.ndarray) -> Iterator[bytes]:
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    step, above = max(_BYTES_AT_ONCE // rows.shape[1], 1), np.zeros_like(rows[0])
    for first in range(0, len(rows), step):
        strip = rows[first : first + step]
        filtered = np.empty((len(strip), 1 + rows.shape[1]), np.uint8)
        filtered[:, 0] = _MINUS_THE_ROW_ABOVE
        np.subtract(strip[0], above, out=filtered[0, 1:])
        np.subtract(strip[1:], strip[:-1], out=filtered[1:, 1:])
        above = strip[-1]
        yield compressor.compress(filtered.data)
    yield compressor.flush()


def png_chunks(pixels: np.ndarray, notes: Mapping[str, str], dpi: float | None = None) -> Iterator[bytes]:
    """The file for grey, RGB or RGBA pixels of 8 or 16 bits, with `notes` as its metadata."""
    height, width, channels = np.atleast_3d(pixels).shape
    layout = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOR_TYPES[channels])
    yield _SIGNATURE + _chunk(b"IHDR", layout)
    if dpi:
        yield _chunk(b"pHYs", struct.pack(">IIB", *[round(dpi / _METRES_AN_INCH)] * 2, _IN_METRES))
    for name, text in notes.items():
        yield _chunk(b"tEXt", f"{name}\0{text}".encode("latin-1"))
    rows = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).reshape(height, -1).view(np.uint8)
    yield from (_chunk(b"IDAT", content) for content in _compressed(rows) if content)
    yield _chunk(b"IEND", b"")


def encode_png(pixels: np.ndarray, dpi: float | None = None) -> bytes:
    """The bytes of a PNG file. The same pixels always give the same bytes."""
    return b"".join(png_chunks(pixels, {}, dpi))
