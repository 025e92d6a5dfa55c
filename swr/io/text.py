"""Runs the compiled scanners over a file's text, and words what they find wrong with it."""

import ctypes
import re
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.io.records import Fault, Scan
from swr.native.build import kernel_function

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
_WORD = re.compile(rb"\S{1,40}")


def line_number(text: bytes, at: int) -> int:
    return 1 + (text.count(b"\n", 0, at) or text.count(b"\r", 0, at))


def complaint(text: bytes, at: int, fault: Fault, detail: str = "") -> InputError:
    match = _WORD.match(text, at)
    ending = "the end of the line" if at < len(text) else "the end of the file, which is truncated"
    word = repr(match[0].decode(errors="replace")) if match else ending
    return InputError(f"line {line_number(text, at)}: {_COMPLAINTS[fault].format(word=word)}{detail}")


def run_scanner(name: str, text: bytes, scan: Any, *outputs: np.ndarray) -> None:
    """Scan from `scan.at` to the end. The outputs must be large enough for any text of this length."""
    scan.end = len(text)
    addresses = [array.ctypes.data for array in (np.frombuffer(text, np.uint8), *outputs)]
    if fault := kernel_function(name, 1 + len(addresses))(ctypes.addressof(scan), *addresses):
        raise complaint(text, scan.at, Fault(fault))


def scan_numbers(name: str, text: bytes, start: int = 0) -> np.ndarray:
    """What one of the scanners that yield nothing but numbers finds, as float64."""
    scan = Scan(at=start)
    numbers = np.empty((len(text) - start) // 2 + 1)  # pages that are never written cost no memory
    run_scanner(name, text, scan, numbers)
    return numbers[: scan.count]
