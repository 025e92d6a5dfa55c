"""Where the nodes of a glTF scene put their meshes."""

from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.io.gltf.accessors import Accessors, Arrays
from swr.io.gltf.document import Document
from swr.io.gltf.extensions import INSTANCING, VISIBILITY, Json, extension

_IDENTITY = np.eye(4)
_MATRIX_BYTES = _IDENTITY.nbytes


class PlacedMesh(NamedTuple):
    mesh: int
    transform: np.ndarray | None = None
    weights: tuple[float, ...] = ()  # of its morph targets
    joints: np.ndarray | None = None  # for each joint of its skin, the matrix from the mesh to the world
    instances: np.ndarray | None = None
    instance_data: Arrays | None = None


def placed_meshes(document: Document, accessors: Accessors) -> list[PlacedMesh]:
    """The meshes that can be seen in the default scene. A file with no nodes shows each mesh once."""
    if not (nodes := document.json.get("nodes")):
        return [
            PlacedMesh(mesh, weights=_weights(document, {"mesh": mesh}))
            for mesh in range(len(document.meshes))
        ]
    world, placed = _world_matrices(document), []
    skins: dict[int | None, np.ndarray | None] = {None: None}
    for number in _visible(document):
        node, matrix = nodes[number], world[number]
        if "mesh" not in node or not ("skin" in node or matrix[:3, :3].any()):  # a scale of 0 hides a mesh
            continue
        if (skin := node.get("skin")) not in skins:
            skins[skin] = _joint_matrices(document.item("skins", skin), world, accessors)
        transform = None if (matrix == _IDENTITY).all() else matrix
        instancing = _instancing(node, document, accessors)
        placed.append(PlacedMesh(node["mesh"], transform, _weights(document, node), skins[skin], *instancing))
    return placed


def _weights(document: Document, node: Json) -> tuple[float, ...]:
    return tuple((document.item("meshes", node["mesh"]) | node).get("weights", ()))


def _roots(document: Document) -> list[int]:
    nodes = document.json["nodes"]
    children = [child for node in nodes for child in node.get("children", ())]
    if len(set(children)) != len(children):
        raise InputError("its nodes are not a tree: one has two parents")
    return sorted(set(range(len(nodes))).difference(children))


def _world_matrices(document: Document) -> dict[int, np.ndarray]:
    """The world matrix of every node, even outside the scene, since a joint may lie there."""
    world, waiting = {}, [(root, _IDENTITY) for root in _roots(document)]
    while waiting:
        number, parent = waiting.pop()
        node = document.item("nodes", number)
        if "matrix" in node:
            world[number] = parent @ np.reshape(node["matrix"], (4, 4)).T
        elif parts := {name: node[name] for name in ("translation", "rotation", "scale") if name in node}:
            world[number] = parent @ _composed(**parts)
        else:
            world[number] = parent
        waiting += [(child, world[number]) for child in node.get("children", ())]
    if len(world) != len(document.json["nodes"]):
        raise InputError("its nodes are not a tree: one is its own ancestor")
    return world


def _visible(document: Document) -> list[int]:
    """The scene's nodes, each before its children and once only."""
    if document.json.get("scenes"):
        roots = document.item("scenes", document.json.get("scene", 0)).get("nodes", [])
    else:
        roots = _roots(document)
    found, waiting = dict[int, None](), roots[::-1]
    while waiting:
        node = document.item("nodes", number := waiting.pop())
        if number not in found and extension(node, VISIBILITY).get("visible", True):
            found[number] = None
            waiting += node.get("children", [])[::-1]
    return list(found)


def _composed(
    translation: Any = (0, 0, 0), rotation: Any = (0, 0, 0, 1), scale: Any = (1, 1, 1)
) -> np.ndarray:
    """The matrix that scales, turns by a quaternion and then moves; or one for each row of the arguments."""
    x, y, z, w = np.asarray(rotation, float).T
    cross = np.array([(0 * w, z, -y), (-z, 0 * w, x), (y, -x, 0 * w)]).T  # with the quaternion's axis
    w, squared_length = (each[..., None, None] for each in (w, x * x + y * y + z * z + w * w))
    turn = _IDENTITY[:3, :3] + 2 * (w * cross + cross @ cross) / np.where(squared_length, squared_length, 1)
    linear = turn * np.asarray(scale)[..., None, :]
    matrices = np.zeros((*np.broadcast_shapes(linear.shape[:-2], np.shape(translation)[:-1]), 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = linear, translation, 1
    return matrices


def _joint_matrices(skin: Json, world: dict[int, np.ndarray], accessors: Accessors) -> np.ndarray:
    joints = np.array([world[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" not in skin:
        return joints
    return joints @ accessors.read(skin["inverseBindMatrices"])[: len(joints)]


def _instancing(
    node: Json, document: Document, accessors: Accessors
) -> tuple[np.ndarray | None, Arrays | None]:
    """A matrix for each instance, and the arrays that the application added."""
    if not (arrays := accessors.read_all(extension(node, INSTANCING).get("attributes", {}))):
        return None, None
    count = max(map(len, arrays.values()))
    document.source.expand(count * _MATRIX_BYTES * len(document.item("meshes", node["mesh"])["primitives"]))
    parts = {name.lower(): arrays[name] for name in ("TRANSLATION", "ROTATION", "SCALE") if name in arrays}
    data = {name: values for name, values in arrays.items() if name.startswith("_")}
    return np.broadcast_to(_composed(**parts), (count, 4, 4)), data
