"""Makes a `Volume` of a model's solids. One image is taken as it is, and anything else is resampled."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from swr.datasets import grids
from swr.datasets.model import Dataset
from swr.datasets.resampling import resampled
from swr.errors import InputError
from swr.io.planes import box_around
from swr.scene.objects.volume import Volume


def _hollowed(image: Dataset, values: np.ndarray) -> np.ndarray:
    """Make a value NaN if no cell that is shown has it, or one that is hidden would then stay whole."""
    if image.shown is None:
        return values
    assert image.grid
    is_used, is_whole = np.zeros(len(image.points), bool), ~image.shown
    for corner in grids.corner_views(image.grid, is_used):
        corner |= image.shown.reshape(corner.shape)
    for corner in (corners := list(grids.corner_views(image.grid, is_used))):
        is_whole &= corner.ravel()
    corners[0] &= ~is_whole.reshape(corners[0].shape)
    return np.where(is_used.reshape(-1, *[1] * (values.ndim - 1)), values, np.float32(np.nan))


def volume_of(solids: Sequence[Dataset], first: str | None, **keywords: Any) -> Volume:
    """The solids have only point data. The array `first` is the one that will be shown, if any is."""
    if not any(isinstance(key, str) for each in solids for key in each.point_data):
        raise InputError("a volume needs solid cells with an array, and there are none")
    image = solids[0]
    if len(solids) > 1 or grids.even_spacing(image) is None:
        image = resampled(solids, box_around([list(solids)]))
        sizes = " x ".join(map(str, image.points.sizes[::-1]))
        warnings.warn(
            f"the grid is not one even image, so it is resampled to {sizes} for the volume", stacklevel=1
        )
    lattice, names = image.points, [key for key in image.point_data if isinstance(key, str)]
    names.sort(key=lambda name: (name != first, image.point_data[name].ndim))
    named = {
        name: grids.boxed(lattice.sizes, _hollowed(image, image.point_data[name])).swapaxes(0, 2)
        for name in names
    }
    origin, transform = np.array([axis[0] for axis in lattice.axes]), None
    if np.array_equal(lattice.matrix, np.eye(3)):
        origin = origin + lattice.origin
    else:
        transform = np.vstack([np.column_stack([lattice.matrix, lattice.origin]), (0, 0, 0, 1)])
    return Volume._of_arrays(
        named, origin=origin, spacing=grids.even_spacing(image), transform=transform, **keywords
    )
