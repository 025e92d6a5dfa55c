"""Extracts what can be seen of a data set: points, segments, polygons and the outer faces of solids."""

from collections.abc import Iterator, Sequence

import numpy as np

from swr.datasets import curved, grids
from swr.datasets.cell_types import OUTER_FACE, PLAIN, POLYGON, POLYHEDRON_FACE, UNORIENTED_FACE, Shape
from swr.datasets.lists import alike
from swr.datasets.model import Block, Dataset

Faces = Iterator[tuple[Block, Sequence[int]]]  # cells, and the same face of each


def flat_cells(dataset: Dataset) -> list[Block]:
    """Return the cells that are not solids: single points, segments and polygons, and curved ones."""
    blocks = (block if block.shape.is_curved else plain(block) for block in dataset.blocks_of(0, 1, 2))
    return [block for block in blocks if len(block.nodes) and block.nodes.shape[1] > block.shape.dimension]


def outer_faces(dataset: Dataset) -> list[Block]:
    blocks = []
    grid = dataset.grid
    for solids, face in (
        grids.sides(grid, dataset.shown) if grid else _unshared(dataset.blocks_of(3), len(dataset.points))
    ):
        if solids.shape.element:
            faces = curved.outer_faces(solids, tuple(face), dataset)
            blocks += [block._replace(shape=block.shape._replace(bounds_solid=True)) for block in faces]
        elif solids.shape is POLYHEDRON_FACE:
            blocks += without_repeats(solids.nodes, solids.cells, UNORIENTED_FACE)
        else:
            blocks += without_repeats(_facing_out(solids, face, dataset), solids.cells, OUTER_FACE)
    return [block for block in blocks if len(block.nodes)]


def plain(block: Block) -> Block:
    """Split cells such as strips and polylines into one row for each triangle, segment or point."""
    size, shape = block.nodes.shape[1], PLAIN[block.shape.dimension]
    parts = np.array(block.shape.parts(size), np.intp)
    if np.array_equal(parts, [np.arange(size)]):
        return block._replace(shape=shape)
    nodes = block.nodes[:, parts].reshape(len(block.nodes) * len(parts), parts.shape[1])
    return Block(shape, nodes, np.repeat(block.cells, len(parts)))


def without_repeats(corners: np.ndarray, cells: np.ndarray, shape: Shape = POLYGON) -> list[Block]:
    """Drop from (m, k) polygons each corner that repeats the one before, as in a collapsed cell."""
    differs = corners != np.roll(corners, 1, axis=1)
    kept = alike(corners[differs], differs.sum(axis=1))
    return [Block(shape, nodes, cells[rows]) for rows, nodes in kept if nodes.shape[1] >= 3]


def _unshared(solids: list[Block], point_count: int) -> Faces:
    """Yield the faces that belong to one cell only.

    Faces are compared by 64-bit fingerprints. With ten million cells, the chance that any outer face is lost
    to a coincidence is under one in a million.
    """
    if not solids:
        return
    xors = np.zeros(point_count, np.int64)
    for block in solids:
        _unpaired(block, xors, is_second_pass=False)
    found = [_unpaired(block, xors, is_second_pass=True) for block in solids]
    fingerprints = np.concatenate([each[:, 2] for each in found])
    _, which, counts = np.unique(fingerprints, return_inverse=True, return_counts=True)
    are_single = np.split(counts[which] == 1, np.cumsum([len(each) for each in found]))
    for block, listed, is_single in zip(solids, found, are_single):
        rows, numbers, _ = listed[is_single].T
        for number, face in enumerate(block.shape.parts(block.nodes.shape[1])):
            yield block.where(rows[numbers == number]), face


def _unpaired(block: Block, xors: np.ndarray, is_second_pass: bool) -> np.ndarray:
    from swr.native.toolchain.build import kernel_function  # imports LLVM, which a surface does without

    nodes, faces = np.ascontiguousarray(block.corners, np.int64), block.shape.parts(block.nodes.shape[1])
    table = np.array([*(number for face in faces for number in (len(face), *face)), 0], np.int64)
    found = np.empty((len(nodes) * len(faces), 3), np.int64)  # pages that are never written cost no memory
    kernel = kernel_function("swr.datasets.kernels:unpaired_faces", 7)
    addresses = (array.ctypes.data for array in (table, xors, found))
    return found[: kernel(nodes.ctypes.data, *nodes.shape, *addresses, is_second_pass)]


@np.errstate(all="ignore")
def _facing_out(solids: Block, face: Sequence[int], dataset: Dataset) -> np.ndarray:
    """Return a face of each solid, wound outwards by its geometry, since writers disagree on winding."""
    corners = solids.nodes[:, face]
    others = [node for node in range(solids.shape.fewest_nodes) if node not in face]
    rim = dataset.points[corners].astype(np.float64)
    outwards = rim.mean(axis=1) - dataset.points[solids.nodes[:, others]].mean(axis=1, dtype=np.float64)
    return facing(corners, rim, outwards)


def facing(corners: np.ndarray, places: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Reverse those of (m, k) polygons, with corners at `places`, whose normal opposes `direction`."""
    spokes = places[:, 1:] - places[:, :1]
    normals = np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)
    return np.where((normals * direction).sum(axis=1, keepdims=True) < 0, corners[:, ::-1], corners)
