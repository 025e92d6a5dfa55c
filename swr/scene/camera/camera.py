"""Cameras: where the eye is, and how view space becomes clip space."""

import math
import struct
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swr.errors import InputError
from swr.scene.camera import flights, framing, lenses, views, vtk_cameras
from swr.scene.camera.lenses import Fixed, Lens, Margins, OffCentre, Pinhole, Window
from swr.scene.common import aabb, checks
from swr.scene.common.checks import Triple
from swr.scene.convert.detect import Objects, object_list
from swr.scene.objects import arrays
from swr.scene.objects.arrays import read_only
from swr.scene.objects.base import Z_UP, SceneObject
from swr.scene.objects.primitives import Points
from swr.scene.objects.scene_extent import scene_bounds, scene_centre, scene_up

_FIT_DISTANCE = 4.0  # in radii of the scene: about the perspective of a 30 degree lens
_FIT_MARGIN = 1.1
_LEAST_NEAR = 1e-14  # as a share of the distance to the far end of the scene
_DEPTH_MARGIN = 0.01
_OPENCV_AXES = np.diag([1.0, -1.0, -1.0])  # its camera looks down +z, with y down
_ROTATION_SLACK = 1e-2  # for one that was printed with few digits
_MATRIX = struct.Struct("16d")
MOST_FRAMES = 100_000
SIZE = 1280, 720  # of a picture, unless another is asked for


