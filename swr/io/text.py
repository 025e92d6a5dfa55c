"""Runs the readers' compiled kernels over a file, and turns the faults that they find into errors."""

import ctypes
import re
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.io.encoding import line_number
from swr.io.records import Fault, ListLayout, Scan
from swr.io.source import Buffer
from swr.native.toolchain.build import kernel_function

_COMPLAINTS = {
    Fault.NOT_A_NUMBER: "expected a number, but found {word}",
    Fault.NOT_AN_INDEX: "expected an index, but found {word}",
    Fault.INDEX_OUT_OF_RANGE: "index {word} is out of range",
    Fault.TOO_FEW_CORNERS: "this statement has too few vertices",
    Fault.NOT_A_TRIANGLE: "a facet must have three vertices",
    Fault.NOT_STL: "expected an STL keyword, but found {word}",
    Fault.UNFINISHED: "the file is truncated: it ends before 'endsolid'",
    Fault.NOT_TEXT: "expected text, but found a zero byte",
}
_NUMBERS = "swr.io.kernels.words:scan_numbers"
_WORD = re.compile(rb"\S{1,40}")


def complaint(text: Buffer, at: int, fault: Fault, detail: str = "") -> InputError:
    match = _WORD.match(text, at)
    ending = "the end of the line" if at < len(text) else "the end of the file, which is truncated"
    word = repr(match[0].decode(errors="replace")) if match else ending
    return InputError(f"line {line_number(text, at)}: {_COMPLAINTS[fault].format(word=word)}{detail}")


def most_lines(text: bytes) -> int:
    return 1 + text.count(b"\n") + (text.count(b"\r") if b"\r" in text else 0)


def run_scanner(name: str, text: Buffer, scan: Any, *outputs: np.ndarray) -> None:
    """Scan from `scan.at` to `scan.end`, or else to the end. The outputs must fit any text of that length."""
    scan.end = scan.end or len(text)
    addresses = [array.ctypes.data for array in (np.frombuffer(text, np.uint8), *outputs)]
    if fault := kernel_function(name, 1 + len(addresses))(ctypes.addressof(scan), *addresses):
        raise complaint(text, scan.at, Fault(fault))


def scan_numbers(name: str, text: Buffer, start: int = 0, end: int = 0) -> np.ndarray:
    """Run the named scanner, which must yield nothing but numbers, and return them as float64."""
    numbers = np.empty(((end or len(text)) - start) // 2 + 1)  # pages that are never written cost no memory
    run_scanner(name, text, scan := Scan(at=start, end=end, most=len(numbers)), numbers)
    return numbers[: scan.count]


def numbers_between(text: Buffer, start: int, end: int) -> np.ndarray:
    """Parse a stretch of text that holds nothing but numbers."""
    return scan_numbers(_NUMBERS, text, start, end) if start < end else np.zeros(0)


def next_numbers(text: Buffer, start: int, count: int) -> tuple[np.ndarray, int]:
    """Parse exactly `count` numbers. Return them, and where the next word begins."""
    scan = Scan(at=start, most=count)
    if count <= (len(text) - start) // 2 + 1:
        run_scanner(_NUMBERS, text, scan, numbers := np.empty(count))
        if scan.count == count:
            return numbers, scan.at
    raise InputError(f"the file is truncated: it ends before the {count} numbers declared")


def keeps_digits(exact: np.ndarray, narrow: np.ndarray, long_from: int) -> bool:
    """Whether a contiguous float32 copy of numbers from text has every digit that the text had.

    Unless `long_from` is zero, numbers of that size or more had nine digits, even if the last were zeros.
    """
    exact = np.ascontiguousarray(exact, np.float64)
    check = kernel_function("swr.io.kernels.digits:keeps_digits", 5)
    return bool(check(exact.size, long_from, exact.ctypes.data, narrow.ctypes.data, narrow.ctypes.data))


def measure_lists(
    body: np.ndarray, layouts: list[ListLayout], tail: int, rows: int
) -> tuple[int, np.ndarray]:
    """How many rows of lists are whole in these bytes, and their (rows, lists) lengths."""
    packed = np.frombuffer(b"".join(map(bytes, layouts)), np.uint8)
    lengths = np.zeros((rows, len(layouts)), np.int64)
    measure = kernel_function("swr.io.kernels.lists:measure_lists", 7)
    addresses = body.ctypes.data, len(body), packed.ctypes.data
    return measure(*addresses, len(layouts), tail, rows, lengths.ctypes.data), lengths
