"""The kernel that walks a stream's hot commands, and notes for each draw which of them it follows."""

from typing import Annotated

from swr.gl.scan_rules import KINDS, LONGEST_COMPARED, Scan
from swr.native.simd.memory import Pointer
from swr.native.simd.value import i32, u32
from swr.native.toolchain.kernel import entry_point, kernel


@kernel
def _agrees(words: Pointer, others: Pointer, mask: int, length: int) -> bool:
    for rank in range(min(length, LONGEST_COMPARED)):
        if mask >> rank & 1 and words[rank] != others[rank]:
            return False
    return True


@kernel
def _kind_of(scan: Scan, command: Pointer, length: int) -> int:
    for kind in range(KINDS):
        rule = scan.rules + kind
        if command[0] & 0xFFFF == rule.number and rule.least_words <= length <= rule.most_words:  # noqa: SIM102
            if _agrees(command, rule.values, rule.fixed, length):
                return kind
    return -1


@entry_point
def scan_draws(
    scan: Scan, words: Annotated[Pointer, u32], at: int, end: int, rows: Annotated[Pointer, i32]
) -> int:
    """Fill a row for each draw from word `at` on, for as long as they can be one table. Returns how many.

    A row has the start of the latest command of each kind. Every kind that a table has is in its first row,
    and every command is in some row, so checking the rows checks them all.
    """
    count, unused = 0, 0
    for kind in range(KINDS):
        scan.latest[kind] = -1
    while at < end:
        length = 1 + (words[at] >> 16)
        kind = _kind_of(scan, words + at, length) if at + length <= end else -1
        if kind < 0 or unused >> kind & 1:
            break
        if count and (
            rows[kind] < 0 or not _agrees(words + at, words + rows[kind], scan.rules[kind].same, length)
        ):
            break
        scan.latest[kind], unused, at = at, unused | 1 << kind, at + length
        if kind == KINDS - 1:
            for each in range(KINDS):
                rows[KINDS * count + each] = scan.latest[each]
            count, unused = count + 1, 0
    return count
