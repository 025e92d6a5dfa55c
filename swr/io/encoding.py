"""Strips the byte-order marks and padding that editors and shells add to text, and counts its lines."""

import codecs
from typing import TypeVar

from swr.io.source import Buffer

Data = TypeVar("Data", bound=Buffer)

_END_OF_FILE_MARKS = b"\x00\x1a"


def without_bom(data: Data) -> Data | bytes:
    """ASCII or UTF-8, from data that may begin with a byte-order mark. Other data is left alone."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return data[:].decode("utf-16", errors="replace").encode()
    return data[3:] if data[:3] == codecs.BOM_UTF8 else data


def without_padding(text: Data) -> Data | bytes:
    return text[:].rstrip(_END_OF_FILE_MARKS) if text[-1:] in _END_OF_FILE_MARKS else text


def line_number(text: Buffer, at: int) -> int:
    before = text[:at]
    return 1 + (before.count(b"\n") or before.count(b"\r"))
