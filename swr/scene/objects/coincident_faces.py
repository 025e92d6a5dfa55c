"""Finds *twins*: triangles that are wholly covered by others which lie in their plane and face the other way.

Triangles in one plane that have a corner in common make a *sheet*, and twins are looked for within a sheet.
So its two sides may be cut up differently. They need share no vertex, but must meet at a corner somewhere.
The two sides of a warped face cross each other if they are cut differently, so those go by their outline.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swr.datasets.lists import groups
from swr.scene.common.aabb import batches
from swr.scene.objects import degenerate
from swr.scene.objects.adjacency import connected_components, unit
from swr.scene.objects.primitives import Mesh

_PARALLEL = 1 - 1e-5  # the cosine of a quarter of a degree, which allows for rounded coordinates
_ROUGHLY_PARALLEL = 0.8  # the triangles of a warped face
_SLACK = 1e-3  # the share of an area that may be left uncovered
_PROBES, _FEWEST_PROBES = 1 << 14, 32  # vertices of a model, and of each mesh
_TABLE_BITS, _SLANT_BITS = 22, 22
_MIXERS = np.array(
    [0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x2545F4914F6CDD1D, 0xD6E8FEB86659FD93], np.uint64
)
_OBLIQUE = np.array([0.3719, 0.5377, 0.7566])  # a direction that no usual model favours
_PAIRS_AT_ONCE = 1 << 14


class _Soup(NamedTuple):
    """Triangles of several meshes."""

    corners: np.ndarray  # [triangle, corner, axis]
    point_keys: np.ndarray  # [triangle, corner]: a hash of the position
    color_keys: np.ndarray  # [triangle, corner]: a hash of what decides the colour
    faces: np.ndarray  # each triangle's face within its mesh
    meshes: np.ndarray


def find_twins(sets: Sequence[Sequence[Mesh]]) -> list[list[np.ndarray | None]]:
    """Flag, for each mesh of each set, the triangles that are twins within that set; or None if none is.

    Sheets of one colour do no harm, and are passed over. So that an ordinary model costs little, it is first
    probed around evenly spaced vertices, and only the meshes that have a fold there are searched.
    """
    meshes = [(salt, mesh) for salt, members in enumerate(sets) for mesh in members]
    found: dict[int, np.ndarray] = {}
    with np.errstate(all="ignore"):
        if suspects := _folded_meshes(meshes) if meshes else []:
            soup = _soup(meshes, {number: np.arange(meshes[number][1].triangle_count) for number in suspects})
            found = dict(zip(suspects, np.split(_twins(soup), np.flatnonzero(np.diff(soup.meshes)) + 1)))
    results = (found.get(number) for number in range(len(meshes)))
    return [[next(results) for _ in members] for members in sets]


def material_hash(mesh: Mesh) -> int:
    """Hash the parts of the mesh's material that decide its colour."""
    material = mesh.material
    return hash((material.rgba, material.opacity, material.lighting, material._texture)) % (1 << 64)


def _hashed(rows: np.ndarray, salt: int | np.ndarray) -> np.ndarray:
    """Hash each row of up to four numbers. The upper bits are the best mixed."""
    words = np.add(rows, 0, dtype=np.float64).view(np.uint64)  # the sum turns -0 into 0
    mixed = (words ^ words >> np.uint64(32)) @ _MIXERS[: rows.shape[-1]]
    return (mixed + np.asarray(salt, np.uint64)) * _MIXERS[0]


def _color_keys(mesh: Mesh, faces: np.ndarray, indices: np.ndarray) -> np.ndarray:
    color_keys = np.full(indices.shape, material_hash(mesh), np.uint64)
    if mesh.material._texture and mesh.uvs is not None:
        color_keys = _hashed(mesh.uvs[indices], color_keys)
    if mesh.material.rgba is None and mesh._cell_colors:
        return _hashed(mesh._cell_colors.rgba[faces, None], color_keys)
    if mesh.material.rgba is None and mesh._colors:
        return _hashed(mesh._colors.rgba[indices], color_keys)
    return color_keys


def _soup(meshes: list[tuple[int, Mesh]], chosen: dict[int, np.ndarray]) -> _Soup:
    """Gather triangles into one soup. `chosen` maps a mesh's index to the indices of its triangles."""
    parts = []
    for number, triangles in chosen.items():
        salt, mesh = meshes[number]
        indices = 3 * triangles[:, None] + np.arange(3) if mesh._indices is None else mesh._indices[triangles]
        corners = mesh.vertices.take(indices, axis=0).astype(np.float64)
        faces = triangles if (owners := degenerate.faces_of(mesh)) is None else owners[triangles]
        numbers = np.full(len(triangles), number)
        parts.append((corners, _hashed(corners, salt), _color_keys(mesh, faces, indices), faces, numbers))
    return _Soup(*map(np.concatenate, zip(*parts)))


