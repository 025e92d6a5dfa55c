"""Resamples any solids onto an even grid, by VTK's probing."""

from collections.abc import Sequence

import numpy as np

from swr.datasets import from_vtk
from swr.datasets.model import Dataset
from swr.datasets.to_vtk import vtk_module, vtk_of

_VOXELS_A_CELL, _FEWEST_VOXELS, _MOST_VOXELS = 27, 128**3, 256**3
_IS_INSIDE = "vtkValidPointMask"


def resampled(datasets: Sequence[Dataset], box: np.ndarray) -> Dataset:
    """An image of a box, with their point arrays as floats. It is NaN where there is no cell."""
    probe = vtk_module("vtkFiltersCore", "resampling a grid into a volume").vtkResampleToImage()
    voxels = np.clip(_VOXELS_A_CELL * sum(each.cell_count for each in datasets), _FEWEST_VOXELS, _MOST_VOXELS)
    sides = np.maximum(box[1] - box[0], 1e-4 * np.ptp(box, axis=0).max())
    probe.SetInputDataObject(vtk_of([each.changed(cell_data={}) for each in datasets]))
    probe.SetSamplingDimensions(*np.ceil(sides * np.cbrt(voxels / sides.prod())).clip(2, 4096).astype(int))
    probe.Update()
    ((_, (image,)),) = from_vtk.parts_of(probe.GetOutput())
    is_outside, named = image.point_data[_IS_INSIDE] == 0, {}
    for name, values in image.point_data.items():
        if isinstance(name, str) and name != _IS_INSIDE:
            named[name] = values.astype(np.result_type(values, np.float32))
            named[name][is_outside] = np.nan
    return image.changed(point_data=named, cell_data={})
