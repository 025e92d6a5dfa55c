"""Finite elements: the shape functions that interpolate the values at a curved cell's nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product
from math import lcm

import numpy as np

from swr.datasets.cell_types import Shape
from swr.datasets.domains import FACES, HEXAHEDRON, LINE, PYRAMID, QUAD, TETRAHEDRON, TRIANGLE, WEDGE, Domain
from swr.datasets.node_orders import vtk_order

_WEIGHT_UNIT = 2.0**-44


@dataclass(frozen=True, eq=False)
class Element:
    domain: Domain
    places: np.ndarray  # the parametric coordinates of the nodes, corners first
    degree: int  # a lattice with so many steps passes through the nodes, but for the centres of triangles
    shape_functions: Callable[[np.ndarray], np.ndarray]
    is_bezier: bool = False  # then only its corners lie on it, and it may be rational

    @property
    def shape(self) -> Shape:
        return self.domain.shape._replace(element=self)

    def weights(self, places: np.ndarray) -> np.ndarray:
        """Return (samples, nodes) weights, rounded so that neighbours agree to the bit where they meet."""
        return np.rint(self.shape_functions(places) / _WEIGHT_UNIT) * _WEIGHT_UNIT


@lru_cache(256)
def face_of(solid: Element, corners: tuple[int, ...]) -> tuple[Element, np.ndarray]:
    """Return the element of the solid's face with these corners, and which of the solid's nodes it has."""
    origin = solid.domain.corners[corners[0]]
    sides = solid.domain.corners[[corners[1], corners[-1]]] - origin
    is_on_face = np.abs((solid.places - origin) @ np.cross(*sides)) < 1e-9
    nodes = np.array([*corners, *(node for node in np.flatnonzero(is_on_face) if node not in corners)])

    def shape_functions(places: np.ndarray) -> np.ndarray:
        return solid.shape_functions(origin + places @ sides)[:, nodes]

    places = (solid.places[nodes] - origin) @ np.linalg.pinv(sides)
    return Element(FACES[len(corners)], places, solid.degree, shape_functions, solid.is_bezier), nodes


def on_lattice(domain: Domain, steps: np.ndarray, is_bezier: bool = False) -> Element:
    """Build a Lagrange or Bezier element with a node at every lattice point, in the order of `steps`."""
    degrees = steps.max(axis=0)

    def shape_functions(places: np.ndarray) -> np.ndarray:
        weights = np.ones((len(places), len(steps)))
        for axes in domain.axes:
            degree, rising = degrees[axes[0]], np.arange(1, degrees[axes[0]] + 1)
            barycentric = [*places.T[axes], 1 - places[:, axes].sum(axis=1)]
            for share, powers in zip(barycentric, [*steps.T[axes], degree - steps[:, axes].sum(axis=1)]):
                factors = share[:, None] if is_bezier else degree * share[:, None] - (rising - 1)
                weights *= np.cumprod(np.insert(factors / rising, 0, 1, axis=1), axis=1)[:, powers]
            weights *= rising.prod(dtype=float) if is_bezier else 1
        return weights

    common = lcm(*degrees)  # unless it is so large that a lattice would far outnumber the nodes
    degree = common if common <= 4 * degrees.max() else int(degrees.max())
    return Element(domain, steps / degrees, degree, shape_functions, is_bezier)


@lru_cache(256)
def of_degrees(
    domain: Domain, degrees: tuple[int, ...], is_bezier: bool = False, is_before_vtk9: bool = False
) -> Element:
    return on_lattice(domain, vtk_order(domain, degrees, is_before_vtk9), is_bezier)


Terms = Callable[..., list[np.ndarray]]  # evaluates a basis of an element's shape functions at x, y and z


def _monomials(has: Callable[..., bool]) -> Terms:
    """Build a basis of the monomials, at most quadratic in each axis, whose exponents pass `has`."""

    def terms(*axes: np.ndarray) -> list[np.ndarray]:
        listed = (powers for powers in product(range(3), repeat=len(axes)) if has(*powers))
        return [np.prod([axis**power for axis, power in zip(axes, powers)], axis=0) for powers in listed]

    return terms


_linear = _monomials(lambda *powers: sum(powers) <= 1)
_quadratic = _monomials(lambda *powers: sum(powers) <= 2)
_serendipity = _monomials(lambda *powers: powers.count(2) <= 1)
_all_squares = _monomials(lambda *_: True)


def _with_bubble(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    return [*_quadratic(x, y), x * y * (1 - x - y)]


def _wedge_with_bubbles(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    return [term * z**power for term in _with_bubble(x, y) for power in range(3)]


def _tetrahedron_with_bubbles(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    w = 1 - x - y - z
    return [*_quadratic(x, y, z), x * y * z, x * y * w, x * z * w, y * z * w, x * y * z * w]


def _pyramid(count: int, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    """Evaluate a rational basis that is polynomial on every face, so that a pyramid fits its neighbours."""
    width = np.maximum(1 - z, 1e-100)
    u, v = np.clip(x / width, 0, 1), np.clip(y / width, 0, 1)
    across, along = x * (1 - u) * width * z, y * (1 - v) * width * z
    bubbles = [across * v, across * (1 - v), along * u, along * (1 - u), across * v * (1 - v)]
    return [*_quadratic(x, y, z), x * v, x * x * v, x * y * v, (x * v) ** 2, *bubbles][:count]


_TETRAHEDRON_EDGES = "01 12 20 03 13 23"
_PYRAMID_EDGES = "01 12 23 30 04 14 24 34"
_WEDGE_EDGES = "01 12 20 34 45 53 03 14 25"
_HEXAHEDRON_EDGES = "01 12 23 30 45 56 67 74 04 15 26 37"
# VTK's quadratic cells. Each node after the corners lies amid the corners that a word names by their digits.
_QUADRATIC: list[tuple[Domain, str, Terms]] = [
    (LINE, "01", _quadratic),
    (TRIANGLE, "01 12 20", _quadratic),
    (TRIANGLE, "01 12 20 012", _with_bubble),
    (QUAD, "01 23", _monomials(lambda i, j: j < 2)),
    (QUAD, "01 12 23 30", _serendipity),
    (QUAD, "01 12 23 30 02", _all_squares),
    (TETRAHEDRON, _TETRAHEDRON_EDGES, _quadratic),
    (TETRAHEDRON, f"{_TETRAHEDRON_EDGES} 012 013 123 023 0123", _tetrahedron_with_bubbles),
    (PYRAMID, _PYRAMID_EDGES, partial(_pyramid, 13)),
    (PYRAMID, f"{_PYRAMID_EDGES} 02", partial(_pyramid, 14)),
    (PYRAMID, f"{_PYRAMID_EDGES} 02 014 124 234 304 01234", partial(_pyramid, 19)),
    (WEDGE, "01 12 20 34 45 53", _monomials(lambda i, j, k: i + j <= 2 and k < 2)),
    (WEDGE, _WEDGE_EDGES, _monomials(lambda i, j, k: i + j <= 2 and i + j + k < 4)),
    (WEDGE, f"{_WEDGE_EDGES} 04 15 23", _monomials(lambda i, j, k: i + j <= 2)),
    (WEDGE, f"{_WEDGE_EDGES} 012 345 04 15 23 012345", _wedge_with_bubbles),
    (HEXAHEDRON, _HEXAHEDRON_EDGES, _serendipity),
    (HEXAHEDRON, f"{_HEXAHEDRON_EDGES} 07 16 05 36", _monomials(lambda i, j, k: i + j < 4)),
    (HEXAHEDRON, f"{_HEXAHEDRON_EDGES} 07 16 05 36 02 46 06", _all_squares),
]


@cache
def quadratic(domain: Domain, node_count: int) -> Element | None:
    for each, words, terms in _QUADRATIC:
        amid = [each.corners[list(map(int, word))].mean(axis=0) for word in words.split()]
        if each is domain and len(domain.corners) + len(amid) == node_count:
            return _nodal_element(domain, np.vstack([domain.corners, amid]), terms)
    return None


@cache
def straight(domain: Domain) -> Element:
    if domain is PYRAMID:
        return _nodal_element(
            domain, domain.corners, lambda *axes: [*_linear(*axes), _pyramid(11, *axes)[-1]]
        )
    return of_degrees(domain, (1,) * domain.shape.dimension)


def reordered(element: Element, places: np.ndarray) -> Element:
    """Return the element for cells that list their nodes in the order of these parametric coordinates."""
    order = np.abs(places[:, None] - element.places).sum(axis=2).argmin(axis=1)
    return Element(element.domain, places, element.degree, lambda at: element.shape_functions(at)[:, order])


def _nodal_element(domain: Domain, nodes: np.ndarray, terms: Terms) -> Element:
    coefficients = np.linalg.inv(np.column_stack(terms(*nodes.T)))
    return Element(domain, nodes, 2, lambda places: np.column_stack(terms(*places.T)) @ coefficients)
