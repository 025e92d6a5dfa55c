"""Turns the columns of a PLY file into meshes, lines and points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swr.datasets.lists import Polygons, faces_of, flattened
from swr.errors import InputError
from swr.io.attributes import narrowed, scaled_colors, with_alpha
from swr.io.corners import split_vertices
from swr.io.materials import Paint, painted
from swr.io.ply.body import Columns
from swr.scene.material.material import Material
from swr.scene.objects.arrays import check_indices
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Lines, Mesh, Points
from swr.scene.objects.repair_normals import with_normals
from swr.scene.objects.vertices import Vertices

_NORMAL_NAMES = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_COLOR_NAMES = (
    ("red", "green", "blue", "alpha"),
    ("diffuse_red", "diffuse_green", "diffuse_blue", "diffuse_alpha"),
    ("r", "g", "b", "a"),
)
_SPLAT_NAMES = ("f_dc_0", "f_dc_1", "f_dc_2")
_CONSTANT_HARMONIC = 0.5 / np.pi**0.5
_UV_NAMES = (("s", "t"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))
_INDEX_NAMES = ("vertex_indices", "vertex_index")
_RESTART = -1


def shapes_of(tables: dict[str, Columns], is_text: bool, materials: list[Material]) -> list[SceneObject]:
    """An object for each kind of cell, or a point cloud if there are no cells. Each texture has its own."""
    if "vertex" not in tables:
        return []
    columns = tables["vertex"]
    vertices = _take(columns, ("x", "y", "z"))
    if vertices is None:
        raise InputError(f"vertices need the properties x, y and z, but have {', '.join(columns)}")
    normals, colors = _take(columns, *_NORMAL_NAMES), _take_colors(columns)
    shared: dict[str, Any] = {
        "vertices": Vertices(narrowed(vertices) if is_text else vertices),
        "colors": _splat_colors(columns) if colors is None else colors,
        "uvs": _take_uvs(columns),
        "point_data": _data(columns),
    }
    shapes = [build(tables[name], shared) for name, build in _CELLS.items() if name in tables]
    objects = []
    for shape in shapes or [Points(**shared)]:
        ids = shape._vertex_ids
        shape = with_normals(shape, normals if normals is None or ids is None else normals[ids])
        objects += _textured(shape, materials) if materials and shape.uvs is not None else [shape]
    return objects


def _textured(shape: SceneObject, materials: list[Material]) -> list[SceneObject]:
    """Split a mesh by texture. If all textures were read, drop its colours, which only stand in for them."""
    if all(material.texture is not None for material in materials):
        shape = shape.replace(colors=None)
    numbers = shape.cell_data.get("texnumber", np.zeros(1)).ravel()
    ids = np.nan_to_num(numbers).clip(0, len(materials) - 1).astype(int)
    return painted(shape, ids, [Paint(material) for material in materials])


def _take(columns: Columns, *spellings: tuple[str, ...]) -> np.ndarray | None:
    """Remove the first group of columns that is all there, and return it as one array."""
    for names in spellings:
        if all(getattr(columns.get(name), "ndim", None) == 1 for name in names):
            return np.stack([columns.pop(name) for name in names], axis=1)
    return None


def _take_colors(columns: Columns) -> np.ndarray | None:
    """Remove the columns of a colour and return them scaled. Alpha may have another type than the rest."""
    for names in _COLOR_NAMES:
        if (channels := _take(columns, names[:3])) is not None:
            colors, alpha = scaled_colors(channels), _take(columns, names[3:], ("alpha",))
            return colors if alpha is None else with_alpha(colors, alpha[:, 0])
    return None


def _splat_colors(columns: Columns) -> np.ndarray | None:
    """The colours of Gaussian splats, from the constant term of their spherical harmonics."""
    terms = _take(dict(columns), _SPLAT_NAMES)
    return None if terms is None else np.clip(0.5 + _CONSTANT_HARMONIC * np.nan_to_num(terms), 0, 1)


def _take_uvs(columns: Columns) -> np.ndarray | None:
    """Remove and return texture coordinates. "u" and "v" also stay as arrays: they may be velocities."""
    uvs = _take(columns, *_UV_NAMES)
    return _take(dict(columns), ("u", "v")) if uvs is None and "w" not in columns else uvs


def _take_lists(columns: Columns, element: str) -> Polygons | np.ndarray:
    for name in _INDEX_NAMES:
        if name in columns and getattr(columns[name], "ndim", 2) == 2:
            return columns.pop(name)
    raise InputError(f"the element '{element}' needs a list called {' or '.join(_INDEX_NAMES)}")


def _data(columns: Columns) -> dict[str, np.ndarray]:
    """The remaining columns as named arrays. Lists whose lengths differ make no array, and are left out."""
    colors = _take_colors(columns)
    named = {
        name: column.astype(column.dtype.newbyteorder("="), copy=False)
        for name, column in columns.items()
        if isinstance(column, np.ndarray)
    }
    return named if colors is None else named | {"color": colors}


def _faces(columns: Columns, shared: dict[str, Any]) -> SceneObject:
    corners, sizes = flattened(_take_lists(columns, "face"))
    faces, originals = faces_of(corners, sizes), None
    if (uvs := _take_corner_uvs(columns, sizes)) is not None:
        vertices = shared["vertices"].exact
        check_indices("face", faces, len(vertices))
        corners, originals, keys = split_vertices(corners.astype(np.int32), uvs.view(np.int64), len(vertices))
        faces, shared = faces_of(corners, sizes), shared | {"uvs": keys.view(np.float32).reshape(-1, 2)}
        if originals is not None:
            shared["vertices"] = vertices[originals]
            shared["colors"] = None if shared["colors"] is None else shared["colors"][originals]
            shared["point_data"] = {name: values[originals] for name, values in shared["point_data"].items()}
    mesh = Mesh(faces=faces, cell_data=_data(columns), **shared)
    return _with_cell_colors(mesh) if uvs is None else mesh._from_file(vertex_ids=originals)


def _with_cell_colors(shape: SceneObject) -> SceneObject:
    """Colour by cell, unless the vertices' colours vary. Some programs write both, one as a filler."""
    colors = shape.cell_data.get("color", np.zeros(0))
    has_colors = colors.shape[1:] in ((3,), (4,))
    if has_colors and (shape.colors is None or (shape.colors == shape.colors[:1]).all()):
        return shape._from_file(cell_colors=scaled_colors(colors))
    return shape


