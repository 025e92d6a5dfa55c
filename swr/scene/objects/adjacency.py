"""What follows from the way a mesh's triangles meet: smooth normals, and edges.

Triangles meet wherever their corners lie at one place, whether or not they share vertices. Corner `3 t + k`
is the k-th of triangle t, and the *side* of that number runs from it to the next corner.
"""

import math
from typing import NamedTuple

import numpy as np

from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects.side_kinds import NO_SIDE, SLOTS_A_PLACE
from swr.scene.objects.vertices import Vertices

_ANGLE_SLACK = 1e-5  # in its cosine, so that faces which meet at just the feature angle are all smooth
_FINEST = 2.0**-44  # of a mesh's width: a little more than the rounding of float64 vertices

_PADDING = 16  # rows, since kernels write whole vectors
_KERNELS = {
    name: f"swr.scene.objects.adjacency_kernels:{name}"
    for name in (
        "measure",
        "find_first_equal",
        "join_groups",
        "match_sides",
        "classify_sides",
        "list_edges",
        "group_corners",
        "sum_normals",
    )
}


class Smoothed(NamedTuple):
    """A vertex on a crease is split in two. `sources` has the old number of each, if any were."""

    indices: np.ndarray | None
    normals: np.ndarray
    sources: np.ndarray | None


class Edges(NamedTuple):
    segments: np.ndarray  # (m, 2) vertices
    faces: np.ndarray  # the first that has each


def _run(name: str, *arguments: np.ndarray | int) -> int:
    from swr.native.toolchain.build import kernel_function  # imports LLVM

    numbers = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
    return kernel_function(_KERNELS[name], len(numbers), tuple(_KERNELS.values()))(*numbers)


