"""Turns whatever a caller passes as a scene into a list of objects.

Objects of other libraries are recognized by their classes' modules, so no library is imported.
"""

from collections.abc import Iterable, Mapping
from itertools import repeat
from pkgutil import resolve_name
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.objects.override_material import restyled
from swr.state.checked import checked

# By the package and the name of a base class. Few scenes need any, so they are imported late.
_LIBRARIES = {
    ("vtkmodules", "vtkDataObject"): "vtk",
    ("trimesh", "Geometry"): "trimesh",
    ("meshio", "Mesh"): "meshio",
}
_CONVERTERS = {
    "vtk": "swr.scene.convert.from_dataset.objects_of_vtk",
    "trimesh": "swr.scene.convert.from_trimesh.objects_of",
    "meshio": "swr.scene.convert.from_dataset.objects_of_meshio",
}


def library_of(thing: Any) -> str | None:
    """The library that made an object, if swr can convert it. PyVista's are VTK's."""
    bases = ((base.__module__.partition(".")[0], base.__name__) for base in type(thing).__mro__)
    return next(filter(None, map(_LIBRARIES.get, bases)), None)


def as_objects(thing: Any) -> list[SceneObject] | None:
    """Convert a VTK, PyVista, trimesh or meshio object, copying its data. Return None for anything else."""
    return resolve_name(_CONVERTERS[library])(thing) if (library := library_of(thing)) else None


Objects = SceneObject | Iterable[SceneObject]


def object_list(objects: Objects) -> list[SceneObject]:
    """Return a checked, flat list of one object or many, converting those of other libraries."""
    if isinstance(objects, SceneObject):
        return [objects]
    if not isinstance(objects, (list, tuple)):
        if (converted := as_objects(objects)) is not None:
            return converted
        if not isinstance(objects, Iterable) or isinstance(objects, str | bytes | Mapping | np.ndarray):
            raise InputError(
                f"a scene is made of Mesh, Lines, Points and Volume objects, not {type(objects).__name__}"
            )
    listed = list(objects)
    if all(map(issubclass, set(map(type, listed)), repeat(SceneObject))):
        return listed
    return [each for item in listed for each in object_list(item)]


def with_material(objects: Objects, material: Material | None) -> list[SceneObject]:
    """List the objects, overriding their materials with the arguments of `material` that are not defaults."""
    material = checked("material", material, Material | None)
    return restyled(object_list(objects), material._given() if material else {})
