"""Solids whose volumes are known, and measures of the surfaces that swr makes of them."""

from collections import Counter
from itertools import product

import numpy as np

_CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
_CUBE_FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
# Ways to fill a cube, as VTK's cell type and each cell's corners. Neighbouring cubes agree on their faces.
FILLINGS = {
    "hexahedra": (12, [range(8)]),
    "inverted hexahedra": (12, [(4, 5, 6, 7, 0, 1, 2, 3)]),
    "voxels": (11, [(0, 1, 3, 2, 4, 5, 7, 6)]),
    "wedges": (13, [(0, 1, 2, 4, 5, 6), (0, 3, 2, 4, 7, 6)]),
    "collapsed hexahedra": (12, [(0, 1, 2, 2, 4, 5, 6, 6), (0, 0, 2, 3, 4, 4, 6, 7)]),
    "tetrahedra": (10, [(0, a, b, 6) for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))]),
    "pyramids": (14, [(*face, 8) for face in _CUBE_FACES]),
    "polyhedra": (42, [_CUBE_FACES]),
}


def heat(points):
    return points @ (1, 2, 3) + 4


def legacy(points, types, cells, data=""):
    """An unstructured grid as text, with the linear field "heat" and each cell's number as "part"."""
    lines = ["# vtk DataFile Version 3.0", "a sample", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {len(points)} double", *(" ".join(map(str, point)) for point in points)]
    lines += [f"CELLS {len(cells)} {sum(1 + len(cell) for cell in cells)}"]
    lines += [" ".join(map(str, [len(cell), *cell])) for cell in cells]
    lines += [f"CELL_TYPES {len(cells)}", *map(str, types)]
    lines += [f"POINT_DATA {len(points)}", "SCALARS heat double", *map(str, heat(np.array(points)))]
    lines += [
        f"CELL_DATA {len(cells)}",
        "SCALARS part int 1",
        "LOOKUP_TABLE default",
        *map(str, range(len(cells))),
    ]
    return "\n".join([*lines, data])


def legacy_image(side):
    return (
        f"# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {side} {side} {side}\n"
    )


def polyhedron(faces):
    return [len(faces), *(number for face in faces for number in (len(face), *face))]


def block(filling, side=2, data=""):
    """A cube from 0 to `side` that is made of unit cubes, with x changing fastest."""
    kind, pattern = FILLINGS[filling]
    numbers, cells = {}, []
    for z, y, x in product(range(side), repeat=3):
        corners = [(x + a, y + b, z + c) for a, b, c in [*_CUBE, (0.5, 0.5, 0.5)]]
        ids = [numbers.setdefault(corner, len(numbers)) for corner in corners[: 8 + (kind == 14)]]
        for cell in pattern:
            cells.append(
                polyhedron([[ids[k] for k in face] for face in cell])
                if kind == 42
                else [ids[k] for k in cell]
            )
    return legacy(list(numbers), [kind] * len(cells), cells, data)


def triangles(mesh):
    return mesh.vertices[mesh._indices.T].astype(np.float64)


def area(mesh):
    a, b, c = triangles(mesh)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def volume(mesh):
    """By the divergence theorem, so it is right only if the surface is closed and faces outwards."""
    a, b, c = triangles(mesh) - mesh.vertices[0] + (3, 5, 7)
    return (np.cross(a, b) * c).sum() / 6


def is_watertight(mesh):
    edges = Counter((a, b) for face in mesh.faces for a, b in zip(face.tolist(), np.roll(face, -1).tolist()))
    return all(edges[b, a] == count for (a, b), count in edges.items())
