"""Which way a camera faces. An orientation is a 3x3 matrix whose rows point right, up and back at the eye."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks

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


def _unit(vector: Sequence[float] | np.ndarray) -> np.ndarray:
    return np.array(vector) / math.hypot(*vector)  # whose squares neither overflow nor vanish


def _cross(first: Sequence[float] | np.ndarray, second: np.ndarray) -> tuple[float, float, float]:
    """Take a cross product in Python: `np.cross` takes as long as drawing ten thousand triangles."""
    (a, b, c), (x, y, z) = map(float, first), second.tolist()
    return b * z - c * y, c * x - a * z, a * y - b * x


def up_direction(value: Any) -> np.ndarray:
    """Return a unit up vector from three numbers, or from an axis such as `y` or `-z`."""
    if isinstance(value, str):
        value = _UPS[checks.choice("up axis", value.lower(), _UPS)]
    up = checks.vector("up", value)
    if not any(up.tolist()):
        raise InputError("up must be a direction, not (0, 0, 0)")
    return _unit(up)


def _model_axes(up: np.ndarray) -> np.ndarray:
    """Return right, front and up. Right is +X if it can be, so the front is -Y under Z and +Z under Y."""
    front = _unit(_cross((1, 0, 0) if abs(up[0]) < 0.9 else (0, 1, 0), up))
    return np.array([_cross(up, front), front, up])


def facing(towards_eye: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return an upright orientation. Seen along `up`, the model's front is at the bottom of the picture."""
    back = _unit(towards_eye)
    across = _cross(up, back)
    right = _unit(across if math.hypot(*across) >= _PARALLEL else _cross(back, _model_axes(up)[1]))
    return np.array([right, _cross(back, right), back])


def rotated(vectors: np.ndarray, axis: np.ndarray, degrees: float) -> np.ndarray:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return cos * vectors + sin * np.cross(axis, vectors) + (1 - cos) * np.outer(vectors @ axis, axis)


def named(view: str, up: np.ndarray, azimuth: float, elevation: float) -> np.ndarray:
    """Return the orientation of one of `VIEWS`, with the eye moved anticlockwise about `up`, then upwards."""
    checks.choice("view", view, VIEWS)
    towards_eye = _SIDES[view] @ _model_axes(up) if view in _SIDES else np.array(_AXES[view])
    orientation = rotated(facing(towards_eye, up), up, checks.number("azimuth", azimuth))
    return rotated(orientation, orientation[0], -checks.number("elevation", elevation))
