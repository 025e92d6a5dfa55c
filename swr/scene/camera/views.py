"""Which way a camera faces. An orientation is a 3x3 matrix whose rows point right, up and back at the eye."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks
from swr.scene.common.checks import Triple

Rows = Sequence[Sequence[float]]  # a small matrix, on which Python is quicker than NumPy

# Where the eye is: in the model's own (right, front, up), and along the world's axes.
_SIDES = {
    "iso": (1, 1, 1),
    "front": (0, 1, 0),
    "back": (0, -1, 0),
    "left": (-1, 0, 0),
    "right": (1, 0, 0),
    "top": (0, 0, 1),
    "bottom": (0, 0, -1),
}
_AXES = {
    "+x": (1, 0, 0),
    "-x": (-1, 0, 0),
    "+y": (0, 1, 0),
    "-y": (0, -1, 0),
    "+z": (0, 0, 1),
    "-z": (0, 0, -1),
}
VIEWS = (*_SIDES, *_AXES)
_UPS = {name.removeprefix("+"): axis for name, axis in _AXES.items()} | _AXES

_PARALLEL = 1e-9  # the sine of an angle that is only rounding error


def _unit(x: float, y: float, z: float) -> Triple:
    length = math.hypot(x, y, z)  # whose squares neither overflow nor vanish
    return x / length, y / length, z / length


def _cross(first: Sequence[float], second: Sequence[float]) -> Triple:
    """Take a cross product in Python: `np.cross` takes as long as drawing ten thousand triangles."""
    (a, b, c), (x, y, z) = first, second
    return b * z - c * y, c * x - a * z, a * y - b * x


def unit_up(value: Any) -> Triple:
    """Return a unit up vector from three numbers, or from an axis such as `y` or `-z`."""
    if isinstance(value, str):
        value = _UPS[checks.choice("up axis", value.lower(), _UPS)]
    if not any(up := checks.triple("up", value)):
        raise InputError("up must be a direction, not (0, 0, 0)")
    return _unit(*up)


def up_direction(value: Any) -> np.ndarray:
    """Return `unit_up` as an array."""
    return np.array(unit_up(value))


def _model_axes(up: Sequence[float]) -> Rows:
    """Return right, front and up. Right is +X if it can be, so the front is -Y under Z and +Z under Y."""
    front = _unit(*_cross((1.0, 0.0, 0.0) if abs(up[0]) < 0.9 else (0.0, 1.0, 0.0), up))
    return _cross(up, front), front, up


def facing_rows(towards_eye: Sequence[float], up: Sequence[float]) -> Rows:
    """Return an upright orientation. Seen along `up`, the model's front is at the bottom of the picture."""
    back = _unit(*towards_eye)
    across = _cross(up, back)
    right = _unit(*(across if math.hypot(*across) >= _PARALLEL else _cross(back, _model_axes(up)[1])))
    return right, _cross(back, right), back


def facing(towards_eye: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return `facing_rows` as an array."""
    return np.array(facing_rows(towards_eye.tolist(), up.tolist()))


def rotated(vectors: np.ndarray, axis: np.ndarray, degrees: float) -> np.ndarray:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return cos * vectors + sin * np.cross(axis, vectors) + (1 - cos) * np.outer(vectors @ axis, axis)


def named(view: str, up: np.ndarray, azimuth: float, elevation: float) -> np.ndarray:
    """Return the orientation of one of `VIEWS`, with the eye moved anticlockwise about `up`, then upwards."""
    checks.choice("view", view, VIEWS)
    towards_eye = (
        _SIDES[view] @ np.array(_model_axes(up.tolist())) if view in _SIDES else np.array(_AXES[view])
    )
    orientation = rotated(facing(towards_eye, up), up, checks.number("azimuth", azimuth))
    return rotated(orientation, orientation[0], -checks.number("elevation", elevation))
