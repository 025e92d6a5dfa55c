"""A scene's volumes as Gallium draws them: each one's table of colours and densities, and the rays' step."""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.scene.material import colormaps, opacities
from swr.scene.material.colors import Rgba
from swr.scene.objects import fields, voxels
from swr.scene.objects.scalar_range import Scale, Spans, color_scales, scale_of
from swr.scene.objects.volume import Volume
from swr.scene.render.lighting import LIGHTS
from swr.scene.render.state_cache import StateCache
from swr.state.limits import MAX_RAY_STEPS

_ROWS, _SUBROWS = 1024, 8  # of a table, and the values whose mean each row is
_FEWEST_STEPS = 384  # along the diagonal, so that a small volume does not look coarse
_USUAL_DISTANCE = 1 / 64  # of the diagonal: the `opacity_distance` unless one is given
_SOLID = 16.0  # the density in a step that stands for an opacity of 1
_FLAT = 2e-3  # of the range in a voxel, in a volume of the fewest steps


@cache
def _lighting(name: str) -> object:
    return s.fragment(lambda color, normal, to_eye: s.vec(LIGHTS[name](color.rgb, normal.xyz, to_eye.xyz), 1))


def _domain(scale: Scale, span: tuple[float, float]) -> tuple[float, float]:
    """Return the part of the values' span in which colour or opacity changes. It is never empty."""
    ends = *scale.clim, scale.opacities[0][0], scale.opacities[-1][0]
    low, high = np.clip([min(ends), max(ends)], *span).tolist()
    return (low, high) if low < high else (low, low + (abs(low) or 1.0) * 1e-3)


@lru_cache(maxsize=16)
@np.errstate(divide="ignore", invalid="ignore")
def _table(scale: Scale, color: Rgba | None, domain: tuple[float, float], most: float | None) -> np.ndarray:
    """Return each row's mean colour and density, which is at most `most`; or without that, its opacity."""
    places = np.arange(-1, _ROWS + 1)[:, None] + ((np.arange(_SUBROWS) + 0.5) / _SUBROWS - 0.5)
    places[[1, -2]] = [[0], [_ROWS - 1]]  # much of a volume may have just its lowest value
    (low, high), (first, last) = np.log([domain, scale.clim]) if scale.is_log else (domain, scale.clim)
    values = low + (high - low) * (places / (_ROWS - 1))
    if color:
        rgba = np.broadcast_to(color, (*values.shape, 4))
    else:
        shares = (values - first) / (last - first) if first < last else np.sign(values - first) + 0.5
        rgba = colormaps.colors_of(scale.palette, shares) / 255
    alpha = rgba[..., 3] * opacities.at(scale.opacities, np.exp(values) if scale.is_log else values)
    density = alpha if most is None else np.minimum(-np.log1p(-alpha), most)
    colors = np.nan_to_num((rgba[..., :3] * density[..., None]).sum(axis=1) / density.sum(axis=1)[:, None])
    return np.column_stack([colors.clip(0, 1), density.mean(axis=1)]).astype(np.float32)


def _diagonal(volume: Volume) -> float:
    """Return the length of the longest line through it."""
    corners = volume.vertices if volume.transform is None else volume.vertices @ volume.transform[:3, :3].T
    return float(np.linalg.norm(corners - corners[::-1], axis=1).max())


def _voxel_size(volume: Volume) -> float:
    """Return the least distance between two of its planes of voxels."""
    return 1 / np.linalg.norm(np.linalg.inv(volume._to_world[:3, :3]), axis=1).max()


class VolumeDraws:
    """The volumes of a list of objects. Rays take one sample a voxel of the finest, or more."""

    def __init__(self, states: StateCache, objects: list[Volume], spans: Spans) -> None:
        self.objects, self._states = objects, states
        if objects:
            finest = min(min(_voxel_size(each), _diagonal(each) / _FEWEST_STEPS) for each in objects)
            self._step = max(finest, 1.001 * sum(map(_diagonal, objects)) / MAX_RAY_STEPS)
            self._settings = [self._settings_of(each, spans) for each in objects]

    def _settings_of(self, volume: Volume, spans: Spans) -> dict[str, Any]:
        """Return the fields of its `VolumeInfo` that no camera changes. Lengths are in the world's units."""
        material, choice = volume.material, fields.choose(volume, volume._classified)
        field, is_maximum = (
            fields.field_of(volume, choice, material.log_scale),
            material.blending == "maximum",
        )
        if volume._scalars is None:
            scale = scale_of(volume, (choice.name, choice.label, material.log_scale), field.span, False)
        else:
            scale = color_scales([volume], spans)[volume]
        texels, domain = voxels.texels_of(field.stored), _domain(scale, field.span or scale.clim)
        assert texels is not None
        distance = material.opacity_distance or _USUAL_DISTANCE * _diagonal(volume)
        color, most = None if volume._scalars else material.rgba, _SOLID * distance / self._step
        low, high = ((end - field.offset) * field.scale for end in domain)
        is_lit = material.lighting in LIGHTS and not is_maximum
        return {
            "texture": texels.texture,
            "box": texels.box,
            "is_transposed": texels.is_transposed,
            "table": _table(scale, color, domain, None if is_maximum else most),
            "low": low,
            "high": high,
            "distance": distance,
            "is_log": scale.is_log,
            "keeps_maximum": is_maximum,
            "lighting": self._states.handle("fs", _lighting(material.lighting)) if is_lit else None,
            "flat_gradient": _FLAT
            * (low if scale.is_log else high - low)
            * _FEWEST_STEPS
            * _voxel_size(volume)
            / _diagonal(volume),
        }

    def aim(self, view: np.ndarray, projection: np.ndarray) -> None:
        if not self.objects:
            return
        unit, to_world, volumes = math.hypot(*view[2, :3]), np.linalg.inv(view), []
        for each, settings in zip(self.objects, self._settings):
            points, normals = np.reshape([*each.material.clip_planes, *each._cut_by], (-1, 2, 3)).swapaxes(
                0, 1
            )
            planes = np.column_stack([-normals, (points * normals).sum(axis=1)]) @ to_world
            own = {
                "to_view": view @ each._to_world,
                "clip_planes": planes,
                "distance": settings["distance"] * unit,
            }
            volumes.append(g.VolumeInfo(**settings | own))
        self._rays = g.RayInfo(tuple(volumes), projection, self._step * unit)

    def draw(self) -> None:
        """Draw them into the bound framebuffer, among the translucent draws just before."""
        if self.objects:
            self._states.context.cast_rays(self._rays)
