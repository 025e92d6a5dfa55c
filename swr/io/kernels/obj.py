"""The scanner for Wavefront OBJ."""

from typing import Annotated

from swr.io.kernels.words import (
    BACKSLASH,
    HASH,
    LINE_FEED,
    RETURN,
    SLASH,
    SPACE,
    TAB,
    Doubles,
    Text,
    ends_line,
    ends_word,
    packed,
    read_integer,
    read_number,
    read_word,
    skip_line,
    skip_space,
)
from swr.io.records import Fault, HighestIndex, ObjScan
from swr.native.simd.memory import Pointer, stack
from swr.native.simd.value import f32, f64, i32, i64
from swr.native.toolchain.kernel import entry_point, kernel

Floats = Annotated[Pointer, f32]
Integers = Annotated[Pointer, i32]

_VERTEX, _UV, _NORMAL, _FACE, _LINE, _POINT = map(packed, ("v", "vt", "vn", "f", "l", "p"))
_OUTLINE = packed("fo")  # an older name for a face
_USE_MATERIAL, _LIBRARY = map(packed, ("usemtl", "mtllib"))
_SMOOTHING, _ON = map(packed, ("s", "on"))
_CURVE, _SURFACE, _CALL = map(packed, ("curv", "surf", "call"))
_MOST_NUMBERS = 6  # a position and a colour


@kernel
def _skip_blanks(text: Text, at: int) -> int:
    """Move to the next word of this statement, or to its end. A backslash continues it on the next line."""
    while True:
        while (text[at] == SPACE) | (text[at] == TAB):
            at += 1
        if text[at] == HASH:
            return skip_line(text, at)
        if text[at] != BACKSLASH:
            return at
        at = skip_line(text, at)
        at += text[at] == RETURN
        at += text[at] == LINE_FEED


@kernel
def _skip_statement(text: Text, at: int) -> int:
    """Move to the end of a statement, which goes on to the next line after a backslash that stands alone.

    A comment or a Windows folder may end in one too, and continues nothing.
    """
    while not ends_line(text[at]):
        if text[at] == HASH:
            return skip_line(text, at)
        if text[at] <= SPACE and text[at + 1] == BACKSLASH and ends_line(text[at + 2]):
            at = _skip_blanks(text, at + 1)
        else:
            at += 1
    return at


@kernel
def _read_numbers(scan: ObjScan, text: Text, numbers: Doubles) -> int:
    """Read the rest of a statement. Return how many numbers it has, or zero if it has anything else."""
    count = 0
    scan.at = _skip_blanks(text, scan.at)
    while not ends_line(text[scan.at]):
        value, after = read_number(text, scan.at)
        if after == scan.at:
            return 0
        if count < _MOST_NUMBERS:
            numbers[count] = value
        count += 1
        scan.at = _skip_blanks(text, after)
    return count


@kernel
def _resolve(number: int, count: int, highest: HighestIndex, at: int) -> int:
    """Convert an index that counts from 1, or back from `count`, to one from 0. A bad one is negative."""
    if number > highest.number:
        highest.number, highest.at = number, at
    return count + number if number < 0 else number - 1


@kernel
def _read_corners(
    scan: ObjScan, text: Text, vertex_ids: Integers, uv_ids: Integers, normal_ids: Integers
) -> int:
    """Read corners, each one v, v/vt, v//vn or v/vt/vn. The vt and vn count from 1, and 0 means none."""
    scan.at = _skip_blanks(text, scan.at)
    while not ends_line(text[scan.at]):
        number, at = read_integer(text, scan.at)
        if at == scan.at:
            return Fault.NOT_AN_INDEX.value
        vertex = _resolve(number, scan.vertex_count, scan.highest_vertex, scan.at)
        if vertex < 0:
            return Fault.INDEX_OUT_OF_RANGE.value
        vertex_ids[scan.corner_count] = vertex
        if text[at] == SLASH:
            number, at = read_integer(text, at + 1)
            uv = _resolve(number, scan.uv_count, scan.highest_uv, scan.at)
            if number < 0 and uv < 0 and scan.uv_count:
                return Fault.INDEX_OUT_OF_RANGE.value
            uv_ids[scan.corner_count] = max(uv + 1, 0)
        if text[at] == SLASH:
            number, at = read_integer(text, at + 1)
            normal = _resolve(number, scan.normal_count, scan.highest_normal, scan.at)
            if number < 0 and normal < 0 and scan.normal_count:
                return Fault.INDEX_OUT_OF_RANGE.value
            normal_ids[scan.corner_count] = max(normal + 1, 0)
        if not ends_word(text[at]):
            return Fault.NOT_AN_INDEX.value
        scan.corner_count += 1
        scan.at = _skip_blanks(text, at)
    return Fault.NONE.value


