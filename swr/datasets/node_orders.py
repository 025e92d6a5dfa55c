"""The orders in which VTK and Gmsh list the nodes of a cell of any degree.

Each function gives (k, dimension) steps on the cell's lattice. A word names corners, with a digit for each.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from swr.datasets.domains import FACES, HEXAHEDRON, LINE, PYRAMID, QUAD, TETRAHEDRON, TRIANGLE, WEDGE, Domain

# After the corners come the insides of these boxes, row by row. Each is a corner, and then its neighbours.
_BOXES = {
    LINE: "01",
    QUAD: "01 12 32 03 013",
    WEDGE: "01 12 20 34 45 53 03 14 25 012 345 013 124 205 0123",
    HEXAHEDRON: "01 12 32 03 45 56 76 47 04 15 26 37 034 125 014 327 013 457 0134",
}
# After the corners come these edges, and then these faces and the inside, each as a smaller cell.
_VTK_SHELLS = {TRIANGLE: "01 12 20", TETRAHEDRON: "01 12 20 03 13 23 013 231 032 021"}
_GMSH_SHELLS = {
    LINE: "01",
    TRIANGLE: "01 12 20",
    QUAD: "01 12 23 30",
    TETRAHEDRON: "01 12 20 30 32 31 021 013 032 312",
    PYRAMID: "01 03 04 12 14 23 24 34 014 304 124 234 0321",
    WEDGE: "01 02 03 12 14 25 34 35 45 021 345 0143 0352 1254",
    HEXAHEDRON: "01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567",
}
_INNER_DEGREE_LOSS = {TRIANGLE: 3, QUAD: 2, TETRAHEDRON: 4, PYRAMID: 3, HEXAHEDRON: 2}


def vtk_order(domain: Domain, degrees: tuple[int, ...], is_before_vtk9: bool = False) -> np.ndarray:
    """List the nodes in VTK's order. VTK 9 swapped the last two edges of a hexahedron."""
    if domain in _VTK_SHELLS:
        return np.array(list(_in_shells(domain, degrees[0], _VTK_SHELLS)))
    corners = domain.corners * degrees
    boxes = _BOXES[domain].replace("26 37", "37 26") if is_before_vtk9 else _BOXES[domain]
    inner = (step for word in boxes.split() for step in _in_box(corners[list(map(int, word))]))
    steps = np.array(list(dict.fromkeys(map(tuple, [*corners, *inner]))))
    return steps[domain.holds(steps, np.array(degrees))]


def gmsh_order(domain: Domain, degree: int) -> np.ndarray:
    return np.array(list(_in_shells(domain, degree, _GMSH_SHELLS)))


def _in_box(corners: np.ndarray) -> Iterator[np.ndarray]:
    sides = corners[:0:-1] - corners[0]
    for steps in product(*(range(1, np.abs(side).max()) for side in sides)):
        yield corners[0] + steps @ np.sign(sides)


def _in_shells(domain: Domain, degree: int, shells: Mapping[Domain, str]) -> Iterator[np.ndarray]:
    if degree <= 0:
        yield from domain.corners[: degree == 0]
        return
    yield from domain.corners * degree
    for word in shells[domain].split():
        corners = domain.corners[list(map(int, word))]
        if len(word) == 2:
            yield from _in_box(corners * degree)
        else:
            sides = corners[[1, -1]] - corners[0]
            for step in _inside(FACES[len(word)], degree, shells):
                yield corners[0] * degree + step @ sides
    yield from _inside(domain, degree, shells)


def _inside(domain: Domain, degree: int, shells: Mapping[Domain, str]) -> Iterator[np.ndarray]:
    if domain is WEDGE:
        columns = product(_inside(TRIANGLE, degree, shells), _in_shells(LINE, degree - 2, shells))
        yield from (np.append(foot, height + 1) for foot, height in columns)
    elif domain is not LINE:
        yield from (step + 1 for step in _in_shells(domain, degree - _INNER_DEGREE_LOSS[domain], shells))
