"""The scanner for STL as text."""

from swr.io.kernels.words import (
    Doubles,
    Text,
    ends_line,
    packed,
    read_number,
    read_word,
    skip_line,
    skip_space,
)
from swr.io.records import Fault, Scan
from swr.native.toolchain.kernel import entry_point, kernel

_SOLID, _FACET, _VERTEX, _COLOR = map(packed, ("solid", "facet", "vertex", "color"))
_END_LOOP, _END_FACET, _END_SOLID, _END = map(packed, ("endloop", "endfacet", "endsolid", "end"))
_NORMAL = packed("normal")


@kernel
def _skip_name(text: Text, at: int) -> int:
    """Move past a solid's name, which runs to the end of its line, or to a facet on that line."""
    while not ends_line(text[at]):
        word, after = read_word(text, at)
        if word == _FACET and read_word(text, skip_space(text, after))[0] == _NORMAL:
            break
        at = max(after, at + 1)
    return at


@kernel
def _start_of_name(text: Text, at: int) -> int:
    """Move to a solid's name. It may be on a later line, unless the word there is a keyword."""
    later = skip_space(text, at)
    word, _ = read_word(text, later)
    is_keyword = (
        (word == _FACET) | (word == _VERTEX) | (word == _SOLID) | (word == _END_SOLID) | (word == _END)
    )
    return at if is_keyword else later


@entry_point
def scan_stl(scan: Scan, text: Text, coordinates: Doubles) -> int:
    """Read the vertices of every solid. Normals are passed over, because many files hold nonsense there."""
    at = skip_space(text, scan.at)
    facet_start, before_vertices, is_closed = 0, False, False
    while at < scan.end:
        scan.at = at
        word, at = read_word(text, at)
        is_closed = word == _END_SOLID or (word == _END and at < scan.end)  # some write "end solid"
        if word == _VERTEX:
            before_vertices = False
            for _ in range(3):
                scan.at = skip_space(text, at)
                value, at = read_number(text, scan.at)
                if at == scan.at:
                    return Fault.NOT_A_NUMBER.value
                coordinates[scan.count] = value
                scan.count += 1
        elif word == _END_FACET:
            if scan.count - facet_start != 9:
                return Fault.NOT_A_TRIANGLE.value
            facet_start = scan.count
        elif is_closed | (word == _SOLID):
            at = _skip_name(text, _start_of_name(text, at))
        elif word == _COLOR:
            at = skip_line(text, at)
        elif before_vertices | (word == _FACET):
            before_vertices, at = True, max(at, scan.at + 1)
        elif word != _END_LOOP:
            return Fault.NOT_STL.value if at < scan.end else Fault.UNFINISHED.value
        at = skip_space(text, at)
    if not is_closed:
        return Fault.UNFINISHED.value
    return Fault.NONE.value if scan.count == facet_start else Fault.NOT_A_TRIANGLE.value
