"""Cameras: where the eye is, and how view space becomes clip space."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swr.errors import InputError
from swr.scene import checks, views
from swr.scene.arrays import read_only
from swr.scene.bounds import box_of, corners, transformed, union
from swr.scene.objects import Z_UP, Objects, SceneObject, object_list, scene_bounds, scene_up

_FIT_DISTANCE = 4.0  # in radii of the scene: about the perspective of a 30 degree lens
_FIT_MARGIN = 1.1
_FIT_VERTICES = 1 << 23  # an object with more is framed by its box
_LEAST_NEAR = 1e-9  # as a share of the distance to the far end of the scene
_DEPTH_MARGIN = 0.01


class Window(NamedTuple):
    """What the picture must show, on the plane one unit ahead (on any plane, if orthographic).

    The picture is centred on it, and shows more in one direction if its shape is another.
    """

    half_width: float
    half_height: float
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Camera:
    """A point of view, for a picture of any size. Make one with `look_at` or `fit`."""

    _view: np.ndarray  # world to view space, which looks down -z
    _window: Window
    _orthographic: bool = field(kw_only=True)
    _near: float | None = None
    _far: float | None = None

    @classmethod
    def look_at(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = Z_UP,
        fov_y: float = 45,
        near: float | None = None,
        far: float | None = None,
        ortho_height: float | None = None,
    ) -> "Camera":
        """A camera at `eye` that sees `fov_y` degrees from top to bottom, or else `ortho_height` units.

        Without `near` and `far`, nothing in front of it is clipped.
        """
        eye, target = checks.vector("eye", eye), checks.vector("target", target)
        if (eye == target).all():
            raise InputError(f"eye and target are the same point, {tuple(eye.tolist())}")
        orthographic = ortho_height is not None
        if orthographic:
            half_height = checks.number("ortho_height", ortho_height, above=0) / 2
        else:
            half_height = math.tan(math.radians(checks.number("fov_y", fov_y, above=0, below=180)) / 2)
        if near is not None:
            near = checks.number("near", near, above=-math.inf if orthographic else 0)
        far = None if far in (None, math.inf) else checks.number("far", far, above=near or 0)
        view = _view_matrix(views.facing(eye - target, views.up_direction(up)), eye)
        return cls(view, Window(0.0, half_height), near, far, _orthographic=orthographic)

    @classmethod
    def fit(
        cls,
        objects: Objects,
        view: str = "iso",
        up: ArrayLike | None = None,
        azimuth: float = 0,
        elevation: float = 0,
        zoom: float = 1,
        orthographic: bool = False,
    ) -> "Camera":
        """A camera whose picture the objects fill, whatever its shape.

        `view` is the side that the eye is on: iso, front, back, left, right, top, bottom, or +x to -z.
        `azimuth` and `elevation` move it from there, in degrees. Z is up, but Y for objects from OBJ files.
        """
        objects = object_list(objects)
        up = views.up_direction(scene_up(objects) if up is None else up)
        orientation = views.named(view, up, azimuth, elevation)
        scale = _FIT_MARGIN / checks.number("zoom", zoom, above=0)

        box = scene_bounds(objects)
        low, high = np.zeros((2, 3)) if box is None else box
        radius = math.dist(low, high) / 2 or 1.0
        matrix = _view_matrix(orientation, (low + high) / 2 + _FIT_DISTANCE * radius * orientation[2])

        seen = union(map(box_of, _projected(objects, matrix, orthographic)))
        low, high = np.zeros((2, 2)) if seen is None else seen[:, :2]
        half_size, whole_sphere = (high - low) / 2, radius if orthographic else 1 / _FIT_DISTANCE
        if half_size.max() < 1e-6 * whole_sphere:  # one point, or a line seen from its end
            half_size[:] = whole_sphere
        window = Window(*(scale * half_size).tolist(), *((low + high) / 2).tolist())
        return cls(matrix, window, _orthographic=bool(orthographic))

    @property
    def eye(self) -> np.ndarray:
        """The camera's position in world space."""
        return -self._view[:3, 3] @ self._view[:3, :3]

    def _projection(self, width: int, height: int, bounds: np.ndarray | None) -> np.ndarray:
        """View to clip space for a scene within `bounds`. Depth is reversed: z/w is 1 at near, 0 at far."""
        window, aspect = self._window, width / height
        y_scale = 1 / max(window.half_height, window.half_width / aspect)
        x_scale = y_scale / aspect
        if self._orthographic:
            near, far = self._orthographic_range(bounds)
            z, w = np.array([0, 0, 1, far]) / (far - near), np.array([0, 0, 0, 1])
        else:
            near = self._near or self._perspective_near(bounds)
            z = np.array([0, 0, 1, self._far]) / (self._far - near) if self._far else np.array([0, 0, 0, 1])
            z, w = near * z, np.array([0, 0, -1, 0])
        x = x_scale * ((1, 0, 0, 0) - window.x * w)
        y = y_scale * ((0, 1, 0, 0) - window.y * w)
        return np.array([x, y, z, w], np.float64)

    def _distances(self, bounds: np.ndarray | None) -> tuple[float, float]:
        """How far along the view axis the scene begins and ends; 1 if none of it lies ahead."""
        if bounds is not None:
            distances = -transformed(self._view, corners(bounds))[:, 2]
            if distances.max() > 0:
                return float(distances.min()), float(distances.max())
        return 1.0, 1.0

    def _perspective_near(self, bounds: np.ndarray | None) -> float:
        nearest, farthest = self._distances(bounds)
        near = min(max(nearest, _LEAST_NEAR * farthest), self._far or math.inf) / 2
        # A power of two scales depth without rounding, so one object's depth does not depend on the others.
        return 2.0 ** math.floor(math.log2(near))

    def _orthographic_range(self, bounds: np.ndarray | None) -> tuple[float, float]:
        nearest, farthest = self._distances(bounds)
        margin = _DEPTH_MARGIN * farthest
        near = max(min(nearest, self._far or math.inf) - margin, 0) if self._near is None else self._near
        return near, self._far or max(farthest, near) + margin

    def __repr__(self) -> str:
        eye, direction = (", ".join(f"{x + 0:.6g}" for x in xyz) for xyz in (self.eye, -self._view[2, :3]))
        kind = "orthographic" if self._orthographic else "perspective"
        return f"<Camera: {kind}, at ({eye}), looking along ({direction})>"


def _view_matrix(orientation: np.ndarray, eye: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = orientation, -orientation @ eye
    return read_only(matrix)


def _projected(objects: list[SceneObject], view: np.ndarray, orthographic: bool) -> Iterator[np.ndarray]:
    """Batches of points that surround the objects, with x and y in the units of a `Window`."""
    for each in objects:
        for points in each._outline(_FIT_VERTICES):
            points = transformed(view, points)
            with np.errstate(invalid="ignore"):
                projected = points if orthographic else points / -points[:, 2:]
            yield projected
