"""Glyphs: a small shape at each point of an object, turned and sized by its data."""

import math

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks
from swr.scene.convert.detect import Objects, object_list
from swr.scene.material.material import Material, Scalars
from swr.scene.objects import adjacency, arrays, fields, warping
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Mesh

_SIDES = 16
_ARC = np.linspace(0, math.pi, 11)
# Profiles of (x, radius), to revolve about the x axis. A shape is one unit long, and smooth along each.
_PROFILES: dict[str, list[list[tuple[float, float]]]] = {
    "arrow": [
        [(0, 0), (0, 0.035)],
        [(0, 0.035), (0.68, 0.035)],
        [(0.68, 0.035), (0.68, 0.11)],
        [(0.68, 0.11), (1, 0)],
    ],
    "cone": [[(-0.5, 0), (-0.5, 0.25)], [(-0.5, 0.25), (0.5, 0)]],
    "sphere": [list(zip(-np.cos(_ARC) / 2, np.sin(_ARC) / 2))],
}


def _revolved(shape: str) -> Mesh:
    angles = np.linspace(0, math.tau, _SIDES, endpoint=False)
    spokes = np.column_stack([np.ones(_SIDES), np.cos(angles), np.sin(angles)])
    around = np.column_stack([np.arange(_SIDES), np.roll(np.arange(_SIDES), -1)])
    vertices, normals, quads = (list[np.ndarray]() for _ in range(3))
    for outline in map(np.array, _PROFILES[checks.choice("shape", shape, _PROFILES)]):
        for ring, (point, (along, outwards)) in enumerate(zip(outline, np.gradient(outline, axis=0))):
            if ring:
                first = around + _SIDES * (len(vertices) - 1)
                quads.append(np.hstack([first, first[:, ::-1] + _SIDES]))
            vertices.append(spokes * point[[0, 1, 1]])
            normals.append(adjacency.unit(spokes * (-outwards, along, along)))
    return Mesh(np.vstack(vertices).astype(np.float32), np.vstack(quads), normals=np.vstack(normals))


def _rotations(vectors: np.ndarray) -> np.ndarray:
    """Return the rotation matrices that turn +x to point along each vector."""
    vectors = arrays.without_unused_axes(vectors)
    x = adjacency.unit(np.pad(vectors.astype(np.float64), ((0, 0), (0, 3 - vectors.shape[1]))))
    x[~x.any(axis=1)] = 1, 0, 0
    y = adjacency.unit(np.cross(np.where(np.abs(x[:, 2:]) < 0.99, (0, 0, 1), (1, 0, 0)), x))
    return np.stack([x, y, np.cross(x, y)], axis=2)


def _point_values(source: SceneObject, scalars: Scalars) -> np.ndarray:
    choice = fields.choose(source, Material(scalars=scalars).scalars or "")
    if choice.rate != fields.VERTEX:
        raise InputError(f"glyphs are sized by point data, but {choice.name!r} is {choice.rate} data")
    return np.abs(fields.values_of(choice.array, choice.component).astype(np.float64))


@np.errstate(invalid="ignore")
def glyphs(
    source: Objects,
    shape: str | SceneObject = "arrow",
    *,
    orient: str | None = None,
    scale: Scalars | bool = True,
    size: float | None = None,
    material: Material | None = None,
) -> SceneObject:
    """An "arrow", a "cone", a "sphere" or an object of your own at each point of `source`, as instances.

    `orient` names the vectors that its +x follows. Its length goes with their magnitude, or with the array
    that `scale` names, or is the same for all if that is False. The largest is `size` long.
    The point data becomes instance data, so that `material` can show it.
    """
    if len(sources := object_list(source)) != 1 or sources[0].instances is not None:
        raise InputError("glyphs need one object as their source, with no instances of its own")
    (source,) = sources
    model = shape if isinstance(shape, SceneObject) else _revolved(shape)
    points, box = source._warped_vertices.exact, source._warped_vertices.box
    if size is None:  # about the distance between points that fill a surface or a volume
        size = (1.0 if box is None else math.dist(*box) or 1.0) * min(max(len(points), 1) ** -0.4, 0.15)

    matrices = np.tile(np.eye(4), (len(points), 1, 1))
    matrices[:, :3, 3] = points
    if orient is not None:
        directions = warping.vectors(checks.text("orient", orient), source.point_data, "orient")
        matrices[:, :3, :3] = _rotations(directions)
    if sized_by := (orient if scale is True else scale):
        lengths = _point_values(source, sized_by)
        matrices[:, :3, :3] *= (lengths / (lengths[np.isfinite(lengths)].max(initial=0) or 1))[:, None, None]
    matrices[:, :3, :3] *= checks.number("size", size, above=0)
    if model.transform is not None:
        matrices = matrices @ model.transform

    is_sound = np.isfinite(matrices).all(axis=(1, 2))
    return model.replace(
        instances=matrices[is_sound],
        instance_data={name: array[is_sound] for name, array in source.point_data.items()},
        transform=source.transform,
        material=material or model.material,
        object_id=None,
    )._with_up(source._up)
