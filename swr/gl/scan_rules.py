"""The records that tell the kernel in `draw_scan` which commands to look for."""

from swr.native.simd.layout import Record, array
from swr.native.simd.value import i64, u32, u64

KINDS = 5  # of hot command. The last is the draw
LONGEST_COMPARED = 64  # words


class Rule(Record):
    """How to tell a kind of hot command, and what must hold for it to go into a table.

    A mask has a bit for each word of the command, counting its header.
    """

    number = u32
    least_words = u32
    most_words = u32
    fixed = u64  # a mask of those that must have these `values`
    values = array(u32, LONGEST_COMPARED)
    same = u64  # a mask of those that must be as in the table's first row


class Scan(Record):
    rules = array(Rule, KINDS)
    latest = array(i64, KINDS)  # where the last of each kind starts, or -1
