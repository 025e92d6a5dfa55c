"""Detects that a figure shows nothing, and finds out why."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from swr.scene.camera.camera import Camera
from swr.scene.common import aabb
from swr.scene.material.colors import Rgba
from swr.scene.objects import degenerate
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import choose, field_of
from swr.scene.objects.scene_extent import scene_bounds
from swr.scene.objects.volume import Volume
from swr.scene.render.frame import Frame
from swr.scene.render.overlay import OverlayQuad

Covers = Callable[[list[SceneObject]], bool]  # whether these objects would cover the centre of any pixel

_BLANKS = {"depth": math.inf, "mask": 0, "normal": 0, "barycentric": 0}  # the ids are -1
_COARSE_STEP = 16  # pixels apart: nearly every picture shows something on such a grid
_OPAQUE = {"color": "black", "texture": None, "scalars": None, "shader": None, "alpha_cutoff": None}
# What to undo in the materials, one step after another, and the cause if something then shows.
_SUSPECTS: list[tuple[dict[str, Any], str]] = [
    ({}, "the model has the colour of the background, or is all but clear"),
    ({"opacity": 1}, "its opacity is 0"),
    (_OPAQUE, "its colours or its texture have no alpha"),
    ({"cull": None}, "all its faces are seen from the side that is culled"),
    ({"clip_planes": ()}, "the clip planes remove all of it"),
    ({"wireframe": False}, "it has no edges of the kind that its wireframe shows"),
]


def is_empty(frame: Frame, output: str, background: Rgba, overlay: Sequence[OverlayQuad]) -> bool:
    """Whether an output holds only its background, apart from the overlay."""
    picture = getattr(frame, output)
    for step in (_COARSE_STEP, 1):
        pixels = picture[::step, ::step]
        if output == "color":
            shows = (np.abs(pixels - np.multiply(background, 255, dtype=np.float32)) >= 1).any(axis=2)
            shows &= pixels[..., 3] > 0
            for quad in overlay:
                left, top, right, bottom = (max(math.ceil(side / step), 0) for side in quad.extent)
                shows[top:bottom, left:right] = False
        else:
            shows = pixels != _BLANKS.get(output, -1)
        if shows.any():
            return False
    return True


def _fault_in(each: SceneObject) -> str | None:
    """Return why no camera could see the object, or None if one could."""
    if isinstance(each, Volume):
        field = field_of(each, choose(each, each._classified), each.material.log_scale)
        return None if field.span else "the volume has no finite value" + " above 0" * each.material.log_scale
    if not (len(each.vertices) and each._cell_count() and each._copies):
        lacking = "vertices" if not len(each.vertices) else "instances" if not each._copies else None
        return f"the model has no {lacking or each._cells_keyword[0]}"
    if each._vertices.box is None:
        return "every vertex has a coordinate that is NaN or infinite"
    if each.bounds is None:
        return f"the warp {each.material.warp!r} is NaN or infinite at every vertex"
    if (is_used := degenerate.used_vertices(each)) is not None and not is_used.any():
        return f"all the {each._cells_keyword[0]} are collapsed, or have a corner at NaN or infinity"
    return None


def _faults_of_view(objects: list[SceneObject], camera: Camera, size: tuple[int, int]) -> Iterator[str]:
    """Test the frustum's planes in turn, and yield the cause once every object lies beyond one of them."""
    projection = camera._projection(*size, scene_bounds(objects))
    x, y, z, w = projection @ camera._view
    planes = {
        "the model is behind the camera": [-camera._view[2]],
        "the model is nearer than the camera's near plane": [w - z],
        "the model is beyond the camera's far plane": [z],
        "the model is outside the camera's view": [
            w + sign * axis for sign, axis in product((1, -1), (x, y))
        ],
    }
    corners = [aabb.corners(each.bounds) for each in objects if each.bounds is not None]
    points = np.pad(corners, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    is_out = np.zeros(len(points), bool)
    for cause, sides in planes.items():
        is_out |= (points @ np.transpose(sides) <= 0).all(axis=1).any(axis=1)
        if is_out.all():
            yield cause


def why_empty(objects: list[SceneObject], camera: Camera, size: tuple[int, int], covers: Covers) -> str:
    """Name the cause of an empty picture. A material's fault is found by drawing without that setting."""
    faults = {each: _fault_in(each) for each in objects}
    if not (objects := [each for each, fault in faults.items() if fault is None]):
        return "; ".join(dict.fromkeys(filter(None, faults.values()))) or "there are no objects"
    for cause in _faults_of_view(objects, camera, size):
        return cause
    if all(isinstance(each, Volume) for each in objects):
        return "the volume's opacity is 0, or nearly, at all of its values that are in view and not clipped"
    for changes, cause in _SUSPECTS:
        changed = [each.replace(material=replace(each.material, **changes)) for each in objects]
        is_new = not changes or any(a.material != b.material for a, b in zip(changed, objects))
        if is_new and covers(objects := changed):
            return cause
    return "the model is seen edge on, is smaller than a pixel, or has no part in the camera's view"
