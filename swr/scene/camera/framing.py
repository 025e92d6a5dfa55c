"""Measures what a fitted camera must keep in its picture."""

import math
import warnings

import numpy as np

from swr.scene.camera import views
from swr.scene.camera.lenses import Window
from swr.scene.common.aabb import batches, box_of, transformed, union
from swr.scene.objects import degenerate
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points
from swr.scene.objects.scene_extent import outline, scene_bounds, vertices_of
from swr.scene.objects.vertices import measure

_MOST_CELLS_TO_CHECK = 1 << 19  # about 50 ms
_CELLS_AN_OBJECT = 500  # an object's Python overhead costs as much as this many cells
_STRAY_SHARE, _STRAY_SAMPLE = 0.05, 4096  # the most that may be strays, and the points sampled to tell
_STRAY_WIDENING = 10  # strays are left out only if they make the scene this many times as wide
_SLICES, _SPOKES = 64, 48  # of the solid that a turning model sweeps
_WITH_DIAGONAL = np.array([(1.0, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0)])  # x, y and x + y


def _proxy(each: SceneObject, is_kept: np.ndarray | None) -> SceneObject:
    if is_kept is None:
        return each
    return Points(each._warped_vertices.exact[is_kept], instances=each.instances, transform=each.transform)


def _inliers(points: np.ndarray, box: np.ndarray | None, axis_lengths: np.ndarray) -> np.ndarray | None:
    """Flag a cloud's points that are not strays, or return None. `axis_lengths` scale them to the world."""
    if box is None or len(points) * _STRAY_SHARE < 1:
        return None
    sample = points[:: len(points) // _STRAY_SAMPLE | 1]
    sample = np.sort(sample[np.isfinite(sample).all(axis=1)], axis=0).astype(np.float64) * axis_lengths
    if not (spare := int(len(sample) * _STRAY_SHARE)):
        return None
    low, high = sample[spare], sample[-1 - spare]
    width = (high - low).max()
    if not 0 < width * _STRAY_WIDENING < (np.ptp(box, axis=0) * axis_lengths).max():
        return None
    scaled = (batch * axis_lengths for batch in batches(points))
    is_stray = np.concatenate([((each < low - width) | (each > high + width)).any(axis=1) for each in scaled])
    return ~is_stray if is_stray.mean() <= _STRAY_SHARE else None


def _without_strays(objects: list[SceneObject]) -> list[SceneObject]:
    """Leave out the few far-off points of scans, which would shrink the rest to a dot, and warn of it."""

    def bulk(cloud: SceneObject) -> SceneObject:
        lengths = np.ones(3) if cloud.transform is None else np.linalg.norm(cloud.transform[:3, :3], axis=0)
        return _proxy(cloud, _inliers(cloud._warped_vertices.exact, cloud._warped_vertices.box, lengths))

    kept = [bulk(each) if isinstance(each, Points) and each.instances is None else each for each in objects]
    if kept == objects:
        return objects
    whole, trimmed = (np.ptp(scene_bounds(each), axis=0).max() for each in (objects, kept))  # type: ignore[arg-type]
    if whole < trimmed * _STRAY_WIDENING / 3:  # the bulk of a cloud is up to three times its core
        return objects
    count = sum(len(before.vertices) - len(after.vertices) for before, after in zip(objects, kept))
    strays = "1 stray point lies" if count == 1 else f"{count:,} stray points lie"
    warnings.warn(f"{strays} far from the rest, outside what the camera is fitted to", stacklevel=1)
    return kept


def shown(objects: list[SceneObject]) -> list[SceneObject]:
    """Return proxies of the objects to frame, without stray points or vertices that nothing visible uses.

    In a heavy scene, unused vertices are looked for only in objects that have one at NaN or infinity.
    """
    room = _MOST_CELLS_TO_CHECK - _CELLS_AN_OBJECT * len(objects)
    is_light = room >= 0 and sum(each._cell_count() for each in objects) <= room
    measure(vertices := vertices_of(objects := _without_strays(objects)))
    return [
        each if not is_light and own.is_finite else _proxy(each, degenerate.used_vertices(each))
        for each, own in zip(objects, vertices)
    ]


@np.errstate(invalid="ignore")
def window_around(
    objects: list[SceneObject], view: np.ndarray, orthographic: bool, scale: float, fallback: float
) -> Window:
    """Return the view window around the objects, times `scale`; if they look like a point, `fallback`."""
    to_plane = _WITH_DIAGONAL @ view

    def projected(points: np.ndarray) -> np.ndarray:
        across = transformed(to_plane, points)
        return across if orthographic else across / -(points @ view[2, :3] + view[2, 3])[:, None]

    seen = union(box_of(projected(batch)) for batch in outline(objects))
    low, high = np.zeros((2, 3)) if seen is None else seen
    half_size = (high - low)[:2] / 2
    if half_size.max() < 1e-6 * fallback:
        half_size[:] = fallback
    (x, y), (half_width, half_height) = ((low + high)[:2] / 2).tolist(), (scale * half_size).tolist()
    return Window(half_width, half_height, x, y, float(low[2]) - (x - half_width) - (y - half_height))


def swept(objects: list[SceneObject], centre: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Return points on a stack of cylinders that holds the objects as they turn about the axis."""
    if (box := scene_bounds(objects)) is None:
        return np.empty((0, 3))
    basis, reach = views.facing(axis, axis), math.dist(*box) / 2 or 1.0
    radii, lows, highs = np.zeros(_SLICES), np.full(_SLICES, np.inf), np.full(_SLICES, -np.inf)
    for points in outline(objects):
        x, y, height = basis @ (points[np.isfinite(points).all(axis=1)] - centre).T
        slices = ((height / reach + 1) * (_SLICES / 2)).astype(np.intp).clip(0, _SLICES - 1)
        np.maximum.at(radii, slices, np.hypot(x, y))
        np.minimum.at(lows, slices, height)
        np.maximum.at(highs, slices, height)
    angles = np.linspace(0, math.tau, _SPOKES, endpoint=False)
    spokes, is_used = np.column_stack([np.cos(angles), np.sin(angles)]) @ basis[:2], lows <= highs
    rings = [radii[is_used, None, None] * spokes + ends[is_used, None, None] * axis for ends in (lows, highs)]
    return centre + np.reshape(rings, (-1, 3))
