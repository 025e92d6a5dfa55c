"""Refuses files that have rows of numbers but are no tables of points, and says what they are."""

import re
from itertools import pairwise

import numpy as np

from swr.errors import InputError
from swr.io.attributes import are_unit_vectors
from swr.io.rows import Rows

NAME_THEM = "if it holds points, name their columns x, y and z in a header"

_SIGNATURES = {
    "a GRASS raster": re.compile(
        rb"\s*(?:proj:[^\n]*\s+zone:[^\n]*\s+)?north:[^\n]*\s+south:", re.IGNORECASE
    ),
    "a Surfer grid": re.compile(rb"\s*DSAA\s"),
    "a Matrix Market matrix": re.compile(rb"\s*%%MatrixMarket"),
    "a LAMMPS dump": re.compile(rb"\s*ITEM: "),
}
_ATOM = re.compile(rb"\s*(?:[A-Z][a-z]?(?:\s+[-+.\d]\S*){3}|[1-9]\d?(?:\s+\S*\.\S*){3})(?:\s.*)?")
_LOGGED = re.compile(rb"\d:\d\d|\d\d[-/.]\d\d?[-/.]\d\d|=|\b(?:INFO|DEBUG)\b")  # a time, a date or a setting
_SAMPLE_BYTES = 4096
_NARROWEST_MATRIX, _WIDEST_ALIKE, _WIDEST_TABLE = 8, 16, 40


def refuse_other_formats(text: bytes, has_counts: bool) -> None:
    for kind, signature in _SIGNATURES.items():
        if signature.match(text):
            raise InputError(f"it is {kind}, not a table of points")
    if not has_counts and _is_molecule(text[:_SAMPLE_BYTES].lstrip().splitlines()[:12]):
        raise InputError("it is a molecule in chemistry's XYZ format, not a table of points")


def _is_molecule(lines: list[bytes]) -> bool:
    """Whether the lines are a count, a remark, and then an element and a position for each atom."""
    if len(lines) < 3 or not re.fullmatch(rb"\s*\d{1,9}\s*", lines[0]):
        return False
    is_table = _ATOM.fullmatch(lines[1]) or re.search(rb"(?i)\bx\s+y\s+z\b", lines[1])
    atoms = lines[2 : 2 + int(lines[0])]
    return not is_table and bool(atoms) and all(map(_ATOM.fullmatch, atoms))


def refuse_logs(rows: Rows, xyz: list[int]) -> None:
    """Refuse headerless rows that read like a log. A point may have a label, but not amid x, y and z."""
    before = [at for column, at in rows.words.items() if column < xyz[0]]
    is_split = any(xyz[0] < column < xyz[2] and column not in xyz for column in rows.words)
    is_logged = bool(before) and _LOGGED.search(rows.text, rows.starts[0], _end_of_field(rows, max(before)))
    if is_split or is_logged or len(before) > 2:
        raise rows.fault(0, f"this looks like a log or a time series; {NAME_THEM}")


def _end_of_field(rows: Rows, at: int) -> int:
    separator = rb"[,;|\t\r\n]" if rows.delimiter != " " else rb"\s"
    return at + len(re.split(separator, rows.text[at : at + 40])[0])


def refuse_matrices(sample: np.ndarray, row_count: int) -> None:
    """Refuse headerless rows whose columns are all alike, as a matrix's are. Those of points differ."""
    width = sample.shape[1]
    is_pose = sample.shape == (4, 4) and sample[3].tolist() == [0, 0, 0, 1]
    sample = np.nan_to_num(sample)
    is_level = width > 4 and row_count > 2 and np.ptp(sample) < np.abs(sample).min() / 2  # as a terrain is
    is_wide = width >= _NARROWEST_MATRIX or width == row_count > 4
    if is_pose or is_level or width > _WIDEST_TABLE or (is_wide and _are_alike(sample)):
        raise InputError(f"it looks like a matrix or a raster of {row_count} x {width} numbers; {NAME_THEM}")


def _are_alike(sample: np.ndarray) -> bool:
    width = sample.shape[1]
    triples = (sample[:, first : first + 3] for first in range(3, width - 2))
    if any(are_unit_vectors(triple) and triple.any(axis=1).mean() > 0.9 for triple in triples):
        return False
    is_whole = (sample % 1 == 0).all(axis=0)[np.ptp(sample, axis=0) > 0]
    if min(is_whole.sum(), (~is_whole).sum()) > 1 + width // 8:
        return False
    sizes = np.abs(sample).mean(axis=0)
    jumps = sum(max(pair) > 3 * min(pair) for pair in pairwise(sizes))
    return width > _WIDEST_ALIKE or jumps == 0