def _take_corner_uvs(columns: Columns, sizes: np.ndarray) -> np.ndarray | None:
    """Remove and return the corners' texture coordinates, as float32. A face with no list gets zeros."""
    if "texcoord" not in columns or getattr(columns["texcoord"], "ndim", 2) != 2:
        return None
    numbers, lengths = flattened(columns["texcoord"])
    if not ((given := lengths == 2 * sizes) | (lengths == 0)).all():
        return None
    del columns["texcoord"]
    if given.all():
        return numbers.astype(np.float32)
    uvs = np.zeros(2 * sizes.sum(), np.float32)
    uvs[np.repeat(given, 2 * sizes)] = numbers
    return uvs


def _strips(columns: Columns, shared: dict[str, Any]) -> SceneObject:
    indices, lengths = flattened(_take_lists(columns, "tristrips"))
    if indices.dtype.kind == "u" and indices.itemsize == 4:
        indices = indices.astype(np.int32)  # an unsigned restart is all ones
    named = Polygons(np.where(indices == _RESTART, 0, indices), lengths)
    check_indices("strip", named, len(shared["vertices"].exact))
    indices = np.insert(indices.astype(np.int64), np.cumsum(lengths), _RESTART)

    numbers = np.arange(len(indices))
    in_strip = numbers - np.maximum.accumulate(np.where(indices == _RESTART, numbers, -1)) - 1
    last = np.flatnonzero(in_strip >= 2)
    is_odd = in_strip[last] % 2  # every other triangle of a strip is stored with the opposite winding
    return Mesh(faces=indices[np.column_stack([last - 2 + is_odd, last - 1 - is_odd, last])], **shared)


def _edges(columns: Columns, shared: dict[str, Any]) -> SceneObject:
    segments = _take(columns, ("vertex1", "vertex2"))
    if segments is None:
        indices, lengths = flattened(_take_lists(columns, "edge"))
        if (lengths != 2).any():
            raise InputError(f"edge {(lengths != 2).argmax()} does not have two vertices")
        segments = indices.reshape(-1, 2)
    return _with_cell_colors(Lines(segments=segments, cell_data=_data(columns), **shared))


_CELLS: dict[str, Callable[[Columns, dict[str, Any]], SceneObject]] = {
    "face": _faces,
    "tristrips": _strips,
    "edge": _edges,
}
