"""Gives meshes their files' materials. A model is worth drawing without them, so their faults only warn."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swr.datasets.lists import groups
from swr.datasets.points import gathered
from swr.errors import InputError
from swr.io.pictures import decode_picture
from swr.io.source import Source, naming
from swr.scene.convert.from_dataset import objects_of, surface_from
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.objects.two_sided import with_twins_culled

_SCAN_VERTICES = 1 << 18


class Paint(NamedTuple):
    """A material, with the scale and offset that it applies to texture coordinates."""

    material: Material = Material()
    scale: tuple[float, ...] = (1, 1)
    offset: tuple[float, ...] = (0, 0)

    def on(self, shape: SceneObject) -> SceneObject:
        if shape.uvs is None:
            return shape.replace(material=replace(self.material, texture=None))
        if (self.scale, self.offset) != ((1, 1), (0, 0)):
            shape = shape.replace(uvs=shape.uvs * self.scale + self.offset)
        return shape.replace(material=self.material)


@contextmanager
def forgiving(source: Source, thing: str) -> Iterator[None]:
    """Turn an `InputError` into a warning that the model is drawn without this `thing`."""
    try:
        with naming(source.path):
            yield
    except InputError as error:
        warnings.warn(f"{error}; drawing without this {thing}", stacklevel=1)


def warn_without(source: Source, thing: str, cause: str) -> None:
    with forgiving(source, thing):
        raise InputError(cause)


def textured(source: Source, reference: str, known: dict[Path, Material]) -> Material | None:
    """A material with the named picture, or None after a warning. `known` caches them by path."""
    with forgiving(source, "texture"):
        if (path := source.find(reference.strip('"'))) not in known:
            with naming(path.name):
                known[path] = Material(texture=decode_picture(source.read_named(path), source))
        return known[path]
    return None


def with_painted_twins_culled(objects: list[SceneObject]) -> list[SceneObject]:
    """Cull twins, but not in a large mesh coloured by vertex: that is a scan, and searching would slow it."""
    is_scan = all(
        len(each.vertices) > _SCAN_VERTICES and not (each._cell_colors or each.material._texture)
        for each in objects
    )
    return objects if is_scan else with_twins_culled(objects)


def painted(mesh: SceneObject, ids: np.ndarray, paints: Sequence[Paint]) -> list[SceneObject]:
    """Split a mesh into one for each paint that it uses. `ids` has the index of each face's paint."""
    if ids.min() == ids.max():
        return [paints[ids[0]].on(mesh)]
    surface, blocks = surface_from(mesh), defaultdict(list)
    for block in surface.blocks:
        for rows in groups(ids[block.cells]) if block.nodes.shape[1] >= 3 else ():
            blocks[ids[block.cells[rows[0]]]].append(block.where(rows))
    return [
        paints[number].on(shape)
        for number in sorted(blocks)
        for shape in objects_of(gathered(surface, blocks[number]))
    ]
