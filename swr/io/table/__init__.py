"""Points as rows of text: XYZ, CSV and PTS. The `layout` of the rows is guessed, then what `columns` mean.

A `grid` of heights has the same extensions, and so have `lookalikes`, which are refused.
"""

import re
import warnings

import numpy as np

from swr.errors import InputError
from swr.io.encoding import line_number, without_bom, without_padding
from swr.io.model import Model
from swr.io.rows import Rows, scan_rows
from swr.io.source import Source
from swr.io.table.columns import cloud_of, coordinate_columns, counts_rows
from swr.io.table.grid import is_grid, read_grid
from swr.io.table.layout import Layout, layout_of
from swr.io.table.lookalikes import refuse_logs, refuse_other_formats

_TOTALS = re.compile(
    rb'(?:[\r\n][\s",;|]*+(?:(?:grand )?totals?|sum|mean|average):?["\s,;|][^\r\n]*+)++[\s,;|]*+\Z',
    re.IGNORECASE,
)
_TAIL_BYTES = 1024


def read(source: Source) -> Model:
    text = without_padding(without_bom(source.read()))
    if is_grid(text):
        return read_grid(text, source)
    refuse_other_formats(text, has_counts := source.extension == ".pts")
    if totals := _TOTALS.search(text, max(len(text) - _TAIL_BYTES, 0)):
        text = text[: totals.start()]
        warnings.warn(f"{source.path}: the totals in its last row are left out", stacklevel=1)
    layout = layout_of(text)
    rows = scan_rows(text, layout.start, layout.delimiter)
    table = _table(rows, layout, has_counts)
    filled = [number for number, column in enumerate(table.T) if _has_numbers(column)]
    if len(layout.names) == table.shape[1] - 1 and (0 not in filled or counts_rows(table[:, 0])):
        # R writes no name over its column of row names.
        layout = layout._replace(names=["", *layout.names], units=["", *layout.units])
    xyz = coordinate_columns(table, layout.names, filled)
    if not layout.names:
        refuse_logs(rows, xyz)
    rows.refuse_words(xyz)
    for column, at in rows.words.items():
        loss = "has words, which are read as NaN" if column in filled else "has only words, and is left out"
        line = line_number(text, at)
        warnings.warn(f"{source.path}: line {line}: column {column + 1} {loss}", stacklevel=1)
    cloud = cloud_of(table, layout, xyz, [column for column in filled if column not in xyz])
    is_bare = layout.delimiter == "," and not layout.names and cloud.colors is None
    if is_bare and table.shape[1] == 6 and (table == np.floor(table)).all():
        raise rows.fault(0, "six whole numbers may be three with decimal commas; add a header, or use points")
    return Model([cloud], len(table))


def _has_numbers(column: np.ndarray) -> bool:
    return not (np.isnan(column[0]) and np.isnan(column).all())


def _table(rows: Rows, layout: Layout, has_counts: bool) -> np.ndarray:
    """The rows as a 2D array, less the counts that come before each scan in a PTS file."""
    if rows.lengths[:1].sum() < 3:
        line = line_number(rows.text, layout.start)
        raise InputError(f"line {line}: expected a row of x, y and z, but it has too few fields")
    numbers, width = rows.numbers, rows.lengths[0]
    is_count = (rows.lengths == 1) & has_counts
    if (wrong := (rows.lengths != width) & ~is_count).any():
        found = rows.lengths[wrong][0]
        hint = "; do commas also mark decimals?" if layout.delimiter == "," and found > 3 else ""
        raise rows.fault(
            wrong.argmax(), f"expected {width} fields like the first row's, but found {found}{hint}"
        )
    declared = layout.declared if has_counts else None
    if is_count.any():
        counts_at = np.cumsum(rows.lengths)[is_count] - 1
        declared, numbers = declared and declared + numbers[counts_at].sum(), np.delete(numbers, counts_at)
    if declared and declared > len(numbers) // width:
        raise InputError(
            f"the file is truncated: it has {len(numbers) // width} of the {declared:.0f} points declared"
        )
    return numbers.reshape(-1, width)
