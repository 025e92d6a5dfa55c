"""The arrays of a VTK XML file: text, base64 or raw bytes, which may be compressed in blocks."""

import binascii
import lzma
import re
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import lz4.block
import numpy as np
import pybase64
from zlib_ng import zlib_ng as zlib

from swr.core.threads import INFLATING, in_shares
from swr.errors import InputError
from swr.io.encoding import line_number
from swr.io.source import Source
from swr.io.vtk import fortran, numbers
from swr.io.vtk.markup import Document, Element

Convert = Callable[[np.ndarray, np.dtype], np.ndarray]

_TYPES = {
    f"{kind}{8 * size}": f"{kind[0].lower()}{size}" for kind in ("Int", "UInt") for size in (1, 2, 4, 8)
}
_TYPES |= {"Float32": "f4", "Float64": "f8", "Bit": "u1"}
_BYTE_ORDERS = {"LittleEndian": "<", "BigEndian": ">"}
_HEADER_TYPES = {"UInt32": "u4", "UInt64": "u8"}
_WORD = re.compile(rb"\S")
_MOST_LZMA_MEMORY = 1 << 27  # the strongest preset needs 65 MiB
_DAMAGE: Any = ValueError, OverflowError, zlib.error, lzma.LZMAError, lz4.block.LZ4BlockError

# Each is given the size that the block must have, and stops just beyond it.
_DECOMPRESSORS: dict[str, Callable[[Any, int], bytes] | None] = {
    "": None,
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZ4DataCompressor": lambda block, size: lz4.block.decompress(block, size),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor(memlimit=_MOST_LZMA_MEMORY).decompress(
        block, size + 1
    ),
}


def _choice(element: Element, name: str, choices: dict[str, Any], default: str = "") -> Any:
    if (value := element.attributes.get(name, default).strip()) not in choices:
        raise InputError(f"unknown {name} {value[:80]!r}; swr reads {', '.join(filter(None, choices))}")
    return choices[value]


class _Raw:
    """A stream of raw bytes."""

    def __init__(self, rest: memoryview) -> None:
        self._rest = rest

    def take(self, size: int) -> memoryview:
        if size > len(self._rest):
            raise InputError(
                f"the file is truncated: {size} bytes are declared, and {len(self._rest)} remain"
            )
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken


class _Base64:
    """A stream of bytes decoded from base64. A header and its data may be encoded together or apart."""

    def __init__(self, text: memoryview) -> None:
        self._text, self._spare = _Raw(text), b""

    def take(self, size: int) -> memoryview:
        parts = [self._spare] if self._spare else []
        while (missing := size - sum(map(len, parts))) > 0:
            try:
                parts.append(pybase64.b64decode(self._text.take(-(-missing // 3) * 4), validate=True))
            except binascii.Error as error:
                raise InputError(f"the base64 text is truncated or damaged: {error}") from None
        decoded = memoryview(b"".join(parts))
        self._spare = bytes(decoded[size:])
        return decoded[:size]


class ArrayReader:
    def __init__(self, document: Document, source: Source) -> None:
        self._document, self.source = document, source
        self._order = _choice(document.root, "byte_order", _BYTE_ORDERS, "LittleEndian")
        self._header = np.dtype(self._order + _choice(document.root, "header_type", _HEADER_TYPES, "UInt32"))
        self._decompress = _choice(document.root, "compressor", _DECOMPRESSORS)
        self._unread = len(document.data)

    def read(
        self, element: Element, count: int | None = None, convert: Convert = numbers.as_type
    ) -> np.ndarray:
        """Read `count` rows of an array, or else all its numbers. `convert` types those from text."""
        try:
            components = element.count("NumberOfComponents", "1") if count is not None else 1
            dtype = np.dtype(self._order + _choice(element, "type", _TYPES))
            if element.attributes.get("format", "").strip() == "ascii":
                values = convert(self._from_text(element), dtype)
            else:
                values = self._from_bytes(element, dtype)
                if element.attributes["type"] == "Bit" and count is not None:
                    values = np.unpackbits(values)[: count * components]
            return values if count is None else numbers.rows_of(values, count, components)
        except InputError as error:
            raise InputError(f"array {element.attributes.get('Name', '')[:80]!r}: {error}") from None

    def _text(self, element: Element) -> slice:
        """Where the element's own text lies, less the space before it."""
        for span in element.texts:
            if word := _WORD.search(self._document.data, span.start, span.stop):
                return slice(word.start(), span.stop)
        return slice(0, 0)

    def _from_text(self, element: Element) -> np.ndarray:
        from swr.io.text import numbers_between  # imports LLVM, which a binary file does without

        data, span = self._document.data, self._text(element)
        try:
            return numbers_between(data, span.start, span.stop)
        except InputError:
            lines_before = b"\n" * (line_number(data, span.start) - 1)  # so that an error names the right one
            text = lines_before + fortran.mended(data[span])
            return numbers_between(text, len(lines_before), len(text))

    def _stream(self, element: Element) -> _Raw | _Base64 | None:
        data, root, appended_at = self._document
        if _choice(element, "format", {"ascii": False, "binary": False, "appended": True}):
            if appended_at is None:
                raise InputError("the file is truncated: it has no <AppendedData>")
            kind = _choice(root.one("AppendedData"), "encoding", {"raw": _Raw, "base64": _Base64}, "base64")
            return kind(memoryview(data)[appended_at + element.count("offset", "") :])
        span = self._text(element)
        # Space at the very end is never reached, but some writers break the text into lines.
        if re.search(rb"\s\S", data[span.start : min(span.start + 4096, span.stop)]):
            return _Base64(memoryview(b"".join(data[span].split())))
        return _Base64(memoryview(data)[span]) if span.stop else None

    def _from_bytes(self, element: Element, dtype: np.dtype) -> np.ndarray:
        if (stream := self._stream(element)) is None:
            return np.zeros(0, dtype.newbyteorder("="))

        def header(count: int) -> list[int]:
            return np.frombuffer(stream.take(count * self._header.itemsize), self._header).tolist()

        if self._decompress:
            block_count, block_size, last_size = header(3)
            sizes = header(block_count)
            content = self._inflated(
                self._take(stream, sum(sizes)), sizes, block_size, last_size or block_size
            )
        else:
            content = np.frombuffer(self._take(stream, *header(1)), np.uint8)
        if len(content) % dtype.itemsize:
            raise InputError(f"its {len(content)} bytes are not a whole number of values")
        return numbers.native(content.view(dtype))

    def _take(self, stream: _Raw | _Base64, size: int) -> memoryview:
        """Take bytes from a stream. Any beyond the file's size were read before, and count as expansion."""
        taken = stream.take(size)
        self.source.expand(max(size - self._unread, 0))
        self._unread = max(self._unread - size, 0)
        return taken

    def _inflated(self, blocks: memoryview, sizes: list[int], block_size: int, last_size: int) -> np.ndarray:
        total = block_size * (len(sizes) - 1) + last_size if sizes else 0
        self.source.expand(total)
        content, starts = np.empty(total, np.uint8), [0, *accumulate(sizes)]

        def inflate(first: int, end: int) -> None:
            for block in range(first, end):
                target = content.data[block * block_size : (block + 1) * block_size]
                try:
                    target[:] = self._decompress(blocks[starts[block] : starts[block + 1]], len(target))
                except _DAMAGE:
                    raise InputError(f"block {block} does not expand to its {len(target)} bytes") from None

        if last_size > block_size and sizes:
            raise InputError("its last block is declared larger than the others")
        in_shares(inflate, len(sizes), total, INFLATING)
        return content
