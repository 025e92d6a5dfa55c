"""Joins the levels of an adaptive mesh into a grid whose cells share whole faces, so that no cut has cracks.

A node *hangs* if it lies on a coarser cell, its *host*, and is no corner of it. A host becomes a polygon, or
a polyhedron with its finer neighbours' faces. Places are whole numbers, in steps of the finest cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from swr.datasets import ghosts, grids
from swr.datasets.averaging import averaged
from swr.datasets.cell_types import HEXAHEDRON, POLYGON, POLYHEDRON_FACE
from swr.datasets.lists import alike, runs
from swr.datasets.model import Block, Dataset, Role
from swr.datasets.pieces import merged
from swr.datasets.points import gathered, place_keys

_ALIGNED = 0.05  # of a step


class _Leaves:
    """The cells that are not refined, and the search for them by place."""

    def __init__(self, block: Block, places: np.ndarray) -> None:
        first, opposite = places[block.nodes[:, 0]], places[block.nodes[:, -2]]
        lows = np.minimum(first, opposite)
        self._keys, firsts = np.unique(
            place_keys(lows.T), return_index=True
        )  # images of one level may overlap
        once = np.bincount(firsts, minlength=len(lows)) > 0
        self._rows = (once.cumsum() - 1)[firsts]
        self.block, self.lows, self.sizes = block.where(once), lows[once], np.abs(opposite - first)[once]

    def holding(self, places: np.ndarray, size: np.ndarray) -> np.ndarray:
        """The cell of that size in which each of some finest cells lies, or -1."""
        keys = place_keys((places // size * size).T)
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        rows = self._rows[at]
        return np.where((self._keys[at] == keys) & (self.sizes[rows] == size).all(axis=1), rows, -1)


def _levels(pieces: Sequence[Dataset]) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The least corner, the spanned axes and each image's steps, if the pieces are an adaptive mesh."""
    lattices = [each.points for each in pieces]
    if not all(isinstance(each, grids.Lattice) and (each.matrix == np.eye(3)).all() for each in lattices):
        return None
    counts, corners = np.array([each.sizes[::-1] for each in lattices]), [each.corners() for each in lattices]
    axes, least = np.flatnonzero(counts[0] > 1), np.min(corners, axis=(0, 1))
    if len(axes) < 2 or ((counts > 1) != (counts[0] > 1)).any() or np.delete(corners - least, axes, 2).any():
        return None
    steps = np.ptp(corners, axis=1)[:, axes] / (counts[:, axes] - 1)
    wholes = [steps / steps.min(axis=0)] + [
        (each.axes[axis] + each.origin[axis] - least[axis]) / step
        for each, own in zip(lattices, steps)
        for axis, step in zip(axes, own)
    ]
    is_aligned = all((np.abs(each - np.rint(each)) < _ALIGNED).all() for each in wholes)
    return (least, axes, steps) if is_aligned and wholes[0].max() > 1.5 else None


