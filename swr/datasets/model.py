"""A data set: points, cells of any shape, and arrays on both."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from swr.datasets.cell_types import EMPTY_TYPE, POLYHEDRON_FACE, POLYHEDRON_TYPE, SHAPES, Shape
from swr.datasets.lists import alike, runs
from swr.errors import InputError


class Role(Enum):
    """Keys for the arrays that swr itself interprets. They are cut and merged along with the named ones."""

    NORMALS = auto()
    COLORS = auto()
    UVS = auto()
    GHOSTS = auto()
    IDS = auto()  # the file's own numbers, where they are not the rows' numbers
    WEIGHTS = auto()  # of the nodes of rational Bezier cells
    DEGREES = auto()  # of a Lagrange or Bezier cell, along each of its axes
    PATCHES = auto()  # the same number for all the parts of one curved face
    HEIGHTS = auto()  # over the level of an isosurface
    USES = auto()  # how many cells a point's means were taken over


Arrays = dict[str | Role, np.ndarray]

_GHOST_NAMES = ("vtkGhostType", "vtkGhostLevels")  # flags, and the layer numbers that came before them
_ID_NAME = re.compile("(id|num|number|index|label|tag)s?$", re.IGNORECASE)
_NUMBERS = np.typecodes["AllInteger"] + "fd"
# What VTK calls an array's role, and the row shapes and type codes that can play it.
ATTRIBUTES: dict[str, tuple[Role, list[tuple[int, ...]], str]] = {
    "Normals": (Role.NORMALS, [(3,)], "fd"),
    "TCoords": (Role.UVS, [(2,)], "fd"),
    "Scalars": (Role.COLORS, [(3,), (4,)], "B"),
    "RationalWeights": (Role.WEIGHTS, [()], _NUMBERS),
    "HigherOrderDegrees": (Role.DEGREES, [(3,)], _NUMBERS),
}
# A legacy file cannot give an array these roles, so the role's own name does.
_NAMED_AFTER_ROLE = {name: name for name in ("RationalWeights", "HigherOrderDegrees")}


class Block(NamedTuple):
    """Cells of one shape and size."""

    shape: Shape
    nodes: np.ndarray  # (m, k) rows of the points
    cells: np.ndarray  # (m,) rows of the cell data

    def where(self, rows: np.ndarray | slice) -> "Block":
        return Block(self.shape, self.nodes[rows], self.cells[rows])

    @property
    def corners(self) -> np.ndarray:
        return self.nodes[:, : self.shape.fewest_nodes] if self.shape.element else self.nodes


def consolidated(blocks: Iterable[Block]) -> list[Block]:
    """Merge the blocks that have the same shape and size."""
    kinds: dict[tuple[Shape, int], list[Block]] = {}
    for block in blocks:
        kinds.setdefault((block.shape, block.nodes.shape[1]), []).append(block)
    return [
        Block(shape, *(np.concatenate(column) for column in zip(*(block[1:] for block in kind))))
        for (shape, _), kind in kinds.items()
    ]


def holds_ids(key: str | Role, values: np.ndarray) -> bool:
    """Whether a point array only labels or flags its points, and is no field."""
    if isinstance(key, Role):
        return key in (Role.IDS, Role.GHOSTS, Role.USES)
    return values.dtype.kind in "iu" and bool(_ID_NAME.search(key))


@dataclass(frozen=True, eq=False)
class Dataset:
    points: Any  # (n, 3) numbers, or a `grids.Lattice`
    blocks: Sequence[Block] = ()
    cell_count: int = 0
    point_data: Arrays = field(default_factory=dict)
    cell_data: Arrays = field(default_factory=dict)
    grid: tuple[int, ...] | None = None  # for a box of hexahedra with no blocks: its points along z, y and x
    shown: np.ndarray | None = None  # for such a box: whether each cell is there, unless all are
    extent: Sequence[int] | None = None  # for a structured piece of a file: its place in the whole grid

    def __post_init__(self) -> None:
        self._check_rows()
        for block in self.blocks:
            _check_block(block, len(self.points))

    def changed(self, **changes: Any) -> "Dataset":
        """Return a copy with other fields. The point indices of new blocks are not checked."""
        changed = copy(self)
        vars(changed).update(changes)
        changed._check_rows()
        return changed

    def _check_rows(self) -> None:
        tables = {"point": (self.point_data, len(self.points)), "cell": (self.cell_data, self.cell_count)}
        for kind, (data, count) in tables.items():
            for name, array in data.items():
                if len(array) != count:
                    raise InputError(f"the {kind} array {name!r} has {len(array)} rows for {count} {kind}s")

    def point_ids(self) -> np.ndarray:
        return self.point_data.get(Role.IDS, np.arange(len(self.points)))

    @property
    def has_solids(self) -> bool:
        return bool(self.grid or self.blocks_of(3))

    def blocks_of(self, *dimensions: int) -> list[Block]:
        return [block for block in self.blocks if block.shape.dimension in dimensions]


def _check_block(block: Block, point_count: int) -> None:
    nodes = block.nodes
    if len(nodes) and nodes.shape[1] < block.shape.fewest_nodes:
        raise InputError(f"cell {block.cells[0]} has {nodes.shape[1]} points, too few for its type")
    if nodes.size and nodes.view(nodes.dtype.str.replace("i", "u")).max() >= point_count:
        row, column = np.argwhere((nodes < 0) | (nodes >= point_count))[0]
        fault = f"has index {nodes[row, column]}, out of range: there are {point_count} points"
        raise InputError(f"cell {block.cells[row]} {fault}")


def sizes_of(ends: np.ndarray, item_count: int) -> np.ndarray:
    """Return the lengths of consecutive lists from their end offsets, which are checked."""
    sizes = np.empty(len(ends), np.int64)
    sizes[:1] = ends[:1]
    np.subtract(ends[1:], ends[:-1], out=sizes[1:], dtype=np.int64)
    if sizes.view(np.uint64).max(initial=0) > item_count or ends[-1:].sum() != item_count:
        raise InputError(f"the offsets of the cells do not rise from 0 to {item_count}")
    return sizes


def poly_data(points: np.ndarray, lists: Iterable[tuple[Shape, np.ndarray, np.ndarray]]) -> Dataset:
    """Build a data set from (shape, nodes, sizes) lists, numbering the cells consecutively across them."""
    blocks, count = [], 0
    for shape, nodes, sizes in lists:
        for rows, group in alike(nodes, sizes):
            blocks.append(Block(shape, group, rows + count if count else rows))
        count += len(sizes)
    return Dataset(points, blocks, count)


def typed_blocks(types: np.ndarray, nodes: np.ndarray, sizes: np.ndarray) -> Iterator[Block]:
    """Group the cells of an unstructured grid into blocks, leaving out its polyhedra."""
    if len(types) != len(sizes):
        raise InputError(f"there are {len(types)} cell types for {len(sizes)} cells")
    kinds = types
    if types.dtype != np.uint8:
        kinds = np.nan_to_num(types).clip(-1, 127).astype(np.int8).view(np.uint8)
    for rows, group in alike(nodes, sizes, kinds):
        if (number := types[rows[0]].item()) in SHAPES:
            yield Block(SHAPES[number], group, rows)
        elif number not in (EMPTY_TYPE, POLYHEDRON_TYPE):
            raise InputError(f"cell {rows[0]} has type {number}, which swr cannot draw")


def polyhedra(nodes: np.ndarray, sizes: np.ndarray, cells: np.ndarray) -> Iterator[Block]:
    """Group the faces of polyhedra into blocks. `cells` gives the cell of each face."""
    return (Block(POLYHEDRON_FACE, group, cells[rows]) for rows, group in alike(nodes, sizes))


def indexed_polyhedra(
    nodes: np.ndarray, sizes: np.ndarray, faces: np.ndarray, face_counts: np.ndarray
) -> Iterator[Block]:
    """Build blocks of polyhedra from a shared list of faces, and each cell's indices into it."""
    if faces.size and not 0 <= faces.min() <= faces.max() < len(sizes):
        raise InputError(f"a polyhedron names a face that is not among the {len(sizes)}")
    if sizes[faces].sum() > 2 * len(nodes):
        raise InputError("faces are shared by more than two polyhedra")
    places = runs((np.cumsum(sizes) - sizes)[faces], sizes[faces])
    return polyhedra(nodes[places], sizes[faces], np.repeat(np.arange(len(face_counts)), face_counts))


def with_roles(named: Mapping[str, np.ndarray], active: Mapping[str, str]) -> Arrays:
    """Also key VTK's arrays by their `Role`. `active` names the array for each of the `ATTRIBUTES`."""
    arrays: Arrays = dict(named.items())
    for attribute, (role, shapes, kinds) in ATTRIBUTES.items():
        array = named.get((_NAMED_AFTER_ROLE | dict(active)).get(attribute, ""))
        if array is not None and array.shape[1:] in shapes and array.dtype.char in kinds:
            arrays[role] = array
    for name in _GHOST_NAMES:
        if name in arrays and arrays[name].ndim == 1:
            flags = arrays.pop(name)
            arrays[Role.GHOSTS] = (flags if name == _GHOST_NAMES[0] else flags > 0).astype(np.uint8)
    return arrays
