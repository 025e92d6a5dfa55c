"""Geomview's OFF. The `header` announces what a vertex has, and the body is `text` or `binary`."""

import numpy as np

from swr.datasets.cell_types import PLAIN
from swr.datasets.lists import alike
from swr.datasets.model import Arrays, Block, Dataset, Role
from swr.datasets.surfaces import surface_of
from swr.io.attributes import are_unit_vectors, narrowed, scaled_colors
from swr.io.encoding import without_bom, without_padding
from swr.io.materials import with_painted_twins_culled
from swr.io.model import Model
from swr.io.off import binary, text
from swr.io.off.header import Body, Header, read_header
from swr.io.source import Source
from swr.scene.convert.from_dataset import objects_of

_GREY = 2 / 3  # of a face with no colour among faces that have one


def read(source: Source) -> Model:
    data = without_bom(source.read())
    header = read_header(data)
    body = (
        binary.read_body(data, header) if header.is_binary else text.read_body(without_padding(data), header)
    )
    points, point_data = _vertices(body.vertices, header)
    blocks = [
        Block(PLAIN[min(nodes.shape[1], 3) - 1], nodes, cells)
        for cells, nodes in alike(body.corners, body.sizes)
    ]
    surface = surface_of([Dataset(points, blocks, len(body.sizes), point_data, _face_data(body))])
    return Model(with_painted_twins_culled(list(objects_of(surface))), len(points))


def _vertices(table: np.ndarray, header: Header) -> tuple[np.ndarray, Arrays]:
    """Split the vertices' rows, which hold a position, then a normal, a colour and texture coordinates."""
    points, rest = table[:, : header.dimensions], table[:, header.dimensions :]
    data: Arrays = {}
    if header.is_homogeneous:
        points, rest = points / rest[:, :1], rest[:, 1:]
    if header.dimensions < 3:
        points = np.pad(points, ((0, 0), (0, 3 - header.dimensions)))
    if header.has_uvs:
        data[Role.UVS], rest = rest[:, -2:], rest[:, :-2]
    if _ends_in_normals(rest, header):
        data[Role.NORMALS], rest = rest[:, -3:], rest[:, :-3]
    elif header.has_normals:
        data[Role.NORMALS], rest = rest[:, :3], rest[:, 3:]
    if rest.shape[1] in (3, 4):
        data[Role.COLORS] = scaled_colors(rest)
    return points.astype(np.float32) if header.is_binary else narrowed(points), data


def _ends_in_normals(numbers: np.ndarray, header: Header) -> bool:
    """Whether the normal comes last. MeshLab writes it so, and does not announce it without a colour."""
    if header.is_meshlabs:
        return bool((numbers[:, :-3] >= 0).all()) and not are_unit_vectors(numbers[:, :3])
    return numbers.shape[1] == 3 and not header.has_colors and bool((numbers < -0.5).any())


def _face_data(body: Body) -> Arrays:
    """The arrays for the faces' colours. Each face has none, an index into a viewer's map, RGB or RGBA."""
    data: Arrays = {}
    if (is_indexed := body.channels == 1).any():
        data["color_index"] = indices = np.full(len(body.sizes), np.nan)
        indices[is_indexed] = body.numbers[body.color_starts[is_indexed]]
    if body.channels.max(initial=0) >= 3:
        colors = np.tile(np.array([_GREY, _GREY, _GREY, 1], np.float32), (len(body.sizes), 1))
        for count in (3, 4):
            faces = np.flatnonzero(body.channels == count)
            given = _fractions(body.numbers[body.color_starts[faces, None] + np.arange(count)])
            colors[faces, : given.shape[1]] = given
        data |= {Role.COLORS: colors, "color": colors}
    return data


def _fractions(colors: np.ndarray) -> np.ndarray:
    """Scale colours that each face gives as bytes or fractions. "1 0 0" is read as the other faces are."""
    rgb, alpha = colors[:, :3], colors[:, 3:]
    is_small = colors.max(axis=1, keepdims=True) <= 1
    if (colors[is_small[:, 0]] % 1).any():
        rgb, alpha = (np.where(is_small & (each >= 2).any(), 255 * each, each) for each in (rgb, alpha))
    return scaled_colors(np.hstack([rgb, alpha]))
