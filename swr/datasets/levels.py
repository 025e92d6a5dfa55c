"""Chooses how finely to divide curved cells. A cell's *level* is the number of parts of each of its edges.

The material that picks a colour or a warp comes later, so the error of every point array counts, beside
that of the geometry.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swr.datasets import curved, domains
from swr.datasets.curved import at_nodes, batches, interpolate
from swr.datasets.elements import Element
from swr.datasets.model import Block, Dataset, Role, holds_ids

# How far the straight parts may stray, as a share of: an array's range, the model's size, the cell's size.
_OF_RANGE, _OF_MODEL, _OF_CELL = 2e-3, 2e-4, 4e-3
_FAINT = 1e-3  # a component with this share of its array's range, or less, is treated as if it had that
_STRAIGHT = 0.25  # a cell that needs this level has a sixteenth of the allowed error, and is not divided
_MOST_LEVEL = 128
_SPARE_SUBCELLS = 1 << 19  # in a model, beyond those that it takes to pass through every node
_MOST_SAMPLES = 1 << 24  # samples inside the solids that a plane crosses, or weights for one of them


class _Gauge(NamedTuple):
    """Weights that measure how an element departs from straight cells."""

    level: int  # of the lattice that it looks at
    starts: np.ndarray  # at the ends and the middle of each of that lattice's edges
    ends: np.ndarray
    middles: np.ndarray
    sags: np.ndarray
    twists: np.ndarray  # of each face with four corners: how far its centre lies from a diagonal
    tangents: np.ndarray


@lru_cache(32)
def _gauge(element: Element) -> _Gauge:
    domain, dimension = element.domain, element.domain.shape.dimension
    level = element.degree * (2 if element.degree > 2 and dimension < 3 else 1)
    places, divisions = domains.lattice(domain, level)
    sides = [
        subcells[:, side]
        for subcells in divisions
        for part in domains.subcell_shape(dimension, subcells.shape[1]).parts(subcells.shape[1])
        for side in pairwise([*part, part[0]])
    ]
    first, last = places[np.unique(np.sort(np.concatenate(sides)), axis=0).T]
    starts, ends, middles = map(element.weights, (first, last, (first + last) / 2))
    quads = [list(part) for part in domain.shape.parts(len(domain.corners)) if len(part) == 4]
    twists = np.zeros((len(quads), len(element.places)))
    for twist, quad in zip(twists, quads):
        twist[quad] = np.array([1, -1, 1, -1]) / 4
    sags = middles - (starts + ends) / 2
    return _Gauge(level, starts, ends, middles, sags, twists, curved.tangent_weights(element))


def _sag(gauge: _Gauge, values: np.ndarray, rational: np.ndarray | None) -> np.ndarray:
    """Return, as (cells, components), how far the middle of a lattice edge lies from its chord at most."""
    if rational is None:
        return np.abs(interpolate(gauge.sags, values)).max(axis=0)
    start, end, middle = (
        interpolate(at, values, rational) for at in (gauge.starts, gauge.ends, gauge.middles)
    )
    return np.abs(middle - (start + end) / 2).max(axis=0)


def _batches(block: Block, dataset: Dataset) -> Iterator[tuple[slice, np.ndarray, np.ndarray | None]]:
    """Yield batches of the block's rows, their nodes, and the nodes' weights if the cells are rational."""
    weights = curved.rational_weights(block.shape.element, dataset)
    for rows in batches(len(block.nodes), 3 * len(_gauge(block.shape.element).sags)):
        yield rows, block.nodes[rows], None if weights is None else at_nodes(weights, block.nodes[rows])


@np.errstate(all="ignore")
def near_plane(block: Block, dataset: Dataset, heights: np.ndarray) -> Block:
    """Select the cells that a plane may cross, allowing for a bulge between their nodes."""
    is_near = np.zeros(len(block.nodes), bool)
    for rows, nodes, rational in _batches(block, dataset):
        own = at_nodes(heights, nodes)
        bulge = block.shape.dimension * _sag(_gauge(block.shape.element), own, rational)
        is_near[rows] = ((own.min(axis=0) < bulge) & (own.max(axis=0) >= -bulge))[:, 0]
    return block.where(is_near)


class _Tolerance(NamedTuple):
    values: np.ndarray
    allowed: np.ndarray  # for each component
    noise: np.ndarray  # what rounding alone may do


def _tolerance(values: np.ndarray, used: np.ndarray) -> _Tolerance:
    ends = np.zeros((2, values[0].size))
    for component, column in enumerate(values.reshape(len(values), -1).T):
        if len(finite := column[used & np.isfinite(column)]):
            ends[:, component] = finite.min(), finite.max()
    spans, rounding = ends[1] - ends[0], np.finfo(values.dtype if values.dtype.kind == "f" else float).eps
    noise = max(4 * float(rounding), 1e-12) * np.abs(ends).max(axis=0)
    return _Tolerance(values, np.maximum(spans, _FAINT * spans.max(initial=0)) * _OF_RANGE, noise)


@np.errstate(all="ignore")
def needs(blocks: Sequence[Block], dataset: Dataset) -> list[np.ndarray]:
    """Return the fractional level at which each cell of each block is within the error tolerances."""
    used = np.zeros(len(dataset.points), bool)
    for block in dataset.blocks:
        used[block.nodes] = True
    shape = _tolerance(dataset.points, used)
    fields = [
        _tolerance(values, used)
        for key, values in dataset.point_data.items()
        if not holds_ids(key, values) and key not in (Role.WEIGHTS, Role.NORMALS, Role.HEIGHTS)
    ]
    return [_needs(block, dataset, shape, fields) for block in blocks]


def _needs(block: Block, dataset: Dataset, shape: _Tolerance, fields: list[_Tolerance]) -> np.ndarray:
    gauge, squares = _gauge(block.shape.element), np.zeros(len(block.nodes))
    for rows, nodes, rational in _batches(block, dataset):
        places = at_nodes(dataset.points, nodes)
        sizes = np.linalg.norm(np.ptp(places, axis=0), axis=1, keepdims=True)
        allowed = np.minimum(_OF_CELL * sizes, _OF_MODEL / _OF_RANGE * np.linalg.norm(shape.allowed))
        slides = _tangential_twists(gauge, places - places[0]) if len(gauge.twists) else None
        for field in (shape._replace(allowed=allowed), *fields):
            values = places if field.values is dataset.points else at_nodes(field.values, nodes)
            values = values - values[0]
            errors = np.maximum(_sag(gauge, values, rational) - field.noise, 0) * gauge.level**2
            if slides is not None:
                slid = np.einsum("mdt,dmc->tmc", slides, interpolate(gauge.tangents, values))
                twist = np.abs(interpolate(gauge.twists, values) - slid).max(axis=0)
                errors = np.fmax(errors, twist - field.noise)
            for column in (errors / field.allowed).T:
                np.fmax(squares[rows], column, out=squares[rows])
    return np.sqrt(squares).clip(max=_MOST_LEVEL)


def _tangential_twists(gauge: _Gauge, places: np.ndarray) -> np.ndarray:
    """Return, as (cells, axes, twists), the part of each twist that is tangent to the cell.

    A flat trapezium has such a twist. It moves no outline, and a field that is linear in space moves with it.
    """
    tangents = interpolate(gauge.tangents, places).swapaxes(0, 1)
    tangents[~np.isfinite(tangents)] = 0
    metric = np.einsum("mic,mjc->mij", tangents, tangents)
    metric += np.eye(metric.shape[1]) * (1e-12 * np.trace(metric, axis1=1, axis2=2)[:, None, None] + 1e-200)
    return np.linalg.solve(metric, np.einsum("mdc,tmc->mdt", tangents, interpolate(gauge.twists, places)))


def _doubled_to(needs: np.ndarray, degree: int) -> np.ndarray:
    """Double the degree until it meets each need, so that the lattice still passes through the nodes."""
    return degree << np.ceil(np.log2(np.maximum(needs / degree, 1))).astype(np.int64)


def flat_levels(blocks: Sequence[Block], needed: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Choose the levels of lines and faces, relaxing all alike if they would make too many subcells."""
    share = 1.0
    while True:
        levels, spare = [], 0
        for block, need in zip(blocks, needed):
            degree, dimension = block.shape.element.degree, block.shape.dimension
            level = _doubled_to(need * share, degree)
            levels.append(np.where(need > _STRAIGHT, level, 1))
            spare += int((level**dimension - degree**dimension).sum())
        if spare <= _SPARE_SUBCELLS:
            return levels
        share *= 0.8


def section_level(solids: Sequence[Block], need: float) -> int:
    """Choose the one level that all the solids crossed by a plane share."""
    if need <= _STRAIGHT:
        return 1
    level = max(block.shape.element.degree for block in solids)
    count, widest = sum(len(block.nodes) for block in solids), max(block.nodes.shape[1] for block in solids)
    while level < need and (finer := 2 * level) ** 3 * max(count, 4 * widest) <= _MOST_SAMPLES:
        if 2 * count * finer**2 > _SPARE_SUBCELLS:
            break
        level = finer
    return level
