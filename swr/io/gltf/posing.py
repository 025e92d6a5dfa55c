"""A glTF primitive's attributes, moved by its morph targets and then by the joints of its skin."""

from collections.abc import Iterable
from itertools import count, takewhile

import numpy as np

from swr.errors import InputError
from swr.io.gltf.accessors import Arrays
from swr.scene.common.aabb import batches
from swr.scene.objects.adjacency import unit


def morphed(arrays: Arrays, targets: Iterable[tuple[float, Arrays]]) -> Arrays:
    """Add each morph target, times its weight, to the attributes. A change of colour may have no alpha."""
    arrays = dict(arrays)
    for weight, changes in targets:
        for name in changes.keys() & arrays.keys():
            arrays[name] = values = arrays[name].astype(np.float32)
            change = changes[name].reshape(len(values), -1)
            values = values.reshape(len(values), -1)
            values[:, : change.shape[1]] += np.float32(weight) * change[:, : values.shape[1]]
    return arrays


def skinned(arrays: Arrays, joint_matrices: np.ndarray) -> tuple[Arrays, bool]:
    """The attributes in world space, and whether the joints mirror most of the vertices."""
    sets = list(takewhile(lambda number: f"JOINTS_{number}" in arrays, count()))
    joints, weights = (np.hstack([arrays[f"{name}_{n}"] for n in sets]) for name in ("JOINTS", "WEIGHTS"))
    weights = weights.astype(np.float64)
    weights[~weights.any(axis=1), 0] = 1
    weights /= weights.sum(axis=1, keepdims=True)  # an error in the sum would grow with a joint's distance
    joints = np.where(weights != 0, joints, 0).astype(np.intp)
    if joints.max(initial=0) >= len(joint_matrices):
        raise InputError(f"a vertex names joint {joints.max()}, but its skin has {len(joint_matrices)}")

    positions = arrays["POSITION"].astype(np.float64)
    normals = arrays.get("NORMAL", np.zeros_like(positions)).astype(np.float64)
    handedness = 0.0
    for position, normal, joint, weight in zip(*map(batches, (positions, normals, joints, weights))):
        matrices = np.einsum("vj,vjrc->vrc", weight, joint_matrices[joint, :3])
        linear = matrices[..., :3]
        cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
        signs = np.sign(np.einsum("vc,vc->v", cofactors[:, 0], linear[:, 0]))  # of the determinants
        position[:] = np.einsum("vrc,vc->vr", linear, position) + matrices[..., 3]
        normal[:] = unit(np.einsum("vrc,vc,v->vr", cofactors, normal, signs))
        handedness += signs.sum()
    return arrays | {"POSITION": positions, "NORMAL": normals}, handedness < 0
