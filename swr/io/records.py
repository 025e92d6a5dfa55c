"""The records that the readers share with their kernels."""

from enum import IntEnum

from swr.native.simd.layout import Record, array, inline
from swr.native.simd.value import i64

MOST_COLUMNS = 256  # for which a scan notes words; later columns share the last entry


class Fault(IntEnum):
    """Why a scanner stopped early. A scanner returns one of these."""

    NONE = 0
    NOT_A_NUMBER = 1
    NOT_AN_INDEX = 2
    INDEX_OUT_OF_RANGE = 3
    TOO_FEW_CORNERS = 4
    NOT_A_TRIANGLE = 5
    NOT_STL = 6
    UNFINISHED = 7
    NOT_TEXT = 8


class Scan(Record):
    """The position and progress of a scanner that yields only numbers."""

    at = i64  # where to start; afterwards, where the fault is
    end = i64
    count = i64  # how many numbers it wrote
    most = i64  # how many it may write


class RowScan(Record):
    """The state of `scan_rows`. An `after_` field is 1 + the offset of the first such field, or else 0."""

    at = i64
    end = i64
    delimiter = i64
    count = i64
    row_count = i64
    after_point = i64  # a number with a decimal point
    after_comma = i64
    after_word = array(i64, MOST_COLUMNS)  # a field that is not a number


class HighestIndex(Record):
    """The highest index so far, which can only be checked once the whole file is read."""

    number = i64  # counted from 1
    at = i64


class ObjScan(Record):
    at = i64
    end = i64
    vertex_count = i64
    colored_count = i64
    uv_count = i64
    normal_count = i64
    mark_count = i64
    cell_count = i64
    corner_count = i64
    highest_vertex = inline(HighestIndex)
    highest_uv = inline(HighestIndex)
    highest_normal = inline(HighestIndex)


class ListLayout(Record):
    """One list in a row of a PLY element or of VTK's cells. Sizes are in bytes."""

    gap = i64  # the plain properties between the list before and this one
    length_size = i64
    is_double = i64  # the length is a float64, as every number from text is
    is_big_endian = i64
    item_size = i64
