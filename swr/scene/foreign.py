"""The objects of other libraries. They are known by their classes' modules, so no library is imported."""

from collections.abc import Callable
from typing import Any

from swr.datasets import from_meshio, from_vtk
from swr.datasets.surfaces import surface_of
from swr.scene import from_trimesh
from swr.scene.from_surfaces import objects_of
from swr.scene.objects import SceneObject


def _from_vtk(thing: Any) -> list[SceneObject]:
    return [shape for pieces in from_vtk.parts_of(thing) for shape in objects_of(surface_of(pieces))]


# By the package and the name of a base class.
_ADAPTERS: dict[tuple[str, str], Callable[[Any], list[SceneObject]]] = {
    ("vtkmodules", "vtkDataObject"): _from_vtk,
    ("trimesh", "Geometry"): from_trimesh.objects_of,
    ("meshio", "Mesh"): lambda mesh: objects_of(surface_of([from_meshio.dataset_of(mesh)])),
}


def as_objects(thing: Any) -> list[SceneObject] | None:
    """Copies of a VTK, PyVista, trimesh or meshio object; None for anything else."""
    for base in type(thing).__mro__:
        if adapt := _ADAPTERS.get((base.__module__.partition(".")[0], base.__name__)):
            return adapt(thing)
    return None
