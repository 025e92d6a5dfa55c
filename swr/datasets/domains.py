"""The reference shapes of curved cells, and the lattices that divide them into straight cells."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from swr.datasets.cell_types import PLAIN, SHAPES, Shape


def _steps(text: str) -> np.ndarray:
    """Rows of coordinates, from a digit for each."""
    return np.array([list(map(int, word)) for word in text.split()])


@dataclass(frozen=True, eq=False)
class Domain:
    shape: Shape  # of the straight cell
    simplices: tuple[str, ...]  # the axes of each: a point is inside if their coordinates add up to 1 at most
    tiles: tuple[str, ...]  # the corners of the cells that fill it, repeated. The first has its own shape

    @cached_property
    def corners(self) -> np.ndarray:
        return _steps(self.tiles[0])

    @cached_property
    def axes(self) -> list[list[int]]:
        return [["xyz".index(axis) for axis in simplex] for simplex in self.simplices]

    def holds(self, steps: np.ndarray, degrees: int | np.ndarray) -> np.ndarray:
        """Which points of a lattice with so many steps along each axis are inside."""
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

Tiling = tuple[np.ndarray, list[np.ndarray]]  # places in a domain, and (m, k) arrays of cells between them


def shape_of_tile(dimension: int, corner_count: int) -> Shape:
    return PLAIN[dimension] if dimension < 3 else _SOLIDS[corner_count]


@lru_cache(16)
def lattice(domain: Domain, level: int) -> Tiling:
    """The domain, with each edge divided into `level` parts. Neighbours agree on shared faces."""
    dimension = domain.shape.dimension
    steps = np.indices((level + 1,) * dimension).reshape(dimension, -1).T
    steps = steps[domain.holds(steps, level)]
    numbers = np.full((level + 2,) * dimension, -1, np.int32)
    numbers[*steps.T] = np.arange(len(steps))
    tiles = [numbers[*(steps + _steps(tile)[:, None]).T] for tile in domain.tiles]
    tiles = [cells[cells.min(axis=1) >= 0] for cells in tiles]
    sizes = dict.fromkeys(cells.shape[1] for cells in tiles)
    return steps / level, [np.concatenate([each for each in tiles if each.shape[1] == k]) for k in sizes]


def face_tiling(domain: Domain, level: int, edge_levels: list[int], through_centre: bool) -> Tiling:
    """A face's lattice, fitted to neighbours that divide its edges more finely.

    A tile that gains points on a side becomes a fan of triangles around its middle. So does the tile in the
    middle of a triangle, if that is to pass through its centre.
    """
    coarse, (tiles,) = lattice(domain, level)
    places, gained = list(coarse), dict[tuple[int, int], range]()
    for start, end, fine in zip(domain.corners, np.roll(domain.corners, -1, axis=0), edge_levels):
        if fine > level:
            stops = np.linspace(start, end, fine + 1)
            own = [
                np.abs(coarse - place).sum(axis=1).argmin() for place in np.linspace(start, end, level + 1)
            ]
            nearest = np.rint(np.linspace(0, fine, level + 1)).astype(int)
            for side, (first, last) in zip(pairwise(own), pairwise(nearest)):
                places[side[0]] = stops[first]
                gained[side] = range(len(places), len(places) + last - first - 1)
                places.extend(stops[first + 1 : last])
    is_fan = np.isin(tiles, [point for side in gained for point in side]).sum(axis=1) > 1
    if through_centre and level > 1:
        is_fan |= np.isclose(coarse[tiles].mean(axis=1), domain.corners.mean(axis=0)).all(axis=1)
    fans = []
    for tile in tiles[is_fan].tolist():
        rim = [point for a, b in pairwise(tile + tile[:1]) for point in (a, *gained.get((a, b), ()))]
        fans += [(a, b, len(places)) for a, b in pairwise(rim + rim[:1])]
        places.append(coarse[tile].mean(axis=0))
    return np.array(places), [cells for cells in (tiles[~is_fan], np.array(fans, np.int32)) if len(cells)]
