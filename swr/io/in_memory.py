"""Objects in memory as models, so that `load` treats them as it does a file's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swr.datasets import from_meshio, from_vtk
from swr.datasets.grids import Boxed, Lattice, grid_of
from swr.datasets.model import Dataset
from swr.errors import InputError
from swr.io.model import Model, model_of, model_of_blocks, model_of_objects, side_by_side
from swr.scene.convert.detect import library_of, object_list
from swr.scene.objects.base import SceneObject


def image_of(named: Mapping[str, np.ndarray], to_world: np.ndarray) -> Dataset:
    """The data set of some arrays over i, j and k, which a matrix places. They are not copied."""
    sizes = next(iter(named.values())).shape[:3]
    image = grid_of(Lattice([np.arange(size) for size in sizes], to_world[:3, :3], to_world[:3, 3]), sizes)
    return image.changed(point_data={name: Boxed(values.swapaxes(0, 2)) for name, values in named.items()})


def model_from(thing: Any) -> Model:
    if (library := library_of(thing)) == "vtk":
        return model_of_blocks(from_vtk.parts_of(thing))
    if library == "meshio":
        return model_of([from_meshio.dataset_of(thing)])
    if library or isinstance(thing, SceneObject):
        return model_of_objects(object_list(thing))
    if isinstance(thing, list | tuple):
        if all(isinstance(each, SceneObject) for each in thing):
            return model_of_objects(thing)
        return side_by_side(list(map(model_from, thing)))
    hint = "; swr.Volume takes an array" * isinstance(thing, np.ndarray)
    raise InputError(
        f"load needs the path of a file, or an object of swr, VTK, PyVista, trimesh or meshio, "
        f"not {type(thing).__name__}{hint}"
    )
