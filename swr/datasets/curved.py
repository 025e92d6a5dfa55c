"""Chooses the finite element of each curved cell, and interpolates the values at its nodes."""

from collections.abc import Iterator
from math import comb, prod

import numpy as np

from swr.datasets import domains, elements
from swr.datasets.cell_types import Family, Shape
from swr.datasets.domains import Domain
from swr.datasets.elements import Element
from swr.datasets.lists import groups
from swr.datasets.model import Block, Dataset, Role
from swr.errors import InputError

_MOST_DEGREE, _MOST_NODES = 32, 4096
_NUMBERS_AT_ONCE = 1 << 18  # keeps the temporaries in cache


def with_elements(dataset: Dataset, is_before_vtk9: bool = False) -> Dataset:
    """Give each block of curved cells its element. Cells of degree 1 become straight."""
    blocks = []
    for block in dataset.blocks:
        if not block.shape.family or not len(block.cells):
            blocks.append(block)
            continue
        domain, size = domain_of(block.shape), block.nodes.shape[1]
        for alike, degrees in _by_degrees(block, dataset.cell_data.get(Role.DEGREES)):
            if size == len(domain.corners):
                blocks.append(alike._replace(shape=domain.shape))
            elif element := _element(block.shape.family, domain, size, degrees, is_before_vtk9):
                blocks.append(alike._replace(shape=element.shape))
            else:
                fault = f"fit no degree of its type, up to {_MOST_DEGREE} and {_MOST_NODES} points"
                raise InputError(f"cell {alike.cells[0]} has {size} points, which {fault}")
    return dataset.changed(blocks=blocks)


def domain_of(shape: Shape) -> Domain:
    return next(domain for domain in domains.ALL if domain.shape.parts is shape.parts)


def _by_degrees(block: Block, degrees: np.ndarray | None) -> Iterator[tuple[Block, tuple[int, ...] | None]]:
    if degrees is None or block.shape.family is Family.QUADRATIC:
        yield block, None
        return
    own = np.nan_to_num(degrees[block.cells, : block.shape.dimension]).clip(0, _MOST_DEGREE + 1).astype(int)
    for rows in groups(np.ravel_multi_index(tuple(own.T), [_MOST_DEGREE + 2] * own.shape[1])):
        yield block.where(rows), tuple(own[rows[0]].tolist())


def _element(
    family: Family, domain: Domain, size: int, stated: tuple[int, ...] | None, is_before_vtk9: bool
) -> Element | None:
    if family is not Family.QUADRATIC and domain is not domains.PYRAMID and size <= _MOST_NODES:
        uniform = [(degree,) * domain.shape.dimension for degree in range(2, _MOST_DEGREE + 1)]
        for degrees in [stated, *uniform] if stated else uniform:
            if _node_count(domain, degrees) == size:
                return elements.of_degrees(domain, degrees, family is Family.BEZIER, is_before_vtk9)
    # Lagrange triangles, tetrahedra and wedges may also have a node amid each triangle.
    return None if family is Family.BEZIER else elements.quadratic(domain, size)


def _node_count(domain: Domain, degrees: tuple[int, ...]) -> int | None:
    if not all(0 < degrees[k] == degrees[axes[0]] <= _MOST_DEGREE for axes in domain.axes for k in axes):
        return None
    return prod(comb(degrees[axes[0]] + len(axes), len(axes)) for axes in domain.axes)


def batches(count: int, width: int) -> Iterator[slice]:
    step = max(_NUMBERS_AT_ONCE // width, 1)
    return (slice(start, start + step) for start in range(0, count, step))


def rational_weights(element: Element, dataset: Dataset) -> np.ndarray | None:
    return dataset.point_data.get(Role.WEIGHTS) if element.is_bezier else None


def at_nodes(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Gather the values at (cells, nodes) point indices, as (nodes, cells, components) float64."""
    return values.take(nodes.T, axis=0).reshape(*nodes.T.shape, -1).astype(np.float64, copy=False)


def interpolate(weights: np.ndarray, values: np.ndarray, rational: np.ndarray | None = None) -> np.ndarray:
    """Apply (samples, nodes) weights to the result of `at_nodes`, giving (samples, cells, components)."""
    if rational is None:
        return np.einsum("pn,ncv->pcv", weights, values)  # BLAS would stall its threads on a busy machine
    return interpolate(weights, values * rational) / interpolate(weights, rational)


def tangent_weights(element: Element) -> np.ndarray:
    """Return the node weights that give the derivative along each axis at the element's centre."""
    centre, steps = element.domain.corners.mean(axis=0), np.eye(element.domain.shape.dimension) / 1024
    return (element.shape_functions(centre + steps) - element.shape_functions(centre - steps)) * 512


@np.errstate(all="ignore")
def outer_faces(solids: Block, corners: tuple[int, ...], dataset: Dataset) -> Iterator[Block]:
    """Yield one face of each solid, wound to face out, unless it has collapsed to an edge or a point."""
    rim = solids.nodes[:, corners]
    solids = solids.where((rim != np.roll(rim, 1, axis=1)).sum(axis=1) >= 3)
    if len(solids.cells):
        tangents = interpolate(tangent_weights(solids.shape.element), at_nodes(dataset.points, solids.nodes))
        is_inverted = np.linalg.det(tangents.swapaxes(0, 1)) < 0
        for rows, order in ((~is_inverted, corners), (is_inverted, corners[::-1])):
            face, nodes = elements.face_of(solids.shape.element, order)
            yield Block(face.shape, solids.nodes[rows][:, nodes], solids.cells[rows])
