"""Converts a meshio mesh to a data set."""

import re
from typing import Any

import numpy as np

from swr.datasets import curved, domains, elements, model
from swr.datasets.cell_types import SHAPES, Family
from swr.datasets.model import Arrays, Block, Dataset
from swr.datasets.node_orders import gmsh_order
from swr.errors import InputError

# By the last word of meshio's name, which a count of nodes may follow: "tetra10", "VTK_LAGRANGE_WEDGE".
_TYPES = {"vertex": 1, "line": 3, "curve": 3, "triangle": 5, "polygon": 7, "pixel": 8, "quad": 9}
_TYPES |= {"quadrilateral": 9, "tetra": 10, "tetrahedron": 10, "hexahedron": 12, "wedge": 13, "pyramid": 14}
_TYPES |= {"penta_prism": 15, "hexa_prism": 16}
_REORDERED = (10, 27)  # the solids of Gmsh that meshio does put in VTK's order
_SAMPLED_CELLS = 1000
_NAME = re.compile(r"(?:vtk_[a-z]+_)?([a-z_]*)")


def dataset_of(mesh: Any) -> Dataset:
    """Convert the mesh, numbering its cells consecutively across its blocks."""
    blocks, count = [], 0
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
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
            shape, nodes = SHAPES[_TYPES[name]], np.asarray(block.data, np.int64)
            if name != "polygon" and shape.dimension and nodes.shape[1] > shape.fewest_nodes:
                shape = shape._replace(family=_family(block.type, name, nodes.shape[1]))
            blocks.append(Block(shape, nodes, cells))
    cell_data = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if len(parts)}
    dataset = Dataset(points, blocks, count, _numeric(mesh.point_data), _numeric(cell_data))
    readings = [curved.with_elements(dataset, is_before_vtk9).blocks for is_before_vtk9 in (False, True)]
    return dataset.changed(blocks=[_best_node_order(alike, points) for alike in zip(*readings)])


def _family(full_name: str, name: str, size: int) -> Family:
    if full_name.upper().startswith("VTK_"):
        return Family.BEZIER if "BEZIER" in full_name.upper() else Family.LAGRANGE
    is_quadratic = elements.quadratic(curved.domain_of(SHAPES[_TYPES[name]]), size)
    return Family.QUADRATIC if is_quadratic else Family.LAGRANGE


def _best_node_order(readings: tuple[Block, ...], points: np.ndarray) -> Block:
    """Choose the node order that puts the nodes nearest to where a straight cell would have them.

    meshio leaves the nodes of many types in the file's order, be it VTK's old or new one, or Gmsh's.
    """
    block, element = readings[0], readings[0].shape.element
    if not element or element.domain in (domains.LINE, domains.TRIANGLE):  # on these, all agree
        return block
    candidates, domain = [each.shape.element for each in readings], element.domain
    steps = gmsh_order(domain, element.degree)
    if len(steps) == len(element.places) and not element.is_bezier and len(steps) not in _REORDERED:
        candidates.append(elements.reordered(element, steps / element.degree))
    sample = curved.at_nodes(points, block.nodes[:: len(block.nodes) // _SAMPLED_CELLS + 1])

    def misfit(candidate: elements.Element) -> float:
        weights = elements.straight(domain).shape_functions(candidate.places)
        return np.nansum((curved.interpolate(weights, sample[: len(domain.corners)]) - sample) ** 2)

    return block._replace(shape=min(candidates, key=misfit).shape)


def _numeric(data: dict[str, Any]) -> Arrays:
    arrays = {name: np.asarray(values) for name, values in data.items()}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "biuf"}
    return model.with_roles({name: a[:, 0] if a.shape[1:] == (1,) else a for name, a in numeric.items()}, {})
