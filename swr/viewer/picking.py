"""What lies under the pointer, from the id buffers of the few pixels around it."""

from typing import Any

import numpy as np

from swr.scene.annotation import ticks
from swr.scene.camera.camera import Camera
from swr.scene.camera.lenses import Fixed
from swr.scene.objects import fields
from swr.scene.objects.base import SceneObject
from swr.scene.render.renderer import Renderer

_REACH = 4  # pixels, so that a thin line or a point can be hit
_SIDE = 2 * _REACH + 1
_OUTPUTS = "depth", "object_id", "face_id", "vertex_ids", "barycentric"


def _around(camera: Camera, size: tuple[int, int], column: float, row: float) -> Camera:
    """The camera whose small picture has this place at its middle."""
    to_ndc = np.array(camera._lens.to_ndc(*size))
    to_ndc[:, 2] -= 2 * column / size[0] - 1, 1 - 2 * row / size[1]
    return camera._with_lens(Fixed((to_ndc * np.array(size)[:, None] / _SIDE).tolist()))


def _numbered(objects: list[SceneObject], starts: np.ndarray) -> list[SceneObject]:
    """The objects with an id for each instance, and with their own numbers of cells and vertices."""
    ids = (
        start if each.instances is None else start + np.arange(each._copies)
        for each, start in zip(objects, starts)
    )
    return [
        each.replace(object_id=own)._with(_cell_ids=None, _vertex_ids=None) for each, own in zip(objects, ids)
    ]


def picked(
    objects: list[SceneObject], camera: Camera, size: tuple[int, int], at: tuple[float, float], knobs: Any
) -> tuple[int, dict[str, Any]] | None:
    """The number of the object that is seen nearest to a pixel, with the cell, position and value there."""
    starts, near = np.cumsum([0, *(each._copies for each in objects)]), _around(camera, size, *at)
    with Renderer(_SIDE, _SIDE, knobs=knobs) as renderer:
        frame = renderer.render(_numbered(objects, starts), near, _OUTPUTS)
    if not len(hits := np.argwhere(frame.mask)):
        return None
    row, column = pixel = tuple(hits[np.linalg.norm(hits - _REACH, axis=1).argmin()])
    number = int(np.searchsorted(starts, frame.object_id[pixel], "right")) - 1
    each, cell, corners = objects[number], int(frame.face_id[pixel]), frame.vertex_ids[pixel]

    to_ndc, depth = np.array(near._lens.to_ndc(_SIDE, _SIDE)), float(frame.depth[pixel])
    on_plane = np.linalg.solve(
        to_ndc[:, :2], np.array([column - _REACH, _REACH - row]) * 2 / _SIDE - to_ndc[:, 2]
    )
    position = np.linalg.solve(camera._view, (*on_plane * (1 if camera._orthographic else depth), -depth, 1))[
        :3
    ]
    found = {
        "cell": cell if each._cell_ids is None else int(each._cell_ids[cell]),
        "position": position.tolist(),
    }
    if each._scalars is None:
        return number, found
    choice = fields.choose(each, each._scalars)
    rows = {
        fields.VERTEX: corners[corners >= 0],
        fields.CELL: [cell],
        fields.INSTANCE: [frame.object_id[pixel] - starts[number]],
    }
    values = fields.values_of(choice.array[rows[choice.rate]], choice.component).astype(float)
    value = values @ frame.barycentric[pixel][: len(values)] if len(values) > 1 else values[0]
    return number, found | {"array": choice.label, "value": ticks.single(value)}
