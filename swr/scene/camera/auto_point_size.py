"""Chooses a point size for each cloud, from how far apart its points lie in the picture."""

from dataclasses import replace

import numpy as np

from swr.scene.camera.camera import Camera
from swr.scene.common.aabb import transformed
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points
from swr.state.limits import MAX_POINT_SIZE

_SAMPLE_POINTS = 1024
_SPACINGS_ACROSS = 2  # points that are strewn at random then cover a little over half of their surface
_LARGEST_SHARE = 1 / 72  # of the picture's shorter side
_LARGEST_AT_LEAST = 3  # pixels, so that a thumbnail shows its points too


def with_fitting_points(
    objects: list[SceneObject], camera: Camera, size: tuple[int, int]
) -> list[SceneObject]:
    """Give each cloud whose material has no `point_size` its `fitting_size`."""

    def fitted(each: SceneObject) -> SceneObject:
        if not isinstance(each, Points) or each.material.point_size is not None:
            return each
        return each.replace(material=replace(each.material, point_size=fitting_size(each, camera, size)))

    return list(map(fitted, objects))


def with_points_like(sized: list[SceneObject], objects: list[SceneObject]) -> list[SceneObject]:
    """Give each cloud that has no `point_size` that of the cloud with the same rank in another scene."""
    sizes = (each.material.point_size for each in sized if isinstance(each, Points))

    def alike(each: SceneObject) -> SceneObject:
        size = next(sizes, None) if isinstance(each, Points) else None
        is_open = size and each.material.point_size is None
        return each.replace(material=replace(each.material, point_size=size)) if is_open else each

    return list(map(alike, objects))


def fitting_size(cloud: Points, camera: Camera, size: tuple[int, int]) -> int:
    """Return 1 for a dense cloud, or the size at which points nearly touch, in whole pixels to be crisp."""
    count = len(cloud.vertices) * cloud._copies
    chosen = np.random.default_rng(0).choice(count, min(count, _SAMPLE_POINTS), replace=False)
    pixels = _in_picture(cloud, _placed(cloud, chosen), camera, size)
    if len(pixels) < 2 and len(chosen) < count:  # the sample missed what is in view
        return 1
    # On a surface, the spacing falls with the square root of the number of points.
    spacing = _median_spacing(pixels) * np.sqrt(len(chosen) / max(count, 1)) if len(pixels) else 0
    largest = min(max(min(size) * _LARGEST_SHARE, _LARGEST_AT_LEAST), MAX_POINT_SIZE)
    return round(float(np.clip(_SPACINGS_ACROSS * spacing, 1, largest)))


@np.errstate(all="ignore")
def _placed(cloud: Points, numbers: np.ndarray) -> np.ndarray:
    """Return points as placed before the cloud's `transform`. `numbers` count across all its instances."""
    copies, vertices = np.divmod(numbers, len(cloud.vertices))
    points = cloud._warped_vertices.exact[vertices]
    if cloud.instances is None:
        return points
    moves = cloud.instances[copies]
    if moves.ndim == 2:
        return points + moves
    return np.einsum("nij,nj->ni", moves[:, :3, :3], points) + moves[:, :3, 3]


@np.errstate(all="ignore")
def _in_picture(cloud: Points, points: np.ndarray, camera: Camera, size: tuple[int, int]) -> np.ndarray:
    """Project the points in view to distinct positions, as complex numbers of pixels."""
    x, y, _ = camera.project(
        points if cloud.transform is None else transformed(cloud.transform, points), size
    ).T
    is_seen = (np.abs(2 * x + 1 - size[0]) <= size[0]) & (np.abs(2 * y + 1 - size[1]) <= size[1])
    return np.unique(x[is_seen] + 1j * y[is_seen])


def _median_spacing(pixels: np.ndarray) -> float:
    """Return the median distance from a point to its nearest neighbour: infinity for a lone point."""
    distances = np.abs(pixels[:, None] - pixels)
    np.fill_diagonal(distances, np.inf)
    return float(np.median(distances.min(axis=1)))