def _first_equal(rows: np.ndarray) -> np.ndarray:
    """For each row of 32-bit words, the number of the first that equals it."""
    bits, first = (len(rows) * 5 // 4 + 1).bit_length(), np.empty(len(rows), np.uint32)
    _run(
        "find_first_equal",
        np.ascontiguousarray(rows),
        *rows.shape,
        np.zeros(1 << bits, np.uint32),
        bits,
        first,
    )
    return first


def connected_components(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of `count` items, the first that a chain of the pairs joins it to."""
    first = np.arange(count, dtype=np.uint32)
    _run(
        "join_groups",
        np.ascontiguousarray(pairs, np.uint32),
        len(pairs),
        first,
        count,
    )
    return first


def _triangles(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    if indices is None:
        return np.arange(len(positions), dtype=np.uint32).reshape(-1, 3)
    return np.ascontiguousarray(indices, np.uint32)


def _next(corners: np.ndarray) -> np.ndarray:
    return np.where(corners % 3 == 2, corners - 2, corners + 1)


def unit(vectors: np.ndarray) -> np.ndarray:
    """(n, 3) vectors at length one, or else zero."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


def _measure(positions: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's unit normal and its three angles, each followed by a 1; or zeros if it has no area."""
    normals, angles = np.empty((2, len(triangles) + _PADDING, 4), np.float32)
    are_doubles = positions.dtype != np.float32
    points = np.ascontiguousarray(positions, np.float64 if are_doubles else np.float32)
    _run("measure", points, are_doubles, triangles, len(triangles), normals, angles)
    return normals[: len(triangles)], angles[: len(triangles)]


def _mean_normals(owners: np.ndarray, count: int, normals: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Over the corners that each owner has. Weighed by angle, it does not depend on how a face was cut."""
    _run("sum_normals", owners, len(normals), normals, angles, sums := np.zeros((count, 3)))
    return unit(sums.astype(np.float32))


def face_normals(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    return _measure(positions, _triangles(positions, indices))[0][:, :3]


def _is_collapsed(places: np.ndarray) -> np.ndarray:
    a, b, c = places.T
    return (a == b) | (b == c) | (c == a)


@np.errstate(invalid="ignore")
def _places(vertices: Vertices, triangles: np.ndarray, is_sound: np.ndarray) -> np.ndarray:
    """For each corner, the first vertex that lies at the same place.

    Places are compared in float32, which closes seams that differ by rounding, unless that joins a triangle's
    own corners.
    """
    places = np.take(_first_equal(vertices.positions + np.float32(0)), triangles)  # the sum turns -0 into 0
    if vertices.box is None or vertices.exact is vertices.positions:
        return places
    if not (_is_collapsed(places) & is_sound).any():
        return places
    steps = np.rint((vertices.exact - vertices.origin) / (_FINEST * np.ptp(vertices.box, axis=0).max()))
    return _first_equal(steps.astype(np.int64).view(np.uint32))[triangles]


def vertex_normals(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    """With no creases, and from only the triangles that share each vertex."""
    triangles = _triangles(positions, indices)
    return _mean_normals(triangles, len(positions), *_measure(positions, triangles))


class _Meetings:
    """Each side that is not the first along its edge meets the `first`, in the way that its `kinds` say."""

    def __init__(
        self,
        vertices: Vertices,
        indices: np.ndarray | None,
        faces: np.ndarray | None,
        patches: np.ndarray | None,
        feature_angle: float | None,
    ) -> None:
        if patches is not None:
            faces = patches if faces is None else patches[faces]
        self.triangles = _triangles(vertices.exact, indices)
        self.normals, self.angles = _measure(vertices.exact, self.triangles)
        places, count = _places(vertices, self.triangles, self.normals[:, 3] != 0), len(self.triangles)
        self.first, self.kinds = np.empty(3 * count, np.uint32), np.empty(3 * count, np.uint8)
        table = np.zeros(SLOTS_A_PLACE * max(len(vertices.exact), count), np.uint32)
        _run("match_sides", places, self.normals, count, table, len(table), self.first)
        least = math.inf if feature_angle is None else math.cos(math.radians(feature_angle)) - _ANGLE_SLACK
        ids = 0 if faces is None else np.ascontiguousarray(faces, np.uint32)
        _run(
            "classify_sides",
            self.first,
            places,
            self.normals,
            ids,
            count,
            np.array(least, np.float32),
            self.kinds,
        )


def smoothed(
    points: Vertices,
    indices: np.ndarray | None,
    faces: np.ndarray | None,
    patches: np.ndarray | None,
    feature_angle: float,
) -> Smoothed:
    """Corners share a normal unless a crease parts them.

    `faces` has the face of each triangle, and `patches` the curved face that each face is part of.
    """
    mesh, count = _Meetings(points, indices, faces, patches, feature_angle), len(points.exact)
    vertices, is_sound, groups = mesh.triangles.ravel(), mesh.first != NO_SIDE, np.empty_like(mesh.first)
    group_count = _run("group_corners", mesh.first, mesh.kinds, len(groups), groups)
    normals = _mean_normals(groups, max(group_count, 1), mesh.normals, mesh.angles)

    # A vertex keeps one of its groups, and gets a copy for each of the others.
    kept = np.zeros(count, np.uint32)
    kept[vertices[is_sound]] = groups[is_sound]
    parted = np.flatnonzero((np.take(kept, vertices) != groups) & is_sound)
    if not len(parted):
        return Smoothed(indices, shared_copy(np.take(normals, kept, axis=0), np.float32), None)
    copies, copy_of = np.unique(
        vertices[parted].astype(np.uint64) << 32 | groups[parted], return_inverse=True
    )
    sources = np.concatenate([np.arange(len(kept), dtype=np.uint32), (copies >> 32).astype(np.uint32)])
    kept, vertices = np.concatenate([kept, copies.astype(np.uint32)]), vertices.copy()
    vertices[parted] = count + copy_of

    # Copies go beside their vertex, because nearby indices are drawn faster.
    order, places = np.argsort(sources, kind="stable"), np.empty_like(sources)
    places[order] = np.arange(len(order), dtype=np.uint32)
    new_indices = shared_copy(places[vertices].reshape(-1, 3), np.uint32)
    return Smoothed(new_indices, shared_copy(normals[kept[order]], np.float32), sources[order])


def edges(
    points: Vertices,
    indices: np.ndarray | None,
    faces: np.ndarray | None,
    patches: np.ndarray | None,
    feature_angle: float | None,
) -> Edges:
    """Those of the faces, once each; or with an angle, only creases and borders."""
    mesh = _Meetings(points, indices, faces, patches, feature_angle)
    sides, vertices = np.empty(len(mesh.first) + 1, np.uint32), mesh.triangles.ravel()
    sides = sides[: _run("list_edges", mesh.first, mesh.kinds, len(mesh.first), sides)]
    segments = shared_copy(
        np.column_stack([np.take(vertices, each) for each in (sides, _next(sides))]), np.uint32
    )
    return Edges(segments, (sides // 3).astype(np.int32) if faces is None else faces[sides // 3])
