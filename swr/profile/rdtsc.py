"""`rdtsc.txt`: each thread's tree of buckets, in OpenSWR's layout to the column."""

import re
from collections.abc import Iterator

from swr.errors import InputError
from swr.profile.model import Node, Thread
from swr.state.buckets import BUCKETS

_COLUMNS = " %Tot   %Par  Cycles     CPE        NumEvent   CPE2       NumEvent2  Bucket"
_ARROW, _INDENT = "|-> ", 4
_MAX_DEPTH = 64

_HEADING = re.compile(r"\s*Thread \d+(?: \((?P<role>[^()]+)\))?")
_PERCENT = r"\d{1,20}\.\d+|-?(?:nan|inf)(?:\(ind\))?"  # C prints the last for a parent without cycles
_COUNT = r"\d{1,20}"
_ROW = re.compile(
    rf"\s*(?P<total>{_PERCENT})\s+(?:{_PERCENT})\s+(?P<cycles>{_COUNT})\s+{_COUNT}\s+(?P<events>{_COUNT})"
    rf"\s+{_COUNT}\s+(?P<last>{_COUNT}\s+)(?P<arrow>{re.escape(_ARROW)})?(?P<name>[^\s|].*)"
)
_LAST_COLUMN_WIDTH = 11


def to_text(threads: list[Thread]) -> str:
    lines: list[str] = []
    for number, thread in enumerate(threads):
        total = sum(node.cycles for node in thread.buckets)
        lines += [
            "",
            f"Thread {number} ({thread.role})",
            _COLUMNS,
            *_rows(thread.buckets, 0, total, total),
            "",
        ]
    return "".join(f"{line}\n" for line in lines)


def _rows(nodes: list[Node], depth: int, thread_cycles: int, parent_cycles: int) -> Iterator[str]:
    branch = " " * _INDENT * (depth - 1) + _ARROW if depth else ""
    for node in nodes:
        if node.events:
            shares = (100 * node.cycles / whole if whole else 0 for whole in (thread_cycles, parent_cycles))
            counts = node.cycles, node.cycles // node.events, node.events, 0, 0
            yield " ".join(
                [*(f"{x:6.2f}" for x in shares), *(f"{x:<10}" for x in counts), branch + node.name]
            )
            yield from _rows(node.children, depth + 1, thread_cycles, node.cycles)


class _Reader:
    """Takes a file line by line, and raises `ValueError` at one that does not belong."""

    def __init__(self) -> None:
        self.threads: list[Thread] = []
        self._levels: list[list[Node]] = []  # where a row of each depth would go; none before the columns
        self._percent_seen = 0.0

    def take(self, line: str) -> None:
        if self.threads and not self._levels:
            if line.split() != _COLUMNS.split():
                raise ValueError(f"expected the names of the columns, not {line[:60]!r}")
            self._levels = [self.threads[-1].buckets]
        elif heading := _HEADING.fullmatch(line):
            self.threads.append(Thread(heading["role"] or ("WORKER" if self.threads else "API"), []))
            self._levels, self._percent_seen = [], 0.0
        elif not self.threads:
            raise ValueError(f"this is not an rdtsc.txt: expected 'Thread 0 (API)', not {line[:60]!r}")
        elif row := _ROW.fullmatch(line):
            self._take_row(row)
        else:
            raise ValueError(f"expected two percentages, five counts and a bucket, not {line[:100]!r}")

    def _take_row(self, row: re.Match[str]) -> None:
        depth = 1 + max(len(row["last"]) - _LAST_COLUMN_WIDTH, 0) // _INDENT if row["arrow"] else 0
        if depth >= min(len(self._levels), _MAX_DEPTH):
            raise ValueError(f"{row['name'][:60]} is indented too far to be the child of a row above it")
        node = Node(row["name"], int(row["cycles"]), int(row["events"]))
        self._levels[depth].append(node)
        self._levels[depth + 1 :] = [node.children]
        if depth == 0 and node.cycles and row["total"][0].isdigit():
            self._percent_seen += float(row["total"])

    def finish(self, ending: str) -> None:
        """Raise if the file looks truncated. Its only end mark is a blank line, which editors may drop."""
        if not self.threads:
            raise ValueError("this is not an rdtsc.txt: it is empty")
        if not self._levels:
            raise ValueError("the file is truncated: it ends at a thread's heading")
        if ending.count("\n") >= 2:
            return
        if len(self._levels) == 1:
            raise ValueError("the file is truncated: it ends before a thread's first row")
        if "\n" not in ending and self._levels[-2][-1].name not in BUCKETS:
            raise ValueError("the file is truncated: it ends in the middle of a row")
        if self._percent_seen < 99:
            raise ValueError(
                f"the file is truncated: the last thread's rows cover {self._percent_seen:.0f}% of it"
            )


def from_text(text: str, source: str) -> list[Thread]:
    """Read our own files, and those of any version of OpenSWR. `source` names the file in errors."""
    reader, body, number = _Reader(), text.rstrip(), 1
    try:
        for number, line in enumerate(body.split("\n"), 1):  # noqa: B007
            if line.strip():
                reader.take(line.rstrip())
        reader.finish(text[len(body) :])
    except ValueError as error:
        raise InputError(f"{source}, line {number}: {error}") from None
    return reader.threads
