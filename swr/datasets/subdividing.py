"""Divides curved cells into straight subcells that meet without cracks."""

from collections.abc import Iterator, Sequence

import numpy as np

from swr.datasets import domains, elements, levels
from swr.datasets.cell_types import QUADRATIC_POLYGON
from swr.datasets.lists import groups
from swr.datasets.model import Block, Dataset
from swr.datasets.points import coincident, gathered
from swr.datasets.quadratic_polygons import with_triangle_fans
from swr.datasets.subcell_mesh import SubcellMesh


def subdivided(shell: Dataset, heights: np.ndarray | None = None, slack: float = 0) -> Dataset:
    """Make a shell's cells straight. If a plane cuts it, `heights` are its points' distances from that."""
    has_polygons = any(block.shape is QUADRATIC_POLYGON for block in shell.blocks)
    if has_polygons:
        shell = with_triangle_fans(shell)
    blocks = [block for block in shell.blocks if len(block.nodes)]
    straight = [block for block in blocks if not block.shape.element]
    flats = [block for block in blocks if block.shape.element and block.shape.dimension < 3]
    solids = [block for block in blocks if block.shape.element and block.shape.dimension == 3]
    flat_levels, section_level = _levels(shell, flats, solids)
    if has_polygons or section_level > 1 or any(level.max() > 1 for level in flat_levels):
        mesh = SubcellMesh(shell)
        _add_flats(mesh, straight, flats, flat_levels, has_section=bool(solids))
        for block in solids:
            assert heights is not None
            mesh.add_section(block, section_level, heights, 8 * slack)
        shell = mesh.finished()
    else:
        shell = shell.changed(blocks=straight + list(map(_by_corners, flats + solids)))
    # The inner nodes of a Bezier cell lie off it, so they must set no bounds and no range of colours.
    return gathered(shell, shell.blocks) if any(each.shape.element.is_bezier for each in flats) else shell


def _by_corners(block: Block) -> Block:
    shape = domains.subcell_shape(block.shape.dimension, block.corners.shape[1])
    return Block(shape, block.corners, block.cells)


def _levels(shell: Dataset, flats: list[Block], solids: list[Block]) -> tuple[list[np.ndarray], int]:
    """Choose the level of each line and face, and the one that solids share with faces that touch them."""
    needs = levels.needs(flats + solids, shell)
    flat_levels = levels.flat_levels(flats, needs)
    if not solids:
        return flat_levels, 1
    is_of_solid = np.zeros(len(shell.points), bool)
    for block in solids:
        is_of_solid[block.nodes] = True
    touching = [is_of_solid[block.nodes].any(axis=1) for block in flats]
    near = [need[touches] for need, touches in zip(needs, touching)] + needs[len(flats) :]
    level = levels.section_level(solids, np.concatenate(near).max())
    return [np.where(touches, level, own) for touches, own in zip(touching, flat_levels)], level


def _add_flats(
    mesh: SubcellMesh,
    straight: list[Block],
    flats: list[Block],
    flat_levels: list[np.ndarray],
    has_section: bool,
) -> None:
    faces: list[tuple[Block, np.ndarray]] = []
    undivided = [np.ones(len(block.cells), int) for block in straight]
    for block, level in zip(flats + straight, flat_levels + undivided):
        if block.shape.bounds_solid:
            block = mesh.in_own_rows(block)
        domain = domains.FACES.get(block.nodes.shape[1]) if block.shape.dimension == 2 else None
        if domain and not block.shape.element:  # it may have to meet a neighbour's subcells
            block = block._replace(shape=elements.straight(domain).shape)
        if not block.shape.element:
            mesh.blocks.append(block)
        elif block.shape.dimension == 1:
            for rows in groups(level):
                mesh.add_flat(block.where(rows), domains.lattice(domains.LINE, int(level[rows[0]])))
        else:
            faces.append((block, level))
    for (block, level), of_edges in zip(faces, _edge_levels(faces, mesh.dataset.points)):
        element, all_levels = block.shape.element, np.column_stack([level, of_edges])
        # A section's subcells do not pass through the centre of a triangle, and these must match them.
        through_centre = element.domain is domains.TRIANGLE and len(element.places) == 7 and not has_section
        for rows in groups(np.ravel_multi_index(tuple(all_levels.T), all_levels.max(axis=0) + 1)):
            own, *edges = all_levels[rows[0]].tolist()
            division = domains.face_subdivision(element.domain, own, edges, through_centre)
            mesh.add_flat(block.where(rows), division)


def _edge_levels(faces: Sequence[tuple[Block, np.ndarray]], points: np.ndarray) -> Iterator[np.ndarray]:
    """Return, for each edge of each face, the highest level of the faces along it.

    Edges are matched by where they end, since many writers give each cell nodes of its own.
    """
    corners = [block.corners for block, _ in faces]
    own = [np.broadcast_to(level[:, None], nodes.shape) for nodes, (_, level) in zip(corners, faces)]
    if len({end for _, level in faces for end in (level.min(), level.max())}) <= 1:
        return iter(own)
    is_corner = np.zeros(len(points), bool)
    for nodes in corners:
        is_corner[nodes] = True
    welded = np.empty(len(points), np.int64)
    welded[is_corner] = coincident(points[is_corner])
    starts = np.concatenate([welded[nodes].ravel() for nodes in corners])
    ends = np.concatenate([np.roll(welded[nodes], -1, axis=1).ravel() for nodes in corners])
    names = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
    edges, highest = np.unique(names, return_inverse=True)[1], np.zeros(len(names), np.int64)
    np.maximum.at(highest, edges, np.concatenate([each.ravel() for each in own]))
    found = np.split(highest[edges], np.cumsum([nodes.size for nodes in corners]))
    return (each.reshape(nodes.shape) for each, nodes in zip(found, corners))
