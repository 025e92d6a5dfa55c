"""Where a list of objects lies: their matrices, as the constants that their shaders read."""

import math
from collections import defaultdict
from collections.abc import Container
from functools import partial

import numpy as np

from swr.gallium import Bind, ConstantBuffer, Resource, ResourceTemplate, ShaderStage, TransferUsage
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects.base import SceneObject
from swr.scene.render.shaders import (
    BULGE,
    CAMERA,
    CAMERA_ROWS,
    MATRICES,
    MODEL_ROWS,
    NORMAL_TO_VIEW,
    NORMAL_TO_WORLD,
    TO_CLIP,
    TO_EYE,
)
from swr.scene.render.state_cache import StateCache

ROW_BYTES = 16
_IDENTITY = np.eye(4)


def _centred(instances: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return instances in float32, moved to where that loses nothing, and the origin that they then have."""
    instances = instances.astype(np.float64)
    shifts = instances if instances.ndim == 2 else instances[:, :3, 3]
    shifts += origin if instances.ndim == 2 else instances[:, :3, :3] @ origin
    finite = shifts[np.isfinite(shifts).all(axis=1)]
    origin = finite.mean(axis=0) if len(finite) else np.zeros(3)
    shifts -= origin
    return shared_copy(instances if instances.ndim == 2 else instances[:, :3], np.float32), origin


def _as_doubles(instances: np.ndarray) -> np.ndarray:
    return shared_copy(instances if instances.ndim == 2 else instances[:, :3], np.float64)


def _placed(each: SceneObject, is_double: bool) -> tuple[np.ndarray, np.ndarray | None]:
    """Return an object's model matrix in float64, and its instances as the shader reads them."""
    model = _IDENTITY if each.transform is None else each.transform
    if is_double:
        return model, None if each.instances is None else each._derived(_as_doubles, each.instances)
    instances, origin = None, each._warped_vertices.origin
    if each.instances is not None:
        instances, origin = each._derived(_centred, each.instances, origin)
    if origin.any():
        model = np.column_stack([model[:, :3], model @ (*origin, 1.0)])
    return model, instances


def _normal_matrices(linear: np.ndarray) -> np.ndarray:
    """Return the inverse transposes, up to a positive factor that brings them near unit size."""
    with np.errstate(invalid="ignore", divide="ignore"):
        linear = linear / np.abs(linear).max(axis=(1, 2), keepdims=True)
    cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinants = (cofactors[:, :1] * linear[:, :1]).sum(axis=2, keepdims=True)
    return np.where(determinants < 0, -cofactors, cofactors)


class Transforms:
    """A buffer holds the camera's rows, and then those of each distinct model matrix.

    Each frame in flight has such a buffer, its *bank*, so that none waits for another to be done with it.
    """

    def __init__(
        self,
        states: StateCache,
        objects: list[SceneObject],
        size: tuple[int, int],
        doubles: Container[SceneObject],
    ) -> None:
        self._states, self._size = states, size
        placed = [_placed(each, each in doubles) for each in objects]
        keys = [(model.tobytes(), each in doubles) for each, (model, _) in zip(objects, placed)]
        models = {key: model for key, (model, _) in zip(keys, placed)}
        slots = {key: slot for slot, key in enumerate(models)}
        self.slots = [slots[key] for key in keys]
        self._double_slots = [slot for (_, is_double), slot in slots.items() if is_double]
        self.instances = [instances for _, instances in placed]
        self._models = np.array(list(models.values())).reshape(-1, 4, 4)
        self._normal_matrices = _normal_matrices(self._models[:, :3, :3])
        self._rows = np.zeros((CAMERA_ROWS + len(models) * MODEL_ROWS, 4), np.float32)
        self._camera_rows = self._rows[:CAMERA_ROWS]
        self._model_rows = model_rows = self._rows[CAMERA_ROWS:].reshape(-1, MODEL_ROWS, 4)
        self._to_clip, self._to_view = (
            model_rows[:, TO_CLIP : TO_CLIP + 4],
            model_rows[:, NORMAL_TO_VIEW:TO_CLIP, :3],
        )
        template = ResourceTemplate(width0=self._rows.nbytes, bind=Bind.CONSTANT_BUFFER)
        self._banks = defaultdict[int, Resource](partial(states.screen.resource_create, template))
        self.bank = 0  # the one that was last aimed, and that is bound from then on

    def bind_camera(self) -> None:
        rows = ConstantBuffer(self._banks[self.bank], 0, CAMERA_ROWS * ROW_BYTES)
        self._states.context.set_constant_buffer(ShaderStage.FRAGMENT, 1, rows)
        self._states.context.set_constant_buffer(ShaderStage.VERTEX, CAMERA, rows)

    def bind_model(self, slot: int) -> None:
        rows = ConstantBuffer(self._banks[self.bank], (CAMERA_ROWS + slot * MODEL_ROWS) * ROW_BYTES)
        self._states.context.set_constant_buffer(ShaderStage.VERTEX, 0, rows)
        self._states.context.set_constant_buffer(ShaderStage.FRAGMENT, MATRICES, rows)

    def bind_world(self, slot: int, clip_planes: np.ndarray) -> None:
        """Bind a model's matrix, and clip planes in its space. Each keeps what lies behind its normal."""
        model, points, normals = self._models[slot], clip_planes[:, 0], clip_planes[:, 1]
        planes = np.column_stack([-normals, (points * normals).sum(axis=1)]) @ model
        planes = planes.view(np.float32) if slot in self._double_slots else planes.astype(np.float32)
        self._states.set_constants(ShaderStage.VERTEX, 1, np.append(model[:3].astype(np.float32), planes))

    def aim(self, view: np.ndarray, projection: np.ndarray, bank: int) -> None:
        """Write a camera's matrices to a bank. They are multiplied in float64, which a far model needs."""
        self._to_clip[...] = to_clip = projection @ (view @ self._models)
        for slot in self._double_slots:
            self._model_rows[slot, TO_CLIP:] = to_clip[slot].view(np.float32).reshape(-1, 4)
        rotation = view[:3, :3] / math.hypot(*view[2, :3].tolist())
        self._to_view[...] = rotation @ self._normal_matrices
        (x_scale, _, x_shift, _), (_, y_scale, y_shift, _), (_, _, z, _), (_, _, w, _) = projection.tolist()
        x_step, y_step = 2 / (self._size[0] * x_scale), -2 / (self._size[1] * y_scale)
        rows = self._camera_rows  # w is zero if it is orthographic
        rows[TO_EYE] = x_step * w, y_step * w, (x_shift - 1) / x_scale * w, (y_shift + 1) / y_scale * w
        rows[BULGE] = abs(y_step) * z, abs(y_step) * w, 0.0, 0.0
        rows[NORMAL_TO_WORLD:, :3] = rotation.T
        self.bank = bank
        self._states.context.buffer_subdata(self._banks[bank], TransferUsage.WRITE, 0, self._rows.tobytes())
