"""Wavefront OBJ: faces, lines and points, with normals, vertex colours, texture coordinates and materials."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from swr.datasets.lists import faces_of
from swr.errors import InputError
from swr.io.attributes import narrowed, scaled_colors
from swr.io.corners import split_vertices
from swr.io.encoding import line_number, without_bom, without_padding
from swr.io.materials import Paint, painted, warn_without
from swr.io.model import Model
from swr.io.mtl import CONTINUATION, read_library
from swr.io.records import Fault, ObjScan
from swr.io.smoothing_groups import group_normals
from swr.io.source import Source
from swr.io.text import complaint, most_lines, run_scanner
from swr.scene.material.material import DEFAULT_COLOR
from swr.scene.objects.base import Y_UP, SceneObject
from swr.scene.objects.primitives import Lines, Mesh, Points
from swr.scene.objects.repair_normals import with_normals
from swr.scene.objects.two_sided import with_twins_culled

_STATEMENT = re.compile(rb"(\S+)((?:%b|[^\r\n])*+)" % CONTINUATION.pattern)
_NOT_DRAWN = {"curv": "free-form curves", "surf": "free-form surfaces", "call": "calls of other files"}


class Cells(NamedTuple):
    """Faces, lines or points. The arrays of ids have an entry for each corner of each cell in turn."""

    sizes: np.ndarray
    groups: np.ndarray  # the smoothing group of each; 0 means none
    vertex_ids: np.ndarray
    uv_ids: np.ndarray  # counted from 1; 0 means none
    normal_ids: np.ndarray  # counted from 1; 0 means none


class Statement(NamedTuple):
    """A statement that the scanner only marks, for Python to parse, such as `usemtl`."""

    keyword: str
    argument: str
    at: int  # its offset in the text
    cell: int  # how many cells came before it


class Contents(NamedTuple):
    cloud: Points  # every vertex
    uvs: np.ndarray
    normals: np.ndarray
    dimensions: np.ndarray  # of each cell
    cells: Cells
    statements: list[Statement]


def read(source: Source) -> Model:
    text = without_padding(without_bom(source.read()))
    contents = _scan(text)
    _report_what_is_not_drawn(source, text, contents)
    cloud, objects = contents.cloud, list[SceneObject]()
    for dimension, build in ((2, _mesh), (1, _lines), (0, _points)):
        if (chosen := contents.dimensions == dimension).any():
            shape = build(contents, _chosen(contents.cells, chosen))
            if dimension == 2 and contents.statements:
                ids, materials = _materials(source, contents)
                objects += painted(shape, ids[chosen], materials)
            else:
                objects.append(shape)
    if not objects:
        has_normals = len(contents.normals) == len(cloud.vertices)
        objects = [with_normals(cloud, contents.normals if has_normals else None)]
    return Model([each._with_up(Y_UP) for each in with_twins_culled(objects)], len(cloud.vertices))


def _scan(text: bytes) -> Contents:
    # Room for the most that the text could hold. Pages that are never written cost no memory.
    lines, corners = most_lines(text), len(text) // 2
    vertices, colors = np.empty((lines, 3)), np.zeros((lines, 4), np.float32)
    uvs, normals = np.empty((lines, 2), np.float32), np.empty((lines, 3), np.float32)
    cells, marks = np.empty((lines, 3), np.int32), np.empty((lines, 2), np.int64)
    ids = [np.zeros(corners, np.int32) for _ in range(3)]

    scan = ObjScan()
    run_scanner("swr.io.kernels.obj:scan_obj", text, scan, vertices, colors, uvs, normals, cells, marks, *ids)
    limits = {
        "vertices": (scan.highest_vertex, scan.vertex_count),
        "texture coordinates": (scan.highest_uv, scan.uv_count),
        "normals": (scan.highest_normal, scan.normal_count),
    }
    for things, (highest, count) in limits.items():
        # A file whose normals or texture coordinates were stripped often keeps their indices.
        if highest.number > count and (count or things == "vertices"):
            raise complaint(text, highest.at, Fault.INDEX_OUT_OF_RANGE, f": the file has {count} {things}")

    cloud = Points(
        narrowed(vertices[: scan.vertex_count]),
        colors=_with_default_color(colors[: scan.vertex_count]) if scan.colored_count else None,
    )
    dimensions, sizes, groups = cells[: scan.cell_count].T
    used = Cells(sizes, groups, *(each[: scan.corner_count] for each in ids))
    marked = [_statement(text, *each) for each in marks[: scan.mark_count].tolist()]
    return Contents(
        cloud, uvs[: scan.uv_count], normals[: scan.normal_count], _drawn_as(dimensions, sizes), used, marked
    )


def _statement(text: bytes, at: int, cell: int) -> Statement:
    statement: Any = _STATEMENT.match(text, at)
    argument = CONTINUATION.sub(b" ", statement[2]).decode(errors="surrogateescape").strip()
    return Statement(statement[1].decode(errors="replace").lower(), argument, at, cell)


def _drawn_as(dimensions: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The dimension that each cell is drawn with. One with too few corners shows nothing.

    If all faces, or all lines, have too few, the writer meant lines or points by them.
    """
    if (is_short := sizes <= dimensions).any():
        for dimension in (2, 1):
            if is_short[chosen := dimensions == dimension].all():
                dimensions = dimensions - chosen
                is_short = sizes <= dimensions
    return dimensions


