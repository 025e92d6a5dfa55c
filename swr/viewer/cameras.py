"""Cameras as a client has them: the arguments of `Camera.look_at`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from swr.scene.camera import views
from swr.scene.camera.camera import Camera

_DIGITS = 6  # of the distance to the target: a thousandth of a pixel, and short enough to read


def table_of(camera: Camera) -> dict[str, Any]:
    """Where a camera's lens is shifted, the eye moves sideways instead, and looks the same way."""
    orientation, distance = camera._orientation, camera._distance
    height = math.dist(camera._on_view_plane(1), camera._on_view_plane(-1))
    lens = (
        {"ortho_height": camera.ortho_height}
        if camera._orthographic
        else {"fov_y": math.degrees(2 * math.atan(height / 2))}
    )
    eye = camera.target + distance * orientation[2]
    return {"eye": eye.tolist(), "target": camera.target.tolist(), "up": orientation[1].tolist(), **lens}


def tidied(table: Mapping[str, Any], vertical: tuple[float, float, float]) -> dict[str, Any]:
    """A camera with few digits, and with the scene's own up axis if that gives the same picture."""
    camera = Camera.look_at(**table)
    decimals = _DIGITS - math.floor(math.log10(min(camera._distance, table.get("ortho_height", math.inf))))
    right, up, back = camera._orientation
    is_upright = (
        np.allclose(views.facing_rows(back, vertical)[0], right, rtol=0, atol=1e-5)
        and abs(back @ vertical) < 0.999
    )
    return {
        **{key: [round(x, decimals) + 0.0 for x in table[key]] for key in ("eye", "target")},
        "up": list(vertical) if is_upright else (up.round(_DIGITS) + 0.0).tolist(),
        **{key: float(f"{table[key]:.{_DIGITS}g}") for key in ("fov_y", "ortho_height") if key in table},
    }
