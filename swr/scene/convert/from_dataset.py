"""Converts the surface of a data set to scene objects, and back."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from swr.datasets import from_meshio, from_vtk
from swr.datasets.cell_types import PLAIN
from swr.datasets.curved import with_elements
from swr.datasets.lists import Polygons, flattened, runs
from swr.datasets.model import Arrays, Block, Dataset, Role, poly_data
from swr.datasets.surfaces import surface_of
from swr.scene.common import aabb
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Lines, Mesh, Points
from swr.scene.objects.repair_normals import with_normals
from swr.scene.objects.vertices import Vertices


def objects_of(surface: Dataset, **keywords: Any) -> list[SceneObject]:
    """Make an object each of the polygons, the segments and the points. The first two share vertices."""
    objects: list[SceneObject] = []
    shared = None
    for dimension in (2, 1, 0):
        blocks = [block for block in surface.blocks_of(dimension) if len(block.nodes)]
        if not blocks:
            continue
        nodes, cells = _in_order(blocks)
        cell_data = _rows(surface.cell_data, cells, surface.cell_count)
        points, point_data = surface.points, surface.point_data
        if dimension == 0 and not _is_all(ids := flattened(nodes)[0], len(points)):
            points, point_data = points[ids], {Role.IDS: ids} | _rows(point_data, ids, len(points))
        else:
            points = shared = shared or Vertices(points)
        shape: SceneObject = (Points, Lines, Mesh)[dimension](
            *(points, nodes)[: 1 + bool(dimension)],
            colors=point_data.get(Role.COLORS),
            uvs=point_data.get(Role.UVS),
            point_data=_named(point_data),
            cell_data=_named(cell_data),
            **keywords,
        )
        cell_ids = cell_data.get(Role.IDS, None if _is_all(cells, len(cells)) else cells)
        shape = with_normals(shape, point_data.get(Role.NORMALS))
        patches = cell_data.get(Role.PATCHES) if dimension == 2 else None
        objects.append(
            shape._from_file(cell_ids, cell_data.get(Role.COLORS), point_data.get(Role.IDS), patches)
        )
    return objects


def objects_of_vtk(thing: Any) -> list[SceneObject]:
    parts = list(from_vtk.parts_of(thing))
    surfaces = (surface_of(list(map(with_elements, pieces))) for _, pieces in parts)
    names = block_names([path for path, _ in parts])
    return [shape for name, surface in zip(names, surfaces) for shape in objects_of(surface, name=name)]


def block_names(paths: Sequence[from_vtk.Path]) -> list[str | None]:
    """Each block's own name, after those around it if another block has the same."""
    uses = Counter(path[-1:] for path in paths)
    return ["/".join(path[-1:] if uses[path[-1:]] == 1 else path) or None for path in paths]


def objects_of_meshio(mesh: Any) -> list[SceneObject]:
    return objects_of(surface_of([from_meshio.dataset_of(mesh)]))


def _in_order(blocks: list[Block]) -> tuple[Any, np.ndarray]:
    """Merge the blocks' rows in the order of their cells. Return the nodes and the cell of each row."""
    if len(blocks) == 1:
        return blocks[0].nodes, blocks[0].cells
    cells = np.concatenate([block.cells for block in blocks])
    order = np.argsort(cells, kind="stable")
    if len({block.nodes.shape[1] for block in blocks}) == 1:
        return np.concatenate([block.nodes for block in blocks]).take(order, axis=0), cells[order]
    nodes, sizes = (np.concatenate(column) for column in zip(*(flattened(block.nodes) for block in blocks)))
    return Polygons(nodes[runs((np.cumsum(sizes) - sizes)[order], sizes[order])], sizes[order]), cells[order]


def _is_all(rows: np.ndarray, count: int) -> bool:
    return len(rows) == count and rows[-1] == count - 1 and bool((rows[1:] > rows[:-1]).all())


def _rows(data: Arrays, rows: np.ndarray, count: int) -> Arrays:
    return data if not data or _is_all(rows, count) else {key: values[rows] for key, values in data.items()}


def _named(data: Arrays) -> dict[str, np.ndarray]:
    return {name: values for name, values in data.items() if isinstance(name, str)}


def surface_from(shape: SceneObject) -> Dataset:
    """Convert an object without instances to a data set in world space."""
    points, normals = shape.vertices, shape.normals
    if shape.transform is not None:
        points = aabb.transformed(shape.transform, points)
        normals = None if normals is None else normals @ np.linalg.pinv(shape.transform[:3, :3])
    dimension = 2 if isinstance(shape, Mesh) else 1 if isinstance(shape, Lines) else 0
    cells = getattr(shape, "faces" if dimension == 2 else "segments", None)
    if cells is None:
        cells = np.arange(len(points)).reshape(-1, dimension + 1)
    on_points = {
        Role.NORMALS: normals,
        Role.COLORS: shape.colors,
        Role.UVS: shape.uvs,
        Role.IDS: shape._vertex_ids,
    }
    on_cells = {
        Role.COLORS: shape._cell_colors.given if shape._cell_colors else None,
        Role.IDS: shape._cell_ids,
    }
    point_data, cell_data = (
        {key: values for key, values in [*named.items(), *roles.items()] if values is not None}
        for named, roles in ((shape.point_data, on_points), (shape.cell_data, on_cells))
    )
    surface = poly_data(points, [(PLAIN[dimension], *flattened(cells))])
    return surface.changed(point_data=point_data, cell_data=cell_data)
