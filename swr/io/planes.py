"""The planes that `load` cuts with."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swr.datasets.cuts import PlaneCut
from swr.datasets.grids import Lattice
from swr.datasets.surfaces import drawn_pieces
from swr.errors import InputError
from swr.io.model import Part
from swr.scene.common import aabb, checks

PlaneLike = str | tuple[ArrayLike | None, ArrayLike]
AskedPlane = tuple[np.ndarray | None, np.ndarray]  # an origin (None: the model's centre) and a unit normal

_NORMALS = {
    sign + name: -axis if sign == "-" else axis
    for sign in ("", "+", "-")
    for name, axis in zip("xyz", np.eye(3))
}


def checked_plane(name: str, value: Any) -> AskedPlane | None:
    if value is None:
        return None
    try:
        origin, normal = (None, value) if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be (origin, normal), or an axis such as 'x' or '-z'") from None
    if isinstance(normal, str):
        normal = _NORMALS[checks.choice(f"{name} axis", normal, _NORMALS)]
    normal = checks.vector(f"the normal of {name}", normal)
    if not normal.any():
        raise InputError(f"the normal of {name} must not be zero")
    normal /= np.abs(normal).max()
    origin = None if origin is None else checks.vector(f"the origin of {name}", origin)
    return origin, normal / np.linalg.norm(normal)


def box_around(parts: Iterable[Part]) -> np.ndarray:
    box = aabb.union(_boxes(parts))
    return np.zeros((2, 3)) if box is None else box


def cut_through(box: np.ndarray, wanted: AskedPlane, is_slice: bool) -> PlaneCut:
    origin, normal = box.mean(axis=0) if wanted[0] is None else wanted[0], wanted[1]
    # A section belongs to the cells behind the plane. If none lie there, the slice's normal is flipped.
    heights = (aabb.corners(box) - origin) @ normal
    if is_slice and heights.min() >= -1e-6 * heights.max():
        normal = -normal
    return PlaneCut(origin, normal, is_slice, np.abs(box).max(axis=0))


def _boxes(parts: Iterable[Part]) -> Iterator[np.ndarray | None]:
    for part in parts:
        if not isinstance(part, list):
            yield part.bounds
            continue
        for points in (piece.points for piece in drawn_pieces(part).values()):
            yield aabb.box_of(points.corners() if isinstance(points, Lattice) else points)
