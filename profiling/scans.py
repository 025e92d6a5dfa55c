"""Real scans, subdivided to millions of triangles. They keep the order that their scanners gave them.

Igea is Cyberware's, and the bunny is from the Stanford Computer Graphics Laboratory. Their licences keep them
out of the repository: `SWR_TEST_DATA` names the folder of public meshes.
"""

import os
from pathlib import Path

import numpy as np

from conformance.drivers import ROOT

MESHES = Path(os.environ.get("SWR_TEST_DATA") or ROOT.parent / "shared" / "meshes").absolute()


def subdivided(positions: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Four triangles in the place of each. The new vertices follow the old, as in VTK and trimesh."""
    ends = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2).astype(np.int64)
    edges, numbers = np.unique(ends[..., 0] << 32 | ends[..., 1], return_inverse=True)
    middles = (positions[edges >> 32] + positions[edges & 0xFFFFFFFF]) / 2
    corners = np.column_stack([triangles, numbers.reshape(-1, 3) + len(positions)]).astype(np.uint32)
    quarters = corners[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]]
    return np.concatenate([positions, middles]), np.ascontiguousarray(quarters).reshape(-1, 3)


def scan(name: str, subdivisions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions within the unit cube, triangles and normals."""
    import swr

    (mesh,) = swr.load(MESHES / "heavy" / name)
    low, high = mesh.bounds
    positions, triangles = (mesh.vertices - (low + high) / 2) * 2 / (high - low).max(), mesh.faces
    a, b, c = positions[triangles.T]
    normals = np.zeros_like(positions)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    vertices = np.column_stack([positions, normals]).astype(np.float32)
    for _ in range(subdivisions):
        vertices, triangles = subdivided(vertices, triangles)
    return vertices[:, :3].copy(), triangles, vertices[:, 3:].copy()