@kernel
def _read_group(text: Text, at: int) -> int:
    """The number of a smoothing group, as a positive 32-bit integer. "off" is 0, and "on" is 1."""
    at = _skip_blanks(text, at)
    number, after = read_integer(text, at)
    if after > at:
        return (number - 1) % 0x7FFFFFFF + 1 if number else 0
    word, _ = read_word(text, at)
    return 1 if word == _ON else 0


@entry_point
def scan_obj(
    scan: ObjScan,
    text: Text,
    vertices: Doubles,
    colors: Floats,
    uvs: Floats,
    normals: Floats,
    cells: Integers,
    marks: Annotated[Pointer, i64],
    vertex_ids: Integers,
    uv_ids: Integers,
    normal_ids: Integers,
) -> int:
    """Read the geometry, mark what names materials or cannot be drawn, and pass over everything else.

    `colors` and the ids start as zeros, and a colour that is given gets an alpha of 1.
    A cell is three integers: its dimension, its number of corners and its smoothing group.
    """
    numbers, group = stack(f64, _MOST_NUMBERS), 0
    scan.at = skip_space(text, scan.at)
    while scan.at < scan.end:
        start = scan.at
        word, scan.at = read_word(text, start)
        word = _FACE if word == _OUTLINE else word
        if (word == _VERTEX) | (word == _NORMAL):
            count = _read_numbers(scan, text, numbers)
            if count < 3:
                return Fault.NOT_A_NUMBER.value
            if word == _NORMAL:
                for axis in range(3):
                    normals[3 * scan.normal_count + axis] = numbers[axis]
                scan.normal_count += 1
            else:
                for axis in range(3):
                    vertices[3 * scan.vertex_count + axis] = numbers[axis]
                if count >= _MOST_NUMBERS:
                    for channel in range(4):
                        colors[4 * scan.vertex_count + channel] = numbers[3 + channel] if channel < 3 else 1.0
                    scan.colored_count += 1
                scan.vertex_count += 1
        elif (word == _FACE) | (word == _LINE) | (word == _POINT):
            first = scan.corner_count
            fault = _read_corners(scan, text, vertex_ids, uv_ids, normal_ids)
            if fault:
                return fault
            dimension, size = 2 if word == _FACE else 1 if word == _LINE else 0, scan.corner_count - first
            if size <= dimension and scan.at >= scan.end:  # the file was cut short in this statement
                return Fault.TOO_FEW_CORNERS.value
            row = 3 * scan.cell_count
            cells[row], cells[row + 1], cells[row + 2] = dimension, size, group
            scan.cell_count += size > 0
        elif word == _SMOOTHING:
            group = _read_group(text, scan.at)
        elif word == _UV:
            numbers[1] = 0.0
            if _read_numbers(scan, text, numbers) == 0:
                return Fault.NOT_A_NUMBER.value
            uvs[2 * scan.uv_count], uvs[2 * scan.uv_count + 1] = numbers[0], numbers[1]
            scan.uv_count += 1
        elif (
            (word == _USE_MATERIAL)
            | (word == _LIBRARY)
            | (word == _CURVE)
            | (word == _SURFACE)
            | (word == _CALL)
        ):
            marks[2 * scan.mark_count], marks[2 * scan.mark_count + 1] = start, scan.cell_count
            scan.mark_count += 1
        scan.at = skip_space(text, _skip_statement(text, scan.at))
        if text[scan.at] == 0 and scan.at < scan.end:
            return Fault.NOT_TEXT.value
    return Fault.NONE.value
