"""The model that `swr demo` draws: a knot of rope, whose strands are themselves twisted from fibres.

Arrays are laid out [axis, place along the strand, place around it].
"""

import numpy as np

from swr.scene.material.colors import parse_color
from swr.scene.objects.primitives import Mesh

_LAPS, _LOBES = 2, 7  # of the torus knot
_OVAL_RADII, _LOBE_RADIUS = (1.55, 0.88), 0.25
_ROPE_RADIUS, _STRAND_RADIUS = 0.11, 0.055
_ROPE_TWISTS, _FIBRE_TWISTS = 13, 72
_FIBRES, _GROOVE_DEPTH = 7, 0.16
_SLENDERNESS = 30  # how many times more vertices lie along a strand than around it
_STRAND_COLORS = ("#ffb627", "#ff7a33", "#f0386b", "#8a4fe0", "#2b8cff", "#19d3c5")


def knot(triangles: int) -> Mesh:
    """A mesh of about that many triangles, with normals, and with its shadows baked into its colours."""
    per_strand = triangles / (2 * len(_STRAND_COLORS))
    around = max(round((per_strand / _SLENDERNESS) ** 0.5), 3)
    along = round(per_strand / around)
    shape = (len(_STRAND_COLORS), along, around, 3)
    vertices, normals, colors = (np.empty(shape, dtype) for dtype in (np.float32, np.float32, np.uint8))
    for strand, color in enumerate(_STRAND_COLORS):
        points, light = _strand(strand / len(_STRAND_COLORS), along, around)
        normal = _unit(np.cross(_slope(points, axis=2), _slope(points, axis=1), axis=0))
        for axis, channel in enumerate(parse_color(color)[:3]):
            vertices[strand, ..., axis], normals[strand, ..., axis] = points[axis], normal[axis]
            colors[strand, ..., axis] = 255 * channel * light
    return Mesh(
        vertices.reshape(-1, 3),
        _tubes(*shape[:3]),
        normals=normals.reshape(-1, 3),
        colors=colors.reshape(-1, 3),
    )


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt((vectors * vectors).sum(axis=0))


def _slope(closed: np.ndarray, axis: int) -> np.ndarray:
    return np.roll(closed, -1, axis) - np.roll(closed, 1, axis)


def _circle(curve: np.ndarray, outward: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Unit vectors across a closed curve, turned by `angle` from `outward`."""
    sideways = _unit(np.cross(_slope(curve, axis=1), outward, axis=0))
    return np.cos(angle) * outward + np.sin(angle) * sideways


def _strand(phase: float, along: int, around: int) -> tuple[np.ndarray, np.ndarray]:
    """The points of one strand, and the share of the light that reaches each."""
    t = np.linspace(0, 2 * np.pi, along, endpoint=False, dtype=np.float32)[:, None]
    angle = np.linspace(0, 2 * np.pi, around, endpoint=False, dtype=np.float32)

    cos, sin, (wide, deep) = np.cos(_LAPS * t), np.sin(_LAPS * t), _OVAL_RADII
    oval = np.array([wide * sin, -deep * cos, 0 * t])
    from_oval = _circle(oval, _unit(np.array([deep * sin, -wide * cos, 0 * t])), _LOBES * t)
    rope = oval + _LOBE_RADIUS * from_oval
    from_rope = _circle(rope, from_oval, _ROPE_TWISTS * t + 2 * np.pi * phase)
    strand = rope + _ROPE_RADIUS * from_rope
    from_strand = _circle(strand, from_rope, angle)

    ridge = np.sqrt(0.52 - 0.48 * np.cos(_FIBRES * (angle - _FIBRE_TWISTS * t)))  # round, with narrow grooves
    points = strand + _STRAND_RADIUS * (1 - _GROOVE_DEPTH * (1 - ridge)) * from_strand

    # Less light reaches the grooves, the gaps between strands, and the side that faces the other lap.
    exposures = ridge, np.cos(angle) / 2 + 0.5, (from_rope * from_oval).sum(axis=0) / 2 + 0.5
    light = np.ones_like(ridge)
    for exposure, darkest in zip(exposures, (0.6, 0.1, 0.6)):
        light *= 1 - (1 - darkest) * (1 - exposure) ** 2
    return points, light


def _tubes(count: int, along: int, around: int) -> np.ndarray:
    """The triangles of grids that are closed both ways."""
    here = np.arange(count * along * around, dtype=np.uint32).reshape(count, along, around)
    beside, ahead = np.roll(here, -1, axis=2), np.roll(here, -1, axis=1)
    return np.stack([here, beside, ahead, beside, np.roll(ahead, -1, axis=2), ahead], axis=-1).reshape(-1, 3)
