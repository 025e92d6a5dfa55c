"""Where a section's objects lie: their matrices, as the constants that their shaders read."""

import math
from collections import defaultdict
from collections.abc import Container
from functools import partial
from itertools import repeat
from operator import is_

import numpy as np

from swr.gallium import (
    Bind,
    BufferColumn,
    ConstantBuffer,
    Resource,
    ResourceTemplate,
    ShaderStage,
    TransferUsage,
)
from swr.scene.common.shared_arrays import column_of_parts, shared_copy
from swr.scene.objects.base import SceneObject
from swr.scene.objects.scene_extent import stacked, vertices_of
from swr.scene.objects.vertices import ZERO, Vertices
from swr.scene.render.shaders import (
    BULGE,
    CAMERA,
    CAMERA_ROWS,
    MODEL_ROWS,
    NORMAL_TO_VIEW,
    NORMAL_TO_WORLD,
    TO_CLIP,
    TO_EYE,
)
from swr.scene.render.state_cache import StateCache

ROW_BYTES = 16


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


def _origins(vertices: list[Vertices]) -> np.ndarray:
    origins = [each.origin for each in vertices]
    if all(map(is_, origins, repeat(ZERO))):
        return np.zeros((len(origins), 3))
    return np.concatenate(origins, dtype=np.float64).reshape(-1, 3)


def _models(objects: list[SceneObject], origins: np.ndarray) -> np.ndarray:
    """Return the objects' model matrices in float64, for vertices that are relative to these origins."""
    models = np.tile(np.eye(4), (len(objects), 1, 1))
    if moved := {number: each.transform for number, each in enumerate(objects) if each.transform is not None}:
        models[list(moved)] = np.concatenate(list(moved.values())).reshape(-1, 4, 4)
    models[:, :3, 3] += (models[:, :3, :3] * origins[:, None]).sum(axis=2)
    return models


def _normal_matrices(linear: np.ndarray) -> np.ndarray:
    """Return the inverse transposes, up to a positive factor that brings them near unit size."""
    with np.errstate(invalid="ignore", divide="ignore"):
        linear = linear / np.abs(linear).max(axis=(1, 2), keepdims=True)
    cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinants = (cofactors[:, :1] * linear[:, :1]).sum(axis=2, keepdims=True)
    return np.where(determinants < 0, -cofactors, cofactors)


class CameraRows:
    """What every section needs of a camera."""

    def __init__(self, view: np.ndarray, projection: np.ndarray, size: tuple[int, int]) -> None:
        self.view, self.projection = view, projection
        self.rotation = view[:3, :3] / math.hypot(*view[2, :3].tolist())
        (x_scale, _, x_shift, _), (_, y_scale, y_shift, _), (_, _, z, _), (_, _, w, _) = projection.tolist()
        x_step, y_step = 2 / (size[0] * x_scale), -2 / (size[1] * y_scale)
        self.rows = rows = np.zeros((CAMERA_ROWS, 4), np.float32)  # w is zero if it is orthographic
        rows[TO_EYE] = x_step * w, y_step * w, (x_shift - 1) / x_scale * w, (y_shift + 1) / y_scale * w
        rows[BULGE] = abs(y_step) * z, abs(y_step) * w, 0.0, 0.0
        rows[NORMAL_TO_WORLD:, :3] = self.rotation.T


def _side_by_side(matrices: np.ndarray) -> np.ndarray:
    """Join matrices into one wide one, which a single product then multiplies."""
    return np.ascontiguousarray(matrices.transpose(1, 0, 2)).reshape(matrices.shape[1], -1)


