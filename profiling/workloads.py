"""The benchmark workloads: seeded geometry and cameras, as plain NumPy arrays.

Matrices act on column vectors and follow OpenGL (the camera looks down -z, clip z is -w..w).
Every frame has its own camera, so nothing can be reused from the frame before.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from profiling.scans import scan


@dataclass
class Part:
    """One draw call."""

    mode: str  # "triangles", "lines" or "points"
    positions: np.ndarray  # (n, 3) float32
    indices: np.ndarray | None = None  # (m, 3) or (m, 2) uint32
    normals: np.ndarray | None = None  # lit per pixel when present
    colors: np.ndarray | None = None  # (n, 4) uint8
    offsets: np.ndarray | None = None  # (k, 3) float32, one instance each
    uvs: np.ndarray | None = None  # with `texture`: bilinear, alpha-blended, no depth test
    texture: np.ndarray | None = None
    later: np.ndarray | None = None  # positions for odd frames; with them, every frame uploads its own

    def positions_at(self, frame: int) -> np.ndarray:
        return self.later if frame % 2 else self.positions

    @property
    def primitives(self) -> int:
        once = len(self.positions if self.indices is None else self.indices)
        if self.indices is None and self.mode == "triangles":
            once //= 3
        return once * (1 if self.offsets is None else len(self.offsets))


@dataclass
class Workload:
    parts: list[Part]
    size: tuple[int, int] = (1920, 1080)
    distance: float = 3.0
    fov_y: float = 45.0
    near: float = 0.05
    far: float = 20.0
    turn: float = 0.11  # radians of orbit per frame
    target: np.ndarray = field(default_factory=lambda: np.zeros(3))

    def eye(self, frame: int) -> np.ndarray:
        angle = self.turn * frame
        return self.distance * np.array([0.96 * np.sin(angle), 0.28, 0.96 * np.cos(angle)])

    def view(self, frame: int) -> np.ndarray:
        eye = self.eye(frame)
        back = _unit(eye - self.target)
        right = _unit(np.cross([0.0, 1.0, 0.0], back))
        view = np.eye(4)
        view[:3, :3] = right, np.cross(back, right), back
        view[:3, 3] = -view[:3, :3] @ eye
        return view

    def projection(self) -> np.ndarray:
        focal, near, far = 1 / np.tan(np.radians(self.fov_y) / 2), self.near, self.far
        return np.array(
            [
                [focal * self.size[1] / self.size[0], 0, 0, 0],
                [0, focal, 0, 0],
                [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)],
                [0, 0, -1, 0],
            ]
        )


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def blob(triangles: int, radius: float = 1.0) -> Part:
    """A closed, folded surface of about that many triangles, in grid order."""
    rows = round((triangles / 4) ** 0.5)
    theta, phi = np.meshgrid(
        np.linspace(1e-3, np.pi - 1e-3, rows + 1), np.linspace(0, 2 * np.pi, 2 * rows + 1), indexing="ij"
    )
    ripple = 0.16 * np.sin(7 * theta) * np.sin(5 * phi) + 0.02 * np.sin(41 * theta) * np.cos(37 * phi)
    direction = np.stack([np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)], -1)
    grid = radius * (1 + ripple * np.sin(theta))[..., None] * direction
    normals = _unit(np.cross(np.gradient(grid, axis=1), np.gradient(grid, axis=0)))
    ids = np.arange(theta.size, dtype=np.uint32).reshape(theta.shape)
    a, b, c, d = ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:]
    return Part(
        "triangles",
        grid.reshape(-1, 3).astype(np.float32),
        np.stack([a, b, c, b, d, c], -1).reshape(-1, 3),
        normals.reshape(-1, 3).astype(np.float32),
    )


def shuffled(part: Part) -> Part:
    """The same surface with no locality in its vertex or triangle order."""
    rng = np.random.default_rng(1)
    order = rng.permutation(len(part.positions))
    indices = np.argsort(order).astype(np.uint32)[rng.permutation(part.indices)]
    return Part(part.mode, part.positions[order], indices, part.normals[order])


def soup(part: Part) -> Part:
    """Three vertices of its own for each triangle, as STL stores them."""
    corners = part.indices.ravel()
    return Part(part.mode, part.positions[corners], None, part.normals[corners])


def deforming(part: Part) -> Part:
    part.later = part.positions * np.float32((1.02, 0.98, 1))
    return part


def _position_colors(positions: np.ndarray) -> np.ndarray:
    colors = np.full((len(positions), 4), 255, np.uint8)
    colors[:, :3] = np.clip(127 + 110 * positions, 0, 255)
    return colors


def cloud(points: int) -> Part:
    positions = blob(2 * points).positions
    positions += np.random.default_rng(2).normal(0, 0.004, positions.shape).astype(np.float32)
    return Part("points", positions, colors=_position_colors(positions))


def streamlines(count: int, steps: int) -> Part:
    path = [np.random.default_rng(3).uniform(-0.7, 0.7, (count, 3))]
    for _ in range(steps):
        p = path[-1]
        path.append(p + 0.003 * (np.sin(3 * p[:, [2, 0, 1]]) + np.cos(3 * p[:, [1, 2, 0]])))
    positions = np.stack(path, 1).reshape(-1, 3).astype(np.float32)
    ids = np.arange(len(positions), dtype=np.uint32).reshape(count, -1)
    indices = np.stack([ids[:, :-1], ids[:, 1:]], -1).reshape(-1, 2)
    return Part("lines", positions, indices, colors=_position_colors(positions))


def _scatter(count: int) -> np.ndarray:
    return np.random.default_rng(4).uniform(-1, 1, (count, 3)).astype(np.float32)


def glyphs(count: int) -> Part:
    part = blob(256, radius=0.015)
    part.offsets = _scatter(count)
    return part


def assembly(count: int) -> list[Part]:
    piece = blob(256, radius=0.025)
    return [Part("triangles", piece.positions + at, piece.indices, piece.normals) for at in _scatter(count)]


def layers(count: int) -> Part:
    corners = np.array([[-1, -1], [1, -1], [-1, 1], [1, -1], [1, 1], [-1, 1]], np.float32)
    xy = np.tile(corners, (count, 1))
    z = np.repeat(np.linspace(-0.5, 0.5, count, dtype=np.float32), 6)
    texture = np.random.default_rng(5).integers(0, 256, (512, 512, 4), dtype=np.uint8)
    return Part("triangles", np.column_stack([4 * xy, z]), uvs=(xy + 1) / 2, texture=texture)


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "surface-10m": lambda: Workload([blob(10_000_000)]),
    "surface-100m": lambda: Workload([blob(100_000_000)]),
    "surface-1m": lambda: Workload([blob(1_000_000)]),
    "surface-100k": lambda: Workload([blob(100_000)]),
    "shuffled-4m": lambda: Workload([shuffled(blob(4_000_000))]),
    "shuffled-100m": lambda: Workload([shuffled(blob(100_000_000))]),
    "soup-2m": lambda: Workload([soup(blob(2_000_000))]),
    "inside-4m": lambda: Workload([blob(4_000_000)], distance=0.7, fov_y=70.0),
    "glyphs-20k": lambda: Workload([glyphs(20_000)]),
    "draws-5k": lambda: Workload(assembly(5_000)),
    "points-10m": lambda: Workload([cloud(10_000_000)]),
    "lines-2m": lambda: Workload([streamlines(10_000, 200)]),
    "layers-16": lambda: Workload([layers(16)], turn=0.01),
    "thumbnail-100k": lambda: Workload([blob(100_000)], size=(256, 256)),
    "series-4m": lambda: Workload([deforming(blob(4_000_000))]),
    # The camera jumps by the golden angle.
    "scan-igea-4m": lambda: Workload([Part("triangles", *scan("igea.ply", 2))], turn=2.4),
    "scan-bunny-4m": lambda: Workload([Part("triangles", *scan("bunny.ply", 3))], turn=2.4),
}
HUGE = tuple(name for name in WORKLOADS if name.endswith("-100m"))  # measured only if they are named