def _hanging(leaves: _Leaves, places: np.ndarray, sizes: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield nodes that hang and a host of each, for the coarsest hosts first."""
    corners = leaves.block.nodes
    uses = np.bincount(corners.ravel(), minlength=len(places))
    exposed = np.flatnonzero((uses > 0) & (uses < corners.shape[1]))
    for size in sizes:
        is_off = places[exposed] % size != 0
        nodes = exposed[is_off.any(axis=1) & ~is_off.all(axis=1)]
        for back in product((0, 1), repeat=len(size)):
            hosts = leaves.holding(places[nodes] - back, size)
            yield nodes[hosts >= 0], hosts[hosts >= 0]


def _interpolate(
    arrays: Sequence[np.ndarray], leaves: _Leaves, places: np.ndarray, nodes: np.ndarray, hosts: np.ndarray
) -> None:
    """Give hanging nodes the values that their hosts have there."""
    corners = leaves.block.nodes[hosts]
    weights = (1 - np.abs(places[corners] - places[nodes, None]) / leaves.sizes[hosts, None]).prod(axis=2)
    for values in arrays:
        values[nodes] = np.einsum("nc,nc...->n...", weights, values[corners])


def _faces_of_hosts(
    leaves: _Leaves, places: np.ndarray, sizes: np.ndarray, hosts: np.ndarray, guests: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The hosts' faces and whose each is. A side that some of the `guests` cover has their faces."""
    rows = np.union1d(hosts, guests)
    faces = leaves.block.nodes[rows][:, np.array(HEXAHEDRON.parts(8))].reshape(-1, 4)
    rows = rows.repeat(6)
    lows, spans = places[faces].min(axis=1), np.ptp(places[faces], axis=1)
    is_low = (spans == 0) & (lows == leaves.lows[rows])
    areas, sides = spans.clip(1).prod(axis=1, dtype=float), 2 * spans.argmin(axis=1) + is_low.any(axis=1)
    beyond = np.full(len(rows), -1)
    for size in sizes:
        is_larger = np.where(spans == 0, 1, size).prod(axis=1, dtype=float) > areas
        beyond[is_larger] = np.maximum(beyond[is_larger], leaves.holding((lows - is_low)[is_larger], size))
    own, opposite = 6 * rows + sides, 6 * beyond + (sides ^ 1)
    covered, which = np.unique(opposite, return_inverse=True)
    covers = np.bincount(which, areas)
    at = np.searchsorted(covered, own).clip(max=len(covered) - 1)
    is_replaced = (covered[at] == own) & (covers[at] == areas)  # a threshold may hide some of the finer cells
    is_kept, is_given = np.isin(rows, hosts) & ~is_replaced, np.isin(opposite, own[is_replaced])
    return np.concatenate([faces[is_kept], faces[is_given]]), np.concatenate(
        [rows[is_kept], beyond[is_given]]
    )


def _with_nodes_between(faces: np.ndarray, places: np.ndarray, hanging: np.ndarray) -> tuple[np.ndarray, ...]:
    """Put into each side of some faces the nodes that hang on it. Returns their nodes and their sizes."""
    nodes = np.union1d(faces, hanging)
    own, starts = places[nodes], np.searchsorted(nodes, faces)
    # Sorted by the other axes first, the nodes on a line along an axis follow one another.
    orders = np.array([np.lexsort(np.roll(own, -axis, axis=1).T) for axis in range(own.shape[1])])
    ranks, ends = np.argsort(orders, axis=1), np.roll(starts, -1, axis=1)
    axes = (own[starts] != own[ends]).argmax(axis=2)
    firsts, steps = ranks[axes, starts].ravel(), (ranks[axes, ends] - ranks[axes, starts]).ravel()
    counts = np.abs(steps)
    along = firsts.repeat(counts) + np.sign(steps).repeat(counts) * runs(np.zeros_like(counts), counts)
    return nodes[orders[axes.ravel().repeat(counts), along]], counts.reshape(faces.shape).sum(axis=1)


def conforming(pieces: Mapping[int, Dataset], cell_to_point: bool) -> Dataset | None:
    """Join pieces that are keyed by their first point id, if they are the images of an adaptive mesh."""
    if not (levels := _levels(list(pieces.values()))):
        return None
    (least, axes, steps), images = levels, list(map(ghosts.without_hidden, pieces.values()))
    sizes = np.rint(steps / steps.min(axis=0)).astype(np.int64)
    images = [gathered(each, ghosts.without_duplicates(each, list(grids.blocks_in(each)))) for each in images]
    places = np.concatenate(
        [
            np.rint((each.points - least)[:, axes] / step).astype(np.int64) * size
            for each, step, size in zip(images, steps, sizes)
        ]
    )
    whole = merged(images, list(pieces))
    if not len(places):
        return whole
    _, firsts, which = np.unique(place_keys(places.T), return_index=True, return_inverse=True)
    (block,) = whole.blocks
    leaves = _Leaves(block._replace(nodes=firsts.astype(np.int32)[which][block.nodes]), places)
    whole = whole.changed(
        blocks=[leaves.block],
        point_data={key: each for key, each in whole.point_data.items() if key != Role.GHOSTS},
        cell_data={key: each for key, each in whole.cell_data.items() if key != Role.GHOSTS},
    )
    means = [name for name in whole.cell_data if isinstance(name, str) and name not in whole.point_data]
    if cell_to_point:  # by nearness, so that a linear field stays linear where levels meet
        whole = averaged(whole, np.repeat(1 / sizes.max(axis=1), [each.cell_count for each in images]))

    sizes = np.unique(sizes, axis=0)[::-1]
    hangs, is_host = np.zeros(len(places), bool), np.zeros(len(leaves.lows), bool)
    for nodes, hosts in _hanging(leaves, places, sizes):
        hangs[nodes] = is_host[hosts] = True
        if cell_to_point:
            _interpolate([whole.point_data[name] for name in means], leaves, places, nodes, hosts)
    if not len(hosts := np.flatnonzero(is_host)):
        return whole
    shape, faces, owners = POLYGON, leaves.block.nodes[hosts], hosts
    if len(axes) == 3:
        guests = np.flatnonzero(hangs[leaves.block.nodes].any(axis=1))
        shape, (faces, owners) = POLYHEDRON_FACE, _faces_of_hosts(leaves, places, sizes, hosts, guests)
    lists = alike(*_with_nodes_between(faces, places, np.flatnonzero(hangs)))
    blocks = [Block(shape, nodes, leaves.block.cells[owners[rows]]) for rows, nodes in lists]
    return whole.changed(blocks=[leaves.block.where(~is_host), *blocks])
