"""What follows from the way a mesh's triangles meet: smooth normals, and edges.

Triangles meet wherever their corners lie at one place, whether or not they share vertices. Corner `3 t + k`
is the k-th of triangle t, and the *side* of that number runs from it to the next corner.
"""

import math
from typing import NamedTuple

import numpy as np

from swr.scene.common import aabb
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects.arrays import Vertices

_ANGLE_SLACK = 1e-5  # in its cosine, so that faces which meet at just the feature angle are all smooth
_FINEST = 2.0**-44  # of a mesh's width: a little more than the rounding of float64 vertices


class Smoothed(NamedTuple):
    """A vertex on a crease is split in two. `sources` has the old number of each, if any were."""

    indices: np.ndarray | None
    normals: np.ndarray
    sources: np.ndarray | None


class Edges(NamedTuple):
    segments: np.ndarray  # (m, 2) vertices
    faces: np.ndarray  # the first that has each


def _run(name: str, *arguments: np.ndarray | int) -> None:
    from swr.native.toolchain.build import kernel_function  # imports LLVM

    numbers = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
    kernel_function(name, len(numbers))(*numbers)


def _first_equal(rows: np.ndarray) -> np.ndarray:
    """For each row of 32-bit words, the number of the first that equals it."""
    bits, first = (len(rows) * 5 // 4 + 1).bit_length(), np.empty(len(rows), np.uint32)
    _run(
        "swr.scene.objects.adjacency_kernels:find_first_equal",
        np.ascontiguousarray(rows),
        *rows.shape,
        np.zeros(1 << bits, np.uint32),
        bits,
        first,
    )
    return first


def _groups(count: int, pairs: np.ndarray) -> np.ndarray:
    first = np.arange(count, dtype=np.uint32)
    _run(
        "swr.scene.objects.adjacency_kernels:join_groups",
        np.ascontiguousarray(pairs, np.uint32),
        len(pairs),
        first,
        count,
    )
    return first


def _triangles(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    return np.arange(len(positions), dtype=np.uint32).reshape(-1, 3) if indices is None else indices


def _next(corners: np.ndarray) -> np.ndarray:
    return np.where(corners % 3 == 2, corners - 2, corners + 1)


def unit(vectors: np.ndarray) -> np.ndarray:
    """(n, 3) vectors at length one, or else zero."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


@np.errstate(invalid="ignore", divide="ignore")
def _measure(positions: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's unit normal, and the angles at its corners. A broken or collapsed one has zeros."""
    normals, angles = np.empty((2, len(triangles), 3), np.float32)
    for batch, normal, angle in zip(*map(aabb.batches, (triangles, normals, angles))):
        points = np.take(positions, batch.T, axis=0).transpose(2, 0, 1).astype(np.float64, order="C")
        sides = points[:, [1, 2, 0]] - points  # [axis, side, triangle]
        (ax, ay, az), (bx, by, bz) = sides[:, 0], sides[:, 1]
        area = np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
        size = np.sqrt((area * area).sum(axis=0))
        is_sound = (size > 0) & (size < np.inf)
        normal[:] = np.where(is_sound, area / size, 0).T
        angle[:] = np.where(is_sound, np.arctan2(size, -(sides * sides[:, [2, 0, 1]]).sum(axis=0)), 0).T
    return normals, angles


def _mean_normals(owners: np.ndarray, count: int, normals: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Over the corners that each owner has. Weighed by angle, it does not depend on how a face was cut."""
    owners, means = owners.ravel().astype(np.intp), np.empty((count, 3), np.float32)
    for axis in range(3):
        means[:, axis] = np.bincount(owners, (angles * normals[:, axis, None]).ravel(), count)
    return unit(means)


def face_normals(positions: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    return _measure(positions, _triangles(positions, indices))[0]


def _is_collapsed(places: np.ndarray) -> np.ndarray:
    a, b, c = places.T
    return (a == b) | (b == c) | (c == a)


@np.errstate(invalid="ignore")
def _places(vertices: Vertices, triangles: np.ndarray, is_sound: np.ndarray) -> np.ndarray:
    """For each corner, the first vertex that lies at the same place.

    Places are compared in float32, which closes seams that differ by rounding, unless that joins a triangle's
    own corners.
    """
    places = _first_equal(vertices.positions + np.float32(0))[triangles]  # the sum turns -0 into 0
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
    """Each side that is not the first along its edge is `later`, and meets the `earlier` that is."""

    def __init__(
        self,
        vertices: Vertices,
        indices: np.ndarray | None,
        faces: np.ndarray | None,
        patches: np.ndarray | None,
    ) -> None:
        if patches is not None:
            faces = patches if faces is None else patches[faces]
        self.triangles = _triangles(vertices.exact, indices)
        self.normals, self.angles = _measure(vertices.exact, self.triangles)
        starts = _places(vertices, self.triangles, is_sound := np.asarray(self.angles.any(axis=1)))
        self.is_sound = np.repeat(is_sound & ~_is_collapsed(starts), 3)
        starts, ends = starts.ravel() * self.is_sound, starts[:, [1, 2, 0]].ravel() * self.is_sound
        first = _first_equal(np.column_stack([np.minimum(starts, ends), np.maximum(starts, ends)]))
        self.is_first = first == np.arange(len(first), dtype=np.uint32)
        self.later = np.flatnonzero(~self.is_first & self.is_sound).astype(np.uint32)
        self.earlier = first[self.later]
        self.is_wound_alike = starts[self.earlier] != starts[self.later]
        one, other = self.earlier // 3, self.later // 3
        self.is_within_face = np.zeros(len(one), bool) if faces is None else faces[one] == faces[other]
        self._cosines = np.einsum("ij,ij->i", *(np.take(self.normals, each, axis=0) for each in (one, other)))

    def is_gentle(self, degrees: float) -> np.ndarray:
        cosines = np.where(self.is_wound_alike, self._cosines, -self._cosines)
        return self.is_within_face | (cosines >= math.cos(math.radians(degrees)) - _ANGLE_SLACK)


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
    mesh, count = _Meetings(points, indices, faces, patches), len(points.exact)
    is_smooth = mesh.is_gentle(feature_angle) & mesh.is_wound_alike
    one, other = mesh.earlier[is_smooth], mesh.later[is_smooth]
    vertices = mesh.triangles.ravel()
    groups = _groups(len(vertices), np.column_stack([one, _next(other), _next(one), other]).reshape(-1, 2))
    groups = (np.cumsum(groups == np.arange(len(groups), dtype=np.uint32), dtype=np.uint32) - 1)[groups]
    normals = _mean_normals(groups, int(groups.max(initial=0)) + 1, mesh.normals, mesh.angles)

    # A vertex keeps one of its groups, and gets a copy for each of the others.
    kept = np.zeros(count, np.uint32)
    kept[vertices[mesh.is_sound]] = groups[mesh.is_sound]
    parted = np.flatnonzero((kept[vertices] != groups) & mesh.is_sound)
    if not len(parted):
        return Smoothed(indices, shared_copy(normals[kept], np.float32), None)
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
    mesh = _Meetings(points, indices, faces, patches)
    is_plain = mesh.is_within_face if feature_angle is None else mesh.is_gentle(feature_angle)
    is_shown = mesh.is_first & mesh.is_sound
    is_shown[mesh.earlier[is_plain]] = False
    is_shown[mesh.earlier[~is_plain]] = True
    sides, vertices = np.flatnonzero(is_shown), mesh.triangles.ravel()
    segments = shared_copy(np.column_stack([vertices[sides], vertices[_next(sides)]]), np.uint32)
    return Edges(segments, (sides // 3).astype(np.int32) if faces is None else faces[sides // 3])
