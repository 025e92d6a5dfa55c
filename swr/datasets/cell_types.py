"""The kinds of cell, by VTK's numbers. A curved cell lists its corners first."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np


class Family(Enum):
    QUADRATIC = auto()
    LAGRANGE = auto()
    BEZIER = auto()


class Shape(NamedTuple):
    """A cell type. `parts(size)` gives the nodes of its points, segments or polygons, or a solid's faces."""

    dimension: int
    fewest_nodes: int
    parts: Callable[[int], Sequence[Sequence[int]] | np.ndarray]
    family: Family | None = None  # of a curved cell, until `curved.with_elements` gives it its element
    element: Any = None  # an `elements.Element`
    bounds_solid: bool = False  # whether it is the outer face of a solid, rather than a cell

    @property
    def is_curved(self) -> bool:
        return self.element is not None or self is QUADRATIC_POLYGON


def _fixed(dimension: int, *parts: Sequence[int]) -> Shape:
    return Shape(dimension, 1 + max(map(max, parts)), lambda _: parts)


def _prism(*base: int) -> Shape:
    count = len(base)
    sides = ((a, b, b + count, a + count) for a, b in zip(base, base[1:] + base[:1]))
    return _fixed(3, base[::-1], [corner + count for corner in base], *sides)


def _cone(*base: int) -> Shape:
    return _fixed(3, base[::-1], *((a, b, len(base)) for a, b in zip(base, base[1:] + base[:1])))


def _strip(size: int) -> np.ndarray:
    first = np.arange(size - 2)
    is_odd = first % 2  # every other triangle is stored with the opposite winding
    return np.column_stack([first + is_odd, first + 1 - is_odd, first + 2])


POINTS = Shape(0, 0, lambda size: np.arange(size)[:, None])
POLYLINE = Shape(1, 0, lambda size: np.arange(size - 1)[:, None] + (0, 1))
POLYGON = Shape(2, 0, lambda size: [range(size)])
QUADRATIC_POLYGON = Shape(2, 0, lambda size: [range(size)])
OUTER_FACE = POLYGON._replace(bounds_solid=True)
UNORIENTED_FACE = Shape(2, 0, lambda size: [range(size)], bounds_solid=True)  # a polyhedron's: may face in
STRIP = Shape(2, 0, _strip)
POLYHEDRON_FACE = Shape(3, 3, lambda size: [range(size)])  # a polyhedron has a row for each of its faces
HEXAHEDRON = _prism(0, 1, 2, 3)
EMPTY_TYPE, POLYHEDRON_TYPE = 0, 42

SHAPES = {
    **dict.fromkeys((1, 2), POINTS),
    3: _fixed(1, (0, 1)),
    4: POLYLINE,
    5: _fixed(2, (0, 1, 2)),
    6: STRIP,
    7: POLYGON,
    8: _fixed(2, (0, 1, 3, 2)),
    9: _fixed(2, (0, 1, 2, 3)),
    10: _cone(0, 1, 2),
    11: _prism(0, 1, 3, 2),
    12: HEXAHEDRON,
    13: _prism(0, 1, 2),
    14: _cone(0, 1, 2, 3),
    15: _prism(*range(5)),
    16: _prism(*range(6)),
    36: QUADRATIC_POLYGON,
}
# For a straight type, the numbers of its curved types in each family. The cubic line is a Lagrange one.
_CURVED = {
    3: ((21,), (35, 68), (75,)),
    5: ((22, 34), (69,), (76,)),
    9: ((23, 28, 30), (70,), (77,)),
    10: ((24,), (71,), (78,)),
    12: ((25, 29, 33), (72,), (79,)),
    13: ((26, 31, 32), (73,), (80,)),
    14: ((27, 37), (74,), (81,)),
}
SHAPES |= {
    number: SHAPES[straight]._replace(family=family)
    for straight, kin in _CURVED.items()
    for family, numbers in zip(Family, kin)
    for number in numbers
}
PLAIN = (POINTS, POLYLINE, POLYGON)  # what a surface is made of, by dimension
POLY_LISTS = {"Verts": POINTS, "Lines": POLYLINE, "Polys": POLYGON, "Strips": STRIP}  # as VTK numbers cells
