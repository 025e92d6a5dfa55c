"""Lenses: the x and y part of a camera's projection.

A lens takes a point of the plane one unit ahead (of any plane, if orthographic), as (x, y, 1), to normalized
device coordinates. It does so with a 2x3 matrix that may depend on the picture's size.
"""

import math
from typing import NamedTuple

import numpy as np

from swr.errors import InputError
from swr.scene.camera.views import Rows

_Y_DOWN = np.diag([1.0, -1.0, 1.0])
_ROUNDING = 1e-6
_PAST_A_DISC = 1 + math.sqrt(0.5)  # the greatest x + y in a disc of unit width that touches both axes


def _pixels_to_ndc(width: float, height: float) -> np.ndarray:
    """Return the matrix from pixels, with centres on integers and the top row first, to NDC."""
    return np.array([[2 / width, 0, 1 / width - 1], [0, -2 / height, 1 - 1 / height], [0, 0, 1]])


class Margins(NamedTuple):
    """The pixels of a picture that are not for the model."""

    left: float = 0
    top: float = 0
    right: float = 0
    bottom: float = 0
    corner: float = 0  # the width of a disc at the bottom left of what is within those


class Window(NamedTuple):
    """A rectangle of the view plane that is centred in the picture, and widened to its aspect ratio."""

    half_width: float
    half_height: float
    x: float = 0.0
    y: float = 0.0
    empty_corner: float = 0.0  # the legs of a triangle at its bottom left in which there is nothing

    def to_ndc(self, width: int, height: int) -> Rows:
        y_scale = 1 / max(self.half_height, self.half_width * height / width)
        x_scale = y_scale * height / width
        return (x_scale, 0.0, -x_scale * self.x), (0.0, y_scale, -y_scale * self.y)

    def clear_of(self, width: int, height: int, margins: Margins) -> "Window":
        """Return the window of a whole picture that shows this one just clear of the margins."""
        whole = self._within(width, height, margins)
        left = self.x - self.half_width - (whole.x - whole.half_width)
        below = self.y - self.half_height - (whole.y - whole.half_height)
        room = (left + below + self.empty_corner) * height / (2 * whole.half_height) - margins.bottom
        if room >= _PAST_A_DISC * margins.corner:
            return whole
        return self._within(width, height, margins._replace(left=margins.left + margins.corner))

    def _within(self, width: int, height: int, margins: Margins) -> "Window":
        left, top, right, bottom, _ = margins
        step = 2 * max(self.half_width / (width - left - right), self.half_height / (height - top - bottom))
        spare_x, spare_y = width / 2 - self.half_width / step, height / 2 - self.half_height / step
        leftwards = min(max(right - spare_x, 0), spare_x - left)
        downwards = min(max(top - spare_y, 0), spare_y - bottom)
        return Window(
            step * width / 2, step * height / 2, self.x + step * leftwards, self.y + step * downwards
        )


class OffCentre(NamedTuple):
    """A centred `Window`, moved by shares of half the picture, as VTK's window centre moves it."""

    half_width: float
    half_height: float
    x: float
    y: float

    def to_ndc(self, width: int, height: int) -> Rows:
        (x_scale, _, _), (_, y_scale, _) = Window(self.half_width, self.half_height).to_ndc(width, height)
        return (x_scale, 0.0, -self.x), (0.0, y_scale, -self.y)


class Pinhole(NamedTuple):
    """A lens given by OpenCV's intrinsic matrix, in pixels."""

    intrinsics: np.ndarray

    def to_ndc(self, width: int, height: int) -> Rows:
        return (_pixels_to_ndc(width, height) @ self.intrinsics @ _Y_DOWN)[:2].tolist()


class Fixed(NamedTuple):
    """A lens with the same matrix for every picture, so that the view stretches to the picture's shape."""

    matrix: Rows

    def to_ndc(self, width: int, height: int) -> Rows:
        return self.matrix


Lens = Window | OffCentre | Pinhole | Fixed


def intrinsics_of(lens: Lens, width: int, height: int) -> np.ndarray:
    if isinstance(lens, Pinhole):
        return lens.intrinsics.copy()
    to_ndc = np.array([*lens.to_ndc(width, height), (0, 0, 1)])
    return np.linalg.solve(_pixels_to_ndc(width, height), to_ndc) @ _Y_DOWN + 0.0


def from_opengl(projection: np.ndarray) -> tuple[Fixed, bool, float, float | None]:
    """Split a projection matrix into its lens, whether it is orthographic, and its near and far."""
    is_orthographic = not projection[3, 2]
    with np.errstate(all="ignore"):
        projection = projection / (projection[3, 3] if is_orthographic else -projection[3, 2])
        (slope, offset), shifts = projection[2, 2:], projection[:2, 3 if is_orthographic else 2]
        if is_orthographic:
            matrix = np.column_stack([projection[:2, :2], shifts])
            near, far = (offset + 1) / slope, (offset - 1) / slope
        else:
            matrix, near = np.column_stack([projection[:2, :2], -shifts]), offset / (slope - 1)
            far = math.inf if abs(slope + 1) < 1e-15 else offset / (slope + 1)
    unused = projection[2:, :2].ravel().tolist()
    unused += (projection[:2, 2] if is_orthographic else projection[[0, 1, 3], 3]).tolist()
    if not is_orthographic and far < 0 < near:  # a far plane that was nudged beyond infinity
        far = math.inf
    is_sound = (-math.inf if is_orthographic else 0) < near < far and np.diagonal(matrix).all()
    if not (is_sound and np.abs(unused).max() <= _ROUNDING * np.abs(np.diagonal(matrix)).min()):
        raise InputError(
            "projection must be an OpenGL perspective or orthographic matrix for column vectors, with near "
            "before far: is it transposed?"
        )
    return Fixed(matrix.tolist()), is_orthographic, float(near), float(far) if math.isfinite(far) else None