def _folded_meshes(meshes: list[tuple[int, Mesh]]) -> list[int]:
    """List the meshes with a triangle that meets, at a probed vertex, an opposed one of another colour."""

    def slots(points: np.ndarray, salt: int) -> np.ndarray:
        return (_hashed(points, salt) >> np.uint64(64 - _TABLE_BITS)).view(np.int64)

    is_probed, total = np.zeros(1 << _TABLE_BITS, bool), sum(len(mesh.vertices) for _, mesh in meshes)
    for salt, mesh in meshes:
        step = min(total // _PROBES, len(mesh.vertices) // _FEWEST_PROBES) | 1
        is_probed[slots(mesh.vertices[::step], salt)] = True
    near = {}
    for number, (salt, mesh) in enumerate(meshes):
        is_near = np.concatenate([is_probed.take(slots(batch, salt)) for batch in batches(mesh.vertices)])
        if mesh._indices is not None:
            is_near = np.concatenate([is_near.take(batch) for batch in batches(mesh._indices)])
        triangles = np.flatnonzero(is_near) // 3
        near[number] = triangles[np.diff(triangles, prepend=-1) > 0]
    soup = _soup(meshes, near)
    corners, is_opposite = _coincident_corners(soup.point_keys, unit(_areas(soup.corners)), _ROUGHLY_PARALLEL)
    if not is_opposite.any():
        return []
    at_one_place, color_keys = connected_components(soup.color_keys.size, corners), soup.color_keys.ravel()
    folds = np.intersect1d(
        at_one_place[corners[is_opposite]], at_one_place[color_keys != color_keys[at_one_place]]
    )
    return np.unique(soup.meshes.repeat(3)[np.isin(at_one_place, folds)]).tolist()


def _areas(corners: np.ndarray) -> np.ndarray:
    """Return each triangle's normal, twice as long as its area, or zeros if it is not finite."""
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return np.where(np.isfinite(areas).all(axis=1, keepdims=True), areas, 0)


def _coincident_corners(
    point_keys: np.ndarray, normals: np.ndarray, least_cosine: float
) -> tuple[np.ndarray, np.ndarray]:
    """Find pairs of coincident corners of parallel triangles, and whether they face opposite ways.

    Corner `3 t + k` is the k-th of triangle t. Sorted by position and then by slant, pairs are neighbours.
    """
    slants = (np.abs(normals @ _OBLIQUE) * ((1 << _SLANT_BITS) - 1)).astype(np.uint64)
    point_keys = point_keys >> np.uint64(_SLANT_BITS)
    order = np.argsort((point_keys << np.uint64(_SLANT_BITS) | slants[:, None]).ravel())
    point_keys, triangles = point_keys.ravel()[order], order // 3
    normals = normals.astype(np.float32).take(triangles, axis=0)
    cosines = np.einsum("ij,ij->i", normals[:-1], normals[1:])
    meet = np.flatnonzero((point_keys[:-1] == point_keys[1:]) & (np.abs(cosines) > least_cosine))
    return np.column_stack([order[meet], order[meet + 1]]), cosines[meet] < 0


def _twins(soup: _Soup) -> np.ndarray:
    areas = _areas(soup.corners)
    normals, sizes = unit(areas), np.linalg.norm(areas, axis=1)
    is_twin = _twins_in_sheets(soup, normals, sizes)
    if not is_twin.all():
        is_twin |= _twins_by_outline(soup, normals)
    faces = _face_numbers(soup)
    return is_twin | ((sizes == 0) & np.isin(faces, faces[is_twin]))  # a collapsed one goes with its face


def _face_numbers(soup: _Soup) -> np.ndarray:
    """Return the face of each triangle, numbering the faces consecutively across the meshes."""
    return np.cumsum((np.diff(soup.faces, prepend=-1) != 0) | (np.diff(soup.meshes, prepend=-1) != 0)) - 1


def _twins_by_outline(soup: _Soup, normals: np.ndarray) -> np.ndarray:
    """Flag the faces, and the quads of two neighbouring triangles, whose outline another runs backwards.

    An edge's hash changes sign with its direction, so in a sum over triangles only their outline is left.
    """
    starts, ends = soup.point_keys >> np.uint64(11), np.roll(soup.point_keys >> np.uint64(11), -1, axis=1)
    edges = (starts * ends * (starts - ends)).view(np.int64)
    outlines, faces = edges.sum(axis=1), _face_numbers(soup)
    of_faces = np.add.reduceat(outlines, np.flatnonzero(np.diff(faces, prepend=-1)))
    is_twin = (np.isin(-of_faces, of_faces) & (of_faces != 0))[faces]

    order = np.argsort(np.abs(edges).ravel())
    edges = edges.ravel()[order]
    joins = np.flatnonzero(edges[:-1] == -edges[1:])
    pairs = order[[joins, joins + 1]] // 3
    pairs = pairs[:, np.einsum("ij,ij->i", *normals[pairs]) > _ROUGHLY_PARALLEL]
    of_quads = outlines[pairs].sum(axis=0)
    is_twin[pairs[:, np.isin(-of_quads, of_quads) & (of_quads != 0)]] = True
    return is_twin


def _twins_in_sheets(soup: _Soup, normals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    corners, _ = _coincident_corners(soup.point_keys, normals, _PARALLEL)
    sheets = connected_components(len(sizes), corners // 3).astype(
        np.intp
    )  # each is named by its first triangle
    is_back = np.einsum("ij,ij->i", normals, normals[sheets]) < 0

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(sheets, values, len(sheets))[sheets]

    is_contested = (summed(is_back) > 0) & (
        summed((soup.color_keys != soup.color_keys[sheets, :1]).any(axis=1)) > 0
    )
    # As a rule the two sides of a sheet have one outline, and so one area and one centre.
    signed, total = np.where(is_back, -sizes, sizes), summed(sizes)
    centres = soup.corners.mean(axis=1) - soup.corners[sheets, 0]
    shift = np.linalg.norm([summed(signed * centres[:, axis]) for axis in range(3)], axis=0)
    smallest = np.full(len(sheets), np.inf)
    np.minimum.at(smallest, sheets, sizes)
    allowed = np.minimum(_SLACK * total, smallest[sheets] / 2)
    is_twin = is_contested & (np.abs(summed(signed)) <= allowed) & (shift <= allowed * np.sqrt(total))

    uneven = np.flatnonzero(is_contested & ~is_twin)
    for rows in groups(sheets[uneven]):
        sheet = uneven[rows]
        facing_axis = np.abs(normals[sheet[0]]).argmax()
        flat = np.delete(soup.corners[sheet] - soup.corners[sheet[0], 0], facing_axis, 2)
        for side in (is_back[sheet], ~is_back[sheet]):
            is_twin[sheet[side]] = _covered_shares(flat[side], flat[~side]) > 1 - _SLACK
    return is_twin


def _covered_shares(triangles: np.ndarray, covers: np.ndarray) -> np.ndarray:
    """Return the share of each 2D triangle's area that `covers`, which wind the other way, overlap."""
    shares = np.zeros(len(triangles))
    for ones, others in _near_pairs(np.arange(len(triangles)), np.arange(len(covers)), triangles, covers):
        # In coordinates that make the triangle (0, 0), (1, 0), (0, 1), add up its area under each edge.
        origin = triangles[ones, :1]
        (ax, ay), (bx, by) = (triangles[ones, 1:] - origin).transpose(1, 2, 0)
        px, py = (covers[others] - origin).transpose(2, 1, 0)
        x, y = (px * by - py * bx) / (ax * by - ay * bx), (py * ax - px * ay) / (ax * by - ay * bx)
        next_x, next_y = np.roll(x, -1, axis=0), np.roll(y, -1, axis=0)
        ends = np.clip([x, next_x], 0, 1)
        heights = y + (ends - x) * (next_y - y) / (next_x - x)
        under = (ends[1] - ends[0]) * (_mean_above_zero(*heights) - _mean_above_zero(*(heights + ends - 1)))
        np.add.at(shares, ones, 2 * np.nansum(under, axis=0))
    return shares


def _mean_above_zero(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The mean of max(y, 0) along a straight line from `start` to `end`."""
    above = np.maximum(start, 0) + np.maximum(end, 0)
    return np.where(above > 0, above * above / (2 * (np.abs(start) + np.abs(end))), 0)


def _near_pairs(
    ones: np.ndarray, others: np.ndarray, triangles: np.ndarray, covers: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of the pairs of a triangle and a cover whose boxes overlap."""
    (low, high), (other_low, other_high) = (
        (each.min(axis=1), each.max(axis=1)) for each in (triangles[ones], covers[others])
    )
    if len(ones) * len(others) <= _PAIRS_AT_ONCE or len(ones) == 1:
        rows, columns = np.nonzero(((low[:, None] < other_high) & (other_low < high[:, None])).all(axis=2))
        yield ones[rows], others[columns]
        return
    for half in np.array_split(np.argsort(low[:, np.ptp(low, axis=0).argmax()]), 2):
        is_near = ((low[half].min(axis=0) < other_high) & (other_low < high[half].max(axis=0))).all(axis=1)
        yield from _near_pairs(ones[half], others[is_near], triangles, covers)
