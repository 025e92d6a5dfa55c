"""Turns glTF's primitives into meshes, lines and points."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from swr.datasets.cell_types import POLYLINE, STRIP
from swr.errors import InputError
from swr.io.gltf.accessors import Accessors
from swr.io.gltf.document import Document
from swr.io.gltf.extensions import Json
from swr.io.gltf.materials import Materials
from swr.io.gltf.nodes import PlacedMesh
from swr.io.gltf.posing import morphed, skinned
from swr.scene.objects.base import Y_UP, SceneObject
from swr.scene.objects.primitives import Lines, Mesh, Points
from swr.scene.objects.repair_normals import with_normals
from swr.scene.objects.two_sided import placed_facing_out

_POINTS, _TRIANGLES, _STRIP = 0, 4, 5
# By mode: from a primitive's indices to its segments or triangles.
_CELLS: dict[int, Callable[[np.ndarray], np.ndarray]] = {
    1: lambda ids: ids.reshape(-1, 2),
    2: lambda ids: np.column_stack([ids, np.roll(ids, -1)]),
    3: lambda ids: ids[POLYLINE.parts(len(ids))],
    4: lambda ids: ids.reshape(-1, 3),
    5: lambda ids: ids[STRIP.parts(len(ids))],
    6: lambda ids: np.column_stack(np.broadcast_arrays(ids[:1], ids[1:-1], ids[2:])),
}


class Primitives:
    """Builds the objects of a document. Nodes that show one mesh in one pose share its arrays."""

    def __init__(self, document: Document, accessors: Accessors) -> None:
        self._document, self._accessors, self._materials = document, accessors, Materials(document)
        self._shapes: dict[Hashable, list[SceneObject]] = {}

    def objects_of(self, placed: PlacedMesh) -> Iterator[SceneObject]:
        primitives = self._document.meshes[placed.mesh]
        pose = placed.mesh, placed.weights, id(placed.joints)
        if pose not in self._shapes:
            self._shapes[pose] = [self._shape(primitive, placed) for primitive in primitives]
        for primitive, shape in zip(primitives, self._shapes[pose]):
            transform = None if _is_skinned(primitive, placed) else placed.transform
            yield from placed_facing_out(shape, transform, placed.instances, placed.instance_data)

    def _shape(self, primitive: Json, placed: PlacedMesh) -> SceneObject:
        arrays, ids = self._accessors.of_primitive(primitive)
        targets = zip(placed.weights, primitive.get("targets", ()))
        changes = ((weight, self._accessors.read_all(target)) for weight, target in targets if weight)
        arrays, is_mirrored = morphed(arrays, changes), False
        if placed.joints is not None and _is_skinned(primitive, placed):
            arrays, is_mirrored = skinned(arrays, placed.joints)

        mode = primitive.get("mode", _TRIANGLES)
        if mode != _POINTS and mode not in _CELLS:
            raise InputError(f"a primitive of mesh {placed.mesh} has the unknown mode {mode!r:.20}")
        if mode == _STRIP and ids is not None and ids.ndim == 2:
            mode = _TRIANGLES  # Draco gives triangles, whatever it was given
        if mode == _POINTS and ids is not None:
            arrays = {name: values[ids] for name, values in arrays.items()}
        vertices = arrays["POSITION"]
        keywords = self._materials.of(primitive.get("material"), arrays, is_surface=mode >= _TRIANGLES)
        keywords["point_data"] = {name: values for name, values in arrays.items() if name.startswith("_")}
        if mode == _POINTS:
            shape: SceneObject = Points(vertices, **keywords)._from_file(vertex_ids=ids)
        else:
            cells = _CELLS[mode](np.arange(len(vertices)) if ids is None else ids)
            kind = Mesh if mode >= _TRIANGLES else Lines
            shape = kind(vertices, cells[:, ::-1] if is_mirrored else cells, **keywords)
        return with_normals(shape, arrays.get("NORMAL"))._with_up(Y_UP)


def _is_skinned(primitive: Json, placed: PlacedMesh) -> bool:
    """Whether joints move a primitive. If so, the transform of its own node does not count."""
    return placed.joints is not None and "JOINTS_0" in primitive["attributes"]