def _report_what_is_not_drawn(source: Source, text: bytes, contents: Contents) -> None:
    """Warn of curves, surfaces and calls. With no cells it is an error: control points are no picture."""
    for keyword, things in _NOT_DRAWN.items():
        if found := next((each for each in contents.statements if each.keyword == keyword), None):
            cause = f"line {line_number(text, found.at)}: swr reads polygons, but not {things}"
            if not len(contents.dimensions):
                raise InputError(cause)
            warn_without(source, "part", cause)


def _with_default_color(colors: np.ndarray) -> np.ndarray:
    return np.where(colors[:, 3:] > 0, scaled_colors(colors[:, :3]), np.array(DEFAULT_COLOR[:3], np.float32))


def _chosen(cells: Cells, chosen: np.ndarray) -> Cells:
    if chosen.all():
        return cells
    corners = np.repeat(chosen, cells.sizes)
    return Cells(cells.sizes[chosen], cells.groups[chosen], *(ids[corners] for ids in cells[2:]))


def _subset(cloud: Points, ids: np.ndarray) -> Points:
    return Points(
        cloud.vertices.take(ids, axis=0), colors=None if cloud.colors is None else cloud.colors[ids]
    )


def _with_every_normal(contents: Contents, cells: Cells) -> tuple[Contents, Cells]:
    """Give corners with no `vn` the normals of their smoothing groups. A mesh with neither stays flat."""
    is_given = cells.normal_ids != 0 if len(contents.normals) else np.False_
    if is_given.all() or not (is_given.any() or cells.groups.any()):
        return contents, cells
    normals, ids = group_normals(contents.cloud.vertices, cells.vertex_ids, cells.sizes, cells.groups)
    ids = np.where(is_given, cells.normal_ids, ids + 1 + len(contents.normals))
    return contents._replace(normals=np.vstack([contents.normals, normals])), cells._replace(normal_ids=ids)


def _mesh(contents: Contents, cells: Cells) -> SceneObject:
    contents, cells = _with_every_normal(contents, cells)
    cloud, corners, originals = contents.cloud, cells.vertex_ids, None
    uvs = normals = None
    if len(contents.uvs) or len(contents.normals):
        keys = cells.uv_ids.astype(np.int64) << 32 if len(contents.uvs) else np.int32(0)
        keys = keys | cells.normal_ids if len(contents.normals) else keys
        corners, originals, keys = split_vertices(corners, np.asarray(keys), len(cloud.vertices))
        keys = keys.astype(np.int64, copy=False)
        uvs, normals = _rows(contents.uvs, keys >> 32), _rows(contents.normals, keys & 0xFFFFFFFF)
        cloud = cloud if originals is None else _subset(cloud, originals)
    mesh = Mesh(cloud._vertices, faces_of(corners, cells.sizes), colors=cloud.colors, uvs=uvs)
    return with_normals(mesh, normals)._from_file(vertex_ids=originals)


def _rows(values: np.ndarray, ids: np.ndarray) -> np.ndarray | None:
    """The rows for ids that count from 1, with zeros for an id of 0. None if every id is 0."""
    return np.pad(values, ((1, 0), (0, 0))).take(ids, axis=0) if ids.any() else None


def _lines(contents: Contents, cells: Cells) -> SceneObject:
    starts = np.delete(np.arange(len(cells.vertex_ids)), np.cumsum(cells.sizes) - 1)
    cloud = contents.cloud
    return Lines(cloud._vertices, cells.vertex_ids[starts[:, None] + (0, 1)], colors=cloud.colors)


def _points(contents: Contents, cells: Cells) -> SceneObject:
    cloud, ids = contents.cloud, np.unique(cells.vertex_ids)
    return cloud if len(ids) == len(cloud.vertices) else _subset(cloud, ids)._from_file(vertex_ids=ids)


def _materials(source: Source, contents: Contents) -> tuple[np.ndarray, list[Paint]]:
    """The number of each cell's material, and the materials. Number 0 is for cells that have none."""
    references = [each.argument for each in contents.statements if each.keyword == "mtllib"]
    uses = [each for each in contents.statements if each.keyword == "usemtl"]
    names, firsts = ["", *(use.argument for use in uses)], [0, *(use.cell for use in uses)]
    defined: dict[str, Paint] = {}
    for reference in filter(None, dict.fromkeys(references)) if uses else ():
        defined |= read_library(source, reference, set(names) - defined.keys())
    numbers = {name: number for number, name in enumerate(defined, 1)}
    run_lengths = np.diff([*firsts, len(contents.dimensions)])
    ids = np.repeat(np.array([numbers.get(name, 0) for name in names], np.int32), run_lengths)
    materials = [Paint(), *defined.values()]
    if contents.cloud.colors is not None:  # vertex colours win over a material's one colour
        materials = [each._replace(material=replace(each.material, color=None)) for each in materials]
    return ids, materials