@dataclass(frozen=True, eq=False, repr=False)
class Camera:
    """A point of view, for a picture of any size. Make one with `look_at`, `fit` or a `from_` method."""

    _view: np.ndarray  # world to view space, which looks down -z
    _lens: Lens
    _orthographic: bool = field(kw_only=True)
    _near: float | None = None
    _far: float | None = None
    _: KW_ONLY
    _distance: float = 1.0  # to its target
    _up: Triple | None = None  # as it was given
    _size: tuple[int, int] = SIZE  # of the picture for which it is read back
    _box: np.ndarray | None = None  # around all that it was made to show, also in other frames
    # If it was fitted, its window around that box. A figure may then move it clear of the annotations.
    _boxed: Window | None = None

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
        eye, target = checks.triple("eye", eye), checks.triple("target", target)
        if eye == target:
            raise InputError(f"eye and target are the same point, {eye}")
        orthographic = ortho_height is not None
        if orthographic:
            half_height = checks.number("ortho_height", ortho_height, above=0) / 2
        else:
            half_height = math.tan(math.radians(checks.number("fov_y", fov_y, above=0, below=180)) / 2)
        back = eye[0] - target[0], eye[1] - target[1], eye[2] - target[2]
        view = _view_matrix(views.facing_rows(back, upwards := views.unit_up(up)), eye)
        lens, limits = Window(0.0, half_height), _limits(near, far, orthographic)
        return cls(view, lens, *limits, _orthographic=orthographic, _distance=math.hypot(*back), _up=upwards)

    @classmethod
    def from_vtk(cls, source: Any) -> "Camera":
        """A camera from one of VTK or PyVista, a PyVista plotter, or the path of ParaView's `.pvcc` file."""
        with vtk_cameras.settings_of(source) as its:
            height = 2 * its.parallel_scale if its.is_parallel else None
            camera = cls.look_at(
                its.position, its.focal_point, its.view_up, its.view_angle, ortho_height=height
            )
        lens: Any = camera._lens
        sides = (lens.half_height, 0.0) if its.is_horizontal and not its.is_parallel else lens[:2]
        return replace(
            camera, _lens=OffCentre(sides[0], sides[1], *its.centre) if any(its.centre) else Window(*sides)
        )

    @classmethod
    def path(cls, keyframes: Sequence["Camera"], frames: int = 120) -> list["Camera"]:
        """Cameras that move at an even pace through some others, and swing around their targets."""
        keys = list(keyframes) if np.iterable(keyframes) else []
        if not (keys and all(isinstance(each, Camera) for each in keys)):
            raise InputError(f"keyframes must be a list of Cameras, not {keyframes!r:.60}")
        if len({(each._orthographic, type(each._lens)) for each in keys}) > 1:
            raise InputError(
                "keyframes must be all perspective or all orthographic, and made in the same way"
            )
        first, up, box = keys[0], np.array(keys[0]._up or keys[0].up), aabb.union(each._box for each in keys)
        near = None if any(each._near is None for each in keys) else min(each._near or 0 for each in keys)
        far = None if any(each._far is None for each in keys) else max(each._far or 0 for each in keys)
        is_fitted = all(each._boxed for each in keys)
        poses = [
            flights.Pose(
                each._orientation, each._position, each._distance, (each._lens, each._boxed)[: 1 + is_fitted]
            )
            for each in keys
        ]
        return [
            cls(
                _view_matrix(pose.orientation.tolist(), pose.eye.tolist()),
                pose.lenses[0],
                near,
                far,
                _orthographic=first._orthographic,
                _distance=pose.distance,
                _up=tuple(up),
                _box=box,
                _boxed=pose.lenses[1] if is_fitted else None,
            )
            for pose in flights.through(poses, up, checks.count("frames", frames, MOST_FRAMES))
        ]

    @classmethod
    def from_opencv(
        cls, K: ArrayLike, R: ArrayLike, t: ArrayLike, near: float | None = None, far: float | None = None
    ) -> "Camera":
        """A camera in whose picture X lands at K(RX + t), with pixel centres on integers."""
        intrinsics, rotation = checks.matrix("K", K, 3), checks.matrix("R", R, 3)
        if np.tril(intrinsics, -1).any() or not np.diagonal(intrinsics).all():
            raise InputError("K must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], with no zero focal length")
        if np.abs(rotation @ rotation.T - np.eye(3)).max() > _ROTATION_SLACK:
            raise InputError("R must be a rotation matrix, but its rows are not unit vectors at right angles")
        translation = checks.vector("t", checks.numbers("t", t).ravel())
        view = np.eye(4)
        view[:3] = _OPENCV_AXES @ np.column_stack([rotation, translation])
        lens = Pinhole(intrinsics / intrinsics[2, 2])
        return cls(read_only(view), lens, *_limits(near, far, False), _orthographic=False)

    @classmethod
    def from_matrices(cls, view: ArrayLike, projection: ArrayLike) -> "Camera":
        """A camera from OpenGL's two 4x4 matrices, for column vectors."""
        view = arrays.transform(view, "view")
        products = view[:3, :3] @ view[:3, :3].T
        if not np.abs(products - products[2, 2] * np.eye(3)).max() < _ROTATION_SLACK * products[2, 2]:
            raise InputError(
                "view may rotate, move and scale evenly; anything else goes in an object's transform"
            )
        lens, orthographic, near, far = lenses.from_opengl(checks.matrix("projection", projection, 4))
        return cls(view, lens, near, far, _orthographic=orthographic)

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
        `azimuth` and `elevation` move it from there, in degrees. Z is up, but Y for glTF and OBJ.
        """
        objects = object_list(objects)
        up = views.up_direction(scene_up(objects) if up is None else up)
        return cls._around(
            framing.shown(objects), views.named(view, up, azimuth, elevation), up, zoom, orthographic
        )

    @classmethod
    def _along(cls, objects: list[SceneObject], other: "Camera") -> "Camera":
        """Fit a camera that looks the way that another does."""
        return cls._around(framing.shown(objects), other._orientation, other.up, 1, other._orthographic)

    @classmethod
    def _around(
        cls,
        objects: list[SceneObject],
        orientation: np.ndarray,
        up: np.ndarray,
        zoom: float = 1,
        orthographic: bool = False,
        *,
        around: np.ndarray | None = None,
    ) -> "Camera":
        """Fit a camera to every vertex of these objects. `around` has points around their box as it turns."""
        scale = _FIT_MARGIN / checks.number("zoom", zoom, above=0)

        box = scene_bounds(objects)
        low, high = np.zeros((2, 3)) if box is None else box
        radius = math.dist(low, high) / 2 or 1.0
        eye = (low + high) / 2 + _FIT_DISTANCE * radius * orientation[2]
        matrix = _view_matrix(orientation.tolist(), eye.tolist())
        whole_sphere = radius if orthographic else 1 / _FIT_DISTANCE
        window = framing.window_around(objects, matrix, orthographic, scale, whole_sphere)
        corners: list[SceneObject] = [
            Points(aabb.corners(np.array([low, high])) if around is None else around)
        ]
        boxed = framing.window_around(corners, matrix, orthographic, scale / _FIT_MARGIN, whole_sphere)
        fields: dict[str, Any] = {"_distance": _FIT_DISTANCE * radius, "_up": tuple(up), "_box": box}
        return cls(matrix, window, _orthographic=bool(orthographic), _boxed=boxed, **fields)

    @classmethod
    def turntable(
        cls,
        objects: Objects,
        frames: int = 60,
        view: str = "iso",
        up: ArrayLike | None = None,
        azimuth: float = 0,
        elevation: float = 0,
        zoom: float = 1,
        orthographic: bool = False,
    ) -> list["Camera"]:
        """Cameras once around the up axis. The objects keep one size, and stay in the picture.

        The other arguments are those of `fit`.
        """
        objects = object_list(objects)
        axis = views.up_direction(scene_up(objects) if up is None else up)
        centre = scene_centre(objects := framing.shown(objects))
        solid = Points(framing.swept(objects, centre, axis))
        box = scene_bounds(objects)
        around = None if box is None else framing.swept([Points(aabb.corners(box))], centre, axis)
        orientation = views.named(view, axis, azimuth, elevation)
        first = cls._around([solid], orientation, axis, zoom, orthographic, around=around)
        return replace(first, _box=box)._orbit(centre, axis, frames)

    def _orbit(self, centre: ArrayLike, axis: ArrayLike, frames: int) -> list["Camera"]:
        centre, axis, cameras = np.asarray(centre), views.up_direction(axis), []
        for degrees in np.linspace(0, 360, checks.count("frames", frames, MOST_FRAMES), endpoint=False):
            eye = centre + views.rotated((self._position - centre)[None], axis, degrees)[0]
            orientation = views.rotated(self._view[:3, :3], axis, degrees)
            cameras.append(replace(self, _view=_view_matrix(orientation.tolist(), eye.tolist())))
        return cameras

    @property
    def _position(self) -> np.ndarray:
        return np.linalg.solve(self._view[:3, :3], -self._view[:3, 3])

    @property
    def _orientation(self) -> np.ndarray:
        return self._view[:3, :3] / math.hypot(*self._view[2, :3])

    def _on_view_plane(self, y: float) -> np.ndarray:
        """Return the point of the view plane in the picture's middle column, at this height in NDC."""
        to_ndc = np.array(self._lens.to_ndc(*self._size))
        return np.linalg.solve(to_ndc[:, :2], (0, y) - to_ndc[:, 2])

    @property
    def eye(self) -> np.ndarray:
        """The camera's position in world space."""
        sideways = self._on_view_plane(0) if self._orthographic else (0, 0)
        return np.linalg.solve(self._view[:3, :3], (*sideways, 0) - self._view[:3, 3])

    @property
    def target(self) -> np.ndarray:
        """A point that it sees in the middle of the picture."""
        sideways = (0, 0) if self._orthographic else self._on_view_plane(0)
        return self.eye + self._distance * np.array([*sideways, -1]) @ self._orientation

    @property
    def up(self) -> np.ndarray:
        """The direction that is upright in the picture: the one that was given, if that says it."""
        right, own, back = self._orientation
        is_enough = self._up and np.allclose(views.facing_rows(back, self._up)[0], right, rtol=0, atol=1e-9)
        return np.array(self._up) if is_enough else own

    @property
    def fov_y(self) -> float:
        """The degrees that it sees from top to bottom; if it is orthographic, as far off as its target."""
        if (height := self.ortho_height) is not None:
            return math.degrees(2 * math.atan(height / 2 / self._distance))
        return math.degrees(abs(math.atan(self._on_view_plane(1)[1]) - math.atan(self._on_view_plane(-1)[1])))

    @property
    def ortho_height(self) -> float | None:
        """The units that it sees from top to bottom, or None if it has perspective."""
        height = math.dist(self._on_view_plane(1), self._on_view_plane(-1)) / math.hypot(*self._view[2, :3])
        return height if self._orthographic else None

    @np.errstate(all="ignore")
    def project(self, points: ArrayLike, size: tuple[int, int] = SIZE) -> np.ndarray:
        """The column, row and depth of each of (n, 3) points, in a picture of (width, height).

        Pixel centres are on integers. Behind a perspective camera, the column and the row are NaN.
        """
        given, (width, height) = checks.numbers("points", points), checks.size(size)
        rows = checks.rows("points", given[None] if given.shape == (3,) else given, 3)
        x, y, z = aabb.transformed(self._view, rows.astype(np.float64)).T
        w = np.ones_like(z) if self._orthographic else np.where(z < 0, -z, np.nan)
        across, up = np.array(self._lens.to_ndc(width, height)) @ np.array([x, y, w]) / w
        projected = np.column_stack([(across + 1) * width / 2 - 0.5, (1 - up) * height / 2 - 0.5, -z])
        return projected[0] if given.shape == (3,) else projected

    def to_opencv(self, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """K, R and t for a picture of (width, height)."""
        if self._orthographic:
            raise InputError("an orthographic camera has no OpenCV matrices")
        pose = _OPENCV_AXES @ self._view[:3] + 0.0
        return lenses.intrinsics_of(self._lens, *checks.size(size)), pose[:, :3].copy(), pose[:, 3].copy()

    def _pixel_size(self, point: np.ndarray, size: tuple[int, int]) -> float:
        """Return the width in the world of a pixel at a point's depth. Behind the eye it is negative."""
        depth = 1.0 if self._orthographic else -float(self._view[2] @ (*point, 1))
        return 2 * depth / abs(self._lens.to_ndc(*size)[0][0] * size[0] * math.hypot(*self._view[2, :3]))

    def _with_lens(self, lens: Lens) -> "Camera":
        return replace(self, _lens=lens, _boxed=None)

    def _stretching(self, size: tuple[int, int]) -> "Camera":
        """Return the camera that shows, in a picture of any size, just what this one does in that size."""
        return self._with_lens(Fixed(self._lens.to_ndc(*size)))

    def _showing(self, box: np.ndarray | None) -> "Camera":
        """Return the camera, knowing that a grid must hold this box too."""
        return self if box is None else replace(self, _box=aabb.union([self._box, box]))

    def _for_figure(self, size: tuple[int, int], scale: float, margins: Margins, has_grid: bool) -> "Camera":
        """Adapt the camera to `scale` times `size`, and a fitted one to the margins."""
        if self._boxed and isinstance(self._lens, Window):
            if not any(margins):
                return replace(self, _size=size)
            lens = (self._boxed if has_grid else self._lens).clear_of(*size, margins)
            return replace(self, _lens=lens, _size=size, _boxed=None)
        if scale != 1 and isinstance(self._lens, Pinhole):
            return self._stretching(size)
        return self

    def _projection(self, width: int, height: int, bounds: np.ndarray | None, bulge: float = 0) -> np.ndarray:
        """Return the projection matrix for a scene within `bounds`, widened by `bulge` pixels for spheres.

        Depth is reversed: z/w is 1 at near, and 0 at far.
        """
        (xx, xy, x_shift), (yx, yy, y_shift) = self._lens.to_ndc(width, height)
        if self._orthographic:
            near, far = self._orthographic_range(bounds, abs(2 * bulge / (height * yy)))
            z = 0, 0, 1 / (far - near), far / (far - near)
            return _matrix(xx, xy, 0, x_shift, yx, yy, 0, y_shift, *z, 0, 0, 0, 1)
        near, end = self._near or self._perspective_near(bounds), self._far
        z = (0, 0, near * (1 / (end - near)), near * (end / (end - near))) if end else (0, 0, 0, near)
        return _matrix(xx, xy, 0.0 - x_shift, 0, yx, yy, 0.0 - y_shift, 0, *z, 0, 0, -1, 0)

    def _distances(self, bounds: np.ndarray | None, start: float = 0) -> tuple[float, float]:
        """Return the scene's nearest and farthest view depth, or `start + 1` if it ends before `start`."""
        if bounds is not None:
            *back, shift = self._view[2].tolist()
            nearest = farthest = 0.0
            for weight, low, high in zip(back, *bounds.tolist()):
                nearest -= weight * (high if weight > 0 else low)
                farthest -= weight * (low if weight > 0 else high)
            if farthest - shift > start:
                return nearest - shift, farthest - shift
        return start + 1, start + 1

    def _perspective_near(self, bounds: np.ndarray | None) -> float:
        nearest, farthest = self._distances(bounds)
        near = min(max(nearest, _LEAST_NEAR * farthest), self._far or math.inf) / 2
        # A power of two scales depth without rounding, so one object's depth does not depend on the others.
        return 2.0 ** math.floor(math.log2(near))

    def _orthographic_range(self, bounds: np.ndarray | None, bulge: float) -> tuple[float, float]:
        """Return near and far, narrowed to the scene because orthographic depth is linear."""
        start, end = self._near or 0, math.inf if self._far is None else self._far
        nearest, farthest = self._distances(bounds, start)
        margin = _DEPTH_MARGIN * (max(abs(nearest), abs(farthest)) or 1)
        return max(min(nearest, end) - margin - bulge, start), min(farthest + margin, end)

    def __repr__(self) -> str:
        eye, direction = (", ".join(f"{x + 0:.6g}" for x in xyz) for xyz in (self.eye, -self._view[2, :3]))
        kind = "orthographic" if self._orthographic else "perspective"
        return f"<Camera: {kind}, at ({eye}), looking along ({direction})>"


def _limits(near: float | None, far: float | None, orthographic: bool) -> tuple[float | None, float | None]:
    if near is not None:
        near = checks.number("near", near, above=-math.inf if orthographic else 0)
    return near, None if far is None or far == math.inf else checks.number("far", far, above=near or 0)


def _matrix(*entries: float) -> np.ndarray:
    """Return a read-only 4x4 matrix of these entries, row by row. `np.array` takes several times as long."""
    return np.ndarray((4, 4), np.float64, _MATRIX.pack(*entries))


def _view_matrix(orientation: views.Rows, eye: Sequence[float]) -> np.ndarray:
    (x, y, z), entries = eye, list[float]()
    for a, b, c in orientation:
        entries += a, b, c, 0.0 - a * x - b * y - c * z
    return _matrix(*entries, 0, 0, 0, 1)
