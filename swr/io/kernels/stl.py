"""The scanner for STL as text."""

from swr.io.kernels.words import Doubles, Text, packed, read_number, read_word, skip_line, skip_space
from swr.io.records import Fault, Scan
from swr.native.kernel import kernel

_SOLID, _FACET, _VERTEX, _COLOR = map(packed, ("solid", "facet", "vertex", "color"))
_END_LOOP, _END_FACET, _END_SOLID, _END = map(packed, ("endloop", "endfacet", "endsolid", "end"))


@kernel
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
        elif is_closed | (word == _SOLID) | (word == _COLOR):
            at = skip_line(text, at)
        elif before_vertices | (word == _FACET):
            before_vertices, at = True, max(at, scan.at + 1)
        elif word != _END_LOOP:
            return Fault.NOT_STL.value if at < scan.end else Fault.UNFINISHED.value
        at = skip_space(text, at)
    if not is_closed:
        return Fault.UNFINISHED.value
    return Fault.NONE.value if scan.count == facet_start else Fault.NOT_A_TRIANGLE.value
