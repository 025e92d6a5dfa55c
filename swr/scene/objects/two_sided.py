"""Which side of a face is drawn: under a mirroring transform, and where two faces lie back to back.

Programs such as SketchUp paint the two sides of a face differently by writing it twice, once wound each way.
Such *twins* would fight over every pixel, so each is drawn from its front only.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from swr.datasets.lists import Polygons, faces_of, runs
from swr.scene.objects import degenerate
from swr.scene.objects.base import SceneObject
from swr.scene.objects.coincident_faces import find_twins, material_hash
from swr.scene.objects.primitives import Mesh


def placed_facing_out(
    shape: SceneObject,
    transform: np.ndarray | None,
    instances: np.ndarray | None = None,
    instance_data: Mapping[str, np.ndarray] | None = None,
) -> list[SceneObject]:
    """Apply a transform and instances to an object, keeping the same side of its faces culled.

    A mirror reverses the winding, so instances that mirror the object become a separate object.
    """
    if instances is None:
        placed = [shape if transform is None else shape.replace(transform=transform)]
    else:
        mirrors = np.linalg.det(instances) < 0
        placed = [
            shape.replace(
                transform=transform,
                instances=instances[chosen],
                instance_data={name: values[chosen] for name, values in (instance_data or {}).items()},
            )
            for chosen in (~mirrors, mirrors)
            if chosen.any()
        ]
    return [_single_sided(each) if each.material.cull and _is_mirrored(each) else each for each in placed]


def with_twins_culled(objects: Sequence[SceneObject]) -> list[SceneObject]:
    """Move each mesh's twin faces into a mesh that follows it in the list and culls back faces.

    Faces and vertices keep their numbers. Twins are looked for among meshes that are placed alike.
    """
    by_placement: dict[Hashable, list[Mesh]] = defaultdict(list)
    for each in objects:
        if isinstance(each, Mesh) and each.triangle_count:
            by_placement[tuple(m is None or m.tobytes() for m in (each.transform, each.instances))].append(
                each
            )
    groups = [meshes for meshes in by_placement.values() if _may_z_fight(meshes)]
    distinct = {_identity(meshes): meshes for meshes in groups}  # many nodes may show the same meshes
    twins = dict(zip(distinct, find_twins(list(distinct.values()))))
    parted: dict[SceneObject, list[SceneObject]] = {
        mesh: _split_off_twins(mesh, is_twin)
        for meshes in groups
        for mesh, is_twin in zip(meshes, twins[_identity(meshes)])
        if is_twin is not None and not mesh.material.cull
    }
    return [part for each in objects for part in parted.get(each, [each])]


def _is_mirrored(shape: SceneObject) -> bool:
    matrices = [shape.transform, None if shape.instances is None else shape.instances[0]]
    return sum(np.linalg.det(each) < 0 for each in matrices if each is not None and each.ndim == 2) == 1


def _single_sided(shape: SceneObject) -> SceneObject:
    return shape.replace(material=replace(shape.material, cull="front" if _is_mirrored(shape) else "back"))


def _has_many_colors(mesh: Mesh) -> bool:
    material = mesh.material
    return bool(material._texture or (material.rgba is None and (mesh._cell_colors or mesh._colors)))


def _may_z_fight(meshes: list[Mesh]) -> bool:
    if all(mesh.material.cull for mesh in meshes):
        return False
    return any(map(_has_many_colors, meshes)) or len(set(map(material_hash, meshes))) > 1


def _identity(meshes: list[Mesh]) -> Hashable:
    return tuple((id(mesh._vertices), id(mesh._indices), material_hash(mesh)) for mesh in meshes)


def _split_off_twins(mesh: Mesh, is_twin: np.ndarray) -> list[SceneObject]:
    """Split a mesh into its ordinary faces and its culled twins: the faces whose triangles are all twins."""
    if (faces := degenerate.faces_of(mesh)) is not None:
        is_twin = np.bincount(faces[~is_twin], minlength=mesh._cell_count()) == 0
    if is_twin.all() or not is_twin.any():
        return [_single_sided(mesh) if is_twin.all() else mesh]
    others, twins = (_with_faces(mesh, np.flatnonzero(chosen)) for chosen in (~is_twin, is_twin))
    return [others, _single_sided(twins)]


def _with_faces(mesh: Mesh, rows: np.ndarray) -> Mesh:
    if isinstance(mesh.faces, Polygons):
        sizes = mesh.faces.sizes[rows]
        faces = faces_of(mesh.faces.corners[runs(mesh.faces.offsets[rows], sizes)], sizes)
    else:
        faces = 3 * rows[:, None] + np.arange(3) if mesh.faces is None else mesh.faces[rows]
    cell_data = {name: values[rows] for name, values in mesh.cell_data.items()}
    part = mesh.replace(faces=faces, cell_data=cell_data)
    colors = mesh._cell_colors.given[rows] if mesh._cell_colors else None
    return part._from_file(rows if mesh._cell_ids is None else mesh._cell_ids[rows], colors)
