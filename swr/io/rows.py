"""Scans text that has a row of numbers on each line."""

import re
from dataclasses import dataclass

import numpy as np

from swr.errors import InputError
from swr.io.encoding import line_number
from swr.io.records import MOST_COLUMNS, RowScan
from swr.io.text import most_lines, run_scanner

_THOUSANDS = re.compile(r"\d[,.'\xa0\u202f]\d{3}[,.]\d+(?:[\";\s]|$)")


def thousands_hint(text: str) -> str:
    return "; numbers must have no mark between thousands" if _THOUSANDS.search(text) else ""


@dataclass(frozen=True)
class Rows:
    """The rows of a text, less blank ones and comments. A field that is empty or not a number is NaN."""

    text: bytes
    delimiter: str
    numbers: np.ndarray  # of all the rows
    lengths: np.ndarray
    starts: np.ndarray  # where each row begins in the text
    words: dict[int, int]  # by column: where it first has something other than a number

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"line {line_number(self.text, self.starts[row])}: {cause}")

    def refuse_words(self, columns: range | list[int] = range(MOST_COLUMNS)) -> None:
        if offsets := [at for column, at in self.words.items() if column in columns]:
            at = min(offsets)
            start = self.text[at : at + 80].decode(errors="replace")
            field = re.findall(f'"[^"]*"|[^{self.delimiter}\t\r\n]*', start)[0]
            cause = f"expected a number, but found {field!r}{thousands_hint(field)}"
            raise InputError(f"line {line_number(self.text, at)}: {cause}")


def scan_rows(text: bytes, start: int, delimiter: str = " ") -> Rows:
    """Scan the rows from the offset `start` on. A space as the delimiter stands for any run of blanks."""
    scan, lines = RowScan(at=start, delimiter=ord(delimiter)), most_lines(text)
    # Room for the most that the text could hold. Pages that are never written cost no memory.
    fields = lines + sum(text.count(mark) for mark in {delimiter.encode(), b"\t"} if mark in text)
    numbers, lengths, starts = np.empty(fields), np.empty(lines, np.int64), np.empty(lines, np.int64)
    run_scanner("swr.io.kernels.rows:scan_rows", text, scan, numbers, lengths, starts)
    if scan.after_comma and scan.after_point:
        comma, point = (line_number(text, at - 1) for at in (scan.after_comma, scan.after_point))
        raise InputError(
            f"line {comma} has a comma in a number and line {point} has a point:"
            " use one decimal mark, and no mark between thousands"
        )
    words = {column: after - 1 for column, after in enumerate(scan.after_word) if after}
    return Rows(
        text, delimiter, numbers[: scan.count], lengths[: scan.row_count], starts[: scan.row_count], words
    )
