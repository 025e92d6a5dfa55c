"""The meshes of meshio."""

import re
from typing import Any

import numpy as np

from swr.datasets import model
from swr.datasets.model import Arrays, Block, Dataset
from swr.datasets.shapes import SHAPES
from swr.errors import InputError

# By the last word of meshio's name, which a count of nodes may follow: "tetra10", "VTK_LAGRANGE_WEDGE".
_TYPES = {"vertex": 1, "line": 3, "curve": 3, "triangle": 5, "polygon": 7, "pixel": 8, "quad": 9}
_TYPES |= {"quadrilateral": 9, "tetra": 10, "tetrahedron": 10, "hexahedron": 12, "wedge": 13, "pyramid": 14}
_TYPES |= {"penta_prism": 15, "hexa_prism": 16}
_NAME = re.compile(r"(?:vtk_[a-z]+_)?([a-z_]*)")


def dataset_of(mesh: Any) -> Dataset:
    """Cells are numbered through the mesh's blocks."""
    blocks, count = [], 0
    for block in mesh.cells:
        cells = np.arange(count, count := count + len(block.data))
        name = _NAME.findall(block.type.lower())[0]
        if name != "polyhedron" and name not in _TYPES:
            raise InputError(f"swr cannot draw meshio's cells of type {block.type!r}")
        if not len(cells):
            continue
        if name == "polyhedron":
            faces = [face for cell in block.data for face in cell]
            owners = np.repeat(cells, [len(cell) for cell in block.data])
            blocks += list(model.polyhedra(np.concatenate(faces), np.array(list(map(len, faces))), owners))
        else:
            blocks.append(Block(SHAPES[_TYPES[name]], np.asarray(block.data, np.int64), cells))
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    cell_data = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if len(parts)}
    return Dataset(points, blocks, count, _numeric(mesh.point_data), _numeric(cell_data))


def _numeric(data: dict[str, Any]) -> Arrays:
    arrays = {name: np.asarray(values) for name, values in data.items()}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "biuf"}
    return model.with_roles({name: a[:, 0] if a.shape[1:] == (1,) else a for name, a in numeric.items()}, {})
