"""A list of objects, recorded once as Gallium draws. After that, a frame only updates the matrices."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from swr.gallium import (
    Bind,
    ConstantBuffer,
    DepthState,
    DepthStencilAlphaState,
    DrawInfo,
    Format,
    Func,
    Prim,
    RasterizerState,
    ResourceTemplate,
    ShaderStage,
    TransferUsage,
    VertexBuffer,
    VertexElement,
    ViewportState,
)
from swr.scene import shaders
from swr.scene.bounds import corners, transformed
from swr.scene.device import Device
from swr.scene.material import DEFAULT_COLOR, Material
from swr.scene.objects import SceneObject, scene_bounds
from swr.scene.shaders import MODEL_ROWS, NORMAL_TO_VIEW, TO_CLIP, TO_VIEW, Look
from swr.scene.storage import buffer_of

_ROW_BYTES = 16
_NEAREST_WINS = DepthStencilAlphaState(DepthState(enabled=True, func=Func.GREATER))  # depth is reversed
_IDENTITY = np.eye(4)


class _Style(NamedTuple):
    """What neighbouring objects must share to be drawn as one job."""

    look: Look
    has_float_colors: bool
    material: Material


def _style(each: SceneObject) -> _Style:
    geometry, material = each._geometry, each.material
    has_colors = geometry.colors is not None and material.rgba is None
    has_normals = geometry.normals is not None
    lighting = material.lighting if has_normals or geometry.mode is Prim.TRIANGLES else "none"
    instance_rows = 0 if each.instances is None else 1 if each.instances.ndim == 2 else 3
    look = Look(lighting, has_normals and lighting != "none", has_colors, instance_rows)
    return _Style(look, has_colors and geometry.colors.dtype != np.uint8, material)  # type: ignore[union-attr]


@cache
def _vertex_elements(instance_rows: int, has_float_colors: bool) -> tuple[VertexElement, ...]:
    triple, quadruple = Format.R32G32B32_FLOAT, Format.R32G32B32A32_FLOAT
    formats = (triple, triple, quadruple if has_float_colors else Format.R8G8B8A8_UNORM)
    instance = [
        VertexElement(quadruple if instance_rows == 3 else triple, row * _ROW_BYTES, shaders.INSTANCE, 1)
        for row in range(instance_rows)
    ]
    return (*(VertexElement(format, 0, slot) for slot, format in enumerate(formats)), *instance)


def _placement(each: SceneObject) -> tuple[np.ndarray, np.ndarray | None]:
    """The model matrix in float64, and the instances in float32, moved to where that loses nothing."""
    origin, instances = each._geometry.origin, each.instances
    if instances is not None:
        instances = instances.astype(np.float64)
        shifts = instances if instances.ndim == 2 else instances[:, :3, 3]
        shifts += origin if instances.ndim == 2 else instances[:, :3, :3] @ origin
        finite = shifts[np.isfinite(shifts).all(axis=1)]
        origin = finite.mean(axis=0) if len(finite) else np.zeros(3)
        shifts -= origin
        instances = (instances if instances.ndim == 2 else instances[:, :3]).astype(np.float32)
    model = _IDENTITY if each.transform is None else each.transform
    if origin.any():
        model = np.column_stack([model[:, :3], model @ (*origin, 1.0)])
    return model, instances


def _normal_matrices(linear: np.ndarray) -> np.ndarray:
    """The inverse transposes, up to a positive factor that brings them near unit size."""
    with np.errstate(invalid="ignore", divide="ignore"):
        linear = linear / np.abs(linear).max(axis=(1, 2), keepdims=True)
    cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinants = (cofactors[:, :1] * linear[:, :1]).sum(axis=2, keepdims=True)
    return np.where(determinants < 0, -cofactors, cofactors)


class Recording:
    def __init__(self, device: Device, objects: list[SceneObject], size: tuple[int, int]) -> None:
        self.objects, self.bounds = objects, scene_bounds(objects)
        self._device, self._size = device, size
        placements = list(map(_placement, objects))
        models = {model.tobytes(): model for model, _ in placements}
        slots = {key: slot for slot, key in enumerate(models)}
        self._models = np.array(list(models.values())).reshape(-1, 4, 4)
        self._normal_matrices = _normal_matrices(self._models[:, :3, :3])
        # One row for the fragment shader, then those of each distinct model matrix.
        self._rows = np.zeros((1 + len(models) * MODEL_ROWS, 4), np.float32)
        self._constants = device.screen.resource_create(
            ResourceTemplate(width0=self._rows.nbytes, bind=Bind.CONSTANT_BUFFER)
        )

        context, (width, height) = device.context, size
        context.set_viewport_states(
            0, [ViewportState((width / 2, -height / 2, 1), (width / 2, height / 2, 0))]
        )
        context.set_constant_buffer(ShaderStage.FRAGMENT, 1, ConstantBuffer(self._constants, 0, _ROW_BYTES))
        device.bind(depth_stencil_alpha=_NEAREST_WINS)
        bound_style, bound_slot = None, None
        with context.record_draws() as self._draws:
            for each, (model, instances) in zip(objects, placements):
                if (style := _style(each)) != bound_style:
                    self._bind(bound_style := style)
                if (slot := slots[model.tobytes()]) != bound_slot:
                    bound_slot, offset = slot, (1 + slot * MODEL_ROWS) * _ROW_BYTES
                    context.set_constant_buffer(
                        ShaderStage.VERTEX, 0, ConstantBuffer(self._constants, offset)
                    )
                self._draw(each, style.look, instances)

    def _bind(self, style: _Style) -> None:
        look, material = style.look, style.material
        self._device.bind(
            vs=shaders.vertex_shader(look),
            fs=shaders.fragment_shader(look),
            vertex_elements=_vertex_elements(look.instance_rows, style.has_float_colors),
            rasterizer=_rasterizer(material.point_size, material.line_width),
        )
        self._device.context.set_constant_buffer(
            ShaderStage.FRAGMENT, 0, np.array(material.rgba or DEFAULT_COLOR, np.float32)
        )

    def _draw(self, each: SceneObject, look: Look, instances: np.ndarray | None) -> None:
        geometry, context = each._geometry, self._device.context
        arrays = (
            geometry.positions,
            geometry.normals if look.has_normals else None,
            geometry.colors if look.has_colors else None,
            instances,
        )
        context.set_vertex_buffers(
            0,
            [None if array is None else VertexBuffer(buffer_of(array), array.strides[0]) for array in arrays],
        )
        copies, indices = 1 if instances is None else len(instances), geometry.indices
        if indices is None:
            context.draw_vbo(DrawInfo(geometry.mode, 0, len(geometry.positions), instance_count=copies))
        else:
            context.draw_vbo(
                DrawInfo(geometry.mode, 0, indices.size, 4, buffer_of(indices), instance_count=copies)
            )

    def aim(self, view: np.ndarray, projection: np.ndarray) -> None:
        """Matrices are multiplied in float64, so a model far from the origin keeps its precision."""
        rows, to_view = self._rows[1:].reshape(-1, MODEL_ROWS, 4), view @ self._models
        rows[:, TO_CLIP:TO_VIEW] = projection @ to_view
        rows[:, NORMAL_TO_VIEW:, :3] = view[:3, :3] @ self._normal_matrices
        if self.bounds is not None:
            # Flat normals come from differences of view positions: keep those small, and near unit size.
            to_view[:, 2, 3] -= min(transformed(view, corners(self.bounds))[:, 2].max(), 0.0)
            rows[:, TO_VIEW:NORMAL_TO_VIEW] = to_view[:, :3] * (1e4 / (math.dist(*self.bounds) or 1.0))
        scales, is_perspective = np.diagonal(projection)[:2], -projection[3, 2]
        to_ndc = np.array([[2 / self._size[0], -2 / self._size[1]], [-1, 1] + projection[:2, 2]])
        self._rows[0] = (-to_ndc / scales * is_perspective).ravel()
        self._device.context.buffer_subdata(self._constants, TransferUsage.WRITE, 0, self._rows)

    def draw(self) -> None:
        self._device.context.draw_list(self._draws)


@cache
def _rasterizer(point_size: float, line_width: float) -> RasterizerState:
    return RasterizerState(
        clip_halfz=True,
        multisample=True,
        point_size=point_size,
        line_width=line_width,
        point_quad_rasterization=True,
        point_tri_clip=True,
    )
