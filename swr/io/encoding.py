"""Text as editors and shells save it."""

import codecs

_END_OF_FILE_MARKS = b"\x00\x1a"


def without_mark(data: bytes) -> bytes:
    """ASCII or UTF-8, from data that may begin with a byte-order mark. Other data is left alone."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def without_padding(text: bytes) -> bytes:
    return text.rstrip(_END_OF_FILE_MARKS)
