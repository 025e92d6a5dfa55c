"""The reference shapes of curved cells, and the lattices that divide them into straight cells."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from swr.datasets.cell_types import PLAIN, SHAPES, Shape


def _steps(text: str) -> np.ndarray:
    """Parse words such as "010" into rows of coordinates, one digit to a coordinate."""
    return np.array([list(map(int, word)) for word in text.split()])


@dataclass(frozen=True, eq=False)
class Domain:
    shape: Shape  # of the straight cell
    simplices: tuple[str, ...]  # the axes of each: a point is inside if their coordinates add up to 1 at most
    subcells: tuple[str, ...]  # corners of the cells that repeat to fill it; the first has its own shape

    @cached_property
    def corners(self) -> np.ndarray:
        return _steps(self.subcells[0])

    @cached_property
    def axes(self) -> list[list[int]]:
        return [["xyz".index(axis) for axis in simplex] for simplex in self.simplices]

    def holds(self, steps: np.ndarray, degrees: int | np.ndarray) -> np.ndarray:
        """Test which lattice points are inside, for a lattice with `degrees` steps along each axis."""
        limits = np.broadcast_to(degrees, self.shape.dimension)
        return np.all([steps[..., axes].sum(axis=-1) <= limits[axes[0]] for axes in self.axes], axis=0)


LINE = Domain(SHAPES[3], ("x",), ("0 1",))
TRIANGLE = Domain(SHAPES[5], ("xy",), ("00 10 01", "10 11 01"))
QUAD = Domain(SHAPES[9], ("x", "y"), ("00 10 11 01",))
TETRAHEDRON = Domain(
    SHAPES[10],
    ("xyz",),
    (
        *("000 100 010 001", "110 101 011 111"),
        *("100 011 010 110", "100 011 110 101", "100 011 101 001", "100 011 001 010"),
    ),
)
PYRAMID = Domain(
    SHAPES[14],
    ("xz", "yz"),
    ("000 100 110 010 001", "001 101 111 011 110", "100 110 001 101", "010 110 001 011"),
)
WEDGE = Domain(SHAPES[13], ("xy", "z"), ("000 100 010 001 101 011", "100 110 010 101 111 011"))
HEXAHEDRON = Domain(SHAPES[12], ("x", "y", "z"), ("000 100 110 010 001 101 111 011",))

ALL = LINE, TRIANGLE, QUAD, TETRAHEDRON, PYRAMID, WEDGE, HEXAHEDRON
FACES = {3: TRIANGLE, 4: QUAD}  # by their corners
_SOLIDS = {len(domain.corners): domain.shape for domain in ALL if domain.shape.dimension == 3}

Subdivision = tuple[np.ndarray, list[np.ndarray]]  # parametric points, and (m, k) cells between them


def subcell_shape(dimension: int, corner_count: int) -> Shape:
    return PLAIN[dimension] if dimension < 3 else _SOLIDS[corner_count]


@lru_cache(16)
def lattice(domain: Domain, level: int) -> Subdivision:
    """Subdivide the domain, with `level` parts to each edge. Neighbours agree on shared faces."""
    dimension = domain.shape.dimension
    steps = np.indices((level + 1,) * dimension).reshape(dimension, -1).T
    steps = steps[domain.holds(steps, level)]
    numbers = np.full((level + 2,) * dimension, -1, np.int32)
    numbers[*steps.T] = np.arange(len(steps))
    subcells = [numbers[*(steps + _steps(subcell)[:, None]).T] for subcell in domain.subcells]
    subcells = [cells[cells.min(axis=1) >= 0] for cells in subcells]
    sizes = dict.fromkeys(cells.shape[1] for cells in subcells)
    return steps / level, [np.concatenate([each for each in subcells if each.shape[1] == k]) for k in sizes]


def face_subdivision(domain: Domain, level: int, edge_levels: list[int], through_centre: bool) -> Subdivision:
    """Subdivide a face so that it leaves no T-junction with neighbours that divide its edges more finely.

    A subcell that gains points on a side becomes a triangle fan around its middle. With `through_centre`,
    so does the subcell in the middle of a triangle.
    """
    coarse, (subcells,) = lattice(domain, level)
    places, gained = list(coarse), dict[tuple[int, int], range]()
    for start, end, fine in zip(domain.corners, np.roll(domain.corners, -1, axis=0), edge_levels):
        if fine > level:
            stops = np.linspace(start, end, fine + 1)
            along = np.linspace(start, end, level + 1)
            own = [np.abs(coarse - place).sum(axis=1).argmin() for place in along]
            nearest = np.rint(np.linspace(0, fine, level + 1)).astype(int)
            for side, (first, last) in zip(pairwise(own), pairwise(nearest)):
                places[side[0]] = stops[first]
                gained[side] = range(len(places), len(places) + last - first - 1)
                places.extend(stops[first + 1 : last])
    is_fan = np.isin(subcells, [point for side in gained for point in side]).sum(axis=1) > 1
    if through_centre and level > 1:
        is_fan |= np.isclose(coarse[subcells].mean(axis=1), domain.corners.mean(axis=0)).all(axis=1)
    fans = []
    for subcell in subcells[is_fan].tolist():
        rim = [point for a, b in pairwise(subcell + subcell[:1]) for point in (a, *gained.get((a, b), ()))]
        fans += [(a, b, len(places)) for a, b in pairwise(rim + rim[:1])]
        places.append(coarse[subcell].mean(axis=0))
    return np.array(places), [cells for cells in (subcells[~is_fan], np.array(fans, np.int32)) if len(cells)]