class Transforms:
    """A buffer holds the camera's rows, and then those of the model matrices. Neighbours may share one.

    Each frame in flight has such a buffer, its *bank*, so that none waits for another to be done with it.
    """

    @np.errstate(over="ignore")
    def __init__(
        self, states: StateCache, objects: list[SceneObject], doubles: Container[SceneObject]
    ) -> None:
        vertices, self._states = vertices_of(objects), states
        origins, is_double = _origins(vertices), np.array([each in doubles for each in objects])
        # Around each object's positions, as its shader reads them.
        self.boxes = (stacked([each.box for each in vertices]) - origins[:, None]).astype(np.float32)
        self.instances: dict[int, np.ndarray] = {}  # as the shader reads them, by the object's number
        origins[is_double] = 0
        for number, each in enumerate(objects):
            if each.instances is not None and is_double[number]:
                self.instances[number] = each._derived(_as_doubles, each.instances)
            elif each.instances is not None:
                own = each._derived(_centred, each.instances, vertices[number].origin)
                self.instances[number], origins[number] = own

        models = _models(objects, origins)
        is_new = np.append(
            True, (models[1:] != models[:-1]).any(axis=(1, 2)) | (is_double[1:] != is_double[:-1])
        )
        self._slots, self._models, self._is_double = is_new.cumsum() - 1, models[is_new], is_double[is_new]
        self._double_slots = np.flatnonzero(self._is_double).tolist()
        self._wide_models = _side_by_side(self._models)
        self._wide_normals = _side_by_side(_normal_matrices(self._models[:, :3, :3]))

        self._rows = np.zeros((CAMERA_ROWS + len(self._models) * MODEL_ROWS, 4), np.float32)
        self._model_rows = model_rows = self._rows[CAMERA_ROWS:].reshape(-1, MODEL_ROWS, 4)
        self._to_clip = model_rows[:, TO_CLIP : TO_CLIP + 4].transpose(1, 0, 2)
        self._to_view = model_rows[:, NORMAL_TO_VIEW:TO_CLIP, :3].transpose(1, 0, 2)
        template = ResourceTemplate(width0=self._rows.nbytes, bind=Bind.CONSTANT_BUFFER)
        self._banks = defaultdict[int, Resource](partial(states.screen.resource_create, template))
        self.bank = 0  # the one that was last aimed, and that is bound from then on

    def bind_camera(self) -> None:
        rows = ConstantBuffer(self._banks[self.bank], 0, CAMERA_ROWS * ROW_BYTES)
        self._states.context.set_constant_buffer(ShaderStage.FRAGMENT, 1, rows)
        self._states.context.set_constant_buffer(ShaderStage.VERTEX, CAMERA, rows)

    def models(self, numbers: np.ndarray) -> BufferColumn:
        """Return the rows of some objects' matrices."""
        offsets = (CAMERA_ROWS + self._slots[numbers] * MODEL_ROWS) * ROW_BYTES
        sizes = np.full_like(offsets, MODEL_ROWS * ROW_BYTES)
        return BufferColumn((self._banks[self.bank],), np.zeros_like(offsets), offsets, sizes)

    def worlds(self, numbers: np.ndarray, clip_planes: np.ndarray) -> BufferColumn:
        """Return some objects' own matrices, with the clip planes in their space. All have one precision."""
        slots, choices = np.unique(self._slots[numbers], return_inverse=True)
        models, points, normals = self._models[slots], clip_planes[:, 0], clip_planes[:, 1]
        planes = (
            np.column_stack([-normals, (points * normals).sum(axis=1)]) @ models
        )  # they keep what is behind
        planes = planes.view(np.float32) if self._is_double[slots[0]] else planes.astype(np.float32)
        rows = [each.reshape(len(slots), -1) for each in (models[:, :3].astype(np.float32), planes)]
        return column_of_parts(np.hstack(rows), choices)

    def aim(self, camera: CameraRows, bank: int) -> None:
        """Write a camera's matrices to a bank. They are multiplied in float64, which a far model needs."""
        self._to_clip[...] = to_clip = (camera.projection @ (camera.view @ self._wide_models)).reshape(
            4, -1, 4
        )
        for slot in self._double_slots:
            self._model_rows[slot, TO_CLIP:] = to_clip[:, slot].copy().view(np.float32).reshape(-1, 4)
        self._to_view[...] = (camera.rotation @ self._wide_normals).reshape(3, -1, 3)
        self._rows[:CAMERA_ROWS], self.bank = camera.rows, bank
        self._states.context.buffer_subdata(self._banks[bank], TransferUsage.WRITE, 0, self._rows.tobytes())
